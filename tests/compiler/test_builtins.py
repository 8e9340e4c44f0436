"""Every built-in, with its inputs written in the rule and with them found in the data."""

import re

import pytest

from rscale_py.compiler.builtins import signatures
from tests.support import CASES, facts, loaded, stating

LINES = (CASES / "builtins.txt").read_text(encoding="utf-8").splitlines()
CASES = [line.split(" =>") for line in LINES if " =>" in line and not line.startswith("#")]
CONSTANT = re.compile(r'(?<=[( ])(?:"(?:[^"\\]|\\.)*"[^,)]*|[^?"\s,)][^,)]*)')


def with_inputs_as_data(number, call):
    values = CONSTANT.findall(call)
    places = iter(range(len(values)))
    atoms = [f"in{place}(case{number}, ?in{place})" for place in range(len(values))]
    call = CONSTANT.sub(lambda _: f"?in{next(places)}", call)
    data = "".join(f":case{number} :in{place} {value} . " for place, value in enumerate(values))
    return " ^ ".join([f"swrlb:{call}", *atoms]), data


def with_constants(_, call):
    return f"swrlb:{call}", ""


@pytest.mark.parametrize(
    "written", [with_constants, pytest.param(with_inputs_as_data, marks=pytest.mark.slow)]
)
def test_each_built_in_gives_its_result(written, tmp_path):
    rules, data, expected = ["@prefix : <http://example.org/> ."], "", ""
    for number, (call, results) in enumerate(CASES):
        body, own = written(number, call)
        rules.append(f"{body} -> gives(case{number}, {'?r' if '?r' in call else 'yes'})")
        data += own
        if results not in ("", " no"):
            expected += f":case{number} :gives {results.replace(' yes', ':yes')} . "
    (tmp_path / "cases.swrl").write_text("\n".join(rules), encoding="utf-8")
    kb = loaded(data)
    kb.load(tmp_path / "cases.swrl")

    def by_call(found):
        return {(CASES[int(s[5:])][0], o) for s, p, o in found if p == ":gives"}

    wanted = re.sub(r" (-?[\d.]+)e0", lambda m: f' "{float(m[1])}"^^xsd:double', expected)
    assert by_call(facts(kb, only="derived")) == by_call(stating(wanted))


def test_each_built_in_has_a_case():
    aliases = {"divideYearMonthDuration", "multiplyDayTimeDuration"}
    assert {call.partition("(")[0] for call, _ in CASES} | aliases == set(signatures())
