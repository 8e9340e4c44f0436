"""The class hierarchy according to Konclude, a reasoner for all of OWL 2 DL."""

import subprocess
from collections import defaultdict
from xml.etree import ElementTree

from rdflib import OWL


def konclude(path):
    """For each class, all that it falls under; None for an inconsistent ontology."""
    result = path.with_suffix(".owx")
    line = ["Konclude", "classification", "-w", "2", "-i", path, "-o", result]
    done = subprocess.run(line, capture_output=True, text=True, check=True, timeout=60)
    if "inconsistent" in done.stdout:
        return None
    above = defaultdict(set)
    for axiom in ElementTree.parse(result).getroot():
        names = [part.get("IRI") for part in axiom]
        if axiom.tag.endswith("SubClassOf"):
            above[names[0]].add(names[1])
        elif axiom.tag.endswith("EquivalentClasses"):
            for name in names:
                above[name].update(names)
    return above


def falls_under(above, sub, super_):
    reached, waiting = set(), [str(sub), str(OWL.Thing)]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += map(str, above[name])
    return not reached.isdisjoint([str(super_), str(OWL.Nothing)])
