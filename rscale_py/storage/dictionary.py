"""The term dictionary: each spelling once, with its id and the id of its value."""

from collections.abc import Iterable
from functools import cache

from rscale_py.model import vocabulary
from rscale_py.model.kinds import FIRST_LITERAL, INTEGER_CUTS, KINDS, VALUE_SPACES, Kind
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.session import Session

FIRST_SERIAL = vocabulary.RESERVED // KINDS


def add_vocabulary(session: Session) -> None:
    rows = (
        f"({t}, {quoted(vocabulary.ntriples(name))}, {t})" for t, name in vocabulary.NAME.items()
    )
    session.execute(f"INSERT INTO term VALUES {listed(rows)}")


@cache
def _classified(spellings: str) -> str:
    """A SELECT of each `ntriples` in a table with its `kind` and `canonical` spelling."""
    cells = (
        f"WHEN whole < {cut} THEN {cell}" for cell, cut in enumerate(INTEGER_CUTS, FIRST_LITERAL)
    )
    spaces = (f"WHEN '{name}' THEN {space}" for name, space in VALUE_SPACES.items())
    return script(
        "duckdb/literals:classify",
        spellings=spellings,
        integer_cells=" ".join(cells),
        last_integer_cell=FIRST_LITERAL + len(INTEGER_CUTS),
        value_spaces=" ".join(spaces),
        **{kind.name: kind.value for kind in Kind},
        **vocabulary.PREFIXES,
    )


def intern(session: Session, next_serial: int) -> int:
    """Add the spellings in `spelling` that are new, and return the next free serial."""
    if not session.scratch("new_spelling", script("terms:new_spellings")):
        return next_serial
    session.scratch("classified", _classified("new_spelling"))
    return next_serial + session.execute(script("terms:add", first=next_serial, kinds=KINDS))


def look_up(session: Session, spellings: Iterable[str]) -> dict[str, int]:
    """The ids of the terms that the store knows; for a literal, the id of its value."""
    spellings = set(spellings)
    literals = [spelling for spelling in spellings if spelling.startswith('"')]
    canonical = {spelling: spelling for spelling in spellings}
    if literals:
        session.upload("sought", "ntriples VARCHAR", ([literal] for literal in literals))
        canonical |= session.mapping(f"SELECT ntriples, canonical FROM ({_classified('sought')})")
    if not canonical:
        return {}
    wanted = listed(map(quoted, canonical.values()))
    ids = session.mapping(f"SELECT ntriples, id FROM term WHERE ntriples IN ({wanted})")
    return {spelling: ids[value] for spelling, value in canonical.items() if value in ids}


def spell(session: Session, terms: Iterable[int]) -> dict[int, str]:
    return session.mapping(f"SELECT id, ntriples FROM term WHERE {among('id', terms)}")


def among(column: str, numbers: Iterable[int]) -> str:
    """A condition that a column is one of any amount of numbers."""
    numbers = sorted(set(numbers))
    if len(numbers) > 200:
        return script("duckdb/input:among", column=column, numbers=",".join(map(str, numbers)))
    return f"{column} IN ({listed(numbers)})" if numbers else "false"


def size(session: Session) -> int:
    return int(session.value("SELECT count(*) FROM term"))


def reclaim(session: Session) -> int:
    """Delete the terms that nothing uses. Derived facts only hold terms of stated ones."""
    uses = (
        f"SELECT {column} FROM {table} WHERE rule IS NULL"
        for table in AXIOM_TABLES
        for column in table.stored_columns
    )
    return session.execute(script("terms:reclaim", uses=union(uses), reserved=vocabulary.RESERVED))
