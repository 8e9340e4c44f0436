"""RDF Patch as Jena, rdflib and people spell it, and what a stream does with a bad row."""

import gzip
import io
import os
import random
import re

import pytest
import rdflib

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax.patch_transactions import Skipped, transactions
from tests.generators.patches import ONTOLOGY, active, header, line, stream, tx
from tests.generators.random_axioms import SCALE
from tests.support import EX, facts, loaded

XSD = "http://www.w3.org/2001/XMLSchema#"
ROW, TRIPLE = "A <a:s> <a:p> <a:o> .", "<a:s> <a:p> <a:o>"


def outcomes(*chunks, is_live=False):
    """Each transaction as its changes, and each fault as its message."""
    encoded = (chunk if isinstance(chunk, bytes) else chunk.encode() for chunk in chunks)
    return [
        str(found)
        if isinstance(found, Skipped)
        else [" ".join([o.code, *o.statement]).strip() for o in found if o.is_change]
        for found in transactions("p", encoded, is_live=is_live)
    ]


def read(text):
    """The same must come of the whole text as of its bytes one by one."""
    content = text if isinstance(text, bytes) else text.encode()
    whole = outcomes(content)
    assert outcomes(*(content[i : i + 1] for i in range(len(content)))) == whole
    return whole


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("12", f'"12"^^<{XSD}integer>'),
        ("+007", f'"+007"^^<{XSD}integer>'),
        ("-8.50", f'"-8.50"^^<{XSD}decimal>'),
        (".5", f'".5"^^<{XSD}decimal>'),
        ("1.0E-3", f'"1.0E-3"^^<{XSD}double>'),
        ("1.e3", f'"1.e3"^^<{XSD}double>'),
        ("false", f'"false"^^<{XSD}boolean>'),
        ("'it\\'s'@en-GB", '"it\'s"@en-gb'),
        ('""', '""'),
        ('"a . TC . # <_:b> \\"é\\u0021"', '"a . TC . # <_:b> \\"é!"'),
        ('"""a\r\nTC .\n"b" """', '"a\\r\\nTC .\\n\\"b\\" "'),
        ('"1" ^^ <a:t>', '"1"^^<a:t>'),
        ('"1"^^xsd:int', f'"1"^^<{XSD}int>'),
        ("e:tank.3", "<http://e/tank.3>"),
        ("<a:\\u00e9#x>", "<a:é#x>"),
        ("_:b.1", "_:b.1"),
        ("<_:é>", "_:é"),
        ("<_:-1f:2e>", "_:hex-2d31663a3265"),
        ("<a:o> <a:g>", "<a:o> <a:g>"),
        ("7 <_:g>", f'"7"^^<{XSD}integer> _:g'),
        ("<a:o> <urn:x-arq:DefaultGraph>", "<a:o>"),
    ],
)
@pytest.mark.parametrize("end", [" .\n", ".\n"])
def test_terms(written, meant, end):
    patch = f"TX .\nPA e <http://e/> .\nD <a:s> <a:p> {written}{end}TC .\n"
    assert read(patch) == [[f"D <a:s> <a:p> {meant}"]]


