"""Putting proofs, axioms and near misses into words for a reader."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from rscale_py.model.tables import (
    DATATYPE_IN_USE,
    DIFFERENT_PAIR,
    LIST_PREFIX,
    USER_RULE,
    VIOLATION,
)
from rscale_py.model.vocabulary import ID
from rscale_py.ontology.expressions import Some
from rscale_py.ontology.graph import StoredTriple
from rscale_py.ontology.manchester import Manchester
from rscale_py.ontology.names import SOMETHING
from rscale_py.ontology.swrl_atoms import atoms_of
from rscale_py.ontology.user_rules.reading import variable_term
from rscale_py.rules.language import Clause, message_variables
from rscale_py.rules.unification import Binding, FactPattern
from rscale_py.services.explanation.axioms import StatedAxiom, is_assertion
from rscale_py.services.explanation.near_misses import Attempt
from rscale_py.services.explanation.parts import Axiom, NearMiss, Step
from rscale_py.services.explanation.solver import Solver
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.store.provenance.history import History, Record

_PLAIN = {
    ID["rdf:type"]: "{s} is a {o}",
    ID["rdfs:subClassOf"]: "every {s} is a {o}",
    ID["owl:sameAs"]: "{s} is the same as {o}",
    ID["owl:differentFrom"]: "{s} is different from {o}",
}
_ORDINALS = ("first ", "second ", "third ")
_CONDITION_LEADS = {"": "", "a ": "a match for ", "every ": "whatever meets "}


def _triple(fact: FactPattern) -> StoredTriple:
    subject, predicate, value = (term or SOMETHING for term in fact[1])
    return StoredTriple(0, subject, predicate, value, value)


def _node(clause: Clause) -> int:
    """The node of the user's rule that a clause comes from. Its first premise names it."""
    return int(clause.body[0].terms[0])


