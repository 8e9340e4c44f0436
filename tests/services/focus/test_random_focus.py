"""A focused store and a sub-store answer as the whole store does, through random edits."""

from collections import Counter
from contextlib import suppress

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.rules.relevance import covers
from rscale_py.storage import log
from rscale_py.syntax.terms import readable
from tests.generators.random_axioms import SCALE, Axioms
from tests.generators.random_edits import Editor
from tests.support import PREFIXES, assert_sound_history, facts, triples

pytestmark = pytest.mark.filterwarnings("ignore:This store is focused")

STEPS = 8
PROLOGUE = f"PREFIX : <{PREFIXES['']}> "


class Spread(Axioms):
    """Over more names, so that a focus leaves something out."""

    def __init__(self, seed):
        super().__init__(seed, with_rules=seed % 2 == 1)
        self.factor = 1 + seed // 2 % 3

    def name(self, letter, count):
        return super().name(letter, count * self.factor if letter in "Cp" else count)

    def question(self):
        c, p, x = self.name("C", 5), self.link(), self.individual()
        common = [
            f"?x a {c}",
            f"?x {p} ?y",
            f"?x {self.attribute()} ?y",
            f"{x} {p} ?y . ?y a {c}",
            f"?x a {c} FILTER NOT EXISTS {{ ?x {p} ?y }}",
            f"?x {p}+/^{self.link()} ?y",
        ]
        rare = [
            f"{x} {p}* ?y",
            f"?x rdfs:{self.pick(['subClassOf', 'domain', 'range'])} {c}",
            f"{c} {self.pick(['rdfs:subClassOf', 'owl:equivalentClass'])} ?y",
            f"{p} rdfs:{self.pick(['subPropertyOf', 'domain', 'range'])} ?y",
            "?x owl:differentFrom ?y",
            self.pick([f"{x} a ?y", f"{x} ?p ?y", "?x owl:sameAs ?y"]),
        ]
        return f"{PROLOGUE}SELECT * {{ {self.pick(self.pick([common, common, rare]))} }}"


class Mirroring(Editor):
    """Makes each edit in the `mirrors` too."""

    def __init__(self, seed):
        self.axioms = Spread(seed)
        self.random = self.axioms.random
        size = self.random.choice([4, 12, 20])
        self.sources = {name: set(self.axioms.ontology(size)) for name in "ab"}
        self.focus = [self.axioms.question()]
        self.kb, self.mirrors = self.filled(), []
        update = self.kb.update
        self.kb.update = lambda **edit: [update(**edit), *(m.update(**edit) for m in self.mirrors)]

    def filled(self, **options):
        kb = KnowledgeBase(threads=1)
        for name, axioms in self.sources.items():
            kb.load(triples("\n".join(sorted(axioms))), source=name, **options)
        return kb

    def more_focus(self):
        more = [self.axioms.question()] if self.random.random() < 0.15 else []
        self.focus += more
        return more

    def assert_agrees(self, part):
        """Also compares all that the focus demands, and any question that is not refused."""
        demands = set(map(spelled, part.sql(DEMANDS)))
        whole, held = facts(self.kb, all=True), facts(part, all=True)
        assert held <= whole, self.turtle
        assert not {fact for fact in whole - held if covers(demands, fact)}, self.turtle
        for query in self.focus:
            assert Counter(part.query(query)) == Counter(self.kb.query(query)), self.turtle
        with suppress(InputError):
            query = self.axioms.question()
            assert Counter(part.query(query)) == Counter(self.kb.query(query)), self.turtle


DEMANDS = """SELECT s.ntriples, p.ntriples, o.ntriples FROM focus_need AS need
    LEFT JOIN term AS s ON s.id = subject LEFT JOIN term AS p ON p.id = predicate
    LEFT JOIN term AS o ON o.id = need.value"""


def spelled(need):
    return tuple(term and readable(term, PREFIXES) for term in need)


@pytest.mark.parametrize("seed", range(1, 1 + 4 * SCALE))
def test_a_focused_store_answers_as_the_whole_one(seed):
    editor = Mirroring(seed)
    focused = editor.filled(focus=editor.focus)
    editor.mirrors.append(focused)
    editor.assert_agrees(focused)
    for _ in range(STEPS):
        editor.step()
        if more := editor.more_focus():
            focused.load(focus=more)
        editor.assert_agrees(focused)
    assert facts(focused, only="stated") == facts(editor.kb, only="stated")
    assert_sound_history(focused)


@pytest.mark.parametrize("seed", range(1000, 1000 + 4 * SCALE))
def test_a_sub_store_answers_as_its_source(seed, tmp_path, monkeypatch):
    editor, path = Mirroring(seed), tmp_path / "sub.duckdb"
    source = editor.kb
    if seed % 4 == 0:
        editor.mirrors.append(source := editor.filled(focus=editor.focus))
    if seed % 5 == 0:  # sometimes the log no longer reaches the last sync
        monkeypatch.setattr(log, "KEPT", 2)
        monkeypatch.setattr(log, "TRIMMED_EVERY", 1)
    source.extract(path, focus=editor.focus)
    with KnowledgeBase(path, threads=1) as sub:
        editor.assert_agrees(sub)
        for _ in range(STEPS // 2):
            for _ in range(editor.random.randint(1, 3)):
                editor.step()
            if (more := editor.more_focus()) and editor.mirrors:
                source.load(focus=more)
            summary = source.sync(path, focus=more)
            assert seed % 5 == 0 or not any("afresh" in w for w in summary.warnings)
            editor.assert_agrees(sub)
            assert facts(sub, only="stated") <= facts(editor.kb, only="stated")
        assert_sound_history(sub)
