"""The XML catalog in which Protégé records the local file of each imported ontology."""

from pathlib import Path
from urllib.parse import urljoin
from xml.parsers import expat

from rscale_py.syntax.xml import check_xml

NAME = "catalog-v001.xml"
_BASE = "http://www.w3.org/XML/1998/namespace base"


def local_path(address: str) -> Path | None:
    from urllib.request import url2pathname

    if not address.startswith("file:"):
        return None
    host, _, path = address.removeprefix("file://").partition("/")
    if not address.startswith("file://"):
        host, path = "", address.removeprefix("file:").lstrip("/")
    return Path(url2pathname("/" + path.partition("#")[0])) if host in ("", "localhost") else None


class Catalog:
    """A folder's catalog. Supports `uri`, `rewriteURI` and `nextCatalog`, also inside a `group`."""

    def __init__(self, folder: Path) -> None:
        self._exact: dict[str, str] = {}
        self._rewrites: dict[str, str] = {}
        self._files = [folder / NAME]
        for path in self._files:
            if path.is_file():
                self._read(path)

    def address_of(self, name: str) -> str | None:
        if name in self._exact:
            return self._exact[name]
        start = max(filter(name.startswith, self._rewrites), key=len, default=None)
        return None if start is None else self._rewrites[start] + name.removeprefix(start)

    def _read(self, path: Path) -> None:
        bases = [path.as_uri()]

        def start(element: str, attributes: dict[str, str]) -> None:
            bases.append(base := _joined(bases[-1], attributes.get(_BASE, "")))
            tag = element.rpartition(" ")[2]
            if tag == "uri" and {"name", "uri"} <= attributes.keys():
                self._exact.setdefault(attributes["name"], _joined(base, attributes["uri"]))
            elif tag == "rewriteURI" and {"uriStartString", "rewritePrefix"} <= attributes.keys():
                prefix = _joined(base, attributes["rewritePrefix"])
                self._rewrites.setdefault(attributes["uriStartString"], prefix)
            elif tag == "nextCatalog":
                other = local_path(_joined(base, attributes.get("catalog", "")))
                if other and other.resolve() not in self._files:
                    self._files.append(other.resolve())

        check_xml(str(path), path)
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: bases.pop()
        parser.Parse(path.read_bytes(), True)


def _joined(base: str, reference: str) -> str:
    try:
        return urljoin(base, reference.replace("\\", "/"))
    except ValueError:
        return reference
