import gzip
import io
import random

import pyoxigraph
import pytest
import rdflib
from rdflib.compare import isomorphic

from rscale_py import InputError, KnowledgeBase
from rscale_py.storage import staging
from tests.generators.random_axioms import SCALE
from tests.support import EX, HEADER, PLANT, facts, loaded, triples, write

AWKWARD = r"""
    :C rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:minCardinality 2 ] .
    [] a owl:Axiom ; owl:annotatedSource :C ; owl:annotatedProperty rdfs:label ;
       owl:annotatedTarget "c" ; rdfs:comment "it's \"quoted\", <b> & \\ \n\t ü 😀 <a:b>"@de-CH .
    :a :p [ :q [ :q 1.50 ] ], ( 1 [ :q :b ] ) ; a "a literal type" ; rdfs:subClassOf 3 .
    <http://example.org/ü'x> :p "" .
"""
XML = f"""<rdf:RDF xmlns:rdf="{rdflib.RDF}">
    <rdf:Description rdf:about="a:s"><rdf:value>é</rdf:value></rdf:Description>
</rdf:RDF>"""
NESTED_ENTITIES = (
    b"<!DOCTYPE r [<!ENTITY e0 'x'>%b]>"
    % "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(6)).encode()
)
FORMATS = {
    "nt": pyoxigraph.RdfFormat.N_TRIPLES,
    "nq": pyoxigraph.RdfFormat.N_QUADS,
    "ttl": pyoxigraph.RdfFormat.TURTLE,
    "trig": pyoxigraph.RdfFormat.TRIG,
    "rdf": pyoxigraph.RdfFormat.RDF_XML,
    "jsonld": pyoxigraph.RdfFormat.JSON_LD,
}


def graph(content, syntax=pyoxigraph.RdfFormat.N_TRIPLES):
    lines = pyoxigraph.serialize(pyoxigraph.parse(content, syntax), format=FORMATS["nt"])
    return rdflib.Graph().parse(data=lines, format="nt")


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_syntax_comes_back_whole(suffix, tmp_path):
    quads = pyoxigraph.parse(HEADER + AWKWARD, FORMATS["ttl"])
    content = pyoxigraph.serialize(quads, format=FORMATS[suffix])
    named, unnamed = tmp_path / f"it's [a] *.{suffix}", tmp_path / "zoo.owl.gz"
    named.write_bytes(content)
    unnamed.write_bytes(gzip.compress(b"\xef\xbb\xbf" + content))
    for path in (named, unnamed):
        with KnowledgeBase() as kb:
            kb.load(path)
            kb.export(tmp_path / f"out.{suffix}", only="stated")
        exported = graph((tmp_path / f"out.{suffix}").read_bytes(), FORMATS[suffix])
        assert isomorphic(exported, graph(content, FORMATS[suffix]))


def test_a_large_input_that_is_read_twice_gives_the_same(tmp_path, monkeypatch):
    def load():
        kb = KnowledgeBase()
        kb.load(PLANT, write(tmp_path, "a.trig", f"{AWKWARD} _:g {{ :a :p '_:x', [] }}"))
        kb.export(output := io.BytesIO(), format="nquads")
        return sorted(output.getvalue().splitlines())

    kept_as_a_table = load()
    monkeypatch.setattr(staging, "_READ_AGAIN_ABOVE", 0)
    assert load() == kept_as_a_table


def test_an_export_names_the_same_nodes_when_it_is_read_again(tmp_path):
    kb = KnowledgeBase()
    kb.load(write(tmp_path, "a.ttl", AWKWARD))
    kb.export(tmp_path / "out.nt", only="stated")
    assert not kb.update(add=tmp_path / "out.nt").added
    kb.update(delete=tmp_path / "out.nt")
    assert not facts(kb)


def test_named_graphs_are_reasoned_over_together_and_remembered(tmp_path):
    kb = KnowledgeBase()
    kb.load(write(tmp_path, "a.trig", ':g { :a a :C ; :p "x <a:y>" } :h { :C rdfs:subClassOf :D }'))
    output = io.BytesIO()
    kb.export(output, format="nquads")
    quads = pyoxigraph.parse(output.getvalue(), FORMATS["nq"])
    graphs = {
        quad.object.value[-1] + quad.predicate.value[-1]: str(quad.graph_name) for quad in quads
    }
    assert graphs == {"Ce": f"<{EX.g}>", ">p": f"<{EX.g}>", "Df": f"<{EX.h}>", "De": "DEFAULT"}


