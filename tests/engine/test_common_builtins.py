"""Where Python applies a built-in, SQL gives the same result."""

import random

import pytest

from rscale_py import KnowledgeBase
from rscale_py.engine.builtin_evaluator import BuiltinEvaluator
from rscale_py.engine.common_builtins import Uncommon, apply_calls
from rscale_py.model.vocabulary import ntriples
from rscale_py.rules.calls import COMPARISONS
from rscale_py.rules.language import Atom, Call, Clause, Constant, Stage
from rscale_py.storage import dictionary
from tests.generators import random_literals as literals
from tests.generators.random_axioms import SCALE

pytestmark = pytest.mark.duckdb

LESS = Call("lessThan", ("a", "b"))
IS_INTEGER = Call("datatype", ("a", Constant(ntriples("xsd:integer"))))
CALLS = [
    *(Call(name, ("a", "b")) for name in COMPARISONS),
    *(Call(name, ("a", "b"), "c") for name in ("add", "subtract", "multiply", "divide")),
    *(Call(name, ("a",), "c") for name in ("abs", "unaryMinus")),
    IS_INTEGER,
    Call("and", (IS_INTEGER, LESS)),
    Call("or", (Call("not", (IS_INTEGER,)), LESS)),
]


def pairs_of(seed, count):
    chance = random.Random(seed)
    makers = [literals.number] * 5 + [literals.date_time, literals.text, literals.other]
    for _ in range(count):
        make = chance.choice(makers)
        one = make(chance)
        yield one, chance.choice([one, literals.literal(chance), *[make(chance)] * 8])


def in_python(call, pair):
    """The result, True for a test that passes, False for a failure, or None if it is uncommon."""
    spellings = dict(zip("ab", pair, strict=True))
    try:
        return apply_calls([call], spellings) and spellings.get("c", True)
    except Uncommon:
        return None


@pytest.mark.parametrize("seed", range(SCALE))
def test_python_and_swrl_agree(seed):
    pairs = list(pairs_of(seed, 3000))
    with KnowledgeBase(threads=1) as kb, kb._store.reading() as session:
        interner = dictionary.Interner(session, dictionary.FIRST_SERIAL)
        ids = interner.ids(term for pair in pairs for term in pair)
        names = dictionary.spell(session, ids.values())
        values = [(ids[a], ids[b]) for a, b in pairs if 63 not in (ids[a] % 64, ids[b] % 64)]
        for call in CALLS:
            ours = {n: in_python(call, map(names.get, pair)) for n, pair in enumerate(values)}
            bindings = {n: values[n] for n, result in ours.items() if result is not None}
            assert len(bindings) > len(values) / 5, call
            clause = Clause("swrl", (), (), Atom(()), "", Stage.ASSERTIONS, calls=(call,))
            passed = dict(BuiltinEvaluator(session).passing(clause, "ab", bindings, call.result))
            theirs = {n: n in passed and (passed[n] or True) for n in bindings}
            wrong = [n for n in bindings if ours[n] != theirs[n]]
            assert [(call, *map(names.get, values[n]), ours[n], theirs[n]) for n in wrong] == []
