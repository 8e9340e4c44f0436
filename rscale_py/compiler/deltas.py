"""All derivations for one table as one statement: its aligned delta."""

from collections.abc import Sequence
from dataclasses import dataclass

from rscale_py.compiler.clauses import Derivation
from rscale_py.model.tables import TABLES, Table
from rscale_py.storage.scripts import listed, script, union


@dataclass(frozen=True)
class Delta:
    table: Table
    derivations: Sequence[Derivation]

    @property
    def name(self) -> str:
        return f"delta_{self.table}"

    @property
    def is_closure(self) -> bool:
        return bool(self.derivations[0].edges)

    @property
    def _premises(self) -> int:
        return max(len(derivation.clause.body) for derivation in self.derivations)

    def select(self, next_serial: int) -> str:
        """The conclusions that the table lacks, each with an id and one support."""
        parts = {
            "table": self.table,
            "key": listed(self.table.columns),
            "fact": f"({next_serial - 1} + row_number() OVER ()) * {TABLES} + {self.table.number}",
            "conclusions": union(d.select(self._premises) for d in self.derivations),
        }
        aligned = script("duckdb/rounds:align", **parts)
        if self.is_closure:
            return script("duckdb/rounds:close", aligned=aligned, **parts, **self._path_parts())
        return script("rounds:number", aligned=aligned, **parts)

    def _path_parts(self) -> dict[str, str]:
        table, last = self.table, self._premises
        origin, *shared, target = table.columns
        carried = [f"premise_{i}" for i in range(1, last - 1)]
        payload = [*table.stored_columns[len(table.columns) :], "rule", *carried]
        from_edge = (target, "literal")
        return {
            "edges": self.derivations[0].edges,
            "payload": listed(payload),
            "first_payload": listed(f"first({column})" for column in payload),
            "extended": listed(
                f"{'edge' if column in from_edge else 'path'}.{column}"
                for column in (*table.columns, *payload)
            ),
            "continues": " AND ".join(
                [f"edge.{origin} = path.{target}", *(f"edge.{c} = path.{c}" for c in shared)]
            ),
            "precedes": " AND ".join(
                [f"shorter.{target} = path.via"]
                + [f"shorter.{c} = path.{c}" for c in (origin, *shared)]
            ),
            "own_columns": listed(f"path.{column}" for column in (*table.columns, *payload)),
            "target": target,
            "path_premise": f"premise_{last - 1}",
            "edge_premise": f"premise_{last}",
        }

    def merge(self) -> str:
        columns = listed(self.table.stored_columns)
        return script("rounds:merge", table=self.table, delta=self.name, columns=columns)

    def supports(self) -> list[str]:
        places = range(1, self._premises + 1)
        return [script("rounds:supports", delta=self.name, place=place) for place in places]
