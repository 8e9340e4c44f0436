"""An OWL 2 RL reasoner that lives in a SQL database."""

from importlib import import_module
from typing import TYPE_CHECKING

from rscale_py.model.errors import InconsistentError, InputError, RscaleError, StoreError

if TYPE_CHECKING:
    from rscale_py.expansion import expand
    from rscale_py.knowledge_base import KnowledgeBase
    from rscale_py.ontology.user_rules.registering import register_builtin

__all__ = [
    "InconsistentError",
    "InputError",
    "KnowledgeBase",
    "RscaleError",
    "StoreError",
    "expand",
    "register_builtin",
]

_LAZY = {
    "KnowledgeBase": "knowledge_base",
    "expand": "expansion",
    "register_builtin": "ontology.user_rules.registering",
}


def __getattr__(name: str) -> object:
    """Import the database only on use, so that `rscale --help` is quick."""
    if name in _LAZY:
        return getattr(import_module(f"rscale_py.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
