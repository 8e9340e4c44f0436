import io
import json
import os
import random
import shlex
import signal
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

from rscale_py import InputError, KnowledgeBase
from tests.generators.patches import ACTIVE, ONTOLOGY, active, header, line, stream, tx
from tests.generators.random_axioms import SCALE
from tests.support import EX, ROOT, assert_sound_history, command, facts, loaded, triples


def history(kb, *parts, **options):
    """Who is active after each transaction."""
    return [active(kb) for _ in kb.stream(io.BytesIO("".join(parts).encode()), **options)]


def test_facts_expire_by_event_time_with_their_consequences():
    states = history(
        loaded(ONTOLOGY),
        tx("+a", "+b", "+old", at=0),
        tx("+a", at=30),
        tx("+a", at=10),
        tx("+c", at=60),
        tx(at=89),
        tx(at=90),
        window="1m",
    )
    assert ["".join(sorted(state - {"old"})) for state in states] == "ab ab ab ac ac c".split()
    assert all("old" in state for state in states)


def test_a_late_transaction_adds_nothing_and_says_so():
    kb = loaded(ONTOLOGY)
    _, late = stream(kb, tx("+a", at=100), tx("+b", "-old", at=40), window=timedelta(minutes=1))
    assert active(kb) == {"a"}
    assert "line 9: its facts came too late" in late.warnings[0]


def test_what_a_source_stated_before_it_was_a_stream_never_expires():
    kb = loaded(ONTOLOGY)
    stream(kb, tx("+old", "+a", at=0), tx(at=99), window="1s", source="python")
    assert active(kb) == {"old"}


def test_facts_keep_their_expiry_over_a_restart(tmp_path):
    with KnowledgeBase(tmp_path / "s") as kb:
        kb.load(triples(ONTOLOGY))
        stream(kb, tx("+a", at=0), tx("+b", at=50), window="60s")
    with KnowledgeBase(tmp_path / "s") as kb:
        stream(kb, tx("+c", at=70))
        assert active(kb) == {"old", "b", "c"}
        stream(kb, tx(at=9999), window="1s")
        assert active(kb) == {"old", "c"}


@pytest.mark.parametrize("at", [None, 0], ids=["clock", "event time"])
def test_facts_expire_while_input_is_quiet(at):
    kb = loaded(ONTOLOGY)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb", buffering=0) as sink:
        sink.write(tx("+a", at=at).encode())
        outcomes = kb.stream(source, window="1s")
        came, went = next(outcomes), next(outcomes)
        assert went.removed == came.added != set()
        sink.close()
        assert list(outcomes) == []


@pytest.mark.parametrize("batch", [1, 9])
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (f"TX .\n{line('A', 'x')}A <broken .\nTC .\n", "line 6"),
        (f"TX .\n{line('A', 'x')}what\nmore\n{line('A', 'y')}TC .\n", "line 6: RDF Patch lines"),
        (f"TX .\n{line('A', 'x')}\udcff\nTC .\n", "not UTF-8"),
        (f"TX .\n{line('A', 'x')}", "each TX needs one TC"),
        (f"XT .\n{line('A', 'x')}TC .\n", "line 4"),
        (f'H time "noon" .\n{tx("+x")}', "write the time as"),
        (
            f"TX .\n{line('A', 'x')}A <a:s> <a:p> <<( <a:s> <a:p> <a:o> )>> .\nTC .\n",
            "triple terms",
        ),
        ("TC .\n", "each TX needs one TC"),
    ],
)
def test_a_bad_transaction_is_skipped_whole(bad, message, batch):
    kb = loaded(ONTOLOGY)
    _, fault, _ = stream(kb, tx("+a"), bad, tx("+b", at=7), batch=batch)
    assert isinstance(fault, InputError)
    assert message in str(fault)
    assert active(kb) == {"old", "a", "b"}
    assert kb.sql("SELECT count(*) FROM statements WHERE stated_at < '2021-01-01'") == [(1,)]


def test_loose_lines_aborts_prefixes_and_a_cut_end():
    kb = loaded(ONTOLOGY)
    *_, cut = stream(
        kb,
        "\ufeff" + header(0) + 'PA "e" "http://example.org/" .\r\n',
        line("A", "a") + "nonsense\n" + line("A", "b"),
        tx("+c").replace("TC", "TA") + tx("+d") + tx(at=5) + tx("+e")[:-5],
        window="5s",
    )
    assert active(kb) == {"old", "d"}
    assert "e" in kb.prefixes()
    assert "ends inside a transaction" in str(cut)


