"""Reading the rules that a store's triples call for, besides the fixed rules of OWL 2 RL.

They are the SWRL rules, one rule for each `some` on a data range with facets, and the rules that
apply a part of an axiom outside OWL 2 RL.
"""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from rscale_py.compiler.builtins import signatures
from rscale_py.compiler.regexes.operations import operation, regex_calls_in
from rscale_py.compiler.regexes.translation import PatternError
from rscale_py.compiler.sorts import is_string
from rscale_py.model.builtins import REGISTERED, Signature
from rscale_py.model.kinds import Kind, is_literal, kind_of
from rscale_py.model.spellings import split_literal
from rscale_py.model.tables import DIFFERENT_PAIR
from rscale_py.model.vocabulary import ID, NAMESPACES, ids
from rscale_py.ontology.expressions import OnProperty
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, stated_with
from rscale_py.ontology.manchester import Manchester
from rscale_py.ontology.names import local_name
from rscale_py.ontology.swrl_atoms import RuleAtom, atoms_of
from rscale_py.ontology.user_rules.ranges import DataRanges, UnusableRange
from rscale_py.rules import beyond_rl, swrl
from rscale_py.rules.calls import TEST, Unbound
from rscale_py.rules.language import Argument, Atom, Call, Constant, Term
from rscale_py.rules.swrl import Draft, UserRule
from rscale_py.storage.session import Session

MOST_ATOMS = 100
_SWRLB = f"<{NAMESPACES['swrlb']}"
_FALSE = ('"false"', '"0"')


class _InvalidRule(Exception):
    """What is wrong with a rule, and what to do."""


@dataclass
class UserRules:
    rules: list[UserRule] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    """For each rule that cannot be applied, the reason."""
    disabled: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    """Rules that are applied, each with a reason why it may not do what was meant."""


def variable_name(term: int) -> str:
    return f"v{term}"


def variable_term(name: str) -> int:
    """The inverse of `variable_name`; 0 for a variable that the user did not write."""
    return int(name[1:]) if name[0] == "v" and name[1:].isdigit() else 0


def read_rules(session: Session, graph: OntologyGraph) -> UserRules:
    reading, reader = UserRules(), _Reader(session, graph)
    nodes = graph.rules()
    reader.learn(nodes)
    for node in nodes:
        title = reader.writer.rule(node, {})
        try:
            if reader.is_disabled(node):
                reading.disabled.append(title)
            else:
                _check_and_add(reading, reader.rule(node, title))
        except _InvalidRule as fault:
            reading.faults[reader.labelled(node, title)] = str(fault)
    for rule in reader.facet_rules() if has_facets(graph) else ():
        try:
            _check_and_add(reading, rule)
        except _InvalidRule as fault:
            reading.faults[rule.title] = str(fault)
    reading.rules += rules_beyond_rl(session, graph)
    return reading


def has_facets(graph: OntologyGraph) -> bool:
    return any(triple.verb == "owl:onDatatype" for triple in graph.triples())


def _check_and_add(reading: UserRules, rule: UserRule) -> None:
    try:
        reasons = dict.fromkeys(_pattern_warnings(c for form in rule.forms for c in form.calls))
    except PatternError as error:
        raise _InvalidRule(f"it has {error}. Correct it") from None
    reading.rules.append(rule)
    reading.warnings += ((rule.title, reason) for reason in reasons)


def _pattern_warnings(calls: Iterable[Call]) -> Iterator[str]:
    """Why valid regexes may not do what was meant. An invalid one raises `PatternError`."""
    for search in (search for call in calls for search in regex_calls_in(call)):
        settings = search.arguments[1:]
        spellings = [own.spelling for own in settings if isinstance(own, Constant)]
        if len(spellings) < len(settings):
            continue
        if not all(map(is_string, spellings)):
            yield "its pattern, replacement or flags are not a string, so nothing matches"
            continue
        pattern, *more = (split_literal(spelling)[0] for spelling in spellings)
        if fault := operation(search.name, pattern, *more).fault:
            yield f"swrlb:{search.name} has no result: {fault}"
        is_anchored = pattern.startswith("^") or (pattern[-1:] == "$" and pattern[-2:] != r"\$")
        if search.name == "facet.pattern" and is_anchored:
            yield (
                "in a facet, ^ and $ are ordinary characters, and a pattern always matches the "
                "whole text. Remove them, or write \\^ and [$] if the characters are meant"
            )


def rules_beyond_rl(session: Session, graph: OntologyGraph) -> list[UserRule]:
    """The rules for the constructs outside OWL 2 RL that the store uses, such as `exactly 1`."""
    small = ids("0 1")
    used = {triple.verb for triple in graph.triples() if triple.value in small}
    used |= {triple.verb for triple in stated_with(session, ["owl:disjointUnionOf"])}
    return [beyond_rl.rule_for(verb) for verb in beyond_rl.CONSTRUCTS if verb in used]


