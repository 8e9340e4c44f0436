"""The views that users query."""

from rscale_py.model.kinds import FIRST_LITERAL, Kind
from rscale_py.model.tables import (
    AXIOM_TABLES,
    CLASS_ASSERTION,
    DATA_PROPERTY_ASSERTION,
    OBJECT_PROPERTY_ASSERTION,
    Table,
)
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.storage.scripts import script, scripts
from rscale_py.storage.triples import IS_RDF, IS_SHOWN, as_triples

PUBLIC = (
    "triples instances relations data_values violations derivations statements transactions".split()
)


def violation_messages(violations: str) -> str:
    return script(
        "violations:messages", violations=violations, expression=int(Kind.EXPRESSION), **PREFIXES
    )


def definitions(resources: str = "decoded_term") -> dict[str, str]:
    """The SELECT of each view, in an order in which they can be created."""

    def shown(table: Table) -> str:
        return f"(SELECT * FROM ({as_triples([table])}) WHERE {IS_SHOWN})"

    return scripts(
        "views",
        resources=resources,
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
