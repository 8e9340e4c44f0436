"""The axioms through which annotations have consequences.

The RL/RDF rules treat an annotation property like any other, while the Direct Semantics gives it no
meaning. An annotation assertion does nothing by itself: it takes an axiom about its property, such
as a range. So retracting those axioms leaves exactly what follows under the Direct Semantics.
"""

from rscale_py.model.tables import TABLE_NAMED
from rscale_py.model.vocabulary import ID, VALUE_SPACE_OF, ids
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Session

RESTS_ON_AN_ANNOTATION = "rests on an annotation, which has no meaning under the Direct Semantics"

_ABOUT_ONE = "property_domain property_range property_characteristic".split()
_ABOUT_TWO = "equivalent_properties disjoint_properties inverse_properties".split()


def properties() -> str:
    """A SELECT of the annotation properties that are not also object or data properties."""
    return script(
        "queries:annotation_properties",
        annotation=ID["owl:AnnotationProperty"],
        logical=listed(sorted(ids("owl:ObjectProperty owl:DatatypeProperty"))),
    )


def axioms(session: Session, *, typing_only: bool = False) -> list[int]:
    """The ids of the stated axioms that let something other than an annotation follow from one.

    `typing_only` leaves out the ranges that are datatypes, which put no individual in a class.
    """
    is_annotation = "IN (SELECT entity FROM annotation)"
    conditions = {
        **dict.fromkeys(_ABOUT_ONE, f"property {is_annotation}"),
        **dict.fromkeys(_ABOUT_TWO, f"(property {is_annotation} OR other {is_annotation})"),
        "sub_property_of": f"sub_property {is_annotation} AND super_property NOT {is_annotation}",
    }
    if typing_only:
        conditions["property_range"] += f" AND class NOT IN ({listed(VALUE_SPACE_OF)})"
    found = union(
        f"SELECT fact FROM {TABLE_NAMED[table]} WHERE rule IS NULL AND {condition}"
        for table, condition in conditions.items()
    )
    return session.column(
        f"WITH annotation AS ({properties()}) SELECT fact FROM ({found}) AS axiom"
    )
