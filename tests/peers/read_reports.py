"""Reads a run's JUnit, CSV and HTML files with parsers that are not ours."""

import csv
import json
import sys
from html.parser import HTMLParser
from pathlib import Path

from junitparser import JUnitXml

folder = Path(sys.argv[1])
texts: list[str] = []


class Texts(HTMLParser):
    def handle_data(self, data: str) -> None:
        texts.append(data)


Texts().feed((folder / "report.html").read_text(encoding="utf-8"))
suites = list(JUnitXml.fromfile(str(folder / "junit.xml")))
with (folder / "checks.csv").open(encoding="utf-8", newline="") as file:
    rows = list(csv.DictReader(file))
seen = {
    "xml": {entry.name: entry.value for entry in suites[0].properties()}["serial"],
    "cases": sum(1 for suite in suites for _ in suite),
    "failures": [case.name for suite in suites for case in suite if not case.is_passed],
    "html": texts[texts.index("Serial number") + 1],
    "csv": [rows[0]["serial"], rows[-1]["check"]],
}
print(json.dumps(seen))
