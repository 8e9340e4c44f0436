"""Files as people bring them: packed, in other encodings, misnamed, or with bad lines."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.storage import staging
from rscale_py.syntax import structure, unpacking
from rscale_py.syntax.xml import check_xml
from tests.support import CASES, command, facts, graph_of, read, write

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZOO = sorted((CASES / "zoo").iterdir())
LINE = b"<a:s> <a:p> <a:o> .\n"
RDF = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">%s</rdf:RDF>'


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


PACKINGS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": zstd.compress,
    "zip": lambda content: zipped({"only": content}),
}
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("    ", "\t").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines first": lambda text: f"\n\n{text}".encode(),
    **{
        name: lambda text, pack=pack: pack(text.encode("utf-16")) for name, pack in PACKINGS.items()
    },
}


@pytest.mark.parametrize("file", ZOO, ids=lambda file: file.name)
def test_how_a_file_was_saved_makes_no_difference(file, tmp_path):
    path, expected = tmp_path / 'it\'s [a] "zoo".NT', read(file)[1]
    for how, save in SAVINGS.items():
        path.write_bytes(save(file.read_text(encoding="utf-8")))
        assert read(path)[1] == expected, how
    path.write_text(file.read_text(encoding="utf-8"), encoding="cp1252")
    with pytest.raises(InputError, match=r"line \d.*Save the file as UTF-8"):
        read(path)


@pytest.mark.parametrize("packing", PACKINGS)
def test_damaged_and_swollen_archives_are_refused(packing, tmp_path, monkeypatch):
    path = tmp_path / "a"
    path.write_bytes(PACKINGS[packing](LINE * 50)[:-9])
    with pytest.raises(InputError, match="data is damaged"):
        read(path)
    monkeypatch.setattr(unpacking, "ALWAYS_UNPACKED", 1_000_000)
    path.write_bytes(PACKINGS[packing](b" " * 3_000_000))
    with pytest.raises(InputError, match="over 500 times its size"):
        read(path)


def test_a_zip_archive_is_one_source_and_a_folder_has_every_syntax(tmp_path):
    members = {"a.nt": LINE, "in/b.ofn.gz": gzip.compress(b"Ontology(<a:b>)"), "README": "text"}
    (path := tmp_path / "all.ZIP").write_bytes(zipped(members | {"__MACOSX/._a.nt": b"\0\5"}))
    kb = KnowledgeBase(rules="none")
    kb.load(path)
    assert kb.status().sources == {"all.ZIP": 2}
    path.write_bytes(zipped({"c.nt": LINE}))
    assert kb.update(replace=path).stated_removed == 1
    (tmp_path / "d.OMN.xz").write_bytes(lzma.compress(b"Ontology: <a:d>"))
    assert kb.load(tmp_path).stated_added == 1


def test_standard_input_may_be_packed(tmp_path):
    (path := tmp_path / "a").write_bytes(zipped({"a.ofn": b"Ontology(<a:b>)"}))
    done = command(
        "load", tmp_path / "kb.duckdb", "-", stdin=path.read_text("latin-1"), encoding="latin-1"
    )
    assert "Loaded: 1 stated" in done.stderr


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.ttl"))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n<!-- saved -->\n<!DOCTYPE html>\n<html lang=en>", "an HTML page"),
        (b"<html><head><title>404</title></head>", "an HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (tarred(), "tar archive"),
        (zipped({"a.txt": "", "b.txt": ""}), "holds no file that ends in"),
        (zipped({"a.ttl": "<a:s> <a:p> .", "b.ttl": ""}), r"a\.owl/a\.ttl, line 1"),
        (zipped({"a": zipped({"b": LINE})}), "another zip"),
        (RDF.encode() % (b"<rdf:li>" * 100_000), "nested over 5,000 deep"),
        (
            b"<!DOCTYPE r [<!ENTITY e '%b'>%b]><r/>"
            % (b"x" * 90_000, b"".join(b"<!ENTITY e%d '&e;'>" % n for n in range(200))),
            "over 10,000,000 characters",
        ),
        (b"<!DOCTYPE r [<!ENTITY e '%b'>]><r>%b</r>" % (b"x" * 90_000, b"&e;" * 9000), "amplif"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_loaded_is_named(content, message, tmp_path):
    (path := tmp_path / "a.owl").write_bytes(content)
    with pytest.raises(InputError, match=message):
        KnowledgeBase(rules="none").load(path)


@pytest.mark.parametrize("others", ["", "(1), (2), (3), " * 50], ids=["alone", "among others"])
def test_an_overlong_list_is_refused(others, tmp_path, monkeypatch):
    for module in (staging, structure):
        monkeypatch.setattr(module, "LONGEST_LIST", 300)
    kb = KnowledgeBase(rules="none")
    kb.load(write(tmp_path, "a.ttl", f":a :p {others} ({' 1' * 300}) ."))
    with pytest.raises(InputError, match=r"b\.ttl has a list"):
        kb.load(write(tmp_path, "b.ttl", f":a :p {others} ({' 1' * 600}) ."))


def test_a_huge_list_in_a_small_file_is_refused_as_it_is_read(tmp_path):
    with pytest.raises(InputError, match="over 100,000 parts"):
        read(write(tmp_path, "a.ttl", f":a :p ({' 1' * 100_001}) ."))
    with pytest.raises(InputError, match="over 100,000 parts"):
        read(write(tmp_path, "a.ttl", ":a :p " + "[ :p " * 200_000))
    assert len(read(write(tmp_path, "a.ttl", f":a :p '''it's {'[(' * 200_000}''' ."))[1]) == 1


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.nt", "@prefix a: <a:> . a:g { a:s a:p a:o }"),
        ("a.ttl", "# licence\n" * 10_000 + "<a:s> <a:p> <a:o> <a:g> ."),
        ("a.ttl", "<a:g> { <a:s> <a:p> <a:o> }"),
        ("a.jsonld", "GRAPH <a:g> { <a:s> <a:p> <a:o> }"),
        ("a.rdf", '{"@id": "a:g", "@graph": {"@id": "a:s", "a:p": {"@id": "a:o"}}}'),
    ],
    ids=lambda text: text[:20],
)
def test_content_outweighs_the_name(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    assert read(tmp_path / name)[1] == {"<a:s> <a:p> <a:o> <a:g>"}


def test_bad_lines_are_skipped_whole_and_listed(tmp_path, rscale):
    bad = [b"<a:x> <a:p> <a:o> junk", b'<a:x> <a:p> "\xff" .', b"<a:x> <a:p> <a:o>"]
    lines = [b"<a:s> <a:p> <a:%d> ." % n for n in range(2500)] + [b"<> <a:p> <a:o> ."]
    lines[1], lines[999], lines[2400] = bad
    (path := tmp_path / "a.nt").write_bytes(b"\n".join(lines))
    assert rscale("load", tmp_path / "kb.duckdb", path).status == 2
    done = rscale("load", tmp_path / "kb.duckdb", path, "--skip-invalid")
    assert done.status == 0
    for said in ("line 2:", "line 1000:", "line 2401:", "skipped lines: 3", "2,498 stated"):
        assert said in done.err


def test_turtle_and_rdf_xml_carry_on_after_a_fault(tmp_path):
    text = ':a :p 1 .\n:b :p <a b> ; :q 2 .\n:c no:p 3 .\n:d :p "x"@1 .\n:e :p 4 .'
    document, graph = read(write(tmp_path, "a.ttl", text), skips_invalid=True)
    assert graph == graph_of(":a :p 1 . :e :p 4 .")
    assert [w.split(", ")[1] for w in document.warnings[:-1]] == ["line 3", "line 4", "line 5"]
    nodes = '<rdf:Bag rdf:about="a:b c"/><rdf:Bag rdf:about="a:d"/>'
    (path := tmp_path / "a.rdf").write_text(RDF % nodes)
    document, graph = read(path, skips_invalid=True)
    assert graph == graph_of("<a:d> a rdf:Bag .")
    assert "<a:b c>" in document.warnings[0]


@pytest.mark.parametrize("text", ["Not found\n", "@base <a b> .\n<s> <p> <o> .", RDF[:-5] % ""])
def test_skipping_does_not_pass_a_file_that_is_all_in_doubt(text, tmp_path):
    kb = KnowledgeBase(rules="none")
    (path := tmp_path / "a.ttl").write_text(text)
    with pytest.raises(InputError):
        kb.update(replace=path, skip_invalid=True)
    assert not facts(kb)


def test_relative_iris_are_counted(tmp_path):
    (path := tmp_path / "a.nt").write_bytes(LINE + b"<> <a:p> <file:///x> .\n<> <a:q> <a:o> .\n")
    assert "2, the first on line 2" in read(path)[0].warnings[0]


def nest(depth, filler=""):
    opening, closing = f"<rdf:Description>{filler}<rdf:value>", "</rdf:value></rdf:Description>"
    return RDF % (opening * (depth // 2) + closing * (depth // 2))


@pytest.mark.parametrize(
    ("prologue", "filler"),
    [
        ("", ""),
        ("", "<!-- </a></a> <a/><a/> -->"),
        ("", "<?note </a></a>?>"),
        ("<!DOCTYPE r [<!ENTITY e '&#60;a/>&#60;a/>&#60;a/>'>]>", "&e;"),
    ],
)
def test_nothing_hides_how_deep_xml_is(prologue, filler, tmp_path):
    (path := tmp_path / "a.rdf").write_text(prologue + nest(4998, filler))
    assert list(check_xml("a.rdf", path)) == ["rdf"]
    path.write_text(prologue + nest(5000, filler))
    with pytest.raises(InputError, match="line 1, is nested over 5,000 deep"):
        check_xml("a.rdf", path)


def test_what_only_looks_like_deep_xml_is_loaded(tmp_path):
    text = "<b>" * 6000
    thing = f'<rdf:Description rdf:about="a:s"><rdf:value><![CDATA[{text}]]></rdf:value>'
    (path := tmp_path / "a.rdf").write_text(RDF % f"<!-- {text} -->{thing}</rdf:Description>")
    with KnowledgeBase(rules="none") as kb:
        kb.load(path)
        assert [str(row.o) for row in kb.query("SELECT ?o { ?s ?p ?o }")] == [text]
