"""The SQL that executes, aligns and merges one table's derivations in a round."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from rscale_py.compiler.clauses import Derivation
from rscale_py.model.tables import TABLES, Table
from rscale_py.storage.native import Joins, Native, NativeDialect
from rscale_py.storage.scripts import listed

# Grouping a conclusion and looking it up costs about this many times as much as hashing a stored
# fact. It decides between the two ways to align.
_MANY = 4


@dataclass(frozen=True)
class Delta:
    """The new facts that one round derives for one table."""

    table: Table
    derivations: Sequence[Derivation]
    name: str
    """The temporary table that will hold it."""
    dialect: NativeDialect

    @property
    def is_closure(self) -> bool:
        return bool(self.derivations[0].edges)

    @property
    def _premises(self) -> int:
        return max(len(derivation.clause.body) for derivation in self.derivations)

    def aligned(self, table_size: int) -> Native:
        """The conclusions that the table lacks, each with one support."""
        table, premises = self.table, self._premises
        are_few = (
            self.dialect.joins is Joins.HASHED_AS_WRITTEN
            and sum(derivation.size for derivation in self.derivations) * _MANY <= table_size
        )
        supports = (f"premise_{place}" for place in range(1, premises + 1))
        return self.dialect.script(
            "rounds:align_few" if are_few else "rounds:align",
            table=table,
            key=listed(table.columns),
            columns=listed([*table.stored_columns, "rule", *supports]),
            is_known=" AND ".join(f"known.{c} = conclusion.{c}" for c in table.columns),
            conclusions=self.dialect.union(d.select(premises) for d in self.derivations),
        )

    def numbered(self, aligned: str, first: int) -> Native:
        """The aligned conclusions, and a closure's further paths, with serials from `first` on."""
        table, sql = self.table, partial(self.dialect.script, aligned=aligned)
        fact = f"({first - 1} + row_number() OVER ()) * {TABLES} + {table.number}"
        if self.is_closure:
            key = listed(table.columns)
            return sql("rounds:close", fact=fact, table=table, key=key, **self._path_parts())
        return sql("rounds:number", fact=fact, first=first, tables=TABLES, number=table.number)

    def _path_parts(self) -> dict[str, str]:
        """The parts of the recursive statement that computes a transitive closure."""
        table, first = self.table, self.derivations[0]
        origin, *shared, target = table.columns
        # A support is the axiom's premises, then the shorter path and the edge.
        conditions = [f"premise_{i}" for i in range(1, len(first.clause.body) - 1)]
        support = [*(f"axiom.{premise}" for premise in conditions), "shorter.fact", "edge.fact"]
        support += ["NULL"] * (self._premises - len(support))
        terms = [f"path.{column}" for column in table.columns]
        literal = ["edge.literal"] if table.holds_literals else []

        def agree(other: str, *more: str) -> str:
            return " AND ".join([*more, *(f"{other}.{c} = path.{c}" for c in shared)]) or "true"

        return {
            "edges": first.edges,
            "extended": listed([*terms[:-1], f"edge.{target}"]),
            "continues": agree("edge", f"edge.{origin} = path.{target}"),
            "precedes": agree(
                "shorter", f"shorter.{origin} = path.{origin}", f"shorter.{target} = edge.{origin}"
            ),
            "conditions": listed([*shared, *(f"min({c}) AS {c}" for c in conditions), "count(*)"]),
            "applies": agree("axiom"),
            "supported": listed([*terms, *literal, first.rule, *support]),
        }

    def merge(self) -> Native:
        columns = listed(self.table.stored_columns)
        return self.dialect.script(
            "rounds:merge", table=self.table, delta=self.name, columns=columns
        )

    def supports(self) -> list[str]:
        places = range(1, self._premises + 1)
        return [
            self.dialect.script("rounds:supports", delta=self.name, place=place) for place in places
        ]
