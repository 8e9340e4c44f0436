"""The data structures for rules, and the notation in which the built-in ones are written.

A `Rule` has a name, such as cax-sco, and one or more Horn clauses. The body of a clause is written
as parts joined by ` . `:

    ?x rdf:type ?c                  a triple
    list_member(?l 1 _ ?c)          a fact of a working table; `_` is any term
    ?x != ?y    ?i < ?j             tests on two terms
    resource(?x)                    a named test; see `Guard`
    ?x ?p ?y [not prp-trp]          a triple that the named rules did not derive

`[not ...]` is not negation, and never changes what follows. It is a hint to skip premises whose
consequences another derivation covers.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import count
from typing import NamedTuple

from rscale_py.model.tables import AXIOM_TABLES, TABLE_NAMED, VIOLATION, Table
from rscale_py.model.term_set import (
    ALL_TERMS,
    ANY_LITERAL,
    ANY_RESOURCE,
    LITERALS,
    RESOURCES,
    TermSet,
)
from rscale_py.model.vocabulary import ID, RESERVED, VALUE_SPACE_OF

Term = str | int
"""A variable's name, or a term id."""


class Stage(IntEnum):
    """The order of evaluation. A round runs the first stage that has unseen facts.

    So assertions meet a finished schema. This only saves work: the rules are monotonic, and any
    order reaches the same fixpoint.
    """

    SCHEMA = 0
    HIERARCHY = 1
    ASSERTIONS = 2
    CLOSURE = 3
    VIOLATIONS = 4


@dataclass(frozen=True)
class Atom:
    terms: tuple[Term, ...]
    table: Table | None = None
    """The working table; None for a triple, which may lie in any axiom table."""
    not_by: tuple[str, ...] = ()

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term for term in self.terms if isinstance(term, str)))

    @cached_property
    def is_about_data(self) -> bool:
        """Whether it matches assertions (the ABox), as opposed to the axiom that a rule applies."""
        if self.table:
            return bool(self.table.bulk)
        _, predicate, object_ = self.terms
        subject_matter = object_ if predicate == ID["rdf:type"] else predicate
        return isinstance(subject_matter, str) or subject_matter >= RESERVED

    @cached_property
    def tables(self) -> tuple[Table, ...]:
        """The tables in which a matching fact can lie."""
        if self.table:
            return (self.table,)
        constants = [(i, term) for i, term in enumerate(self.terms) if isinstance(term, int)]
        return tuple(t for t in AXIOM_TABLES if all(t.form[i].covers(c) for i, c in constants))


_DATATYPES = TermSet.of(VALUE_SPACE_OF)
_GUARD_RANGES = {
    "resource": (RESOURCES,),
    "actual": (),  # not an assumed individual: keys apply to named individuals only
    "custom": (TermSet.of([ANY_RESOURCE, ANY_LITERAL]),),  # outside the vocabulary
    "value": (LITERALS,),  # a literal whose value is known
    "datatype": (_DATATYPES,),
    "inside": (LITERALS, _DATATYPES),  # the literal lies in the datatype's value space
    "outside": (LITERALS, _DATATYPES),
}


@dataclass(frozen=True)
class Guard:
    """A filter in a clause's body, decided from term ids alone: `!=`, `<`, or a named test."""

    test: str
    terms: tuple[Term, ...]

    @property
    def ranges(self) -> dict[Term, TermSet]:
        """The terms that each variable is limited to if the test passes."""
        if self.test == "!=" and isinstance(self.terms[1], int):
            return {self.terms[0]: ALL_TERMS.without([self.terms[1]])}
        return dict(zip(self.terms, _GUARD_RANGES.get(self.test, ()), strict=False))


@dataclass(frozen=True)
class Among(Guard):
    """A guard that passes if some choice fits. A choice gives the allowed terms of variables."""

    choices: tuple[tuple[tuple[Term, frozenset[int]], ...], ...]

    @classmethod
    def of(cls, choices: Sequence[Mapping[Term, frozenset[int]]]) -> "Among":
        variables = tuple(dict.fromkeys(variable for choice in choices for variable in choice))
        return cls("among", variables, tuple(tuple(choice.items()) for choice in choices))

    @property
    def ranges(self) -> dict[Term, TermSet]:
        choices = list(map(dict, self.choices))
        limited = (v for v in self.terms if all(v in choice for choice in choices))
        return {v: TermSet.of(term for choice in choices for term in choice[v]) for v in limited}


class Constant(NamedTuple):
    spelling: str


class Parameter(NamedTuple):
    """An argument of a call whose value comes from a column of the clause's `ParameterTable`."""

    column: str
    spelling: str
    """A placeholder literal, which gives the datatype of the column."""


class ParameterTable(NamedTuple):
    """The constants of similar clauses, one row for each: term ids first, then spellings."""

    columns: tuple[str, ...]
    rows: tuple[tuple[int | str, ...], ...]


