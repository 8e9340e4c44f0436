"""The one declaration of a store's tables, as they are at the newest migration.

Opening or creating a store does not import this module, because importing SQLAlchemy takes longer
than a small load. Instead, `make references` compiles it to `sql/<engine>/schema.sql`.

The keys and indexes here are SQLite's alone. Each costs a commit one more page, so there are as few
as can serve. On DuckDB an index would double the cost of a load, and the fixpoint loop keeps facts
unique anyway. PostgreSQL indexes a table once it is large (`engines/postgres/tuning`).
"""

from typing import Any

from sqlalchemy import (
    DDL,
    TIMESTAMP,
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    String,
    Table,
    event,
    text,
)
from sqlalchemy.types import UserDefinedType

from rscale_py.model.tables import ALL_TABLES, WATCH_MATCH
from rscale_py.storage.engines.sqlite.values import DECLARED
from rscale_py.storage.engines.sqlite.views import IS_RESOURCE, RESOURCE_TEXT

METADATA = MetaData()

# Text sorts by code point on every engine.
_TEXT = String().with_variant(String(collation="C"), "postgresql")


class _Declared(UserDefinedType[Any]):
    """A column's type in SQLite."""

    cache_ok = True

    def __init__(self, name: str) -> None:
        self.name = name

    def get_col_spec(self, **_: Any) -> str:
        return self.name


def _bigints(names: str) -> list[Column[Any]]:
    return [Column(name, BigInteger) for name in names.split()]


def _texts(names: str) -> list[Column[Any]]:
    return [Column(name, _TEXT) for name in names.split()]


def _table(name: str, *columns: Column[Any]) -> None:
    for column in columns:
        declared = _Declared(DECLARED.get(str(column.type), "INTEGER"))
        column.type = column.type.with_variant(declared, "sqlite")
    table = Table(name, METADATA, *columns)
    # In a PostgreSQL publication, a table without a key needs this for DELETE and UPDATE.
    identity = DDL("ALTER TABLE %(table)s REPLICA IDENTITY FULL")  # type: ignore[no-untyped-call]
    event.listen(table, "after_create", identity.execute_if(dialect="postgresql"))


# The tables of facts. Each has the fact's id, its term ids, and the rule that derived it, which is
# NULL for a stated fact.
for _facts in ALL_TABLES:
    _table(
        _facts.name,
        *(Column(name, BigInteger) for name in ("fact", *_facts.stored_columns)),
        Column("rule", SmallInteger),
        *_texts("answer" if _facts is WATCH_MATCH else ""),
    )

