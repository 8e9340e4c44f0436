"""The options of `rscale serve`."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Options:
    store: str
    host: str
    port: int
    token: str | None
    read_only: bool
    ontologies: Path | None
    """The only folder that OWLlink's LoadOntologies reads."""
    allow_incomplete: bool
    timeout: float
    """In seconds."""
    max_body: int
    """In bytes. It applies both before and after decompression."""
    max_rows: int
    max_subscribers: int