@pytest.mark.parametrize(
    "patch",
    [
        f"TX . {ROW} TC .",
        "TX.A<a:s><a:p><a:o>.TC.",
        f"TX .\r{ROW}\rTC .\r",
        f"# start\rTX . # one\r\n{ROW} # two . D {TRIPLE} .\r\nTC .",
        "TX\n.\nA\n<a:s> # subject\n\t<a:p>\n<a:o>\n.\nTC\n.",
        f"\ufeffH id <uuid:1>.\n\ufeffTB .\nZ .\n{ROW}\nTC .\nZ .\n",
        f"H id <uuid:2> .\nH prev <uuid:1>\nTX\n{ROW}\nTC",
        f'H "made by" "a . b" . TX . PA "a" "a:" <a:g> . {ROW} TC . TX . D {TRIPLE} . TA .',
        f"TX .\n{ROW}\nTC .\n".encode("utf-16"),
    ],
)
def test_a_row_ends_at_its_full_stop(patch):
    assert read(patch) == [[f"A {TRIPLE}"]]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("A <a:s> <a:p> <a:o>", "then a full stop"),
        ("A <a:s> <a:p> <a:o> <a:g> <a:h> .", "one triple or quad"),
        ("A 1 <a:p> <a:o> .", "only the object"),
        ("A <a:s> <a:p> 1,2 .", "not an RDF term"),
        ("A <a:s> <a:p> [] .", "not an RDF term"),
        ("A <a:s> <a:p> yes .", "not an RDF term"),
        ("A <a:s> <a:p> <a b> .", "not an RDF term"),
        ("A <a:s> <a:p> q:o .", "prefix q: is unknown"),
        (f'A <a:s> <a:p> "x . {ROW}', "rest of the line"),
        (f"// {ROW}", "lines start with"),
        (f"Z {ROW}", "only a full stop"),
        (f"PD {ROW}", "write it as PD"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
def test_a_bad_row_is_named_and_costs_no_other(bad, cause, end):
    _, fault, after = read(end.join(["TX .", "TC .", bad, ROW]))
    assert re.fullmatch(f"p, line 3: .*{cause}.* Left out: line 3.*", fault)
    assert after == [f"A {TRIPLE}"]


@pytest.mark.parametrize(
    ("lines", "left_out"),
    [
        (["TX .", ROW, "Tc .", ROW, ROW], "lines 1 to 5, with 3 changes"),
        (["TX .", ROW, ROW], "lines 1 to 3, with 2 changes"),
        (["tx .", ROW], "lines 1 to 2, with 1 change"),
        (["?X .", ROW, ROW, "TC ."], "lines 1 to 4, with 2 changes"),
        (["TX .", 'A <a:s> <a:p> """x .', "TC .", ROW], "lines 1 to 4, with 1 change"),
        ([f"H id <a:1> {ROW}"], "line 1"),
    ],
)
def test_a_broken_transaction_names_all_its_lines(lines, left_out):
    [fault] = read("\n".join(lines) + "\n")
    assert fault.endswith(f"Left out: {left_out}.")


def test_a_pause_reports_what_waits_for_a_commit_that_may_never_come():
    first, second, good = outcomes("TX .\nTc .\n", f"{ROW}\n", f"TX . {ROW} TC .", is_live=True)
    assert first.endswith("lines 1 to 2.")
    assert second.endswith("line 3, with 1 change.")
    assert good == [f"A {TRIPLE}"]


@pytest.mark.parametrize("seed", range(SCALE))
def test_each_change_is_applied_or_its_line_is_named(seed):
    chance = random.Random(seed)
    others = ["TX .", "TX .", "TC .", "TC .", "Z .", "tx .", "junk", "A <a:s>", 'A "', "H time 1 ."]
    for _ in range(300):
        lines = [chance.choice([*others, *[f"A <a:s> <a:p> <a:{n}> ."] * 8]) for n in range(1, 13)]
        found = outcomes(*(f"{text}\n" for text in lines), is_live=chance.random() < 0.5)
        applied = [int(n) for f in found if type(f) is list for n in re.findall(r"\d+", str(f))]
        ranges = re.findall(r"Left out: lines? (\d+)(?: to (\d+))?", str(found))
        named = [n for first, last in ranges for n in range(int(first), int(last or first) + 1)]
        changes = [n for n, text in enumerate(lines, 1) if "<a:p>" in text]
        assert sorted(applied + [n for n in named if n in changes]) == changes, lines
        assert applied == sorted(applied)


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_row_on_a_pipe_is_applied_as_soon_as_it_has_arrived(buffering):
    kb = loaded(ONTOLOGY)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering) as source, os.fdopen(writing, "wb", 0) as sink:
        results = kb.stream(source)
        for name, text in [
            ("a", tx("+a").replace("\n", "\r").strip()),
            ("b", " " + line("A", "b").strip()),
            ("c", "\nTX\n" + line("A", "c") + "TC\n"),
            ("d", "junk\n" + line("A", "d")),
        ]:
            sink.write(text.encode())
            next(result for result in results if not isinstance(result, InputError))
            assert name in active(kb)