def test_expressions_in_a_batch_stay_apart_and_expire():
    def axiom(name, at):
        lines = triples(f"[ owl:onProperty :on ; owl:hasValue :{name} ] rdfs:subClassOf :{name}s .")
        body = "".join(f"A _:r {p.n3()} {o.n3()} .\n" for _, p, o in lines)
        return f"{header(at)}TX .\n{body}TC .\n"

    kb = loaded(ONTOLOGY)
    before = facts(kb, only="stated")
    stream(kb, axiom("yes", 0), axiom("no", 0), window="5s", batch=2)
    assert {o for s, _, o in facts(kb) if s == ":old"} == {":yes", ":Active", ":yess"}
    stream(kb, tx(at=5))
    assert facts(kb, only="stated") == before


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_any_batch_leaves_what_a_plain_window_does(seed):
    chance, window = random.Random(seed), 10
    parts, expected, now, times = [], [], 0, {("old", ""): None}
    for step in range(24):
        at = step + chance.choice([0, 0, 0, -4, -12]) + 12
        now, edits = max(now, at), []
        for _ in range(chance.randrange(4)):
            sign, name = chance.choice("+++-"), chance.choice([*"abcdef", "old"])
            graph = chance.choice(["", "", "g"])
            edits.append(f"{sign}{name} {graph}")
            if sign == "-":
                times = {k: t for k, t in times.items() if k[0] != name or graph not in ("", k[1])}
            elif times.get((name, graph), at) is not None:
                times[name, graph] = max(at, times.get((name, graph), at))
        times = {key: t for key, t in times.items() if t is None or t + window > now}
        parts.append(tx(*edits, at=at))
        expected.append({name for name, _ in times})
    for batch in (1, 3, 8):
        kb = loaded(ONTOLOGY)
        assert history(kb, *parts, window="10s", batch=batch) == expected[batch - 1 :: batch]
        assert_sound_history(kb)


def test_a_justification_tells_streamed_facts_from_the_rest():
    kb = loaded(ONTOLOGY)
    stream(kb, tx("+a", "+old", at=0), tx("+a", at=3))
    why = kb.explain((EX.a, "a", EX.Active))
    [streamed], [background] = why.justifications[0].streamed, why.justifications[0].background
    assert (streamed.source, streamed.stated_at) == ("stream", datetime(2020, 1, 1, 0, 0, 3))
    assert not background.streamed
    assert all("treamed facts" in why.render(format) for format in ("text", "markdown", "html"))
    assert not kb.explain((EX.old, "a", EX.Active)).justifications[0].streamed


@pytest.mark.parametrize(
    "options",
    [
        {"window": "60"},
        {"window": "0s"},
        {"window": timedelta(-1)},
        {"batch": 0},
        {"patches": "absent.rdfp"},
        {"patches": io.StringIO()},
    ],
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InputError):
        KnowledgeBase().stream(**{"patches": io.BytesIO(), **options})


def test_the_command_prints_events_and_survives_its_action(tmp_path):
    store, seen = tmp_path / "s", tmp_path / "seen"
    with KnowledgeBase(store) as kb:
        kb.load(triples(ONTOLOGY))
        kb.watch("active", ACTIVE)
    action = f"tee -a {shlex.quote(str(seen))}; exit 7"
    patches = tx("+$(exit)", at=0) + "junk\n" + tx(at=60)
    done = command("stream", store, "--window", "60s", "--exec", action, stdin=patches)
    row = [{"x": EX["$(exit)"].n3()}]
    assert list(map(json.loads, done.stdout.splitlines())) == [
        {"transaction": 3, "query": "active", "added": row, "removed": []},
        {"transaction": 4, "query": "active", "added": [], "removed": row},
    ]
    assert (done.returncode, seen.read_text()) == (0, done.stdout)
    assert done.stderr.count("failed with status 7") == 2
    assert "2 transactions committed, 1 skipped, 2 events" in done.stderr


def test_an_interrupted_stream_keeps_the_store_that_it_created(tmp_path, rscale):
    store = tmp_path / "s"
    assert rscale("stream", store, "--window", "soon").status == 2
    assert not store.exists()
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, ROOT / "cli.py", "stream", store], **pipes) as process:
        print(tx("+a") + "junk", file=process.stdin, flush=True)
        next(said for said in process.stderr if "skipped" in said)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 3
    assert EX.a in rscale("export", store).out