class Narrator:
    def __init__(
        self, session: Session, history: History, writer: Manchester, solver: Solver
    ) -> None:
        self._session, self._history, self._writer = session, history, writer
        self._solver = solver

    def learn(self, ids: Iterable[int], axioms: Iterable[StatedAxiom] = ()) -> None:
        records = [self._history.records[number] for number in ids]
        rules = (r.fact[1][0] for r in records if r.fact[0] is USER_RULE)
        self._writer.learn(part for node in rules for part in self._writer.graph.parts(node))
        self._writer.learn(
            [*filter(None, (r.triple for r in records)), *(axiom.root for axiom in axioms)]
        )

    def sentence(self, template: str, binding: Binding, *, brief: bool = False) -> str:
        """Fill in a clause's message with the names of the bound terms.

        With `brief`, a compound class is called "the condition", since nearby steps spell it out.
        """
        binding = {n: int(n) if n.isdigit() else binding[n] for n in message_variables(template)}
        terms = dict.fromkeys(binding.values())
        conditions = [term for term in terms if brief and self._writer.is_condition(term)]

        def words(match: re.Match[str]) -> str:
            lead, term = match[1] or "", binding[match[2]]
            if term in conditions:
                which = _ORDINALS[conditions.index(term)] if len(conditions) > 1 else ""
                return f"{_CONDITION_LEADS[lead]}the {which}condition"
            name = self._writer.operand(term)
            return ("an " if lead == "a " and re.match("['(]*[aeioAEIO]", name) else lead) + name

        return re.sub(r"(\ba |\bevery )?\{(\w+)\}", words, template)

    def plainly(self, triple: StoredTriple) -> str:
        if triple.predicate not in _PLAIN:
            return self._writer.axiom(triple)
        return self.sentence(_PLAIN[triple.predicate], {"s": triple.subject, "o": triple.object})

    def headline(self, number: int) -> str:
        """A stored fact or violation in plain words."""
        if triple := self._history.records[number].triple:
            return self.plainly(triple)
        clause, binding = self._history.step(number)
        return self.sentence(clause.says, binding)

    def proofs(self, ids: Sequence[int]) -> list[Step]:
        steps: dict[int, Step] = {}
        for number in self._history.upward(ids):
            record = self._history.records[number]
            if record.rule:
                steps[number] = self._derived(record, steps)
            elif triple := record.triple:
                kind = "fact" if is_assertion(triple) else "background"
                steps[number] = Step(self._writer.axiom(triple), kind=kind)
            elif record.fact[0] is USER_RULE and self._is_swrl(node := record.fact[1][0]):
                steps[number] = Step(self._writer.rule_axiom(node), kind="background")
        return [steps[number] for number in ids]

    def _is_swrl(self, node: int) -> bool:
        return "swrl:body" in self._writer.graph.described(node)

    def _derived(self, record: Record, steps: dict[int, Step]) -> Step:
        """Premises that only spell out an expression are left out, as the step shows it whole."""
        clause, binding = self._history.step(record.id)
        premises = [self._history.records[number] for number in self._history.premises[record.id]]
        shown = [p for p in premises if p.rule or not (p.triple and p.triple.is_definition)]
        shown = [p for p in shown if p.id in steps]
        unique = {steps[p.id].fact: steps[p.id] for p in shown or premises if p.id in steps}
        because = self.sentence(clause.says, binding, brief=record.fact[0] is not VIOLATION)
        filled = self._filled(clause, binding) if clause.rule == "swrl" else None
        if record.fact[0] is VIOLATION:
            why = filled or "this cannot be"
            return Step(because, clause.rule, why, premises=(*unique.values(),))
        fact = self._writer.axiom(record.triple) if record.triple else self._auxiliary(record.fact)
        return Step(fact, clause.rule, filled or because, premises=(*unique.values(),))

    def _filled(self, clause: Clause, binding: Binding) -> str:
        """A user's rule, with its values in place of its variables."""
        is_whole = binding.keys() >= set(clause.computed)
        # There may be no result: an earlier release may have accepted a call that now fails.
        results = {} if is_whole else next(iter(self._solver.results(clause.calls, binding)), {})
        return self._writer.rule(_node(clause), self._values(clause, binding, results))

    def _values(
        self, clause: Clause, binding: Binding, results: Mapping[str, str]
    ) -> dict[int, str]:
        names = self._writer.names
        words = {variable: names.value(spelling) for variable, spelling in results.items()}
        words |= {name: names[term] for name, term in binding.items() if variable_term(name)}
        for variable, term in clause.aliases:
            words[variable] = words.get(term, "") if isinstance(term, str) else names[term]
        return {variable_term(variable): word for variable, word in words.items()}

    def _unmet(self, attempt: Attempt) -> list[str]:
        """The built-ins and data ranges that keep a rule from firing."""
        clause, binding, writer = attempt.clause, attempt.binding, self._writer
        if not attempt.unmet:
            return []
        if not (atoms := atoms_of(writer.graph, _node(clause), "swrl:body")):
            some = writer.graph.find(_node(clause), Some)
            assert some, "a rule without atoms was made for the facets of a `some`"
            return [f"{writer.term(binding.get('v', SOMETHING))} in {writer.term(some.filler)}"]
        values = self._values(clause, binding, self._solver.unmet(clause, binding)[1])
        return [writer.atom(atoms[place], values) for place in attempt.unmet]

    def _auxiliary(self, fact: FactPattern) -> str:
        """A row of one of the rules' auxiliary tables, which stands for no triple."""
        table, terms = fact
        if table is DATATYPE_IN_USE:
            return f"{self._writer.term(terms[0] or SOMETHING)} is used in an axiom"
        if table is DIFFERENT_PAIR:
            return " DifferentFrom ".join(self._writer.term(term or SOMETHING) for term in terms)
        assert table is LIST_PREFIX
        _, members, following, *matched = terms
        extent = f"the first {following - 1} of" if following else "all of"
        who = " with ".join(self._writer.term(term) for term in matched if term) or "something"
        return f"{who} matches {extent} {self._writer.term(members or SOMETHING)}"

    def axioms(self, stated: Sequence[StatedAxiom]) -> dict[StatedAxiom, Axiom]:
        origins = defaultdict(list)
        select = script("queries:origins", facts=among("fact", (a.root.fact for a in stated)))
        for fact, source, time, is_streamed in self._session.rows(select):
            origins[fact].append((source, time, is_streamed))
        spelling = self._writer.names.spelling
        return {
            axiom: Axiom(
                self._writer.axiom(axiom.root),
                "fact" if is_assertion(axiom.root) else "background",
                *origins[axiom.root.fact][0],
                tuple(source for source, *_ in origins[axiom.root.fact][1:]),
                "".join(" ".join(map(spelling, t[1:4])) + " .\n" for t in axiom.triples),
            )
            for axiom in stated
        }

    def near_miss(self, goal: FactPattern, attempt: Attempt) -> NearMiss:
        triples = [_triple(fact) for fact in attempt.held if fact[0] is None]
        missing = [fact for fact, _ in attempt.missing]
        self._writer.learn([*triples, *(_triple(f) for f in (goal, *missing) if f[0] is None)])
        held = (self._writer.axiom(triple) for triple in triples if not triple.is_definition)
        return NearMiss(
            self.fact(goal),
            attempt.clause.rule,
            tuple(dict.fromkeys(held)),
            (*map(self.fact, missing), *self._unmet(attempt)),
            tuple(self.near_miss(fact, further) for fact, further in attempt.missing if further),
        )

    def fact(self, fact: FactPattern) -> str:
        return self._auxiliary(fact) if fact[0] else self._writer.axiom(_triple(fact))
