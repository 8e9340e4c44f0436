"""The W3C OWL 2 cases. Each passes, or is listed as not shown. None gets a wrong answer."""

import configparser
import gzip
import json

import pytest

from rscale_py import KnowledgeBase
from tests.support import CASES, SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
FILE = SHARED / "data" / "w3c" / "owl2-cases.jsonl.gz"
W3C_CASES = (
    list(map(json.loads, gzip.decompress(FILE.read_bytes()).splitlines())) if FILE.exists() else []
)
NOT_SHOWN = configparser.ConfigParser(allow_no_value=True)
NOT_SHOWN.read(CASES / "w3c_not_shown.txt")


@pytest.mark.parametrize("case", W3C_CASES, ids=lambda case: case["id"])
def test_case(case, tmp_path):
    def saved(name, document):
        path = tmp_path / f"{name}.{document['suffix']}"
        path.write_text(document["text"], encoding="utf-8")
        return path

    kb = KnowledgeBase(threads=1)
    kb.load(saved(f"premise{i}", d) for i, d in enumerate([case["premise"], *case["imports"]]))
    if NOT_SHOWN.has_option("inconsistency", case["id"]):
        assert not case["rl"] and not case["consistent"]
        assert kb.caveats() and not kb.violations()
    else:
        assert bool(kb.violations()) != case["consistent"]
    for role, right in (("conclusion", "entailed"), ("non_conclusion", "not entailed")):
        if case[role]:
            is_excused = not case["rl"] and NOT_SHOWN.has_option(role, case["id"])
            answer = kb.entails(saved(role, case[role])).answer
            assert answer == ("not shown" if is_excused else right)
