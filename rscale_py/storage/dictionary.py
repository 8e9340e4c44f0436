"""The term dictionary, which maps each RDF term to an integer id.

A term is stored once, by its spelling: its text in N-Triples. A literal also has a value, which is
the id of its canonical spelling, so that `01` and `1` join as integers.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import partial

from rscale_py.model import vocabulary
from rscale_py.model.kinds import KINDS
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage import common_literals, literals
from rscale_py.storage.common_literals import Classified
from rscale_py.storage.native import Native
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.session import Row, Session

FIRST_SERIAL = vocabulary.RESERVED // KINDS
# DuckDB scans for one digest several times as fast as for a list. Up to this many get a scan each.
_FEW = 8
_VOCABULARY = {vocabulary.ntriples(name): term for name, term in vocabulary.ID.items()}


def add_vocabulary(session: Session) -> None:
    rows = (
        f"({t}, {quoted(vocabulary.ntriples(name))}, {t})" for t, name in vocabulary.NAME.items()
    )
    terms = f"(VALUES {listed(rows)}) AS vocabulary (id, ntriples, value)"
    session.execute(script("terms:add", terms=terms))


def renew_digests(session: Session) -> None:
    """Recompute stale digests: DuckDB's hash function may change between versions."""
    if _has_stale_digests(session):
        session.execute(script("terms:renew_digests"))


def _has_stale_digests(session: Session) -> bool:
    return bool(session.value(script("terms:stale_digests", reserved=vocabulary.RESERVED)))


class Interner:
    """Adds terms to the dictionary during one transaction."""

    def __init__(self, session: Session, next_serial: int) -> None:
        self._session = session
        self.next_serial = next_serial
        """The next free serial number. A term's id is its serial times `KINDS`, plus its kind."""

    def intern(self, scratch: Scratch) -> str:
        """Add those terms of the table `scratch["spelling"]` that are new.

        Return a SELECT of `id`, `ntriples` and `value` for all of them. It reads tables of
        `scratch`, so it can be used until that is released or passed here again.
        """
        session = self._session
        scratch.fill("found", scratch.script("terms:find"))
        found = scratch["found"]
        known = f"SELECT id, ntriples, value FROM {found} WHERE id IS NOT NULL"
        suffixes = session.column(f"SELECT DISTINCT suffix FROM {found} WHERE id IS NULL")
        if not suffixes:
            return known
        has_datatype = any(suffix and suffix.startswith("^^") for suffix in suffixes)
        numbered = script(
            "terms:number" if has_datatype else "terms:number_canonical",
            classified=_classified(session, scratch, suffixes),
            first=self.next_serial,
            kinds=KINDS,
        )
        self.next_serial += scratch.fill("new_term", numbered)
        session.execute(script("terms:add", terms=scratch["new_term"]))
        return union([known, f"SELECT * FROM {scratch['new_term']}"])

    def ids(self, spellings: Iterable[str]) -> dict[str, int]:
        """As `look_up`, but a term that the dictionary lacks is added."""
        if not (distinct := set(spellings)):
            return {}
        with self._session.scratch("terms") as scratch:
            scratch.upload("spelling", "ntriples VARCHAR", zip(sorted(distinct)))
            terms = self.intern(scratch)
            return self._session.mapping(f"SELECT ntriples, value FROM ({terms}) AS used")


def _classified(session: Session, scratch: Scratch, suffixes: Sequence[str | None]) -> str:
    """A SELECT of the new terms in `scratch["found"]`, with their kinds and canonical spellings."""
    new, selects = f"FROM {scratch['found']} WHERE id IS NULL", []
    if others := [suffix for suffix in suffixes if suffix != literals.XML_SUFFIX]:
        classify = partial(literals.classified, suffixes=others)
        selects.append(session.row_by_row(classify, f"SELECT * {new}", scratch))
    if literals.XML_SUFFIX in suffixes:
        xml = session.column(f"SELECT ntriples {new} AND suffix = {quoted(literals.XML_SUFFIX)}")
        columns = "ntriples VARCHAR, kind INTEGER, canonical VARCHAR"
        scratch.upload("xml_literal", columns, map(literals.classified_xml, xml))
        selects.append(f"SELECT * FROM {scratch['xml_literal']}")
    return union(selects)


