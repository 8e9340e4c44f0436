"""How PostgreSQL's SQL differs."""

from sqlglot import exp

from rscale_py.model.errors import InputError
from rscale_py.storage.engines.translation import Dialect, Tree, exists


class PostgresDialect(Dialect):
    name = "postgres"
    has_row_ids = False
    has_recursion = True

    def quoted(self, text: str) -> str:
        if "\0" in text:
            raise InputError("PostgreSQL cannot hold the character NUL here. Leave it out.")
        return super().quoted(text)

    def adapted(self, node: Tree) -> Tree:
        if isinstance(node, exp.TryCast):
            return self.spelled("try_double", [node.this])
        if isinstance(node, exp.Not) and isinstance(node.this, exp.In) and _is_filter(node):
            return _not_in(node.this) if node.this.args.get("query") else node
        return node


def _is_filter(node: Tree) -> bool:
    while isinstance(node := node.parent, exp.And):
        pass
    return isinstance(node, exp.Where)


def _not_in(test: Tree) -> Tree:
    """Rewrite NOT IN, which takes quadratic time once its subquery outgrows memory.

    NOT EXISTS means the same here, because the project's subqueries in NOT IN never give NULL.
    """
    listed = test.args["query"]
    listed.set("alias", exp.TableAlias(this=exp.var("listed"), columns=[exp.var("listed_term")]))
    absent = exists(listed, exp.column("listed_term").eq(test.this), negated=True)
    return exp.and_(test.this.is_(exp.null()).not_(), absent)
