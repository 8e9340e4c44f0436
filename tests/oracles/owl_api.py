"""Debian's OWL API, the library under Protégé, as a judge of what a file says."""

import shutil
import subprocess
from pathlib import Path

import pytest

JARS = Path("/usr/share/java")
LIBRARIES = """owlapi-api owlapi-apibinding owlapi-impl owlapi-parsers owlapi-oboformat owlapi-rio
    owlapi-tools guava caffeine hppcrt slf4j-api slf4j-nop atinject-jsr330-api jsr305 xz httpclient
    httpcore commons-io commons-rdf-api commons-codec commons-logging commons-lang3 jsonld-java
    jackson-core jackson-databind jackson-annotations rdf4j-*[a-z]""".split()

needs_owl_api = pytest.mark.skipif(
    not (shutil.which("java") and (JARS / "owlapi-api.jar").exists()),
    reason="Debian's libowlapi-java is not installed",
)


def logical_axioms(paths):
    """For each file, its logical axioms and rules with their annotations, in functional syntax."""
    jars = ":".join(str(jar) for name in LIBRARIES for jar in JARS.glob(f"{name}.jar"))
    program = Path(__file__).with_name("Axioms.java")
    output = subprocess.check_output(["java", "-cp", jars, program, *paths], encoding="utf-8")
    files = (part.splitlines() for part in f"\n{output}".split("\n# ")[1:])
    return {Path(name): set(axioms) for name, *axioms in files}