ODD_LINES = [
    b'<a:s>\t<a:p>  "x".\r\n<a:s> <a:p> <a:o> . # remark\n\n# alone',
    b'<a:s> <a:p> "\\u0041\\b"@EN-gb .\n<a:\\u0073> <a:p> "\t" .\n',
    b'<a:s> <a:p> "x"^^<http://www.w3.org/2001/XMLSchema#string> .\n<a:s> <a:p> "x" .',
    b'<a:s> <a:p> "a" .\r<a:s> <a:p> "b" .\r\n<a:s> <a:p> "c" .\n',
    b'<a:s> <a:p> "a .\x00 b" .\n',
    b"# remark\r<a:s> <a:p> <a:o> .\n",
    b"\t<a:s> <a:p> <a:o> .\n<a:s> <a:p> <a:s> .\t\n",
    b"",
]
BAD_LINES = [
    b"<a:s> <a:p> <a:o>",
    b'"s" <a:p> <a:o> .',
    b"<a:s> _:p <a:o> .",
    b"<a:s> <a:p> <a:o o> .",
    b"<a:s> <a:p> <a:%zz> .",
    b"<a:s> <a:p> <http://a:b:c/> .",
    b'<a:s> <a:p> "open .',
    b'<a:s> <a:p> "\\q" .',
    b'<a:s> <a:p> "\xff" .',
    b'<a:s> <a:p> "x"@1 .',
    b"<a:s> <a:p> <a:o> <a:g> .",
    b"<a:s> <a:p> <a:o> .\x00junk",
    b"<a:s> <a:p> <a:o> .\x00",
    b"<a:s> <a:p> <a:o> .\tjunk",
    b"<a:s> <a:p> .",
]


def test_the_quick_way_through_ntriples_reads_what_the_parser_reads(tmp_path):
    kb, path = KnowledgeBase(rules="none"), tmp_path / "a.nt"
    for content in ODD_LINES:
        path.write_bytes(content)
        kb.update(replace=path)
        kb.export(output := io.BytesIO())
        expected = {f"{quad} .".encode() for quad in pyoxigraph.parse(content, FORMATS["nt"])}
        assert set(output.getvalue().split(b"\n")[:-1]) == expected, content


@pytest.mark.parametrize("seed", range(SCALE))
def test_the_quick_way_agrees_with_the_parser_on_damaged_lines(seed, tmp_path):
    chance, kb, path = random.Random(seed), KnowledgeBase(rules="none"), tmp_path / "a.nt"
    whole = b'<a:s> <http://a/p?q#r> "x y"@en .\n<a:s> <a:p> "1"^^<a:d> .\n<a:s> <a:p> <a:o> .\n'
    for _ in range(40):
        place = chance.randrange(len(whole))
        damage = chance.choice([b"", *(bytes([c]) for c in b' \t\r\n\0\\"<>#.@^%:/\xc3')])
        path.write_bytes(content := whole[:place] + damage + whole[place + chance.randrange(2) :])
        try:
            quads = list(pyoxigraph.parse(content, FORMATS["nt"]))
        except SyntaxError as error:
            if "No scheme" not in error.msg:
                with pytest.raises(InputError):
                    kb.update(replace=path)
            continue
        kb.update(replace=path)
        kb.export(output := io.BytesIO())
        assert set(output.getvalue().split(b"\n")[:-1]) == {f"{q} .".encode() for q in quads}


