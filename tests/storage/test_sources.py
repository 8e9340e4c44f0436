"""Which source a name or path means. A guess never deletes."""

import shlex
import shutil
from pathlib import Path

import pytest

from rscale_py import InputError, KnowledgeBase
from tests.generators.importing import CATALOG, ontology
from tests.support import EX, facts, triples, write


@pytest.fixture
def kb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with KnowledgeBase(rules="none", threads=1) as kb:
        yield kb


def file(path, *names):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write(Path(), path, "".join(f":{name} a :C ." for name in names))
    return path


def members(kb):
    return " ".join(sorted(subject[1:] for subject, _, _ in facts(kb)))


def test_each_file_of_a_moved_folder_replaces_its_own_source(kb):
    kb.load(file("proj/north/data.ttl", "n"), file("proj/south/data.ttl", "s"))
    shutil.move("proj", "moved")
    changes = kb.update(replace=file("moved/south/data.ttl", "s2"))
    assert (members(kb), changes.warnings) == ("n s2", ())
    assert "proj/south/data.ttl, moved" in changes.notes[0]
    file("moved/north/data.ttl", "n2"), file("moved/east/data.ttl", "e")
    kb.update(replace="moved")
    assert (members(kb), len(kb.status().sources)) == ("e n2 s2", 3)


def test_a_file_that_was_never_loaded_does_not_replace_its_moved_namesake(kb):
    kb.load(file("proj/north/data.ttl", "n"))
    shutil.move("proj", "moved")
    assert "replaced nothing" in kb.update(replace=file("moved/south/data.ttl", "s")).warnings[0]
    assert members(kb) == "n s"


@pytest.mark.parametrize(
    "remove", [lambda: Path("north/data.ttl").unlink(), lambda: shutil.rmtree("north")]
)
def test_a_vanished_namesake_is_replaced_only_on_request(kb, remove):
    kb.load(file("north/data.ttl", "n", "m", "shared"))
    remove()
    with pytest.raises(InputError, match=r"south/data\.ttl is no source.*north/data\.ttl, moved"):
        kb.update(replace=file("south/data.ttl", "s", "shared"))
    assert members(kb) == "m n shared"
    kb.update(replace="south/data.ttl", drop="north/data.ttl")
    assert (members(kb), kb.status().sources) == ("s shared", {"data.ttl": 2})


def test_the_content_confirms_a_renamed_folder(kb):
    kb.load(file("draft/data.ttl", "a", "b", "c"))
    shutil.move("draft", "final")
    kb.update(replace=file("final/data.ttl", "a", "b", "d"))
    assert members(kb) == "a b d"


def test_equally_good_matches_are_refused(kb):
    kb.load(file("north/data.ttl", "n"), file("south/data.ttl", "s"), file("one.ttl", "o"))
    shutil.rmtree("north"), shutil.rmtree("south"), Path("one.ttl").unlink()
    with pytest.raises(InputError, match=r"north/data\.ttl or .*south/data\.ttl"):
        kb.update(replace=file("west/data.ttl", "n"))
    with pytest.raises(InputError, match=r"a/one\.ttl fits as well"):
        kb.update(replace=[file("a/one.ttl"), file("b/one.ttl")])


def test_deleting_a_moved_file_spares_the_blank_nodes_of_its_namesake(kb):
    for side in ("north", "south"):
        kb.load(write(Path(), file(f"proj/{side}/data.ttl"), "[] a :C ."))
    shutil.move("proj", "moved")
    kb.update(delete="moved/south/data.ttl")
    assert kb.status().sources == {"data.ttl": 1, "proj/south/data.ttl": 0}


def test_loading_a_moved_file_says_that_the_old_source_stays(kb):
    kb.load(file("proj/data.ttl", "a"))
    shutil.move("proj", "moved")
    assert f"--drop {Path('proj/data.ttl').absolute()}" in kb.load("moved").notes[0]


def test_a_link_left_at_the_old_place_leads_to_the_same_source(kb):
    kb.load(file("proj/data.ttl", "a"))
    shutil.move("proj", "moved")
    Path("proj").symlink_to("moved")
    kb.update(replace=file("proj/data.ttl", "b"))
    assert members(kb) == "b"


@pytest.mark.parametrize("folder", ["proj", "moved"])
def test_replacing_a_folder_names_the_files_that_have_left_it(kb, folder):
    kb.load(file("proj/x/a.ttl", "a"), file("proj/it's/b.ttl", "b"), file("project/c.ttl", "c"))
    shutil.rmtree("proj/it's"), shutil.rmtree("project"), Path("proj").rename(folder)
    [warning] = kb.update(replace=folder).warnings
    assert ("b.ttl is gone" in warning, members(kb)) == (True, "a b c")
    [path] = shlex.split(warning.partition("--drop")[2])
    assert not kb.update(replace=folder, drop=path).warnings
    Path(folder, "x/a.ttl").unlink()
    assert "a.ttl is gone" in kb.update(replace=folder).warnings[0]
    assert members(kb) == "a c"


