"""Reads facts, and the premises from which each was derived (its support), by fact id."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rscale_py.model.tables import USER_RULE, Table, table_of
from rscale_py.ontology.graph import StoredTriple
from rscale_py.rules.language import Atom, Clause, Rule
from rscale_py.rules.owl2rl import RULES
from rscale_py.rules.unification import Binding, Fact, FactPattern, instance
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Session
from rscale_py.store import user_rules

_WIDTH = 5
"""The most term columns that a table has."""
# A proof is read level by level up to this depth, and by one recursive statement beyond it. That
# statement first hashes the whole history, which only pays on a deep proof.
_SINGLE_LEVELS = 25


@dataclass(frozen=True)
class Record:
    """A row of a base table."""

    id: int
    fact: Fact
    written: int
    """The id of the last term as it was written. `fact` has a literal's canonical value instead."""
    rule: Rule | None

    @property
    def triple(self) -> StoredTriple | None:
        table, terms = self.fact
        return None if table else StoredTriple(self.id, terms[0], terms[1], self.written, terms[2])


def read_records(
    session: Session, conditions: Iterable[tuple[Table, str]], limit: int = 0
) -> list[Record]:
    def select(table: Table, where: str) -> str:
        terms = (*table.places, *[0] * (_WIDTH - len(table.places)))
        written = "literal" if table.holds_literals else table.places[-1]
        return f"SELECT fact, rule, {written}, {listed(terms)} FROM {table} WHERE {where}"

    if not (selects := union(select(table, where) for table, where in conditions)):
        return []
    records = []
    order = f" ORDER BY 1 LIMIT {limit or 'ALL'}"
    for number, rule, written, *terms in session.rows(selects + order):
        table = table_of(number)
        fact = (None if table.form else table, tuple(terms[: len(table.places)]))
        records.append(Record(number, fact, written, RULES[rule - 1] if rule else None))
    return records


def fitting(wanted: FactPattern) -> Iterator[tuple[Table, str]]:
    """The tables in which facts of the pattern may lie, each with the condition on its rows."""
    atom = Atom(tuple("_" if term is None else term for term in wanted[1]), wanted[0])
    for table in atom.tables:
        pairs = zip(table.places, wanted[1], strict=True)
        yield table, " AND ".join(f"{c} = {t}" for c, t in pairs if t is not None) or "true"


def by_table(ids: Iterable[int]) -> dict[Table, str]:
    """The tables in which the fact ids lie, each with the condition on its rows."""
    groups = defaultdict(list)
    for number in ids:
        groups[table_of(number)].append(number)
    return {table: among("fact", own) for table, own in groups.items()}


class History:
    """A cache of the facts and supports that have been read in one transaction."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.user_rules = {
            (r.node, r.digest): r
            for r in user_rules.require_valid(user_rules.in_force(session)).rules
        }
        self.records: dict[int, Record] = {}
        self.premises: dict[int, list[int]] = {}

    def read(self, ids: Iterable[int]) -> None:
        conditions = by_table(set(ids).difference(self.records)).items()
        self.records |= {record.id: record for record in read_records(self._session, conditions)}

    def clauses(self, rules: Iterable[Rule]) -> list[Clause]:
        """The clauses of a rule set, followed by those of the store's user rules."""
        standard = [clause for rule in rules for clause in rule.clauses]
        return standard + [clause for rule in self.user_rules.values() for clause in rule.clauses]

    def read_proofs(self, ids: Sequence[int]) -> list[int]:
        """Read the proofs of some facts, and return `upward(ids)`."""
        level, depth = set(ids).difference(self.premises), 0
        while level:
            depth += 1
            in_level = among("fact", level)
            select = f"SELECT fact, premise FROM history WHERE {in_level} ORDER BY place"
            if depth > _SINGLE_LEVELS:
                select = script("queries:whole_proof", start=in_level)
            found: dict[int, list[int]] = {number: [] for number in level}
            for number, premise in self._session.rows(select):
                found.setdefault(number, []).append(premise)
            self.premises |= found
            level = {p for premises in found.values() for p in premises}.difference(self.premises)
        self.read(self.premises)
        return self.upward(ids)

    def upward(self, ids: Sequence[int]) -> list[int]:
        """The ids of all facts in the proofs of some facts, each once, and after its premises."""
        order: dict[int, None] = {}
        stack = [(number, False) for number in reversed(ids)]
        while stack:
            number, is_ready = stack.pop()
            if is_ready:
                order[number] = None
            elif number not in order:
                stack += [(number, True), *((p, False) for p in reversed(self.premises[number]))]
        return list(order)

    def step(self, number: int) -> tuple[Clause, Binding]:
        """The clause that derived a fact, and under which binding."""
        record = self.records[number]
        premises = [self.records[premise].fact for premise in self.premises[number]]
        clauses = record.rule.clauses if record.rule else ()
        if premises and premises[0][0] is USER_RULE:
            node, digest, *_ = premises[0][1]
            clauses += self.user_rules[node, digest].clauses
        for clause in clauses:
            if (binding := instance(clause, record.fact, premises)) is not None:
                return clause, binding
        raise AssertionError(f"the support of {record} fits no clause of its rule")