def test_the_quick_way_through_ntriples_rejects_what_the_parser_rejects(tmp_path):
    kb, path = KnowledgeBase(rules="none"), tmp_path / "a.nt"
    for line in BAD_LINES:
        path.write_bytes(b"<a:s> <a:p> <a:fine> .\n" + line + b"\n")
        with pytest.raises(InputError, match=r"a\.nt, line 2"):
            kb.load(path)
    assert not facts(kb)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ttl", b"@prefix : <a:> .\n:a :b :c .\n:a :b nope:c .", r"a\.ttl, line 3.*nope"),
        (
            "a.rdf",
            b"<?xml version='1.0'?>\n<a:b xmlns:a='a:'>\n<a:c>\n</a:b>\n\n",
            r"a\.rdf, line 4",
        ),
        ("a.rdf", XML.encode().rpartition(b"<")[0], "the file is cut short"),
        ("a.rdf", NESTED_ENTITIES + XML.encode(), "entity e5 has over 100,000 characters"),
        ("a.rdf", b'<!DOCTYPE r [<!ENTITY e SYSTEM "a.ttl">]><r/>', "never read"),
        ("a.rdf", XML.replace("a:s", "a b").encode(), r"a\.rdf, line 2"),
        ("a.ttl", '<a:s> <a:p> "é" .'.encode("cp1252"), "line 1.*Save the file as UTF-8"),
        ("a.ttl", b'<a:s> <a:p> "%b" .' % (b"x" * 16_100_000), "over 16,000,000 bytes"),
        ("a.nt", b'<a:s> <a:p> "%b" .' % (b"x" * 34_000_000), "over 16,000,000 bytes"),
        ("a.jsonld", b'{"a:p":' * 20_000 + b"1" + b"}" * 20_000, "nested over 200 deep"),
        ("a.jsonld", b'{"@id": "a:b",\n "a:c": oops}', r"a\.jsonld, line 2"),
        ("a.jsonld", b'{"@context": "http://example.invalid/c"}', r"a\.jsonld, line 1"),
        ("a.ttl.gz", gzip.compress(b"<a:b> <a:b> <a:b> .")[:-9], "gzip data is damaged"),
        ("a.owl", b"<!DOCTYPE html><html></html>", "an HTML page"),
        ("a.ttl", b"<a:s> <a:p> <<( <a:s> <a:p> <a:o> )>> .", "triple terms"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_and_changes_nothing(name, content, message, tmp_path):
    kb = loaded(":a a :C .")
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        kb.load(write(tmp_path, "good.ttl", ":b a :C ."), tmp_path / name)
    assert len(facts(kb)) == 1
    assert list(kb.status().sources) == ["python"]


@pytest.mark.parametrize("encoding", ["utf-16", "ISO-8859-1", "cp1252"])
def test_an_encoding_that_the_file_names_is_read(encoding, tmp_path):
    path = tmp_path / "a.owl"
    path.write_text(f"<?xml version='1.0' encoding='{encoding}'?>{XML}", encoding=encoding)
    kb = KnowledgeBase()
    kb.load(path)
    assert facts(kb) == {("<a:s>", "rdf:value", '"é"')}


def test_a_file_without_triples_is_pointed_out(tmp_path):
    (path := tmp_path / "a.json").write_text('{"name": "no IRI here"}')
    cause, result = KnowledgeBase().load(path).warnings
    assert 'does not map to an IRI: 1 ("name")' in cause
    assert result == f"{path} holds no triples."


def test_a_relative_iri_in_ntriples_loads_with_a_warning(tmp_path):
    (path := tmp_path / "a.nt").write_text("<> <a:p> <a:o> .\n")
    kb = KnowledgeBase()
    assert "relative IRI" in kb.load(path).warnings[0]
    assert facts(kb) == {(f"<{path.as_uri()}>", "<a:p>", "<a:o>")}


def test_loading_in_parts_equals_loading_at_once_and_again_changes_nothing(plant):
    kb = KnowledgeBase()
    for name in ("readings.ttl", "plant.ttl", "rules.swrl", "equipment.ttl"):
        kb.load(PLANT / name)
    with KnowledgeBase(plant) as whole:
        assert facts(kb, all=True) == facts(whole, all=True)
    assert kb.load(PLANT).transaction is None


@pytest.mark.parametrize(
    "content",
    [
        "@prefix p: <a:b#> . p:s p:p p:o .",
        '{"@context": {"p": "a:b#"}, "@id": "p:s", "p:p": {"@id": "p:o"}}',
        """<!DOCTYPE r [<!ENTITY p "a:b#">]><p:C xmlns:p="&p;" xmlns:rdf="%s" rdf:about="&p;s">
        <p:p rdf:resource="&p;o"/></p:C>""".replace("%s", str(rdflib.RDF)),
    ],
    ids=["turtle", "json", "xml"],
)
def test_prefixes_are_remembered(content, tmp_path):
    (tmp_path / "a.owl").write_text(content)
    kb = KnowledgeBase()
    kb.load(tmp_path / "a.owl")
    assert kb.query("ASK { p:s p:p p:o }")


def test_graphs_keep_their_blank_nodes_and_prefixes():
    source = rdflib.Graph()
    source.bind("ex", EX)
    source.add((rdflib.BNode("any label!"), EX.p, rdflib.Literal(1)))
    kb = KnowledgeBase()
    kb.load(source)
    assert list(kb.query("SELECT ?s ?o { ?s ex:p ?o }")) == [(s, o) for s, _, o in source]


@pytest.mark.parametrize(
    "wrong",
    [7, [(EX.a, EX.p)], (EX.a, EX.p, "text"), (rdflib.Literal(1), EX.p, EX.a), "no/such.ttl", EX.a],
    ids=repr,
)
def test_what_is_no_input_is_refused(wrong):
    with pytest.raises(InputError):
        KnowledgeBase().load(triples(":a a :C ."), wrong)
