"""A basic graph pattern as one SELECT. The database's planner orders the joins."""

from collections.abc import Callable, Mapping, Sequence

from rscale_py.model.kinds import FIRST_LITERAL, Kind, is_literal
from rscale_py.model.tables import DATA_PROPERTY_ASSERTION
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Atom, Term
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.triples import PLACES, as_triples, kind


def pattern_select(
    atoms: Sequence[Atom],
    wanted: Sequence[str],
    *,
    reflexive_same_as: bool,
    computed: Mapping[int, str],
    restricted: Callable[[Atom, str], str | None] = lambda *_: None,
    limit: int | None = None,
) -> str:
    """The term ids of the `wanted` variables in each solution, in columns of their names.

    Variables join by value; a literal is given as written where it first occurs. `computed` has,
    for predicates that are not stored, a SELECT of `subject` and `object`. Given an atom and a
    SELECT of stored triples, `restricted` may return another SELECT for the atom to match instead.
    """
    sources, conditions = [], []
    joins_on: dict[str, str] = {}
    shown_as: dict[str, str] = {}
    # Rules also conclude generalised triples, which no query may see.
    kinds: dict[Term, str] = {atom.terms[0]: f"< {FIRST_LITERAL}" for atom in atoms}
    kinds |= {atom.terms[1]: f"= {Kind.IRI:d}" for atom in atoms}
    for number, atom in enumerate(atoms, 1):
        alias, (subject, predicate, object_) = f"triple_{number}", atom.terms
        tables = [
            t for t in atom.tables if t is not DATA_PROPERTY_ASSERTION or object_ not in kinds
        ]
        places: Sequence[Term] = PLACES
        source, written = f"({as_triples(tables)})", "object"
        if isinstance(predicate, int) and predicate in computed:
            source, places = f"({computed[predicate]})", ("subject", predicate, "object")
        elif reflexive_same_as and predicate == ID["owl:sameAs"]:
            source = f"({_with_reflexive(as_triples(tables))})"
        elif select := restricted(atom, as_triples(tables)):
            source = f"({select})"
        elif len(tables) == 1:
            source, places, written = tables[0].name, tables[0].places, tables[0].stored_columns[-1]
        sources.append(f"{source} AS {alias}")
        if isinstance(subject, int) and is_literal(subject):
            conditions.append("false")
        for position, (place, term) in enumerate(zip(places, atom.terms, strict=True)):
            column = f"{alias}.{place}" if isinstance(place, str) else f"CAST({place} AS BIGINT)"
            if isinstance(term, str) and term not in joins_on:
                joins_on[term] = column
                shown_as[term] = f"{alias}.{written}" if position == 2 else column
                conditions += [f"{kind(column)} {kinds[term]}"] if term in kinds else []
            elif place != term or isinstance(term, str):
                conditions.append(f"{column} = {term if isinstance(term, int) else joins_on[term]}")
    select = f"SELECT {listed(f'{shown_as[name]} AS {name}' for name in wanted) or '1 AS found'}"
    if sources:
        select += "\nFROM " + "\nCROSS JOIN ".join(sources)
    if conditions:
        select += "\nWHERE " + "\n  AND ".join(conditions)
    return select if limit is None else f"{select}\nLIMIT {limit}"


def _with_reflexive(triples: str) -> str:
    """Add `x owl:sameAs x` for each resource. The rule eq-ref implies it, but it is not stored."""
    resources = script("queries:resources", same_as=ID["owl:sameAs"], first_literal=FIRST_LITERAL)
    return union([f"SELECT * FROM ({triples}) WHERE subject <> value", resources])
