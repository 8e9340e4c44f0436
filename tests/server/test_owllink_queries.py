"""Each query of OWLlink, on the knowledge bases of `cases/owllink.txt`."""

import re
from contextlib import closing

import pytest

from rscale_py import KnowledgeBase
from rscale_py.server.owllink import OwlLink, answering
from tests.server.owllink_client import Client
from tests.support import CASES

TEXT = re.sub(r"(?m)^#.*\n", "", (CASES / "owllink.txt").read_text())
CASES = [block.replace("\n    ", " ").strip().split("\n") for block in TEXT.strip().split("\n\n")]


def test_every_query_has_a_case():
    assert {line.split()[0] for case in CASES for line in case} >= answering.TAGS


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0][:40])
def test_responses(case):
    with KnowledgeBase() as store, closing(OwlLink(store, folder=None, read_only=False)) as link:
        client = Client(link).create(case[0].removeprefix("Tell"))
        requests = [line.partition(" => ")[0] for line in case[1:]]
        assert [f"{request} => {client.ask(request)}" for request in requests] == case[1:]