def test_replacing_an_unknown_empty_folder_is_an_error(kb):
    Path("empty").mkdir()
    with pytest.raises(InputError, match="empty"):
        kb.update(replace="empty")


def test_a_path_means_the_file_at_that_path(kb):
    kb.load(file("old/r.ttl", "old"), file("r.ttl", "new"))
    kb.update(replace=triples(":newer a :C ."), source="r.ttl")
    assert members(kb) == "newer old"
    assert "not as " + str(Path("old/r.ttl").absolute()) in kb.update(drop="r.ttl").warnings[0]
    with pytest.raises(InputError, match=r"old/r\.ttl or .*, which is no source"):
        kb.update(drop="r.ttl")
    assert members(kb) == "old"


def test_a_name_of_two_sources_is_refused(kb):
    kb.load(file("north/data.ttl", "n"), file("south/data.ttl", "s"))
    for request in ({"drop": "data.ttl"}, {"replace": [], "source": "data.ttl"}):
        with pytest.raises(InputError, match=r"north/data\.ttl or .*south/data\.ttl"):
            kb.update(**request)
    kb.load(triples(":named a :C ."), source="x.ttl")
    kb.load(file("x.ttl", "x"))
    with pytest.raises(InputError, match=r"the source named x\.ttl or /"):
        kb.update(drop="x.ttl")
    kb.update(drop=["./x.ttl", "north/data.ttl"])
    assert members(kb) == "named s"


def test_a_link_that_now_leads_to_another_source_is_refused(kb):
    (link := Path("current.ttl")).symlink_to(file("v1.ttl", "one"))
    kb.load(link, file("v2.ttl", "two"))
    link.unlink(), link.symlink_to("v2.ttl")
    with pytest.raises(InputError, match=r"v1\.ttl or .*v2\.ttl"):
        kb.update(drop=link)


def test_other_input_joins_a_files_source_only_on_request_and_with_a_warning(kb):
    kb.load(file("python", "a"))
    kb.update(replace=triples(":b a :C ."))
    assert members(kb) == "a b"
    assert "Replacing that file" in kb.load(triples(":c a :C ."), source="python").warnings[0]


def test_standard_input_is_given_to_one_option_only(plant, rscale):
    done = rscale("update", plant, "--sparql", "-", "--replace", "-", "--source", "plant.ttl")
    assert (done.status, "only once" in done.err) == (2, True)


def test_each_import_is_named_with_how_it_was_found(kb, tmp_path, rscale):
    (far := tmp_path / "far").mkdir()
    direct = ontology(far, "e").as_uri()
    first = ontology(tmp_path, "a", "b", "c", "d", f"<{direct}>")
    ontology(tmp_path, "b", file="dump.ttl"), ontology(tmp_path, "c"), ontology(far, "d")
    Path("catalog-v001.xml").write_text(CATALOG % f'<uri name="{EX.d}" uri="far/d.ttl"/>')
    notes = kb.update(add=first).notes
    assert notes == (
        "Followed 2 imports by a search of neighbouring files:\n"
        f"  <{EX.b}> from dump.ttl\n  <{EX.c}> from c.ttl",
        f"Imported <{EX.d}> from far/d.ttl, through a catalog.",
        f"Imported <{direct}> from far/e.ttl, by a file: IRI.",
    )
    assert not kb.load(first).notes
    assert rscale("load", "s", first).err.startswith("\n".join(notes))


def test_a_mistyped_store_is_noticed(kb, rscale):
    Path("p.rdfp").touch(), Path("plnt.txt").write_text("no store")
    assert rscale("load", "plant.duckdb", file("a.ttl", "a")).err.endswith("store plant.duckdb.\n")
    assert "Created" not in rscale("load", "plant.duckdb", "a.ttl").err
    hint = "Did you mean plant.duckdb?"
    for line in ("status plnt.duckdb", "update plant --drop a.ttl", "watch Plant.db remove x"):
        assert hint in rscale(*line.split()).err
    assert f"store plnt.duckdb. {hint}" in rscale("stream", "plnt.duckdb", "p.rdfp").err
    assert f"store plants.duckdb. {hint}" in rscale("load", "plants.duckdb", "a.ttl").err
    assert "Did you mean" not in rscale("load", "wine.duckdb", "a.ttl").err
