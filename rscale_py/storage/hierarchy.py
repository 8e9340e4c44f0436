"""The SQL views and SPARQL predicates over the table `hierarchy`, which classification fills."""

from rscale_py.model.kinds import FIRST_LITERAL
from rscale_py.model.vocabulary import ID
from rscale_py.storage.scripts import script
from rscale_py.storage.triples import kind

SESAME = "http://www.openrdf.org/schema/sesame#"

# Each view with its two columns.
VIEWS = {
    "direct_subclasses": ("class", "superclass"),
    "direct_subproperties": ("property", "superproperty"),
    "direct_types": ("individual", "class"),
    "equivalent_names": ("name", "other"),
}
PREDICATES = {
    f"<{SESAME}directSubClassOf>": "direct_subclasses",
    f"<{SESAME}directSubPropertyOf>": "direct_subproperties",
    f"<{SESAME}directType>": "direct_types",
}


def pairs(view: str) -> str:
    """A SELECT of the view's rows, as the term ids `subject` and `object`."""
    if view.startswith("direct_sub"):
        return script("classification:direct_links", is_class=view == "direct_subclasses")
    return script(
        f"classification:{view}",
        is_resource=f"{kind('individual')} < {FIRST_LITERAL}",
        thing=ID["owl:Thing"],
        named_individual=ID["owl:NamedIndividual"],
    )


def views() -> dict[str, str]:
    return {
        view: script("classification:view", first=first, second=second, pairs=pairs(view))
        for view, (first, second) in VIEWS.items()
    }
