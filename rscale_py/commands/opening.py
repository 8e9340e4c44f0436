"""Opening the store that a command names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rscale_py.commands.options import limits
from rscale_py.commands.store_names import did_you_mean
from rscale_py.commands.terminal import progress
from rscale_py.model.errors import InputError

if TYPE_CHECKING:
    from rscale_py.knowledge_base import KnowledgeBase


def reading(store: str, report: Callable[[str], None] | None = None) -> "KnowledgeBase":
    from rscale_py.knowledge_base import KnowledgeBase

    with suggesting_for(store):
        return KnowledgeBase(store, read_only=True, progress=report, **limits())


@contextmanager
def suggesting_for(store: str) -> Iterator[None]:
    """Add "Did you mean ...?" to the block's error if the store is missing."""
    from rscale_py.storage.database import missing_store

    try:
        yield
    except InputError as error:
        if error.args == missing_store(store).args and (hint := did_you_mean(store)):
            raise InputError(f"There is no store at {store}.{hint}") from None
        raise


@contextmanager
def writing(store: str, *, create: bool, rules: str | None = None) -> Iterator["KnowledgeBase"]:
    """If the command fails, a file that it created is removed again."""
    from rscale_py.knowledge_base import KnowledgeBase
    from rscale_py.storage import opening
    from rscale_py.storage.database import missing_store

    with suggesting_for(store):
        if not (create or opening.exists(store)):
            raise missing_store(store)
    with (
        opening.removed_on_failure(store),
        progress() as report,
        KnowledgeBase(store, rules=rules, progress=report, **limits()) as kb,
    ):
        yield kb
