"""The W3C OWL 2 cases: all within the RL profile pass, and none outside it gets a wrong answer."""

import gzip
import json

import pytest

from rscale_py import KnowledgeBase
from tests.support import SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
FILE = SHARED / "data" / "w3c" / "owl2-cases.jsonl.gz"
CASES = (
    list(map(json.loads, gzip.decompress(FILE.read_bytes()).splitlines())) if FILE.exists() else []
)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case, tmp_path):
    def saved(name, document):
        path = tmp_path / f"{name}.{document['suffix']}"
        path.write_text(document["text"], encoding="utf-8")
        return path

    kb = KnowledgeBase(threads=1)
    kb.load(saved(f"premise{i}", d) for i, d in enumerate([case["premise"], *case["imports"]]))
    if case["consistent"] or case["rl"] or not kb.caveats():
        assert bool(kb.violations()) != case["consistent"]
    for role, right in (("conclusion", "entailed"), ("non_conclusion", "not entailed")):
        if case[role]:
            answer = kb.entails(saved(role, case[role])).answer
            assert answer == right or (answer == "not shown" and not case["rl"])
