"""Answers the DL queries of one request, on a consistent store.

An argument is a `Fragment`: a name, or an expression with the triples that define it. An answer is
a set of terms in N-Triples syntax. What the tables and the class hierarchy do not answer is decided
by hypothetical reasoning.
"""

from collections.abc import Callable, Iterable
from functools import cache

from rscale_py.model.errors import InputError
from rscale_py.model.kinds import VALUE_SPACES
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import ID, iri, ntriples
from rscale_py.services.dl_queries.dl_query import Candidates, DLQuery, Findings, as_document
from rscale_py.services.dl_queries.signature import built_ins, is_named
from rscale_py.services.dl_queries.snapshot import Snapshot
from rscale_py.services.dl_queries.taxonomy import EXTREMES, Names, Taxonomy
from rscale_py.services.entailment.entailment import decide_in
from rscale_py.storage.dictionary import among, look_up
from rscale_py.storage.scripts import script
from rscale_py.syntax.owl.fragments import Fragment

SUBJECT, PROPERTY, OBJECT = range(3)
_MOST_REMEMBERED = 500
_SAME = Fragment(ntriples("owl:sameAs"))
_DATATYPES = {"", *map(iri, VALUE_SPACES)}
_VOCABULARY = {ntriples(name): term for name, term in ID.items()}
_LINKS = {
    "ObjectProperty": ("object_property_assertion", ("subject", "property", "object")),
    "DataProperty": ("data_property_assertion", ("subject", "property", "value")),
}


