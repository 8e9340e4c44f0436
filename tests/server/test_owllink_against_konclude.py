"""OWLlink queries about random OWL 2 RL ontologies, judged by Konclude.

There, each candidate becomes a class, which is empty just if the candidate belongs in the answer.
"""

import shutil
import subprocess
from contextlib import closing
from xml.etree import ElementTree

import pytest

from rscale_py import KnowledgeBase
from rscale_py.server.owllink import OwlLink
from tests.generators.random_axioms import SCALE
from tests.generators.random_rl_ontologies import CLASSES, Ontology
from tests.server.owllink_client import Client, envelope, request, short

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("Konclude"), reason="Debian's konclude is not installed"),
]
INDIVIDUALS = ["i0", "i1", "i2"]
ROLES = ["p0", "p1", "p2", "t"]


def konclude(folder, *texts):
    asked, answered = folder / "request.xml", folder / "response.xml"
    asked.write_bytes(envelope(*map(request, ["CreateKB", *texts])))
    line = ["Konclude", "owllinkfile", "-w", "2", "-i", asked, "-o", answered]
    subprocess.run(line, capture_output=True, check=True, timeout=60)
    return list(map(short, ElementTree.parse(answered).getroot()))[1:]


def counterexamples(made):
    """For each query, a class for each candidate, of what would keep that out of the answer."""

    def both(one, other):
        return f"ObjectIntersectionOf({one} {other})"

    for expression in (made.name(), *(made.expression("both", -1) for _ in range(2))):
        outside = f"ObjectComplementOf({expression})"
        yield (
            (f"GetSubClasses {expression}", f"GetEquivalentClasses {expression}"),
            {name: both(name, outside) for name in CLASSES},
        )
        yield (
            (f"GetSuperClasses {expression}", f"GetEquivalentClasses {expression}"),
            {name: both(expression, f"ObjectComplementOf({name})") for name in CLASSES},
        )
        yield (f"GetDisjointClasses {expression}",), {c: both(c, expression) for c in CLASSES}
        yield (
            (f"GetInstances {expression}",),
            {name: both(f"ObjectOneOf({name})", outside) for name in INDIVIDUALS},
        )
    one, role = made.individual(), made.role()
    alone = f"ObjectOneOf({one})"
    yield (
        (f"GetDifferentIndividuals {one}",),
        {name: both(alone, f"ObjectOneOf({name})") for name in INDIVIDUALS},
    )
    yield (
        (f"GetObjectPropertyTargets negative {role} {one}",),
        {name: both(alone, f"ObjectHasValue({role} {name})") for name in INDIVIDUALS},
    )


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_each_answer_that_is_given_is_complete(seed, tmp_path):
    made = Ontology(seed)
    axioms = [made.axiom() for _ in range(made.random.randint(10, 22))]
    axioms += [f"Declaration({name})" for name in (*CLASSES, *INDIVIDUALS, *ROLES)]
    questions = list(counterexamples(made))
    probes = [
        f"Declaration(Q{n}{name}) SubClassOf(Q{n}{name} {expression})"
        for n, (_, classes) in enumerate(questions)
        for name, expression in classes.items()
    ]
    tell = f"Tell {' '.join(axioms + probes)}"
    _, is_satisfiable, empty = konclude(
        tmp_path, tell, "IsKBSatisfiable", "GetEquivalentClasses owl:Nothing"
    )
    with KnowledgeBase() as store, closing(OwlLink(store, folder=None, read_only=False)) as link:
        client = Client(link).create(" ".join(axioms))
        assert client.ask("IsKBSatisfiable") == is_satisfiable
        for n, (queries, classes) in enumerate(questions if is_satisfiable == "true" else ()):
            ours = " ".join(map(client.ask, queries)).replace("=", " ").split()
            if "ProfileViolationError" not in ours:
                theirs = {name for name in classes if f"Q{n}{name}" in empty.split()}
                assert classes.keys() & ours == theirs, queries