# The term dictionary. `value` is the id of a literal's canonical spelling, and for any other term
# its own id. `digest` is a hash of `ntriples`, by which a term is looked up.
_table(
    "term",
    Column("id", BigInteger),
    Column("ntriples", _TEXT),
    Column("value", BigInteger),
    Column("digest", Integer),
)
# The one support of each derived fact: a row for each premise, numbered by `place`.
_table("history", *_bigints("premise fact"), Column("place", SmallInteger))
# Which source states each fact, in which graph, and since when. Only a streamed statement has a
# `clock`, which says whether its times are event time or wall-clock time.
_table(
    "statement",
    Column("fact", BigInteger),
    Column("source", Integer),
    *_bigints("graph transaction_id"),
    Column("stated_at", TIMESTAMP),
    Column("clock", _TEXT),
    Column("expires_at", TIMESTAMP),
)
_table("source", Column("id", Integer), *_texts("name location"))
_table("prefix", *_texts("name namespace"))
_table("setting", *_texts("name value"))
# Empty unless the store keeps its classification. `link` is equivalent, direct or indirect.
_table("hierarchy", Column("is_class", Boolean), *_bigints("sub super"), Column("link", _TEXT))
# The cache of `rscale match`. A row is valid while the facts relevant to the wanted class
# expression are still in that `state`.
_table(
    "match_outcome",
    *_texts("want state"),
    Column("individual", BigInteger),
    Column("outcome", _TEXT),
    Column("turn", BigInteger),
)
# The name of each rule and the message of each kind of violation, for the views.
_table("rule", Column("id", SmallInteger), Column("name", _TEXT))
_table("clash", Column("id", BigInteger), Column("message", _TEXT))
# See `log.Entry`. The last two columns belong to the watches and the sub-stores.
_table(
    "transaction_log",
    Column("id", BigInteger),
    Column("committed_at", TIMESTAMP),
    Column("source", _TEXT),
    *_bigints("stated_added stated_removed derived_added derived_removed violations"),
    *_bigints("next_fact next_term loose_terms watchlist"),
    Column("is_followed", Boolean),
)
# The stated triples that each transaction removed, for sub-stores to catch up on. They are
# recorded only if the log's previous entry has `is_followed`.
_table("withdrawal", *_bigints("transaction_id subject predicate object value"))
# The goals of a focused store, as the user gave them.
_table("focus", Column("place", Integer), Column("aim", _TEXT))
# Its demand patterns: it derives each triple that matches one. NULL matches any term.
_table("focus_need", *_bigints("subject predicate value"))
_table("watch", Column("id", BigInteger), *_texts("name query"), Column("is_rule", Boolean))
# Only a triple that matches a pattern can change the watch's answers. NULL matches any term.
_table("watch_pattern", *_bigints("watch subject predicate value"))
# The current answers of the watches that are run again after a change, and not kept as rules.
_table("watch_answer", Column("watch", BigInteger), Column("answer", _TEXT))
# The answers that each transaction added to a watch and removed from it.
_table("watch_event", Column("transaction_id", BigInteger), *_texts("name added removed"))
# Alembic's own table. It is declared here because a new store is made without Alembic.
_table("alembic_version", Column("version_num", _TEXT, nullable=False))


def _key(name: str, *columns: str) -> None:
    """A key of one integer is the row id, and a longer one replaces it. Neither takes any room."""
    table = METADATA.tables[name]
    table.append_constraint(PrimaryKeyConstraint(*columns).ddl_if(dialect="sqlite"))
    table.dialect_options["sqlite"]["with_rowid"] = len(columns) == 1
    for column in table.primary_key:
        column.nullable, column.autoincrement = True, False


def _indexes(name: str, *indexes: str) -> None:
    for first, *others in map(str.split, indexes):
        columns = (METADATA.tables[name].columns[column] for column in (first, *others))
        Index(f"{name}_by_{first}", *columns).ddl_if(dialect="sqlite")


# A look-up by object alone skips through the second index, from one property to the next.
_INDEXES = {
    "object_property_assertion": ("subject property object", "property object subject"),
    "data_property_assertion": ("subject property value", "property value subject"),
    "violation": ("term1 term2 term3 term4 clash",),
    "list_member": ("list place", "member list"),
    "list_prefix": ("list next purpose", "origin list next target", "target list next"),
    "user_rule": ("node digest",),
    "watch_match": ("answer watch", "watch"),
}
for _facts in ALL_TABLES:
    _key(_facts.name, "fact")
    _rotations = (_facts.columns[i:] + _facts.columns[:i] for i in range(len(_facts.columns)))
    _indexes(_facts.name, *_INDEXES.get(_facts.name, map(" ".join, _rotations)))
for _name in ("term", "transaction_log", "rule", "clash"):
    _key(_name, "id")
_key("history", "fact", "place")
_indexes("history", "premise")
_indexes("term", "digest")
# The views look an IRI up by its text.
_BY_TEXT = Index("term_by_text", text(RESOURCE_TEXT), sqlite_where=text(IS_RESOURCE))
METADATA.tables["term"].append_constraint(_BY_TEXT.ddl_if(dialect="sqlite"))
_indexes("statement", "fact", "source clock expires_at")
_indexes("hierarchy", "sub super", "super")
_indexes("watch_event", "transaction_id")
