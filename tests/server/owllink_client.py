"""An OWLlink client. Requests are written like functional syntax, and answers as short text."""

import re
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from rscale_py.model.vocabulary import PREFIXES, iri
from tests.support import EX

OWLLINK = "http://www.owllink.org/owllink#"
KB = "urn:test:kb"
_TOKEN = re.compile(r'"[^"]*"(?:@[\w-]+|\^\^[\w:]+)?|[\w.:?-]+\(?|\)')
_SORTS = {
    "p": "ObjectProperty",
    "t": "ObjectProperty",
    "d": "DataProperty",
    "i": "NamedIndividual",
    "n": "AnnotationProperty",
}


def xml(text):
    """A name's first letter gives its sort: see `_SORTS`. Capitals are classes."""
    parts, unclosed = [], []
    for token in _TOKEN.findall(text):
        if token.endswith("("):
            unclosed.append(f"owl:{token[:-1]}")
            parts.append(f"<{unclosed[-1]}>")
        elif token == ")":
            parts.append(f"</{unclosed.pop()}>")
        elif token.isdigit() and parts and re.fullmatch(r"<owl:\w+Cardinality>", parts[-1]):
            parts[-1] = f'{parts[-1][:-1]} cardinality="{token}">'
        else:
            parts.append(_leaf(token))
    return "".join(parts)


def _leaf(token):
    if token.isdigit():
        token = f'"{token}"^^xsd:integer'
    if token.startswith('"'):
        _, text, suffix = token.split('"')
        datatype = "rdf:langString" if suffix.startswith("@") else suffix[2:] or "xsd:string"
        language = f' xml:lang="{suffix[1:]}"' * suffix.startswith("@")
        return f'<owl:Literal datatypeIRI="{iri(datatype)}"{language}>{escape(text)}</owl:Literal>'
    if token.startswith("?"):
        return f'<owl:Variable IRI="urn:swrl:var#{token[1:]}"/>'
    if token.startswith("_:"):
        return f'<owl:AnonymousIndividual nodeID="{token}"/>'
    prefix, _, name = token.rpartition(":")
    if not prefix:
        return f'<owl:{_SORTS.get(name[0], "Class")} IRI="{EX}{name}"/>'
    sorts = {"xsd": "Datatype", "rdfs": "AnnotationProperty", "owl": "Class"}
    sort = re.sub("^(top|bottom)", "", name) if name.endswith("Property") else sorts[prefix]
    return f'<owl:{sort} abbreviatedIRI="{token}"/>'


def request(text, kb=KB):
    """Such as `GetSubClasses direct Cat`."""
    tag, flags, rest = re.fullmatch(r"(?s)(\w+)((?: direct| negative)*)(.*)", text).groups()
    attributes = "".join(f' {flag}="true"' for flag in flags.split())
    attributes += ' xmlns="http://www.owllink.org/ext/retraction#"' * (tag == "Retract")
    return f'<{tag} kb="{kb}"{attributes}>{xml(rest)}</{tag}>'


def envelope(*requests):
    namespaces = f'xmlns="{OWLLINK}" xmlns:owl="{PREFIXES["owl"]}"'
    return f"<RequestMessage {namespaces}>{''.join(requests)}</RequestMessage>".encode()


def tag_of(element):
    return element.tag.partition("}")[2]


def short(element):
    """A response with synsets as `A=B`, and the pairs of a hierarchy as `A>(B C)`."""
    tag, parts = tag_of(element), list(map(short, element))
    if name := element.get("IRI") or element.get("abbreviatedIRI") or element.get("nodeID"):
        return re.sub(".*[/#]", "", name)
    if tag == "Literal":
        language = element.get("{http://www.w3.org/XML/1998/namespace}lang")
        return (element.text or "") + (f"@{language}" if language else "")
    if tag.endswith("Synset"):
        return "=".join(sorted(parts))
    if tag.endswith("Pair"):
        return "{}>({})".format(*parts)
    if tag.startswith("Sub"):
        return " ".join(sorted(parts))
    return element.get("result") or " ".join([tag, *sorted(parts)])


class Client:
    def __init__(self, link, kb=KB):
        self.link, self.kb = link, kb

    def send(self, *requests):
        root = ElementTree.fromstring(self.link.answer(envelope(*requests)))
        assert root.tag == f"{{{OWLLINK}}}ResponseMessage"
        assert len(root) == len(requests)
        assert all(list(r.attrib) == ["error"] for r in root if r.tag.endswith("Error"))
        return list(root)

    def response(self, text):
        """To a request in XML, or in the short form."""
        return self.send(text if text.startswith("<") else request(text, self.kb))[0]

    def ask(self, text):
        return short(self.response(text))

    def create(self, axioms=""):
        assert self.ask("CreateKB") == "KB"
        assert self.ask(f"Tell {axioms}") == "OK"
        return self
