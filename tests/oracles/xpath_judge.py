"""Saxon as a judge. It reads a JSON list of XPath expressions, and writes their results.

It runs as a process of its own, since its native library starts threads and handles signals.
"""

import json
import sys

from saxonche import PySaxonApiError, PySaxonProcessor

DATATYPES = "boolean decimal float double dateTime date time dayTimeDuration yearMonthDuration"
DATATYPE = "".join(f"if ($r instance of xs:{n}) then '{n}' else " for n in DATATYPES.split())


def result(processor, expression):
    """The lexical form and the datatype, or None for an error."""
    typed = f"serialize([string($r), {DATATYPE} 'string'], map {{'method': 'json'}})"
    try:
        item = processor.evaluate_single(f"let $r := ({expression}) return {typed}")
        return json.loads(item.string_value)
    except PySaxonApiError:
        return None


if __name__ == "__main__":
    saxon = PySaxonProcessor(license=False)
    xpath = saxon.new_xpath_processor()
    xpath.declare_namespace("xs", "http://www.w3.org/2001/XMLSchema")
    json.dump([result(xpath, expression) for expression in json.load(sys.stdin)], sys.stdout)
