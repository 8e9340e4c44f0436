"""The base tables seen as triples, in SQL."""

from collections.abc import Iterable

from rscale_py.model.kinds import FIRST_LITERAL, KINDS, Kind
from rscale_py.model.tables import CLASS_ASSERTION, Table
from rscale_py.model.vocabulary import ID, RESERVED, ids
from rscale_py.storage.scripts import listed, union

PLACES = ("subject", "predicate", "value")
"""The columns of `as_triples` on which a pattern is matched."""


def kind(term: object) -> str:
    return f"({term} & {KINDS - 1})"


def _among(names: str) -> str:
    return listed(sorted(ids(names)))


# Rules also conclude generalised triples, such as that 12 is an integer.
IS_RDF = f"{kind('subject')} < {FIRST_LITERAL} AND {kind('predicate')} = {Kind.IRI:d}"

_REFLEXIVE = (
    "owl:sameAs rdfs:subClassOf owl:equivalentClass rdfs:subPropertyOf owl:equivalentProperty"
)
_IS_TRIVIAL = f"""
    subject = value AND predicate IN ({_among(_REFLEXIVE)})
    OR value = {ID["owl:Thing"]}
        AND predicate IN ({_among("rdf:type rdfs:subClassOf rdfs:domain rdfs:range")})
    OR subject = {ID["owl:Nothing"]} AND predicate = {ID["rdfs:subClassOf"]}
    OR subject < {RESERVED} AND value < {RESERVED}
    OR {kind("subject")} = {Kind.EXPRESSION:d} OR {kind("value")} = {Kind.EXPRESSION:d}"""

# The views show stated triples, and derived ones that are valid RDF and not trivial. Exports and
# net changes use the narrower `structures.IS_EXPORTED`.
IS_SHOWN = f"(rule IS NULL OR {IS_RDF} AND NOT ({_IS_TRIVIAL}))"


def as_triples(tables: Iterable[Table], prefix: str = "", where: str = "") -> str:
    """A SELECT of fact, subject, predicate, object as written, its value, and rule."""

    def select(table: Table) -> str:
        subject, predicate, value = table.places
        written = "literal" if table.holds_literals else value
        return (
            f"SELECT fact, {subject} AS subject, CAST({predicate} AS BIGINT) AS predicate, "
            f"{written} AS object, {value} AS value, rule FROM {prefix}{table}"
            + (f" WHERE {where}" if where else "")
        )

    return union(map(select, tables)) or as_triples([CLASS_ASSERTION], where="false")
