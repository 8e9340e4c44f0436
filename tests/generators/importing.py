"""Ontology files that import each other, and XML catalogs for them."""

from tests.support import write

CATALOG = """<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
    <group xml:base="">%s</group></catalog>"""


def ontology(folder, name, *imports, file=None):
    links = "".join(f"; owl:imports {i if '<' in i else ':' + i} " for i in imports)
    return write(folder, file or f"{name}.ttl", f":{name} a owl:Ontology {links}. :{name}1 a :C .")
