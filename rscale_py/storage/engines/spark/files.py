"""A table as Parquet files, which both Spark and the local DuckDB can read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rscale_py.storage.scripts import listed, quoted, script
from rscale_py.storage.session import Session

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_FOR_PARQUET = {"HUGEINT": "DECIMAL(38, 0)", '"NULL"': "BIGINT"}
_FOR_SPARK = {"VARCHAR": "STRING", "TIMESTAMP": "TIMESTAMP_NTZ"}


@dataclass(frozen=True)
class Files:
    sizes: Mapping[Path, int]
    """The number of rows in each file. Empty files are left out."""
    columns: Mapping[str, str]

    @classmethod
    def at(cls, local: Session, paths: Sequence[Path], columns: Mapping[str, str] = {}) -> Self:
        sizes = local.mapping(script("spark/files:sizes", files=_listed(paths))) if paths else {}
        if not columns:
            described = local.rows(
                f"DESCRIBE {script('spark/files:read', files=_listed(paths[:1]))}"
            )
            columns = {name: sort for name, sort, *_ in described}
        columns = {name: _FOR_PARQUET.get(sort, sort) for name, sort in columns.items()}
        return cls({path: size for path in paths if (size := sizes[str(path)])}, columns)

    @classmethod
    def written(cls, local: Session, select: str, columns: Mapping[str, str], place: Path) -> Self:
        """Write a SELECT with DuckDB. Its columns are matched to `columns` by position."""
        place.mkdir(parents=True)
        casts = (f'CAST("{c}" AS {_FOR_PARQUET.get(t, t)}) AS "{c}"' for c, t in columns.items())
        names = listed(f'"{column}"' for column in columns)
        copy = script("spark/files:write", casts=listed(casts), select=select, names=names)
        local.execute(copy, str(file := place / "part-0.parquet"))
        return cls.at(local, [file], columns)

    @classmethod
    def saved(
        cls, local: Session, frame: "DataFrame", columns: Mapping[str, str], place: Path
    ) -> Self:
        """Write a data frame with Spark. Its columns are matched to `columns` by position."""
        casts = (f"CAST(`{c}` AS {_FOR_SPARK.get(t, t)}) AS `{c}`" for c, t in columns.items())
        frame.toDF(*columns).selectExpr(*casts).write.parquet(f"file:{place}")
        return cls.at(local, sorted(place.glob("*.parquet")))

    @property
    def size(self) -> int:
        return sum(self.sizes.values())

    def __add__(self, other: "Files") -> "Files":
        return Files({**self.sizes, **other.sizes}, self.columns)

    def each(self) -> list["Files"]:
        return [Files({path: size}, self.columns) for path, size in self.sizes.items()]

    def select(self) -> str:
        """A SELECT of all rows, for DuckDB."""
        if self.sizes:
            return script("spark/files:read", files=_listed(list(self.sizes)))
        nulls = (f'CAST(NULL AS {sort}) AS "{name}"' for name, sort in self.columns.items())
        return f"SELECT {listed(nulls)} WHERE false"

    def frame(self, spark: "SparkSession") -> "DataFrame":
        layout = listed(f"`{c}` {_FOR_SPARK.get(t, t)}" for c, t in self.columns.items())
        return spark.read.schema(layout).parquet(*(f"file:{path}" for path in self.sizes))

    def numbered(self, spark: "SparkSession") -> "DataFrame":
        """The frame with a column `rowid`. This relies on the files having distinct names."""
        starts = zip(self.sizes, accumulate(self.sizes.values(), initial=0), strict=False)
        first = listed(["'', 0L", *(f"'{path.name}', {start}L" for path, start in starts)])
        rowid = f"map({first})[_metadata.file_name] + _metadata.row_index AS rowid"
        return self.frame(spark).selectExpr("*", rowid)


def _listed(paths: Sequence[Path]) -> str:
    return listed(quoted(str(path)) for path in paths)
