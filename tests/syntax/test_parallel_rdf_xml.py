"""Large RDF/XML is parsed by a child process, with the same results and errors as without one."""

import subprocess
import sys
from unittest.mock import Mock

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax import parallel_rdf_xml, rdf
from tests.support import facts

START = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:ex="a:">\n'
THINGS = "".join(
    f'<ex:Thing rdf:about="#t{n}"><ex:p xml:lang="de">&#228; ß {n}</ex:p></ex:Thing>\n'
    for n in range(3000)
)
END = "</rdf:RDF>"
LOOKS_DEEP = f"<!-- {'<a>' * 6000} -->"
BOMB = "<!DOCTYPE r [<!ENTITY e0 'ha'>{}]>".format(
    "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(6))
)


@pytest.fixture(autouse=True)
def children(monkeypatch):
    started, start = [], subprocess.Popen

    def start_and_note(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(rdf, "_PARALLEL_ABOVE", 0)
    monkeypatch.setattr(subprocess, "Popen", start_and_note)
    return started


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "a.rdf").write_text(START + THINGS + END, encoding="utf-8")
    return path


def outcome(path, threads, **options):
    with KnowledgeBase(rules="none", threads=threads) as kb:
        try:
            warnings = kb.load(path, **options).warnings
        except InputError as error:
            return str(error)
        return facts(kb), warnings, len(kb.query("SELECT * { ?thing a ex:Thing }"))


@pytest.mark.parametrize("middle", ["", LOOKS_DEEP], ids=["plain", "checked twice"])
def test_the_child_gives_what_one_core_gives(middle, path, children):
    path.write_text(START + THINGS + middle + END, encoding="utf-8")
    alone = outcome(path, 1)
    assert alone[2] == 3000 and not children
    assert outcome(path, 2) == alone
    assert [child.returncode for child in children] == [0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (START + THINGS, "cut short"),
        (START + '<ex:Thing rdf:about="a b"/>' + THINGS + END, "line 2"),
        (START + THINGS + '<ex:Thing rdf:about="a b"/>' + END, "line 3002"),
        (START + THINGS + "<ex:Thing><ex:p>" * 3000, "nested over"),
        (BOMB + START + THINGS + END, "the entity e5"),
    ],
    ids=["cut", "early fault", "late fault", "deep", "entities"],
)
def test_a_fault_is_worded_as_on_one_core(text, cause, path, children):
    path.write_text(text, encoding="utf-8")
    assert cause in (message := outcome(path, 2))
    assert message == outcome(path, 1)
    assert [child.returncode is not None for child in children] == [True]


def test_bad_triples_are_skipped_as_on_one_core(path):
    path.write_text(START + '<ex:Thing rdf:about="a b"/>' + THINGS + END, encoding="utf-8")
    _, warnings, count = skipped = outcome(path, 2, skip_invalid=True)
    assert warnings and count == 3000
    assert skipped == outcome(path, 1, skip_invalid=True)


@pytest.mark.parametrize("padding", [0, 300_000])
def test_the_child_never_sees_what_the_check_refuses(padding, path, monkeypatch):
    child, received = Mock(), bytearray()
    child.stdin.write = received.extend
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: child)
    path.write_text(f"<!--{' ' * padding}-->{BOMB}{START}{THINGS}{END}", encoding="utf-8")
    with pytest.raises(InputError, match="the entity e5"):
        parallel_rdf_xml.check_and_convert("a.rdf", path, "a:", path.with_suffix(".nt"))
    assert b"ENTITY e5" not in received
    child.kill.assert_called_once()


@pytest.mark.parametrize("program", [None, "uwsgi", "python-that-is-gone"])
def test_without_an_interpreter_one_core_does_the_work(program, path, children, monkeypatch):
    monkeypatch.setattr(sys, "executable", program and str(path.with_name(program)))
    path.with_name("uwsgi").write_text("#!/bin/sh\n")
    path.with_name("uwsgi").chmod(0o755)
    assert outcome(path, 2)[2] == 3000
    assert not children


def test_a_child_that_dies_loses_nothing(path, children, monkeypatch):
    monkeypatch.setattr(parallel_rdf_xml, "_PROGRAM", "raise SystemExit(1)")
    assert outcome(path, 2) == outcome(path, 1)
    assert len(children) == 1


def test_the_child_imports_nothing_from_the_working_folder(path, children, monkeypatch):
    path.with_name("pyoxigraph.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(path.parent)
    assert outcome(path, 2)[2] == 3000
    assert [child.returncode for child in children] == [0]
