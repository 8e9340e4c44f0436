"""A tour of the command line, for stores at an address with a password."""

from bench import postgres
from tests.serving import ALARMS
from tests.support import PLANT, write

OPEN_VALVE = PLANT / "open-valve3.rdfp"


def run_every_command(url, rscale, tmp_path):
    question = write(tmp_path, "q.ttl", "<http://example.org/plant#tank3> a owl:Thing .")
    (tmp_path / "none.rdfp").write_text("")
    for status, name, *arguments in [
        (0, "load", PLANT),
        (0, "stream", tmp_path / "none.rdfp"),
        (0, "query", ALARMS),
        (0, "sql", "SELECT * FROM instances"),
        (0, "export"),
        (0, "check"),
        (0, "status"),
        (0, "rules"),
        (0, "explain", ":tank3", "a", ":Alarm", "--all"),
        (0, "report", "--class", ":Alarm", "-o", "-"),
        (0, "entails", question),
        (0, "classify", "--keep"),
        (0, "match", "--want", "1 Alarm or Valve"),
        (0, "watch", "add", "alarms", ALARMS),
        (0, "extract", tmp_path / "part", "--focus", ":Alarm"),
        (0, "update", "--patch", OPEN_VALVE, "--changes"),
        (0, "sync", tmp_path / "part"),
        (0, "copy", tmp_path / "whole"),
        (2, "copy", url),
        (2, "status", url),
    ]:
        result = rscale(name, url, *arguments)
        assert result.status == status, (name, result.err)
        assert postgres.PASSWORD not in result.out + result.err
    for copy in ("part", "whole"):
        assert "tank3" not in rscale("query", tmp_path / copy, ALARMS).out
    assert "Tank" in rscale("sql", tmp_path / "whole", "FROM direct_subclasses").out
