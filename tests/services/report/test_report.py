import html
import json
import os
import re
import shutil
import subprocess

import pytest

from rscale_py import InputError, KnowledgeBase
from tests.support import EX, loaded

HOSTILE = '<script>document.title="run"</script><img src=x> [a](b) | *c* {{ 1 }}'


@pytest.fixture(scope="module")
def troubled():
    many = " ".join(f":x{n} a :A, :B ." for n in range(2000))
    return loaded(f""":A owl:disjointWith :B ; rdfs:label '''{HOSTILE}''' . {many}
        :p a owl:FunctionalProperty, owl:ReflexiveProperty . :y :p 1, '''{HOSTILE}''' .
        :{"long" * 60} a :A .""")


def test_findings_are_grouped_by_root_cause_and_the_cap_is_stated(troubled):
    page = troubled.report(format="markdown", classes=[EX.B], max_findings=4)
    assert "2,001 violations, with 2 root causes. Explanations are capped at 4" in page
    assert re.findall(r"### Root cause \d: (.*)", page) == [
        "2,000 violations",
        "1 violation",
        "2,000 members",
    ]
    assert "and 1,947 more" in page
    assert "Reflexive: p" in page
    assert len(page) < 40_000


def test_labels_and_literals_stay_text(troubled):
    from markdown_it import MarkdownIt

    as_markdown = (
        MarkdownIt("commonmark").enable("table").render(troubled.report(format="markdown"))
    )
    for page in (troubled.report(), as_markdown):
        assert not re.search("<script|<img|<em>|href=.b", page)
        assert HOSTILE in html.unescape(page)


def test_the_command_justifies_classes_and_answers(plant, rscale, tmp_path):
    query = "SELECT ?tank ?valve { ?tank a :HighPressureTank ; :relievedBy ?valve"
    query += " FILTER (?tank != :tank3) }"
    assert (
        rscale(
            "report", plant, "-o", tmp_path / "r.md", "--class", ":Alarm", "--query", query
        ).status
        == 0
    )
    page = (tmp_path / "r.md").read_text()
    assert re.findall("#### (.*)", page) == [
        "'Tank 3' is an alarm",
        "tank = 'Tank 2', valve = RV-2",
    ]
    assert "| PT-2 reads high | readings.ttl |" in page
    with KnowledgeBase(plant, read_only=True) as kb:
        with pytest.raises(InputError, match="Did you mean :Alarm"):
            kb.report(classes=[":Alarn"])
        with pytest.raises(InputError, match="grouping"):
            kb.report(queries=["SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"])


def chromium(folder, page, *options):
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    quiet = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update""".split()
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    (folder / "page.html").write_text(page, encoding="utf-8")
    line = [browser, *quiet, *as_root, f"--user-data-dir={folder / 'profile'}", *options]
    done = subprocess.run(
        [*line, (folder / "page.html").as_uri()], capture_output=True, timeout=120, check=True
    )
    return done.stdout.decode()


MEASURE = """<iframe style="width: {width}px; height: 800px" srcdoc="{page}" onload="
    const page = this.contentDocument, root = page.documentElement;
    page.querySelectorAll('details').forEach(details => details.open = true);
    const boxes = [...page.querySelectorAll('.node')]
        .map(node => node.getBoundingClientRect().width);
    document.body.textContent = JSON.stringify({{
        title: page.title, overflow: root.scrollWidth - root.clientWidth, boxes: boxes.length,
        narrowest: Math.min(...boxes), bars: page.querySelectorAll('.bar').length,
        requests: this.contentWindow.performance.getEntriesByType('resource').length
    }})"></iframe>"""


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1200])
def test_the_page_fits_the_screen_and_fetches_nothing(width, plant, troubled, tmp_path):
    with KnowledgeBase(plant, read_only=True) as kb:
        pages = kb.report(classes=[":Alarm"]), troubled.report(classes=[EX.A])
    for page in pages:
        dom = chromium(tmp_path, MEASURE.format(width=width, page=html.escape(page)), "--dump-dom")
        seen = json.loads(re.search(r"<body>(\{.*\})", dom)[1])
        assert seen["title"].startswith("Report on")
        assert (seen["overflow"], seen["requests"]) == (0, 0)
        assert seen["boxes"] > 10
        assert seen["narrowest"] > 40
        assert seen["bars"] > 0


@pytest.mark.slow
def test_folded_findings_are_printed_too(plant, tmp_path):
    def sheets(page):
        chromium(tmp_path, page, f"--print-to-pdf={tmp_path / 'a.pdf'}")
        return len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes()))

    with KnowledgeBase(plant, read_only=True) as kb:
        page = kb.report(classes=[":HighPressureTank", ":Equipment"])
    assert sheets(page) == sheets(page.replace("<details", "<details open")) > 2
