import hashlib
import lzma
import shutil
import warnings

import duckdb
import pytest

from rscale_py import KnowledgeBase, StoreError
from rscale_py.model.kinds import Kind
from rscale_py.model.tables import ALL_TABLES
from rscale_py.model.vocabulary import ID
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.storage import schema, upgrading, versions
from rscale_py.storage.database import Database
from rscale_py.storage.engines.duckdb import database
from rscale_py.store.store import clash_messages
from tests.support import CASES, PLANT, ROOT, facts, loaded, views_of


def test_the_numbers_that_stores_hold_are_fixed():
    """If this fails, existing stores need a migration."""
    numbers = ID, [t.name for t in ALL_TABLES], RULE_NUMBERS, clash_messages(), list(Kind)
    assert hashlib.sha256(repr(numbers).encode()).hexdigest()[:12] == "2e381c2cb752"


def test_the_names_of_expressions_are_fixed():
    kb = loaded("[ owl:unionOf (:A) ] .", rules="none")
    assert {subject for subject, _, _ in facts(kb)} == {
        "_:le22c1c276d2323b766c5136e",
        "_:e80c1f921f745d634e1ce3ca4",
    }


@pytest.mark.duckdb
def test_the_digest_of_a_rule_is_fixed(tmp_path):
    """It covers term ids, which other engines hand out in another order."""
    rule = tmp_path / "high.swrl"
    rule.write_text("<urn:reads>(?s, ?v) ^ swrlb:greaterThan(?v, 80) -> <urn:High>(?s)\n")
    kb = KnowledgeBase(threads=1)
    kb.load(rule)
    assert kb.sql("SELECT digest FROM user_rule") == [(876427536784650321,)]


@pytest.mark.parametrize("packed", sorted((CASES / "stores").glob("*.xz")), ids=lambda p: p.stem)
def test_a_store_of_each_released_format_goes_on_working(packed, tmp_path):
    (store := tmp_path / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    with warnings.catch_warnings(action="ignore"), KnowledgeBase(store, threads=1) as kb:
        assert kb.check_integrity() == []
        assert [violation.rule for violation in kb.violations()] == ["cax-dw"]
        assert kb.sql("SELECT count(*) FROM statements WHERE streamed") == [(1,)]
        assert kb.sql("SELECT count(*) FROM direct_subclasses")[0][0]
        why = kb.explain((":tank3", "a", ":Alarm"))
        assert "RV-3 'has position' closed" in [axiom.text for axiom in why.justifications[0].facts]
        events = []
        kb.watch("alarms", callback=events.append)
        kb.update(patch=PLANT / "open-valve3.rdfp")
        assert [e.as_dict()["removed"] for e in events] == [
            [{"tank": "<http://example.org/plant#tank3>"}]
        ]
        assert not kb.explain((":tank3", "a", ":Alarm"))
        assert kb.check_integrity() == []


@pytest.mark.parametrize("version", [database.STORAGE_VERSION, "v1.4.0"])
def test_a_file_keeps_the_pinned_storage_version(version, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "STORAGE_VERSION", version)
    for _ in range(2):
        with database.DuckDBDatabase(str(tmp_path / "a")).transaction(writes=True) as session:
            session.execute("CREATE OR REPLACE TABLE t AS SELECT 1")
    with duckdb.connect(tmp_path / "a") as file:
        tags = file.execute("SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL").fetchall()
    assert tags[0][0]["storage_version"] == f"{version}+"


@pytest.fixture
def next_format(tmp_path, monkeypatch):
    """Pretend that this version has one more migration, with the given statements."""

    def release(*statements):
        folder = shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
        (folder / "versions" / "next.py").write_text(
            f"from alembic import op\nrevision, down_revision = '9000', '{schema.REVISION}'\n"
            f"def upgrade():\n    for statement in {statements}:\n        op.execute(statement)\n"
        )
        monkeypatch.setattr(versions, "folder", lambda _: folder)
        monkeypatch.setattr(schema, "REVISION", "9000")

    return release


def contents(store):
    with KnowledgeBase(store, read_only=True) as kb:
        return views_of(kb)


def test_an_earlier_store_is_upgraded_and_its_backup_is_whole(
    plant, next_format, monkeypatch, rscale, tmp_path
):
    before, revision = contents(plant), schema.REVISION
    next_format("CREATE TABLE later AS SELECT count(*) AS n FROM term")
    result = rscale("sql", plant, "SELECT count(*) FROM later")
    assert (result.status, "was upgraded" in result.err) == (0, True)
    assert contents(plant) == before
    assert "upgraded" not in rscale("status", plant).err
    backup = result.err.partition("Its backup is ")[2].partition(".\n")[0]
    if schema_name := backup.partition("the schema ")[2]:
        backup = f"{plant.partition('schema=')[0]}schema={schema_name}"
    monkeypatch.setattr(schema, "REVISION", revision)
    with KnowledgeBase(backup, read_only=True) as kb:
        kb.copy(restored := tmp_path / "restored")
    assert contents(restored) == before


def test_a_failed_upgrade_leaves_the_store_untouched(plant, next_format, monkeypatch, tmp_path):
    before, revision = contents(plant), schema.REVISION
    next_format("DELETE FROM term", "SELECT * FROM no_such_table")
    with pytest.raises(StoreError, match=r"could not be upgraded.*Nothing was changed"):
        KnowledgeBase(plant)
    monkeypatch.setattr(schema, "REVISION", revision)
    assert contents(plant) == before
    assert not list(tmp_path.glob("*.bak"))


@pytest.mark.duckdb
def test_the_backup_outlives_a_failure_after_the_upgrade(plant, next_format, monkeypatch, tmp_path):
    def close_badly(self):
        self._disconnect()
        raise KeyboardInterrupt

    next_format("SELECT 1")
    monkeypatch.setattr(Database, "close", close_badly)
    with pytest.raises(KeyboardInterrupt):
        upgrading.upgrade(str(plant))
    assert len(list(tmp_path.glob("*.bak"))) == 1
