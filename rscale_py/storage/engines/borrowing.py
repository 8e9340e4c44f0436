"""Lending a connection to SQLAlchemy, in the middle of a transaction."""

from sqlalchemy import Engine, StaticPool, create_engine


def engine_over(url: str, connection: object) -> Engine:
    """The URL only names the dialect. The transaction stays its owner's to end."""
    engine = create_engine(url, creator=lambda: connection, poolclass=StaticPool)
    engine.dialect.do_commit = engine.dialect.do_rollback = lambda _: None  # type: ignore[method-assign,assignment]
    return engine
