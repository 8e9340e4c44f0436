"""Users' SWRL rules as clauses.

A rule is in force while the table `user_rule` has its row, and that row is the first premise of all
that it derives. So adding a rule is adding a fact, and removing it is retracting that fact. Neither
needs a mechanism of its own.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from rscale_py.model.tables import DIFFERENT_PAIR, USER_RULE, VIOLATION
from rscale_py.model.vocabulary import ID, RESERVED, ids
from rscale_py.rules.calls import Unbound, Written, ordered
from rscale_py.rules.language import (
    Argument,
    Atom,
    Call,
    Clause,
    Constant,
    Form,
    Guard,
    Rule,
    Stage,
    Term,
    rule,
)

MOST_SAME_AS = 8  # each sameAs atom in a body doubles the number of clauses
_THING = ID["rdf:type"], ID["owl:Thing"]
_OF_INDIVIDUALS = ids("rdf:type owl:sameAs owl:differentFrom")
_IS_ASKED = "user_rule(_ _ _ 1)"
_PAIR = "different_pair(?x ?y) . different_pair(?y ?x)"

RULES = (
    Rule("swrl", note="A rule of the store's own. `rscale rules STORE` lists them."),
    rule(
        "swrl-diff",
        Stage.ASSERTIONS,
        Form(f"{_IS_ASKED} . ?x owl:differentFrom ?y", _PAIR, "they are said to be different"),
        *(
            Form(
                f"{_IS_ASKED} . ?a rdf:type owl:AllDifferent . ?a {members} ?l . "
                "list_member(?l ?i _ ?x) . list_member(?l ?j _ ?y) . ?i != ?j",
                "different_pair(?x ?y)",
                "they are said to be different",
            )
            for members in ("owl:members", "owl:distinctMembers")
        ),
        Form("different_pair(?z ?y) . ?z owl:sameAs ?x", _PAIR, "{x} is the same as {z}"),
        note="The pairs that differentFrom matches in a SWRL rule, kept only if one has that atom.",
    ),
    Rule("dt-facet", note="Not in the standard. Applies `some` to a data range with facets."),
)

# The message of a violation, by how many of the rule's variables it names.
_BROKEN = (
    "the rule {title} is broken",
    "{a} breaks the rule {title}",
    "{a} and {b} break the rule {title}",
    "{a}, {b} and {c} break the rule {title}",
)
_FIRST_CLASH = 1000
CLASHES = {
    number: message.format(title="{0}", a="{1}", b="{2}", c="{3}")
    for number, message in enumerate(_BROKEN, _FIRST_CLASH)
}


@dataclass
class Draft:
    """A rule as it is read, atom by atom."""

    body: list[Atom] = field(default_factory=list)
    same: list[tuple[Term, Term]] = field(default_factory=list)
    calls: list[Written] = field(default_factory=list)
    head: list[tuple[Atom, int | None]] = field(default_factory=list)
    """Each triple, with the id of its object as written if that is a constant."""
    spellings: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class UserRule:
    node: int
    title: str
    forms: tuple[Clause, ...]
    """The clauses, still without the premise that the rule is in force."""

    @cached_property
    def digest(self) -> int:
        """A hash that changes whenever the rule's meaning does.

        Stores hold it, and it is made from `repr`. So the class and field names of `Atom`, `Call`
        and `Constant` are part of the store format.
        """
        parts = [(c.body, c.calls, c.head, c.written) for c in self.forms]
        return RESERVED + int(hashlib.sha256(repr(parts).encode()).hexdigest()[:15], 16)

    @cached_property
    def tells_apart(self) -> int:
        """1 if the body has a differentFrom atom, which reads `different_pair`; otherwise 0."""
        return int(any(a.table is DIFFERENT_PAIR for clause in self.forms for a in clause.body))

    @cached_property
    def clauses(self) -> tuple[Clause, ...]:
        in_force = Atom((self.node, self.digest, "title", self.tells_apart), USER_RULE)
        return tuple(replace(c, body=(in_force, *c.body), title=self.title) for c in self.forms)


def clauses(draft: Draft, name: str = "swrl", says: str = "") -> Iterator[Clause]:
    """A clause for each atom of the head and each variant of the body. Raises `Unbound`."""
    for body, same in _bodies(draft):
        bound = list(dict.fromkeys(v for atom in body for v in atom.variables))
        names = {v: _argument(term, draft.spellings) for v, term in same.items()}
        calls = ordered(((_renamed(call, names), how) for call, how in draft.calls), bound)
        # DL-safety: rules apply to the store's individuals, not to those that are only assumed.
        guards = tuple(Guard("actual", (variable,)) for variable in bound)
        clause = Clause(name, body, guards, Atom(()), says, Stage.ASSERTIONS)
        clause = replace(clause, calls=calls, aliases=tuple(same.items()))
        for head, written in draft.head:
            yield _safe(replace(clause, head=_substituted(head, same), written=written), bound)
        if not draft.head:
            yield _constraint(clause, bound[:3])


def _safe(clause: Clause, bound: Sequence[str]) -> Clause:
    """Check that the head's variables are bound. A computed one can only be a property's value."""
    subject, predicate, _ = clause.head.terms
    for variable in clause.head.variables:
        is_value = variable != subject and int(predicate) not in _OF_INDIVIDUALS
        if variable not in bound and not (is_value and variable in clause.computed):
            raise Unbound(variable, needs_individual=variable in clause.computed)
    return clause


def _constraint(clause: Clause, named: Sequence[str]) -> Clause:
    """A rule with an empty head concludes a violation, which mentions the `named` variables."""
    terms: tuple[Term, ...] = (_FIRST_CLASH + len(named), "title", *named, *[0] * (3 - len(named)))
    places = dict(zip("abc", (f"{{{variable}}}" for variable in named), strict=False))
    says = _BROKEN[len(named)].format(title="{title}", **places)
    return replace(clause, head=Atom(terms, VIOLATION), says=says, stage=Stage.VIOLATIONS)


def _bodies(draft: Draft) -> Iterator[tuple[tuple[Atom, ...], dict[str, Term]]]:
    """The variants of the body, each with the substitution that made it.

    `x owl:sameAs x` is never stored. So each sameAs atom either matches a stored triple, or is
    dropped while its two terms are unified.
    """
    for choice in product((False, True), repeat=len(draft.same)):
        atoms, same = list(draft.body), dict[str, Term]()
        for is_one, pair in zip(choice, draft.same, strict=True):
            one, other = sorted(_substituted(Atom(pair), same).terms, key=_is_constant)
            if not is_one:
                atoms.append(Atom((pair[0], ID["owl:sameAs"], pair[1])))
            elif isinstance(one, str):
                same = {v: other if t == one else t for v, t in same.items()} | {one: other}
                atoms.append(Atom((other, *_THING)))
            elif one != other:
                break
        else:
            yield _without_things([_substituted(atom, same) for atom in atoms]), same


def _without_things(atoms: Sequence[Atom]) -> tuple[Atom, ...]:
    """Drop the owl:Thing atoms that bind nothing new, since the store may lack those triples."""
    bound = {term for atom in atoms if atom.terms[1:] != _THING for term in atom.terms}
    return tuple(
        atom
        for atom in dict.fromkeys(atoms)
        if atom.terms[1:] != _THING or (atom.variables and atom.terms[0] not in bound)
    )


def _is_constant(term: Term) -> bool:
    return isinstance(term, int)


def _argument(term: Term, spellings: Mapping[int, str]) -> Argument:
    return term if isinstance(term, str) else Constant(spellings[term])


def _substituted(atom: Atom, same: Mapping[str, Term]) -> Atom:
    return replace(atom, terms=tuple(same.get(str(term), term) for term in atom.terms))


def _renamed(call: Call, names: Mapping[str, Argument]) -> Call:
    def renamed(argument: Argument) -> Argument:
        if isinstance(argument, Call):
            return _renamed(argument, names)
        return names.get(argument, argument) if isinstance(argument, str) else argument

    return replace(call, arguments=tuple(map(renamed, call.arguments)))