def classified(session: Session, spellings: Iterable[str]) -> dict[str, Classified]:
    """The kind and the canonical spelling of some literals."""
    found, uncommon = {}, {}
    for spelling in spellings:
        if common := common_literals.classified(spelling):
            found[spelling] = common
        elif spelling.endswith(literals.XML_SUFFIX):
            found[spelling] = literals.classified_xml(spelling)[1:]
        else:
            uncommon[spelling] = spelling[spelling.rindex('"') + 1 :]
    if uncommon:
        with session.scratch("terms") as scratch:
            scratch.upload("sought", "ntriples VARCHAR, suffix VARCHAR", uncommon.items())
            rows = session.rows(literals.classified(scratch["sought"], set(uncommon.values())))
        found |= {spelling: (kind, value) for spelling, kind, value in rows}
    return found


def canonical(session: Session, spellings: Iterable[str]) -> dict[str, str]:
    """The canonical spelling of those terms that have a datatype."""
    typed = (spelling for spelling in spellings if spelling[0] == '"' and spelling[-1] == ">")
    return {spelling: value for spelling, (_, value) in classified(session, typed).items()}


def look_up(session: Session, spellings: Iterable[str]) -> dict[str, int]:
    """The ids of the terms that the store knows; for a literal, the id of its value."""
    sought = {spelling: spelling for spelling in spellings}
    sought |= canonical(session, sought)
    if not sought:
        return {}
    # A literal keeps the value that it got when it was first stored. If that was by an earlier
    # version, its canonical spelling may be missing, so it is also sought as it is written.
    texts = {*sought, *sought.values()}
    digests = [script("terms:digest", text=quoted(text)) for text in sorted(texts)]
    scans = digests if len(digests) <= _FEW else [listed(digests)]
    ids = session.mapping(union(script("terms:by_digest", digests=some) for some in scans))
    missing = {text for pair in sought.items() if ids.keys().isdisjoint(pair) for text in pair}
    # A store that is open for reading cannot renew stale digests, so search by the text instead.
    if missing and _has_stale_digests(session):
        wanted = listed(map(quoted, missing))
        ids |= session.mapping(f"SELECT ntriples, value FROM term WHERE ntriples IN ({wanted})")
    found = {spelling: ids.get(spelling, ids.get(value)) for spelling, value in sought.items()}
    return {spelling: term for spelling, term in found.items() if term is not None}


def ids_of(session: Session, spellings: Iterable[str]) -> dict[str, int]:
    """As `look_up`, but terms of the built-in vocabulary need no query, as their ids are fixed."""
    wanted = set(spellings)
    ids = {spelling: _VOCABULARY[spelling] for spelling in wanted & _VOCABULARY.keys()}
    return ids | look_up(session, wanted - ids.keys())


def stored_as_written(session: Session, spellings: Collection[str]) -> list[Row]:
    """The spelling, id and value of those terms that are stored, by one prepared statement."""
    digests = f"SELECT {session.digest.format('ntriples')} FROM :sought(ntriples VARCHAR) AS sought"
    select = f"SELECT ntriples, id, value FROM term WHERE digest IN ({digests})"
    rows = session.prepared(select, sought=list(zip(spellings))) if spellings else ()
    return [row for row in rows if row[0] in spellings]


def spell(session: Session, terms: Iterable[int]) -> dict[int, str]:
    return session.mapping(f"SELECT id, ntriples FROM term WHERE {among('id', terms)}")


def among(column: str, numbers: Iterable[int]) -> str:
    """A condition that a column is one of any amount of numbers."""
    numbers = sorted(set(numbers))
    if len(numbers) > 200:
        return script("duckdb/input:among", column=column, numbers=",".join(map(str, numbers)))
    return f"{column} IN ({listed(numbers)})" if numbers else "false"


def size(session: Session) -> int:
    return int(session.prepared("SELECT count(*) FROM term")[0][0])


def sweep(session: Session, spared: Iterable[str]) -> int:
    """Delete the terms that no fact uses. `spared` has SELECTs of further ids to keep."""
    # SQLite would index each use of a term, but reads distinct ones off the tables' own indexes.
    is_sqlite = session.native.name == "sqlite"
    uses = [
        f"SELECT {'DISTINCT ' * is_sqlite}{column} FROM {table}"
        + " WHERE literal <> value" * (column == "literal")
        for table in AXIOM_TABLES
        for column in table.stored_columns
    ]
    uses += ["SELECT title FROM user_rule", *spared]
    statement = script("terms:sweep", uses=union(uses), reserved=vocabulary.RESERVED)
    # SQLite runs it as it is, which spares a stream the translator. Others need an anti-join.
    return session.execute(Native(statement) if is_sqlite else statement)