class Inquiry:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.incompleteness: set[str] = set()
        """Why the answers so far may be incomplete, apart from the store's caveats."""
        self._session = session = snapshot.session
        self._dl_query = cache(lambda terms: DLQuery(session, terms))

    def entities(self, sort: str) -> Names:
        if sort == "NamedIndividual":
            return frozenset(self.snapshot.individuals)
        custom = frozenset(self.snapshot.signature.terms[sort])
        return custom if sort in EXTREMES else custom | built_ins(self._session, sort)

    def taxonomy(self, sort: str) -> Taxonomy:
        return self.snapshot.taxonomies[sort]

    def groups(self, sort: str, names: Iterable[str]) -> set[Names]:
        """The names, grouped into sets of equivalent ones."""
        if sort == "NamedIndividual":
            return {self.snapshot.synonyms.get(name) or frozenset([name]) for name in names}
        return set(map(self.taxonomy(sort).group, names))

    def entails(self, axiom: Fragment) -> bool:
        if len(axiom.triples) == 1:
            [(subject, predicate, value)] = axiom.triples
            if predicate == ntriples("rdfs:subClassOf"):
                above = {subject, *self._above("Class", Fragment(subject))}
                return value in above or ntriples("owl:Nothing") in above
        with as_document([axiom]) as document:
            entailment = decide_in(self._session, [document])
        if entailment.answer == "not shown" and not self.snapshot.caveats:
            self.incompleteness.update(str(verdict.reason) for verdict in entailment.unproved)
        return bool(entailment)

    # Classes and properties

    def is_satisfiable(self, sort: str, term: Fragment) -> bool:
        taxonomy = self.taxonomy(sort)
        if term.name in taxonomy.names:
            return taxonomy.bottom not in taxonomy.group(term.name)
        return not self._tried(DLQuery.above, sort, term, frozenset([taxonomy.bottom]))

    def equivalents(self, sort: str, term: Fragment) -> Names:
        if term.name in self.taxonomy(sort).names:
            return self.taxonomy(sort).group(term.name)
        found = self._tried(DLQuery.below, sort, term, self._above(sort, term))
        return found if term.triples else found | {term.name}

    def ancestors(self, sort: str, term: Fragment, direct: bool) -> Names:
        found = self._above(sort, term) - self.equivalents(sort, term)
        return self.taxonomy(sort).lowest(found) if direct else found

    def descendants(self, sort: str, term: Fragment, direct: bool) -> Names:
        taxonomy = self.taxonomy(sort)
        if term.name in taxonomy.names:
            if direct:
                return taxonomy.children(term.name)
            return taxonomy.below(term.name) - taxonomy.group(term.name)
        below = self._tried(DLQuery.below, sort, term, taxonomy.names)
        found = below - self._tried(DLQuery.above, sort, term, below)
        return taxonomy.highest(found) if direct else found

    def disjoint(self, sort: str, term: Fragment) -> Names:
        return self._tried(DLQuery.disjoint, sort, term, self.taxonomy(sort).names)

    def _above(self, sort: str, term: Fragment) -> Names:
        taxonomy = self.taxonomy(sort)
        if term.name in taxonomy.names:
            return taxonomy.above(term.name)
        return self._tried(DLQuery.above, sort, term, taxonomy.names)

    # Individuals

    def types(self, individual: Fragment, direct: bool) -> Names:
        taxonomy = self.taxonomy("Class")
        stored = self._look_up("class_assertion", "class", individual=individual)
        found = frozenset().union(*map(taxonomy.above, {taxonomy.top, *stored & taxonomy.names}))
        return taxonomy.lowest(found) if direct else found

    def instances(self, term: Fragment, direct: bool) -> Names:
        if term.name in self.taxonomy("Class").names:
            found = self._members(self.taxonomy("Class").below(term.name))
        else:
            found = self._cached(
                "instances", (term,), lambda it: it.instances(term, self.snapshot.individuals)
            )
        if direct and found:
            return found - self._members(self.descendants("Class", term, direct=False))
        return found

    def same(self, individual: Fragment) -> Names:
        return self._look_up("same_individual", "other", individual=individual) | {individual.name}

    def different(self, individual: Fragment) -> Names:
        pattern = (individual, _SAME, self.snapshot.individuals)
        return self._cached("different", (individual, _SAME), lambda s: s.denied(pattern, OBJECT))

    def linked(self, sort: str, pattern: tuple[Fragment | None, ...], wanted: int) -> Names:
        """The terms at the place `wanted` of the property assertions that fit a pattern."""
        subject, role, value = pattern
        if role and role.triples:  # an inverse
            return self.linked(sort, (value, Fragment(role.triples[0][2]), subject), 2 - wanted)
        top = EXTREMES[sort][0]
        if role and role.name == top:
            if sort == "DataProperty" and wanted == OBJECT:
                raise InputError(
                    "owl:topDataProperty has every literal as a value. Ask about another property."
                )
            return self.entities("NamedIndividual")
        if value and sort == "DataProperty" and split_literal(value.name)[1] not in _DATATYPES:
            self.incompleteness.add("it has a literal of unknown value")
        table, columns = _LINKS[sort]
        given = {column: term for column, term in zip(columns, pattern, strict=True) if term}
        found = self._look_up(table, columns[wanted].replace("value", "literal"), **given)
        return found & self.taxonomy(sort).names | {top} if wanted == PROPERTY else found

    def unlinked(self, sort: str, pattern: tuple[Fragment | None, ...], wanted: int) -> Names:
        """As `linked`, for the negative assertions that follow."""
        if sort == "DataProperty" and not pattern[OBJECT]:
            raise InputError("There are too many literals to try each. Name one.")
        individuals = self.snapshot.individuals
        open_places = (individuals, self._candidates(sort, self.taxonomy(sort).names), individuals)
        filled = [term or others for term, others in zip(pattern, open_places, strict=True)]
        terms = tuple(filter(None, pattern))
        return self._cached((sort, pattern, wanted), terms, lambda s: s.denied(filled, wanted))

    def _members(self, classes: Names) -> Names:
        if self.taxonomy("Class").top in classes:
            return self.entities("NamedIndividual")
        is_member = among("class", self._candidates("Class", classes).values())
        return self._spelled("class_assertion", "individual", [is_member])

    def _look_up(self, table: str, wanted: str, **given: Fragment) -> Names:
        known = look_up(self._session, (term.name for term in given.values()))
        if any(term.name not in known for term in given.values()):
            return frozenset()
        return self._spelled(table, wanted, [f"{c} = {known[t.name]}" for c, t in given.items()])

    def _spelled(self, table: str, column: str, conditions: list[str]) -> Names:
        condition = " AND ".join(
            conditions if column == "literal" else [*conditions, is_named(column)]
        )
        select = script("dl_queries:spelled", table=table, column=column, condition=condition)
        return frozenset(self._session.column(select))

    # Hypothetical reasoning

    def _candidates(self, sort: str, names: Names) -> Candidates:
        custom = self.snapshot.signature.terms[sort]
        return {name: custom.get(name) or _VOCABULARY[name] for name in sorted(names)}

    def _tried(
        self,
        claim: Callable[[DLQuery, str, Fragment, Candidates], Findings],
        sort: str,
        term: Fragment,
        names: Names,
    ) -> Names:
        """Those of the names for which a claim about the term holds."""
        key = (claim, sort, names)
        return self._cached(
            key, (term,), lambda it: claim(it, sort, term, self._candidates(sort, names))
        )

    def _cached(
        self, key: object, terms: tuple[Fragment, ...], find: Callable[[DLQuery], Findings]
    ) -> Names:
        """Run `find`, unless the snapshot has its answer. Evict the least recently used answer."""
        remembered = self.snapshot.answers
        if (answer := remembered.pop((key, terms), None)) is None:
            found, reasons = find(self._dl_query(terms))
            answer = frozenset(found), frozenset(reasons)
        remembered[key, terms] = answer
        if len(remembered) > _MOST_REMEMBERED:
            del remembered[next(iter(remembered))]
        self.incompleteness |= answer[1]
        return answer[0]