def test_a_label_means_one_node_in_updates_streams_and_rdflib(tmp_path):
    kb, row = KnowledgeBase(), "<_:-1f:2e> <a:p> 8.5 ."
    (path := tmp_path / "a.rdfp.gz").write_bytes(gzip.compress(f'A {row} PD "a" .'.encode()))
    assert kb.update(patch=path).warnings == (
        "1 PD row had no effect: a store keeps its prefixes.",
    )
    [[node]] = kb.query("SELECT ?s { ?s <a:p> 8.5 }")
    assert node == rdflib.BNode("-1f:2e")
    stream(kb, f"D {row}")
    assert not facts(kb)
    added, ignored = kb.stream(path)
    assert (added.stated_added, "PD row" in ignored.warnings[0]) == (1, True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_what_rdflib_writes_is_read(tmp_path):
    (dataset := rdflib.Dataset()).add((EX.a, EX.p, rdflib.Literal("x\ny")))
    dataset.serialize(path := tmp_path / "a.rdfp", format="patch", header_prev="uuid:1")
    assert KnowledgeBase().update(patch=path).added == {(EX.a, EX.p, rdflib.Literal("x\ny"))}


def test_the_command_counts_the_changes_that_it_skips(tmp_path, rscale):
    (path := tmp_path / "p").write_text(tx("+a", "+b").replace("TC", "junk\nTC") + line("A", "c"))
    said = rscale("stream", tmp_path / "s", path).err
    assert "1 transaction committed, 1 skipped (with 2 changes)" in said


@pytest.mark.parametrize(
    "before",
    [
        [tx("+a", at=0), tx(at=600)],
        [tx("+a", at=600), tx("-a")],
        [tx("+a", at=0), tx("-absent", at=600)],
        [tx(at=600)],
        [header(600), line("A", "old")],
    ],
    ids=["expired", "deleted", "no change", "only time", "stated elsewhere"],
)
def test_what_is_late_stays_late_after_a_restart(before):
    kb = loaded(ONTOLOGY)
    stream(kb, *before, window="60s")
    late, _ = stream(kb, tx("+b", "+c", at=30), tx("+d", at=550), window="60s")
    assert "too late, and are left out (2 facts)" in late.warnings[0]
    assert active(kb) == {"old", "d"}
    stream(kb, tx("+e", at=30), window="60s", source="another")
    kb.update(drop="stream")
    stream(kb, tx("+f", at=30), window="60s")
    assert active(kb) == {"old", "e", "f"}


def test_time_alone_is_saved_without_a_transaction_and_can_be_reset(tmp_path):
    with KnowledgeBase(tmp_path / "s") as kb:
        stream(kb, tx(at=600), window="60s")
        assert not kb.status().transactions
    with KnowledgeBase(tmp_path / "s") as kb:
        assert stream(kb, tx("+a", at=30), window="60s")[0].stated_added == 0
        kb.update(drop="stream")
        assert stream(kb, tx("+a", at=30), window="60s")[0].stated_added == 1


def test_a_store_without_a_saved_time_goes_by_its_facts():
    kb = loaded(ONTOLOGY)
    stream(kb, tx("+a", at=600), window="60s")
    with kb._store.writing() as session:
        assert session.execute("DELETE FROM setting WHERE name LIKE 'event time%'") == 1
    list(kb.stream(io.BytesIO(tx("+b", at=30).encode()), window="60s"))
    assert active(kb) == {"old", "a"}
