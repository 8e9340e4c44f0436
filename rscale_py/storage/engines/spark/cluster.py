"""The Spark session, started when the first statement needs it."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from rscale_py.model.errors import InputError, StoreError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Outcome = TypeVar("Outcome")

_SET_UP = ("SPARK_HOME", "SPARK_CONF_DIR", "PYSPARK_SUBMIT_ARGS", "PYSPARK_GATEWAY_PORT")
_SETTINGS = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.session.timeZone": "UTC",  # that of a store's times
    "spark.sql.caseSensitive": "false",
    "spark.sql.parser.escapedStringLiterals": "false",
    "spark.sql.variable.substitute": "false",  # or a user's text could spell ${env:SECRET}
    "spark.sql.runSQLOnFiles": "false",
    # The manifest lists the files, so listing them needs no job.
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
    # Each statement is new, and takes long to plan as a union of many rules.
    "spark.sql.constraintPropagation.enabled": "false",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
}


class Cluster:
    def __init__(self, master: str | None) -> None:
        self._master = master

    @property
    def _is_local(self) -> bool:
        if self._master:
            return self._master.startswith("local")
        return os.environ.keys().isdisjoint(_SET_UP)

    @cached_property
    def spark(self) -> "SparkSession":
        """A session of our own, in the program's Spark application if it has one."""
        from pyspark.sql import SparkSession

        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        builder = SparkSession.builder
        if not SparkSession.getActiveSession():
            builder = builder.appName("rscale").config("spark.ui.showConsoleProgress", "false")
            builder = builder.config("spark.log.level", "OFF")
            if self._is_local:  # a private cluster need not be reachable from the network
                os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
                builder = builder.config("spark.ui.enabled", "false")
        try:
            shared = (builder.master(self._master) if self._master else builder).getOrCreate()
        except Exception as error:  # pyspark has no common class for these
            raise StoreError(
                f"Spark did not start: {cause_of(error)}. It needs Java 17 or later, and a "
                "master that it can reach."
            ) from None
        if self._master not in (None, running := shared.sparkContext.master):
            raise InputError(
                f"This process uses the Spark master {running}, and can have no other."
            )
        spark = shared.newSession()
        for name, value in _SETTINGS.items():
            spark.conf.set(name, value)
        if spark.conf.get("spark.sql.shuffle.partitions", None) is None:
            cores = spark.sparkContext.defaultParallelism
            spark.conf.set("spark.sql.shuffle.partitions", str(4 * cores))
        return spark

    def run(self, tasks: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
        spread = self.spark.sparkContext.parallelize(tasks, len(tasks))
        return spread.map(lambda task: task()).collect()


def cause_of(error: Exception) -> str:
    """The line of a Java or Python stack trace that says what went wrong."""
    lines = [line.strip(": \t") for line in str(error).splitlines()]
    causes = [line for line in lines if line.partition(":")[0].endswith(("Error", "Exception"))]
    return (causes[-1] if causes else lines[0] if lines else type(error).__name__)[:400].rstrip(".")
