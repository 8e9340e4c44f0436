"""Copies a whole store to a new one, on any engine, table by table and without reasoning."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError
from rscale_py.storage import hierarchy, opening, settings, transfer, versions, watches
from rscale_py.store.store import Store


def copy(store: Store, address: str, **options: Any) -> None:
    """Copy a consistent snapshot of the store, in one transaction on each side.

    The source is read to its end before the target is written, because behind a connection pooler
    the two may share a single server connection.
    """
    taken = InputError(f"{without_passwords(address)} exists already. Copy to a new store.")
    if opening.exists(address):
        raise taken
    with (
        opening.removed_on_failure(address),
        closing(opening.open_database(address, **options)) as database,
        tempfile.TemporaryDirectory(prefix="rscale-") as folder,
    ):
        with store.reading() as source:
            is_classified = settings.keeps_classification(source)
            if source.is_focused or is_classified or watches.by_name(source):
                database.require_fast_statements(
                    "A store with a focus, a watch or a kept classification"
                )
            files = transfer.write_tables(source, Path(folder).joinpath)
        with database.transaction(writes=True) as target:
            if target.table_names():
                raise taken
            versions.create_schema(target)
            transfer.read_tables(target, files)
            if is_classified:
                target.create_views(hierarchy.views())
