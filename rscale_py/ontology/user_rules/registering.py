"""Registering Python functions as SWRL built-ins."""

from collections.abc import Callable, Sequence

from rscale_py.model.builtins import REGISTERED, Signature
from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import NAMESPACES
from rscale_py.syntax.terms import from_rdflib, to_rdflib


def register_builtin(iri: str, function: Callable[..., object], *, binds: bool = False) -> None:
    """Let the SWRL rules of every store in this process call a function.

    It gets Python values, and must give the same answer for the same values. A test returns
    whether it holds. With `binds`, it returns the atom's first argument, or None, from the others.
    """
    import rdflib

    name = from_rdflib(rdflib.URIRef(iri))
    if str(iri).startswith(NAMESPACES["swrlb"]) or not callable(function):
        raise InputError(f"{name}: give an IRI outside swrlb:, and then a function.")

    def call(spellings: Sequence[str]) -> str | None:
        terms = map(to_rdflib, spellings)
        values = [t.toPython() if isinstance(t, rdflib.Literal) else t for t in terms]
        try:
            result = function(*values)
        except TypeError:
            return None
        except Exception as error:
            raise InputError(
                f"The built-in {name} failed on {values}: {error!r}. Nothing was changed."
            ) from error
        if not binds:
            return "" if result else None
        if isinstance(result, rdflib.URIRef | rdflib.BNode):
            raise InputError(f"The built-in {name} returned {result.n3()}. Return a literal.")
        return None if result is None else from_rdflib(rdflib.Literal(result))

    REGISTERED[name] = Signature(None, binds), call
