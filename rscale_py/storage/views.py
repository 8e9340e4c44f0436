"""The base tables seen as triples, and the views that users query."""

from collections.abc import Iterable

from rscale_py.model.kinds import FIRST_LITERAL, KINDS, Kind
from rscale_py.model.tables import (
    AXIOM_TABLES,
    CLASS_ASSERTION,
    DATA_PROPERTY_ASSERTION,
    OBJECT_PROPERTY_ASSERTION,
    Table,
)
from rscale_py.model.vocabulary import ID, PREFIXES, RESERVED, ids
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Session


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

# What exports, views, counts and net changes have in them unless all is asked for.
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


def violation_messages(violations: str) -> str:
    return script(
        "views:violation_messages", violations=violations, expression=int(Kind.EXPRESSION)
    )


def create_views(session: Session) -> None:
    def shown(table: Table) -> str:
        return f"(SELECT * FROM ({as_triples([table])}) WHERE {IS_SHOWN})"

    session.execute(
        script(
            "views:create",
            triples=as_triples(AXIOM_TABLES),
            is_rdf=IS_RDF,
            is_shown=IS_SHOWN,
            class_assertions=shown(CLASS_ASSERTION),
            object_assertions=shown(OBJECT_PROPERTY_ASSERTION),
            data_assertions=shown(DATA_PROPERTY_ASSERTION),
            violation_messages=violation_messages("violation"),
            first_number=FIRST_LITERAL,
            last_number=int(Kind.DOUBLE),
            **PREFIXES,
        )
    )
