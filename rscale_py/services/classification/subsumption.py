"""Computes the subsumptions between named classes, and between named properties.

Each name gets a witness: a fresh individual assumed to be in the class, or a fresh pair assumed to
be linked by the property. The names that the rules then derive for the witness subsume it.

All witnesses are assumed at once. They can interact through a named individual, and then one
assumption leaks into the conclusions of another. The rules are monotonic, so a name is settled if
the history shows that all its conclusions rest on its own assumption. The others are tried again in
smaller groups.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.tables import TABLES, VIOLATION, Table
from rscale_py.model.vocabulary import BUILT_IN_STARTS, ID, VALUE_SPACE_OF, ids
from rscale_py.rules.unification import Fact
from rscale_py.storage.dictionary import among
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.triples import kind
from rscale_py.store.hypothetical import HypotheticalContext, settle_in_groups

_CLASS_USES = """sub_class_of.sub_class sub_class_of.super_class disjoint_classes.class
    disjoint_classes.other complement_of.class complement_of.other one_of.class has_key.class
    on_property.restriction on_class.class some_values_from.class all_values_from.class
    property_domain.class property_range.class"""
_PROPERTY_USES = """sub_property_of.sub_property sub_property_of.super_property
    inverse_properties.property inverse_properties.other disjoint_properties.property
    disjoint_properties.other property_chain.property property_characteristic.property
    property_domain.property property_range.property on_property.property"""
_NOBODY = -1
"""The owner of a fact that mentions no witness."""


class Candidate(NamedTuple):
    """A name to classify, with its witnesses `x` and `y`. `owner` numbers it, from 0 on."""

    owner: int
    is_class: bool
    name: int
    x: int
    y: int

    @property
    def assumptions(self) -> list[Fact]:
        if not self.is_class:
            return [(None, (self.x, self.name, self.y))]
        return [(None, (self.x, ID["rdf:type"], name)) for name in (self.name, ID["owl:Thing"])]


def names() -> str:
    """A SELECT of `is_class` and `name` for all that is classified."""

    def used(columns: str) -> str:
        return " UNION ".join(f"SELECT {c} FROM {c.partition('.')[0]}" for c in columns.split())

    return script(
        "classification:names",
        class_types=listed(ids("owl:Class rdfs:Class")),
        property_types=listed(ids("owl:ObjectProperty owl:DatatypeProperty rdf:Property")),
        class_uses=used(_CLASS_USES),
        property_uses=used(_PROPERTY_USES),
        disjoint_classes=ID["owl:AllDisjointClasses"],
        datatype=ID["rdfs:Datatype"],
        annotation=ID["owl:AnnotationProperty"],
        thing=ID["owl:Thing"],
        is_custom=" AND ".join(f"ntriples NOT LIKE {quoted(f'{s}%')}" for s in BUILT_IN_STARTS),
    )


def classify(context: HypotheticalContext, scratch: Scratch) -> str:
    """Return a SELECT of the rows for the table `hierarchy`."""
    session = context.session
    scratch.fill("entity", names())
    scratch.fill(
        "subsumption",
        f"SELECT is_class, name AS sub, name AS super FROM {scratch['entity']} LIMIT 0",
    )
    entities = session.rows(f"SELECT * FROM {scratch['entity']}")
    candidates = [
        Candidate(owner, is_class, name, context.fresh(), context.fresh())
        for owner, (is_class, name) in enumerate(entities)
    ]
    first_witness = candidates[0].x
    # Only interference can leave a candidate unsettled.
    settle_in_groups(
        [candidates], lambda group: (_settle(context, scratch, group, first_witness), True)
    )
    return scratch.script("classification:hierarchy")


def _settle(
    context: HypotheticalContext, scratch: Scratch, group: Sequence[Candidate], first_witness: int
) -> list[Candidate]:
    """Record what is certain, and return the candidates that need another try."""
    session = context.session
    scratch.upload("candidate", "owner INT, is_class BOOL, name BIGINT, x BIGINT, y BIGINT", group)
    with context.assuming(fact for candidate in group for fact in candidate.assumptions) as mark:
        scratch.fill("found", scratch.script("classification:found", mark=mark))
        facts = union(_owners(table, mark, first_witness) for table in context.facts.grown)
        scratch.fill("owned", scratch.script("classification:owned", facts=facts))
        leaked = scratch.script("classification:leaked", mark=mark)
        scratch.fill(
            "leaked", leaked if len(group) > 1 else f"SELECT fact FROM {scratch['owned']} LIMIT 0"
        )
        empty, unsettled = _outcome(context, scratch, group, mark)
        settled = f"NOT ({among('owner', empty | unsettled)})"
        session.execute(scratch.script("classification:keep_found", settled=settled))
    bottom = {"nothing": ID["owl:Nothing"], "no_property": ID["owl:bottomObjectProperty"]}
    session.execute(
        scratch.script("classification:keep_empty", empty=among("owner", empty), **bottom)
    )
    unsettled -= empty
    return [candidate for candidate in group if candidate.owner in unsettled]


def _outcome(
    context: HypotheticalContext, scratch: Scratch, group: Sequence[Candidate], mark: int
) -> tuple[set[int], set[int]]:
    """The candidates that are certainly unsatisfiable, and those with a conclusion from a leak."""
    session, everyone = context.session, {candidate.owner for candidate in group}
    spaces = listed(f"({term}, CAST({cells} AS BIGINT))" for term, cells in VALUE_SPACE_OF.items())
    empty = set(
        session.column(scratch.script("classification:valueless", mark=mark, spaces=spaces))
    )
    unsettled = set(session.column(scratch.script("classification:unsettled")))
    clashes = scratch.script("classification:clashes", tables=TABLES, violation=VIOLATION.number)
    for owner, is_leaked in session.rows(clashes):
        (unsettled if is_leaked else empty).update(everyone if owner == _NOBODY else [owner])
    return empty, unsettled


def _owners(table: Table, mark: int, first_witness: int) -> str:
    """A SELECT of a table's new facts, with the lowest and highest owner of a witness in each.

    Each candidate took two consecutive witness ids, so a witness's id gives its owner.
    """
    owners = listed(
        f"CASE WHEN {kind(column)} = {Kind.WITNESS:d} AND {column} >= {first_witness} "
        f"THEN ({column} - {first_witness}) >> {(2 * KINDS).bit_length() - 1} END"
        for column in table.columns
    )
    extremes = f"least({owners}) AS low, greatest({owners}) AS high"
    return f"SELECT fact, {extremes} FROM {table} WHERE fact >= {mark}"
