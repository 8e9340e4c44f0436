"""What programs may rely on, a line for each name. `make references` pins the new ones."""

import inspect
import io
import json
import re
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import Mock

import click
from click.testing import CliRunner

import rscale_py
from rscale_py import KnowledgeBase
from rscale_py.commands import rscale
from rscale_py.server.app import application
from rscale_py.store import completeness
from tests.references import commands, view_columns
from tests.serving import served
from tests.support import PLANT, ROOT, write

PINNED = ROOT / "tests" / "surface.txt"
TROUBLE = """:Empty rdfs:subClassOf :A, :B . :A owl:disjointWith :B . :x a :A, :B .
    :A rdfs:subClassOf [ owl:unionOf (:C :D) ] ."""
ALARMS = "SELECT ?tank { ?tank a :Alarm }"
ALARM, NO_ALARM = (":tank3", "a", ":Alarm"), (":tank2", "a", ":Alarm")
KEYED_BY_DATA = "sources prefixes axiom_types derived_by_rule added removed".split()
PRINTING_JSON = [
    ["check", "troubled"],
    ["check", "focused", "--integrity"],
    ["classify", "troubled", "--properties", "--individuals"],
    ["entails", "plant", "trouble.ttl"],
    ["explain", "plant", *ALARM, "--all"],
    ["explain", "plant", *NO_ALARM],
    ["match", "plant", "--want", "1 Alarm", "--explain", ":tank3"],
    ["status", "plant"],
    ["status", "focused"],
]


def pinned():
    return set(PINNED.read_text().splitlines())


def surface():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        samples = list(results())
        parts = python(), attributes(samples), command_line(), json_keys(), views(), routes()
        return set().union(*parts, route_keys())


def python():
    for name in rscale_py.__all__:
        thing = getattr(rscale_py, name)
        if inspect.isfunction(thing):
            yield from parameters(name, thing)
            continue
        yield f"python {name}"
        yield from (f"python {name} is a {base.__name__}" for base in thing.__mro__[1:-2])
        for member, method in vars(thing).items():
            if not re.match("_[a-z]", member) and isinstance(method, property):
                yield f"python {name}.{member}"
            elif not re.match("_[a-z]", member) and inspect.isfunction(method):
                yield from parameters(f"{name}.{member}", method)


def parameters(name, function):
    yield f"python {name}()"
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if own.kind is own.KEYWORD_ONLY else f"at {place}"
        if own.name != "self":
            yield f"python {name}({own.replace(annotation=own.empty)}) {where}"


def results():
    """Make the stores, and give a sample of each kind of result."""
    with KnowledgeBase("plant", threads=1) as kb:
        yield kb.load(PLANT, profile=True)
        yield kb.explain(ALARM, all=True), kb.explain(NO_ALARM)
        events = []
        kb.watch("alarms", ALARMS, events.append)
        yield kb.update(patch=PLANT / "open-valve3.rdfp", dry_run=True)
        yield from kb.stream(io.BytesIO((PLANT / "spike.rdfp").read_bytes()), window="1h")
        yield events, kb.query(ALARMS), kb.sql("SELECT 1"), kb.status()
        yield kb.entails(write(Path(), "trouble.ttl", TROUBLE)), kb.match({"Alarm": 1})
        kb.extract("focused", focus=":Alarm")
    with KnowledgeBase("troubled", threads=1) as kb:
        kb.load("trouble.ttl")
        yield kb.violations(), kb.caveats(), kb.classify(individuals=True)
    with KnowledgeBase("focused", threads=1) as kb:
        yield kb.status()
        with kb._store.writing() as session:
            session.execute("DELETE FROM history")
        yield kb.check_integrity()


def attributes(thing):
    if isinstance(thing, list | tuple):
        for item in thing:
            yield from attributes(item)
    own = [sort for sort in type(thing).__mro__ if sort.__module__.startswith("rscale_py")]
    inherited = [sort for sort in type(thing).__mro__ if sort not in own]
    for name in dir(thing) if own else ():
        if not name.startswith("_") and not any(hasattr(sort, name) for sort in inherited):
            yield f"result {own[-1].__name__}.{name}"
            try:
                yield from attributes(getattr(thing, name))
            except rscale_py.InputError:  # a load has no net change
                continue


def command_line():
    for context in commands():
        arguments = [p for p in context.command.params if isinstance(p, click.Argument)]
        name = f"command {context.command_path}"
        yield " ".join([name, *(p.make_metavar(context) for p in arguments)])
        for option in set(context.command.params) - set(arguments):
            for flag in option.opts + option.secondary_opts:
                yield from (f"{name} {flag} {c}" for c in getattr(option.type, "choices", ()))
                yield f"{name} {flag}" + " VALUE" * (not option.is_flag)


def keys(value, inside=""):
    """A key that is data, such as an IRI, is passed over."""
    for item in value if isinstance(value, list) else ():
        yield from keys(item, inside)
    for key, item in value.items() if isinstance(value, dict) else ():
        is_name = re.fullmatch("[a-z_]+", key) and inside not in KEYED_BY_DATA
        yield from [f"{inside}.{key}"] if is_name else ()
        yield from keys(item, key if is_name else inside)


def json_keys():
    for line in PRINTING_JSON:
        printed = json.loads(CliRunner().invoke(rscale, [*line, "--format", "json"]).stdout)
        yield from (f"json {line[0]} {key}" for key in keys(printed))
    event = CliRunner().invoke(rscale, ["watch", "plant", "events", "alarms"]).stdout
    yield from (f"json event {key}" for key in keys(json.loads(event.splitlines()[0])))


def views():
    for view, columns in view_columns().items():
        for place, (name, sort) in enumerate(columns.items(), 1):
            yield f"view {view} {place} {name} {sort}"


def routes():
    for route in application(Mock(), Mock(), Mock(token=None), print)._app.routes:
        if not route.path.startswith("/static/"):
            yield from (f"route {route.path} {method}" for method in route.methods)


def route_keys():
    """The keys of `/explain` and of a watch's events are those of the commands."""
    warning = f"Warning: {completeness.INCOMPLETE}\n"
    with served("focused", log=warning) as focused, served("troubled") as troubled:
        for response in (
            focused.get("/status"),
            focused.get("/sql", params={"query": "SELECT * FROM instances"}),
            troubled.get("/status"),
            troubled.post("/update", data={"update": "INSERT DATA { :y a :A }"}),
        ):
            answer = response.raise_for_status().json()
            yield from (f"json {response.url.path} {key}" for key in keys(answer))


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())))
