"""Fills the table `hierarchy`: kept current on request, or else made anew for each question."""

from collections.abc import Set

from rscale_py.model.kinds import FIRST_LITERAL
from rscale_py.model.tables import CLASS_ASSERTION, TABLE_NAMED, VIOLATION, Table
from rscale_py.model.vocabulary import ID
from rscale_py.ontology import annotations
from rscale_py.services.classification import subsumption
from rscale_py.storage import hierarchy, settings
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.triples import kind
from rscale_py.store.hypothetical import HypotheticalContext

# Changes to these can alter the hierarchy too: `owl:sameAs` can equate two classes, and an existing
# violation can hide the one that shows a class to be unsatisfiable.
_ALSO_SCHEMA = (TABLE_NAMED["same_individual"], VIOLATION)


def provide(session: Session) -> None:
    """Make `hierarchy` and its views correct, until the transaction changes something or ends."""
    if not settings.keeps_classification(session):
        with session.scratch("classification") as scratch:
            session.temp_table("hierarchy", _classified(session, scratch))  # hides the stored one
        for name, select in hierarchy.views().items():
            session.temp_view(name, select)


def keep(session: Session) -> None:
    if not settings.keeps_classification(session):
        _renew(session)
        settings.write(session, settings.CLASSIFICATION, "kept")
        session.create_views(hierarchy.views())


def forget(session: Session) -> None:
    settings.write(session, settings.CLASSIFICATION, None)
    session.execute("DELETE FROM hierarchy")
    for name in hierarchy.VIEWS:
        session.drop_view(name)


def follow(session: Session, changed: Set[Table]) -> None:
    """Renew a kept classification, if an update of the `changed` tables can have altered it."""
    reaches_data = script(
        "classification:reaches_data",
        is_resource=f"{kind('value')} < {FIRST_LITERAL}",
        inverse_functional=ID["owl:InverseFunctionalProperty"],
    )
    if changed and (
        any(not table.bulk or table in _ALSO_SCHEMA for table in changed)
        or session.value(reaches_data)
        or annotations.axioms(session, typing_only=True)
        or session.value(script("classification:names_differ", names=subsumption.names()))
    ):
        _renew(session)


def _renew(session: Session) -> None:
    with session.scratch("classification") as scratch:
        rows = _classified(session, scratch)
        session.execute("DELETE FROM hierarchy")
        session.execute(f"INSERT INTO hierarchy {rows}")


def _classified(session: Session, scratch: Scratch) -> str:
    """A SELECT of the table's rows. The store's other tables are left as they were."""
    context = HypotheticalContext(session)
    links = subsumption.classify(context, scratch)
    if CLASS_ASSERTION in context.facts.shrunk:
        suspended = context.facts.removed[CLASS_ASSERTION.name]
        scratch.fill("annotated", scratch.script("classification:annotated", suspended=suspended))
        links = f"SELECT * FROM ({links}) AS link UNION ALL SELECT * FROM {scratch['annotated']}"
    context.restore()
    return links