@dataclass(frozen=True)
class Call:
    """A call of a built-in, which works on values, not ids. Without a `result`, it is a test."""

    name: str
    arguments: tuple["Argument", ...]
    result: str | None = None
    origin: int = 0
    """The place of the atom in the user's rule that it comes from."""

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The variables among its arguments, at any depth."""
        inner = (v for part in self.arguments if isinstance(part, Call) for v in part.variables)
        return (*(part for part in self.arguments if isinstance(part, str)), *inner)


Argument = str | Constant | Parameter | Call
"""A variable's name, a value, or a test under `and`, `or` or `not`."""


@dataclass(frozen=True, eq=False)
class Clause:
    """A Horn clause: wherever the body matches and the guards and calls pass, the head holds."""

    rule: str
    body: tuple[Atom, ...]
    guards: tuple[Guard, ...]
    head: Atom
    says: str
    """The step in plain words, with `{x}` for a variable."""
    stage: Stage
    transitive: bool = False
    """If so, the last two atoms are a path and an edge, and one statement makes the closure."""
    spanning: tuple[str, ...] = ()
    """For a clause that concludes owl:sameAs: the variables that define a group of equal terms.

    Only a spanning tree of each group is concluded. Symmetry and transitivity add the other pairs.
    """
    calls: tuple[Call, ...] = ()
    """Applied to each match of the body, in this order."""
    written: int | None = None
    """If the head's object is a constant: its id as written, as opposed to that of its value."""
    title: str = ""
    """The user's rule that it comes from, as text."""
    aliases: tuple[tuple[str, Term], ...] = ()
    """The variables of that rule that a sameAs atom has replaced here, each with its term."""
    parameters: ParameterTable | None = None
    """If this clause stands for several, the constants in which they differ."""

    @cached_property
    def computed(self) -> tuple[str, ...]:
        """The variables that its calls bind."""
        return tuple(call.result for call in self.calls if call.result)

    @cached_property
    def ranges(self) -> dict[Term, TermSet]:
        guarded = {term: terms for guard in self.guards for term, terms in guard.ranges.items()}
        return guarded | dict.fromkeys(self.computed, LITERALS)


@dataclass(frozen=True)
class Rule:
    name: str
    clauses: tuple[Clause, ...] = ()
    note: str = ""
    """Where the clauses depart from the letter of the standard."""


@dataclass(frozen=True)
class Form:
    """A clause in the notation above: `when` the body holds, `then` each atom of the head does.

    `then="false"` concludes a violation, with `says` as its message.
    """

    when: str
    then: str
    says: str
    stage: Stage | None = None
    transitive: bool = False
    spanning: str = ""


def rule(name: str, stage: Stage, *forms: Form, note: str = "") -> Rule:
    return Rule(name, tuple(c for form in forms for c in _clauses(name, stage, form)), note)


def inference(name: str, when: str, then: str, says: str) -> Rule:
    """The usual kind of rule: a single form, in the stage for assertions."""
    return rule(name, Stage.ASSERTIONS, Form(when, then, says))


def constraint(name: str, when: str, says: str) -> Rule:
    """A rule of a single form that concludes a violation."""
    return rule(name, Stage.VIOLATIONS, Form(when, "false", says))


def message_variables(says: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"\{(\w+)\}", says)))


def _clauses(name: str, stage: Stage, form: Form) -> list[Clause]:
    parts = parse(form.when)
    body = tuple(part for part in parts if isinstance(part, Atom))
    guards = tuple(part for part in parts if isinstance(part, Guard))
    if form.then == "false":
        stage = Stage.VIOLATIONS
        terms: list[Term] = [clash_number(form.says), *message_variables(form.says)]
        heads = [Atom((*terms, *[0] * (len(VIOLATION.places) - len(terms))), VIOLATION)]
    else:
        stage = stage if form.stage is None else form.stage
        heads = [part for part in parse(form.then) if isinstance(part, Atom)]
    spanning = tuple(variable.removeprefix("?") for variable in form.spanning.split())
    return [
        Clause(name, body, guards, head, form.says, stage, form.transitive, spanning)
        for head in heads
    ]


_CLASHES: dict[str, int] = {}


def clash_number(message: str) -> int:
    """Number violation messages in order of first use. Stores hold these; a test pins them."""
    return _CLASHES.setdefault(message, len(_CLASHES) + 1)


def parse(text: str) -> list[Atom | Guard]:
    anonymous = count(1)

    def terms(words: str, *, numbers: bool = False) -> tuple[Term, ...]:
        def term(word: str) -> Term:
            if word == "_":
                return f"_{next(anonymous)}"
            if word.startswith("?"):
                return word[1:]
            return int(word) if numbers and word.isdigit() else ID[word]

        return tuple(map(term, words.split()))

    def part(words: str) -> Atom | Guard:
        if call := re.fullmatch(r"(\w+)\((.*)\)", words):
            name, arguments = call[1], terms(call[2], numbers=True)
            return (
                Guard(name, arguments)
                if name in _GUARD_RANGES
                else Atom(arguments, TABLE_NAMED[name])
            )
        if test := re.fullmatch(r"(\S+) (!=|<) (\S+)", words):
            return Guard(test[2], terms(f"{test[1]} {test[3]}"))
        triple, _, skipped = words.removesuffix("]").partition(" [not ")
        return Atom(terms(triple), not_by=tuple(skipped.split()))

    return [part(words) for words in " ".join(text.split()).split(" . ") if words]
