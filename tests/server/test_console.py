"""The console, used in Chromium as a person would."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from rscale_py import KnowledgeBase
from tests.serving import ALARMS, served

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)><script>alert(1)</script>"
PATIENCE = 30_000  # milliseconds


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def server(plant, request, tmp_path):
    if getattr(request, "param", None) == "sqlite":
        with KnowledgeBase(plant) as kb:
            kb.copy(plant := tmp_path / "live.sqlite")
    with served(plant) as client:
        yield client


@pytest.fixture
def page(browser, server):
    """It must raise no error, and load nothing from elsewhere."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(server.url) or faults.append(request))
    page.on("console", lambda said: "Security Policy" in said.text and faults.append(said))
    page.goto(server.url)
    yield page
    page.close()
    assert not faults


def open_view(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def assert_fits(page):
    widths = "[document.documentElement, proof].map(box => box.scrollWidth - box.clientWidth)"
    assert page.evaluate(widths) == [0, 0]


def assert_proof(page, fact, words):
    fact.get_by_role("button").click()
    expect(page.locator("#proof summary").first).to_contain_text(words)
    expect(page.locator("#proof")).not_to_contain_text("Does not hold")
    assert_fits(page)
    page.get_by_role("button", name="Close").click()


def run(page, language, text):
    page.get_by_label(language, exact=True).check()
    page.get_by_label("Query", exact=True).fill(text)
    page.keyboard.press("Control+Enter")
    return page.locator("#answer")


@pytest.mark.parametrize(
    ("server", "width"), [("duckdb", 360), ("duckdb", 1280), ("sqlite", 1280)], indirect=["server"]
)
def test_from_the_class_tree_to_a_proof(page, server, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_label("Subclasses of tank").click()
    expect(page.get_by_role("link", name="feedwater tank")).to_be_hidden()
    page.get_by_role("link", name="overpressure alarm").click()
    assert_proof(page, page.locator("#members tr"), "'Tank 3' is an 'overpressure alarm'")
    page.locator("#members").get_by_role("link", name="Tank 3").click()
    facts = page.locator("#facts tr")
    expect(facts.filter(has_text="Unit 1")).to_contain_text("derived")
    assert_proof(page, facts.filter(has_text="85.5"), "85.5")
    assert_proof(page, facts.filter(has_text="monitors"), "PT-3 monitors 'Tank 3'")
    assert_fits(page)
    server.turn("valve3", "open")
    expect(page.locator("#members")).to_contain_text("0 members")


@pytest.mark.parametrize("server", ["duckdb", "sqlite"], indirect=True)
def test_labels_and_literals_stay_text(page, server):
    long = "long" * 80
    server.update(
        f"""INSERT DATA {{ :{long} a :Odd, :Tank, :Valve ; :next [ a :Sensor ] ;
            :says "{MARKUP}\\n\\"\\\\"@en . :Odd rdfs:label "{MARKUP}" }}"""
    )
    page.set_viewport_size({"width": 360, "height": 800})
    expect(page.locator("#classes")).to_contain_text(MARKUP)
    page.get_by_role("searchbox").fill("LONGLONG")
    page.keyboard.press("Enter")
    page.locator("#members a").click()
    assert_proof(page, page.locator("#facts tr").filter(has_text=":says"), MARKUP)
    assert_proof(page, page.locator("#facts tr").filter(has_text=":next"), "something unnamed")
    open_view(page, "Query")
    expect(run(page, "SPARQL", "SELECT * { ?s :says ?o }")).to_contain_text(MARKUP)
    assert_fits(page)
    open_view(page, "Violations")
    expect(page.locator("#reasons")).to_contain_text("both tank and valve")
    assert_fits(page)
    assert page.locator("img, body script").count() == 0


def test_queries_and_updates(page):
    open_view(page, "Query")
    expect(run(page, "SPARQL", ALARMS)).to_have_text("1 rowtank:tank3")
    expect(run(page, "SPARQL", "ASK { :tank1 a :Alarm }")).to_have_text("No.")
    expect(run(page, "SPARQL", "ASK { ?x a :Alarn }")).to_contain_text("Did you mean :Alarm")
    expect(run(page, "SPARQL", "SELECT ?x { ?x")).to_contain_text("not valid SPARQL at line 1")
    assert_proof(page, run(page, "SPARQL", "CONSTRUCT WHERE { ?t a :Alarm }"), "is an alarm")
    expect(run(page, "SQL", "FROM range(501)")).to_contain_text("the first 500 are shown")
    alarms = run(page, "SQL", "FROM instances WHERE class LIKE '%#Alarm'")
    expect(alarms).to_contain_text(":tank3")
    assert_proof(page, alarms, "is an alarm")
    expect(run(page, "SPARQL Update", "INSERT DATA { :x a :Tank }")).to_contain_text("+1 -0 stated")


def test_violations_and_watched_answers_change_live(page, server):
    open_view(page, "Violations")
    expect(page.locator("#verdict")).to_contain_text("do not contradict")
    server.update("INSERT DATA { :tank1 a :Valve }")
    expect(page.locator("#reasons .proof")).to_contain_text("cax-dw")
    server.update("DELETE DATA { :tank1 a :Valve . }")
    expect(page.locator("#violation-count")).to_be_hidden()

    open_view(page, "Watches")
    page.get_by_text("New watch").click()
    page.get_by_label("Name").fill("tanks & <alarms>?")
    page.get_by_label("Query to watch").fill(ALARMS)
    page.get_by_role("button", name="Watch", exact=True).click()
    answers, changes = (page.locator("#watched tbody").nth(n) for n in range(2))
    expect(answers).to_have_text(":tank3")
    server.turn("valve2", "closed")
    server.turn("valve3", "open")
    expect(answers).to_have_text(":tank2")
    expect(changes.locator("tr")).to_contain_text(["removed:tank3", "added:tank2"])
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#watch-names")).to_have_text("There are none yet.")

    server.process.terminate()
    expect(page.locator("#problem")).to_contain_text("does not answer")
    server.process.wait(60)


def test_a_page_of_another_origin_gets_nowhere(browser, server):
    """To a browser, localhost is not 127.0.0.1."""
    page = browser.new_page()
    page.route("**/elsewhere", lambda route: route.fulfill(body="", content_type="text/html"))
    page.goto(server.url.replace("127.0.0.1", "localhost") + "/elsewhere")
    attempts = """async url => {
        const body = new URLSearchParams({update: "INSERT DATA { :intruder a :Tank }"});
        await fetch(url + "/update", {method: "POST", mode: "no-cors", body}).catch(() => {});
        return fetch(url + "/status").then(() => "read", () => "refused");
    }"""
    assert page.evaluate(attempts, server.url) == "refused"
    assert server.ask("SELECT * { :intruder ?p ?o }") == []


def test_a_token_is_the_password_and_read_only_hides_what_writes(browser, plant, rscale):
    rscale("watch", plant, "add", "alarms", ALARMS)
    with served(plant, "--read-only", RSCALE_TOKEN="sesame") as server:
        page = browser.new_page(http_credentials={"username": "me", "password": "sesame"})
        page.goto(f"{server.url}/#watches")
        expect(page.locator("#watched tbody")).to_have_text(":tank3")
        expect(page.get_by_text("New watch")).to_be_hidden()
        page.close()
