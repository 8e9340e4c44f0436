"""The last SELECT of each form of query. It gives terms in their N-Triples spelling."""

from collections.abc import Sequence

from rdflib import BNode, Variable

from rscale_py.compiler.sparql.decoding import decoding
from rscale_py.compiler.sparql.loops import extensions, matches, objects_of
from rscale_py.compiler.sparql.operators import project, spelled
from rscale_py.compiler.sparql.plan import Column, Plan, Relation, selection
from rscale_py.compiler.sparql.tree import Tree, TriplePattern
from rscale_py.compiler.sparql.values import NULL
from rscale_py.model.kinds import FIRST_LITERAL, Kind
from rscale_py.rules.language import Atom
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.triples import kind
from rscale_py.syntax.terms import from_rdflib

_PLACES = ("subject", "predicate", "object")
_NO_TEXT = Column(is_id=False).null


def select(plan: Plan, relation: Relation, variables: Sequence[Tree]) -> str:
    names, columns = list(map(plan.column, variables)), relation.columns
    ids = [name for name in dict.fromkeys(names) if name in columns and columns[name].is_id]
    source, spellings = decoding(plan, relation, ids)
    terms = (spellings.get(name, name if name in columns else NULL) for name in names)
    order = f"\nORDER BY {listed(relation.order)}" if relation.order else ""
    return plan.statement(f"SELECT {selection(terms)}\nFROM {source}{order}")


def ask(plan: Plan, relation: Relation) -> str:
    return plan.statement(f"SELECT 1 FROM {relation} LIMIT 1")


def construct(plan: Plan, relation: Relation, *templates: Sequence[TriplePattern]) -> str:
    """Each triple once for each template that makes it, followed by that template's number."""
    terms = [term for template in templates for triple in template for term in triple]
    names = {plan.column(term) for term in terms if isinstance(term, Variable)}
    relation = spelled(plan, project(plan, relation, names), names)
    labels = {term: plan.source.blank_node() for term in terms if isinstance(term, BNode)}
    relation, row = plan.numbered(relation) if labels else (relation, "")

    def cell(term: Tree) -> str:
        if isinstance(term, Variable):
            return plan.column(term) if plan.column(term) in relation.columns else _NO_TEXT
        return f"'_:{labels[term]}-' || {row}" if term in labels else quoted(from_rdflib(term))

    made = union(
        f"SELECT {listed(map(cell, triple))}, {number} FROM {relation}"
        for number, template in enumerate(templates)
        for triple in template
    )
    nothing = f"SELECT {listed([_NO_TEXT] * 3)}, 0"
    return plan.statement(script("duckdb/sparql:construct", made=made or nothing))


def describe(plan: Plan, relation: Relation, terms: Sequence[Tree]) -> str:
    """The triples about each resource, and about the blank nodes that those lead to."""
    starts = [f"SELECT {Column().null} AS id"]
    for term in terms:
        if not isinstance(term, Variable):
            starts.append(f"SELECT {plan.id_of(term)}")
        elif column := relation.columns.get(name := plan.column(term)):
            own = f"SELECT {name} FROM {relation}"
            starts.append(own if column.is_id else f"SELECT id FROM term WHERE ntriples IN ({own})")
    name, atom, columns = plan.fresh("described"), Atom(_PLACES), dict.fromkeys(_PLACES, Column())
    blank = f"BETWEEN {Kind.BLANK:d} AND {FIRST_LITERAL - 1}"
    if plan.has_loops and (looked_up := objects_of(plan, name, atom)):
        source, object_ = looked_up
        onward = f"SELECT {object_} FROM {source}\nWHERE {kind(object_)} {blank}"
        plan.define(name, f"SELECT id FROM ({union(starts)}) AS start\nUNION\n{onward}")
        subjects = plan.step("subjects", f"SELECT id AS subject FROM {name}", {"subject": Column()})
        about = extensions(plan, subjects, [atom], _PLACES)
    else:
        triples = matches(plan, [atom], _PLACES)
        parts = {"name": name, "starts": union(starts), "triples": triples, "blank": blank}
        plan.define(name, script("duckdb/sparql:described", **parts))
        about = f"SELECT * FROM ({triples}) AS triple WHERE subject IN (SELECT id FROM {name})"
    found = plan.step("description", about, columns)
    source, spellings = decoding(plan, found, _PLACES)
    return plan.statement(f"SELECT {listed(spellings.values())}\nFROM {source} ORDER BY ALL")
