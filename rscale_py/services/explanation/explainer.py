"""Builds explanations: the proof, justifications and repairs of a fact, or its near misses."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from rscale_py.model.tables import USER_RULE, VIOLATION
from rscale_py.model.vocabulary import ID
from rscale_py.ontology.annotations import RESTS_ON_AN_ANNOTATION
from rscale_py.ontology.graph import StoredTriple, stated
from rscale_py.ontology.manchester import Manchester
from rscale_py.ontology.names import never_seen
from rscale_py.rules.language import Rule
from rscale_py.rules.unification import Fact
from rscale_py.services.explanation.axioms import Axioms, StatedAxiom, is_assertion
from rscale_py.services.explanation.explanation import Explanation
from rscale_py.services.explanation.narration import Narrator
from rscale_py.services.explanation.near_misses import NearMisses
from rscale_py.services.explanation.parts import Justification, NearMiss, Step
from rscale_py.services.explanation.search import Search
from rscale_py.services.explanation.solver import Solver
from rscale_py.storage.dictionary import look_up
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.store import completeness
from rscale_py.store.provenance import alternatives
from rscale_py.store.provenance.annotated import resting_on_annotations
from rscale_py.store.provenance.derivations import Derivations, Inference
from rscale_py.store.provenance.history import History, Record, fitting, read_records
from rscale_py.syntax.terms import readable

_NEAR_MISSES = 3
# Intermediate facts keep this many more justifications than were asked for, since several may turn
# into the same one further up the proof.
_SPARE = 20

Axiomatisation = list[StatedAxiom]


class Explainer:
    """Serves one reading transaction, and caches what it reads."""

    def __init__(
        self,
        session: Session,
        rules: Sequence[Rule],
        *,
        with_labels: bool = True,
        language: str | None = None,
    ) -> None:
        self._session = session
        self._has_eq_ref = any(rule.name == "eq-ref" for rule in rules)
        self.writer = Manchester(session, with_labels=with_labels, language=language)
        self.history = History(session)
        self._clauses = self.history.clauses(rules)
        self._solver = Solver(session)
        self.narrator = Narrator(session, self.history, self.writer, self._solver)
        self._axioms = Axioms(session, self.writer.graph)

    def triple(self, spellings: Sequence[str], limit: int | None) -> Explanation:
        """Explain why a triple holds or does not, with up to `limit` justifications, or one."""
        completeness.require_triple(self._session, spellings)
        ids = look_up(self._session, spellings)
        if unknown := [spelling for spelling in spellings if spelling not in ids]:
            return self._unknown(spellings, unknown)
        subject, predicate, value = terms = tuple(ids[spelling] for spelling in spellings)
        if self._has_eq_ref and (predicate, subject) == (ID["owl:sameAs"], value):
            mention = f"{subject} IN (subject, predicate, value)"
            if mentions := stated(self._session, mention):
                fact = self.narrator.fact((None, terms))
                step = Step(fact, "eq-ref", "whatever is mentioned is the same as itself")
                return self.explain([mentions[0].fact], None, step)
        if found := self.find((None, terms)):
            return self.explain([found[0].id], limit)
        return self._why_not(StoredTriple(0, subject, predicate, value, value))

    def find(self, fact: Fact) -> list[Record]:
        return read_records(self._session, fitting(fact))

    def explain(
        self, ids: Sequence[int], limit: int | None, top: Step | None = None
    ) -> Explanation:
        """Explain one fact, or several together as the premises of `top`."""
        in_proof, records = self.history.read_proofs(ids), self.history.records
        goals = [records[number].fact for number in ids]
        axioms = self._behind([records[number] for number in in_proof], every_user=False)
        found, repairs = [self._minimal(goals, axioms)], list[Axiomatisation]()
        complete, notes = None, list[str]()
        if limit is not None:
            others, repairs, complete = self._all(ids, in_proof, limit, notes)
            found = others or found
        needed = list(
            dict.fromkeys(a for group in (*(j for j, _ in found), *repairs) for a in group)
        )
        self.narrator.learn(in_proof, needed)
        told = self.narrator.axioms(needed)
        proofs = self.narrator.proofs(ids)
        proof = replace(top, premises=tuple(proofs)) if top else proofs[0]
        if not all(is_minimal for _, is_minimal in found):
            notes.append("The search for a smaller justification was cut short: one may exist.")
        is_violation = any(table is VIOLATION for table, _ in goals)
        if is_violation and resting_on_annotations(self._session, ids):
            notes.append(f"This {RESTS_ON_AN_ANNOTATION}. `entails` and `classify` ignore it.")
        return Explanation(
            proof.fact,
            top.fact if top else self.narrator.headline(ids[0]),
            proof,
            tuple(Justification(tuple(told[a] for a in j), is_minimal) for j, is_minimal in found),
            complete,
            tuple(tuple(told[axiom] for axiom in repair) for repair in repairs),
            notes=tuple(notes),
            is_violation=is_violation,
        )

    def justification(self, number: int, assumed: Collection[Fact]) -> Justification:
        """A minimal set of axioms from which the fact of this id follows, given the assumptions."""
        records = [self.history.records[step] for step in self.history.read_proofs([number])]
        axioms = self._behind([r for r in records if r.fact not in assumed], every_user=False)
        given = StatedAxiom(StoredTriple(0, 0, 0, 0, 0), (), frozenset(assumed))
        chosen, is_minimal = self._minimal([records[-1].fact], [given, *axioms])
        chosen = [axiom for axiom in chosen if axiom is not given]
        self.narrator.learn((), chosen)
        return Justification(tuple(self.narrator.axioms(chosen).values()), is_minimal)

    def _behind(self, records: Sequence[Record], *, every_user: bool) -> Axiomatisation:
        leaves = filter(None, (self._axioms.leaf(r) for r in records if not r.rule))
        return self._axioms.behind(leaves, every_user=every_user)

    def _minimal(
        self, goals: Sequence[Fact], axioms: Axiomatisation
    ) -> tuple[Axiomatisation, bool]:
        """A subset of the axioms that entails the goals, and whether it is known to be minimal."""
        stated = [fact for axiom in axioms for fact in sorted(axiom.facts, key=str)]
        search = Search(self._clauses, stated, self._solver)
        is_exhaustive = search.run(goals)
        graph = Derivations(goals, search.inferences, [axiom.facts for axiom in axioms])
        used = graph.used(graph.everything)
        return axioms if used is None else _chosen(axioms, graph.minimal(used)), is_exhaustive

    @cached_property
    def _alternatives(self) -> alternatives.Alternatives:
        return alternatives.Alternatives(self._session, self.history, self._clauses)

    def _all(
        self, ids: Sequence[int], in_proof: Sequence[int], limit: int, notes: list[str]
    ) -> tuple[list[tuple[Axiomatisation, bool]], list[Axiomatisation], bool]:
        """Up to `limit` justifications and repairs, and whether there is no other justification.

        Each justification comes with whether it is known to be minimal.
        """
        records = self.history.records
        goals = [records[number].fact for number in ids]
        spellings = [record for goal in goals for record in self.find(goal)]
        self.history.read(record.id for record in spellings)
        inferences, reached, is_explored = self._alternatives.explore(r.id for r in spellings)
        known: list[Inference] = [
            (records[n].fact, tuple(records[p].fact for p in self.history.premises[n]))
            for n in in_proof
            if records[n].rule
        ]
        axioms = self._behind([*reached, *(records[n] for n in in_proof)], every_user=True)
        # The first repairs found should be those that an operator can act on: the latest facts.
        axioms.sort(key=lambda axiom: (not is_assertion(axiom.root), -axiom.root.fact))
        graph = Derivations(goals, [*known, *inferences], [axiom.facts for axiom in axioms])
        masks, is_whole = graph.justifications(limit + _SPARE)
        found = [_chosen(axioms, mask) for mask in masks[:limit]]
        if not is_explored:
            notes.append(
                "There are too many ways to derive this to look at them all, "
                "so no set of statements is offered whose removal is sure to end it."
            )
            checked = {tuple(j): ok for j, ok in (self._minimal(goals, axioms) for axioms in found)}
            return [(list(j), is_minimal) for j, is_minimal in checked.items()], [], False
        repairs, are_smallest = graph.repairs(masks, limit + 1)
        if len(repairs) > limit:
            notes.append(f"There are more ways to end it than the {limit} that the limit allows.")
        if not are_smallest:
            notes.append("The search for the smallest sets of statements to remove was cut short.")
        return (
            [(justification, True) for justification in found],
            [_chosen(axioms, mask) for mask in repairs[:limit]],
            is_whole and len(masks) <= limit,
        )

    def _unknown(self, spellings: Sequence[str], unknown: Sequence[str]) -> Explanation:
        known = prefixes(self._session)
        fact = " ".join(readable(spelling, known) for spelling in spellings)
        notes = tuple(never_seen(self._session, term) for term in dict.fromkeys(unknown))
        return Explanation(fact, fact, notes=notes)

    def _why_not(self, triple: StoredTriple) -> Explanation:
        goal = triple.as_fact
        misses: dict[frozenset[str], NearMiss] = {}
        attempts = NearMisses(self._session, self._clauses, self._solver).closest(goal)
        for attempt in attempts[: 10 * _NEAR_MISSES]:
            miss = self.narrator.near_miss(goal, attempt)
            misses.setdefault(frozenset(miss.lacking), miss)
            if len(misses) == _NEAR_MISSES:
                break
        self.writer.learn([triple])
        return Explanation(
            self.writer.axiom(triple),
            self.narrator.plainly(triple),
            near_misses=tuple(misses.values()),
            notes=() if misses else ("No axiom in the store leads to it.",),
        )

    def by_cause(self, findings: Sequence[Sequence[int]]) -> list[list[int]]:
        """The indexes of the findings, grouped by the background axioms in their proofs.

        Each finding is given as the ids of its facts. The largest group comes first.
        """
        history, ids = self.history, [number for finding in findings for number in finding]
        causes: dict[int, frozenset[int]] = {}
        shared: dict[frozenset[int], frozenset[int]] = {}
        for number in history.read_proofs(ids):
            record = history.records[number]
            triple = None if record.rule else record.triple
            is_axiom = not is_assertion(triple) if triple else record.fact[0] is USER_RULE
            own = [number] if is_axiom else []
            cause = frozenset(own).union(*(causes[premise] for premise in history.premises[number]))
            causes[number] = shared.setdefault(cause, cause)
        groups = defaultdict(list)
        for place, finding in enumerate(findings):
            groups[frozenset[int]().union(*(causes[number] for number in finding))].append(place)
        return sorted(groups.values(), key=len, reverse=True)


def _chosen(axioms: Axiomatisation, mask: int) -> Axiomatisation:
    chosen = (axiom for place, axiom in enumerate(axioms) if mask >> place & 1)
    return sorted(chosen, key=lambda axiom: axiom.root)