class _Reader:
    def __init__(self, session: Session, graph: OntologyGraph) -> None:
        self._session, self._graph = session, graph
        self.writer = Manchester(session, graph, with_labels=False)
        self._spelling = self.writer.names.spelling
        self._ranges = DataRanges(session, graph, self.writer.names)

    def learn(self, nodes: list[int]) -> None:
        self.writer.learn(triple for node in nodes for triple in self._graph.parts(node))

    def labelled(self, node: int, title: str) -> str:
        return Manchester(self._session, self._graph).rule_name(node) + title

    def is_disabled(self, node: int) -> bool:
        switch = self._graph.described(node).get("swrla:isRuleEnabled")
        return switch is not None and self._spelling(switch).startswith(_FALSE)

    def rule(self, node: int, title: str) -> UserRule:
        body, head = (atoms_of(self._graph, node, side) for side in ("swrl:body", "swrl:head"))
        if body is None or head is None:
            raise _InvalidRule(
                "its body, its head or an atom is incomplete. State or delete all of it"
            )
        if len(body) > MOST_ATOMS or sum(a.sort == "sameAs" for a in body) > swrl.MOST_SAME_AS:
            raise _InvalidRule(
                f"its body has over {MOST_ATOMS} atoms, or over {swrl.MOST_SAME_AS} of sameAs. "
                "Split it"
            )
        draft = Draft()
        for place, atom in enumerate(body):
            self._condition(draft, atom, place)
        draft.head = [(self._triple(atom), self._written(atom)) for atom in head]
        try:
            return UserRule(node, title, tuple(swrl.clauses(draft)))
        except Unbound as unbound:
            name = f"?{local_name(self._spelling(variable_term(unbound.variable))[1:-1])}"
            raise _InvalidRule(
                f"it is unsafe, since nothing in its body binds {name} to "
                f"{'an individual' if unbound.needs_individual else 'anything'}. "
                f"Add a class or property atom with {name}"
            ) from None

    def _term(self, term: int) -> Term:
        return variable_name(term) if self._graph.is_variable(term) else term

    def _argument(self, term: int) -> Argument:
        if kind_of(term) == Kind.ILL_TYPED:
            raise _InvalidRule(f"{self.writer.names[term]} does not fit its datatype. Correct it")
        is_variable = self._graph.is_variable(term)
        return variable_name(term) if is_variable else Constant(self._spelling(term))

    @staticmethod
    def _written(atom: RuleAtom) -> int | None:
        return atom.written if is_literal(atom.written) else None

    def _triple(self, atom: RuleAtom) -> Atom:
        if atom.sort in ("builtin", "range"):
            raise _InvalidRule("its head has a built-in or a data range. Move that to the body")
        first, *rest = map(self._term, atom.arguments)
        if atom.sort == "class":
            return Atom((first, ID["rdf:type"], atom.predicate))
        return Atom((first, atom.predicate, *rest))

    def _condition(self, draft: Draft, atom: RuleAtom, place: int) -> None:
        arguments = tuple(map(self._argument, atom.arguments))
        terms = tuple(map(self._term, atom.arguments))
        if atom.sort == "builtin":
            name, signature = self._builtin(self._spelling(atom.predicate), len(arguments))
            draft.calls.append((Call(name, arguments, origin=place), signature))
        elif atom.sort == "range":
            try:
                self._require_in_range(draft, arguments[0], atom.predicate, place)
            except UnusableRange:
                raise _InvalidRule(
                    "a data range is ill-formed, or has a facet outside OWL 2"
                ) from None
        elif atom.predicate == ID["owl:sameAs"]:
            draft.same.append((terms[0], terms[1]))
            draft.spellings |= {term: self._spelling(term) for term in atom.arguments}
        elif atom.predicate == ID["owl:differentFrom"]:
            draft.body.append(Atom(terms, DIFFERENT_PAIR))
        else:
            draft.body.append(self._triple(atom))

    def _require_in_range(
        self, draft: Draft, value: Argument, data_range: int, place: int = 0
    ) -> None:
        draft.calls.append(
            (Call("and", (self._ranges.test(value, data_range),), None, place), TEST)
        )
        definitions = self._ranges.definitions_in(data_range)
        draft.body += [Atom((t.subject, t.predicate, t.value)) for t in definitions]

    @staticmethod
    def _builtin(spelling: str, arguments: int) -> tuple[str, Signature]:
        name = local_name(spelling[1:-1])
        if spelling in REGISTERED:
            key, signature = spelling, REGISTERED[spelling][0]
        elif spelling.startswith(_SWRLB) and name in signatures():
            key, signature = name, signatures()[name]
        elif spelling.startswith(_SWRLB):
            near = difflib.get_close_matches(name, signatures(), n=1)
            hint = f"Did you mean swrlb:{near[0]}? " if near else ""
            raise _InvalidRule(
                f"there is no built-in swrlb:{name} here. {hint}docs/swrl.md lists them"
            )
        else:
            raise _InvalidRule(
                f"it needs the built-in {spelling}, which this program lacks. Register it with "
                "rscale_py.register_builtin, or delete the rule"
            )
        if not signature.takes(arguments):
            raise _InvalidRule(f"{name} does not take {arguments} arguments. A result comes first")
        return key, signature

    def facet_rules(self) -> Iterator[UserRule]:
        """One rule for each `p some R` where R has facets. `Profile` reports an unusable R."""
        restrictions = [
            triple
            for triple in self._graph.triples()
            if triple.verb == "owl:someValuesFrom" and self._ranges.has_facets(triple.value)
        ]
        self.learn([triple.subject for triple in restrictions])
        for triple in restrictions:
            if on := self._graph.find(triple.subject, OnProperty):
                with suppress(UnusableRange):
                    yield self._facet_rule(triple, on.role)

    def _facet_rule(self, triple: StoredTriple, on: int) -> UserRule:
        head = Atom(("x", ID["rdf:type"], triple.subject))
        draft = Draft(body=[Atom(("x", on, "v"))], head=[(head, None)])
        self._require_in_range(draft, "v", triple.value)
        says = f"{{v}} lies in {{{triple.value}}}"
        clauses = tuple(swrl.clauses(draft, "dt-facet", says))
        return UserRule(triple.subject, self.writer.term(triple.subject), clauses)
