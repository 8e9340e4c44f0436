"""SPARQL Update, as the triples that each operation deletes and inserts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

from rdflib import BNode, Variable

from rscale_py.compiler.sparql.tree import Tree, TriplePattern, group_of, triples_of, walk
from rscale_py.model.errors import InputError
from rscale_py.services.query.compiled import Key
from rscale_py.services.query.parsing import update_trees
from rscale_py.services.query.plain_data import plain_changes
from rscale_py.services.query.update_where import RdflibTriples, Where
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.store.request import Request


def add_updates(request: Request, texts: Iterable[str], *, reflexive_same_as: bool) -> None:
    """Have a request run some SPARQL updates, after its other changes."""
    for text in texts:
        request.operations.append(partial(_operations, text, reflexive_same_as=reflexive_same_as))


def _operations(
    text: str, session: Session, *, reflexive_same_as: bool
) -> Iterator[tuple[RdflibTriples, RdflibTriples]]:
    """Each WHERE is only evaluated when its turn comes, and so sees the earlier changes."""
    known = prefixes(session)
    if isinstance(text, str) and (changes := plain_changes(text, known)):
        yield from changes
        return
    trees = update_trees(text, known)
    data = (set(walk(_template(tree))) for tree in trees if tree.name == "InsertData")
    for term, count in Counter(chain.from_iterable(data)).items():
        if count > 1 and isinstance(term, BNode):
            raise InputError(f"_:{term} cannot be in two INSERT DATA. Join them, or rename one.")
    deletions = [triple for tree in trees for triple in _deleted_by(tree)]
    for number, operation in enumerate(trees):
        key = Key(text, tuple(known.items()), number)
        yield _changes(
            Where(session, key, deletions, reflexive_same_as=reflexive_same_as), operation
        )


def _deleted_by(operation: Tree) -> list[TriplePattern]:
    return _template(operation if operation.name == "DeleteWhere" else operation.delete)


def _changes(where: Where, operation: Tree) -> tuple[RdflibTriples, RdflibTriples]:
    if operation.withClause or operation.using:
        raise InputError("WITH and USING are not supported: a store sees all graphs as one.")
    match operation.name:
        case "InsertData":
            return [], _data(_template(operation))
        case "DeleteData":
            return _data(_deletable(_template(operation))), []
        case "DeleteWhere":
            pattern = group_of(operation.quads.triples)
            return where.changes(pattern, _deletable(_template(operation)), [])
        case "Modify":
            deleted, inserted = _template(operation.delete), _template(operation.insert)
            return where.changes(operation.where, _deletable(deleted), inserted)
        case "Clear" | "Drop" if operation.graphiri in ("DEFAULT", "ALL"):
            return where.all_stated(), []
        case "Load":
            raise InputError("LOAD is not supported: an update reads no files. Use --add FILE.")
    raise InputError(
        f"{operation.name.upper()} on named graphs is not supported: a store sees all graphs as "
        "one. Use --add, --drop or CLEAR DEFAULT instead."
    )


def _template(clause: Tree) -> list[TriplePattern]:
    return [] if clause is None else triples_of(clause.quads.triples)


def _deletable(triples: list[TriplePattern]) -> list[TriplePattern]:
    if any(isinstance(term, BNode) for term in walk(triples)):
        raise InputError("DELETE cannot name a blank node. Match it with a variable.")
    return triples


def _data(triples: Sequence[TriplePattern]) -> RdflibTriples:
    for variable in (term for term in walk(triples) if isinstance(term, Variable)):
        raise InputError(f"DATA cannot have a variable such as ?{variable}. Use a WHERE clause.")
    fresh: dict[BNode, BNode] = defaultdict(BNode)
    return [tuple(fresh[t] if isinstance(t, BNode) else t for t in triple) for triple in triples]
