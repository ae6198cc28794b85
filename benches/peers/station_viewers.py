"""Opens the station page in headless Chromium, and prints its times as JSON.

`watch ADDRESS VIEWERS JOURNAL` follows a run to its end. `open ADDRESS` opens the history and the statistics.
"""

import json
import shutil
import sys
import threading
import time
import urllib.parse
import urllib.request
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

# Notes the time at which each number of rows is first drawn.
OBSERVER = """
window.drawn = [];
new MutationObserver((changes) => {
  for (const { target } of changes) window.drawn.push([Number(target.dataset.rows), Date.now() / 1000]);
}).observe(document, { subtree: true, attributeFilter: ["data-rows"] });
"""
PAGE_POLL_S = 0.1


def note_rows(journal: Path, written: list[float]) -> None:
    """Notes the time at which each row reaches the journal."""
    while not journal.exists():
        time.sleep(0.005)
    with journal.open("rb") as file:
        while b'"event":"ended"' not in (more := file.read()):
            written.extend([time.time()] * more.count(b'"event":"row"'))
            time.sleep(0.005)


def poll(address: str, journal: Path, has_ended: threading.Event) -> None:
    """Asks as a page on another computer does, whose drawing takes nothing from this one."""
    server, token = address.split("/?")
    cursor: dict[str, int] = {}
    while not has_ended.wait(PAGE_POLL_S):
        if journal.exists():
            query = urllib.parse.urlencode({"run": journal.parent.name, **cursor})
            with urllib.request.urlopen(f"{server}/api/run?{token}&{query}") as reply:
                cursor = json.load(reply)["cursor"]


def watch(page: Page, address: str, viewers: int, journal: Path) -> list[float]:
    """The delay of each row, from the first one that the page has drawn."""
    written: list[float] = []
    has_ended = threading.Event()
    threading.Thread(target=note_rows, args=(journal, written), daemon=True).start()
    for _ in range(viewers - 1):
        threading.Thread(target=poll, args=(address, journal, has_ended), daemon=True).start()
    page.add_init_script(OBSERVER)
    page.goto(address)
    page.wait_for_selector("#serial")
    time.sleep(3)
    print("ready", flush=True)
    page.wait_for_selector("#verdict", timeout=120_000)
    has_ended.set()
    drawn: list[tuple[int, float]] = page.evaluate("window.drawn")
    rows = range(drawn[0][0], len(written))
    return [next(when for count, when in drawn if count > row) - written[row] for row in rows]


def seconds_to_open(page: Page, address: str, selector: str) -> float:
    began = time.perf_counter()
    page.goto(address)
    page.wait_for_selector(selector)
    return time.perf_counter() - began


def main() -> None:
    address = sys.argv[2]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        if sys.argv[1] == "watch":
            seconds = watch(page, address, int(sys.argv[3]), Path(sys.argv[4]))
        else:
            views = [("#history", "tbody tr"), ("#statistics", "#yield b")]
            seconds = [seconds_to_open(page, address + view, selector) for view, selector in views]
    print(json.dumps(seconds))


main()
