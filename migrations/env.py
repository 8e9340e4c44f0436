"""The Alembic environment. `rscale_py.storage.versions.migrate` hands it an open transaction."""

from alembic import context
from alembic.ddl.impl import DefaultImpl


class DuckDBImpl(DefaultImpl):
    __dialect__ = "duckdb"
    transactional_ddl = True


context.configure(connection=context.config.attributes["connection"], version_table_pk=False)
context.run_migrations()
