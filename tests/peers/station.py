"""Drives the station page in headless Chromium, as an operator would.

Arguments: the rimlab binary and the name of a scenario. It runs in the project's folder, and prints what it saw.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Page, expect, sync_playwright

PATIENCE_MS = 60_000
Seen = dict[str, Any]


class Server:
    """`rimlab serve`, which keeps its port and its token when it is started again."""

    def __init__(self) -> None:
        self.port = "0"
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(
            [sys.argv[1], "serve", "--port", self.port],
            env={**os.environ, "RIMLAB_TOKEN": "0123456789abcdefTEST"},
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.process.stdout
        self.address = self.process.stdout.readline().strip()
        self.port = self.address.split(":")[2].split("/")[0]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


def scan(page: Page, field: str, serial: str) -> None:
    """A scanner types into the field that has the focus, and ends with Enter."""
    expect(page.locator(field)).to_be_focused()
    page.keyboard.type(serial)
    page.keyboard.press("Enter")


def tab_to(page: Page, control: str) -> None:
    for _ in range(40):
        if page.locator(control).evaluate("control => control === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {control}")


def verdict(page: Page, serial: str) -> str:
    expect(page.locator("#verdict")).to_contain_text(serial)
    return page.locator("#verdict b").inner_text()


def rows(page: Page) -> int:
    return int(page.locator("#diagram").get_attribute("data-rows") or 0)


def await_rows(page: Page, count: int) -> None:
    for _ in range(PATIENCE_MS // 20):
        if rows(page) >= count:
            return
        page.wait_for_timeout(20)
    raise AssertionError(f"the diagram does not get {count} rows")


def three_units(page: Page, _: Server) -> Seen:
    """By the keyboard alone."""
    expect(page.locator("#estimate")).to_contain_text("about")
    verdicts, picture_widths = [], []
    for field, serial, lamp in [("#serial", "A-1", "y"), ("#next", "<b>B-2", "n"), ("#next", "C-3", "y")]:
        scan(page, field, serial)
        expect(page.locator("#done")).to_be_focused()
        expect(page.locator("#prompt img")).to_have_js_property("complete", True)
        picture_widths.append(page.locator("#prompt img").evaluate("image => image.naturalWidth"))
        page.keyboard.press("Enter")
        expect(page.locator("#yes")).to_be_visible()
        expect(page.locator("#prompt")).to_be_focused()
        page.keyboard.press(lamp)
        verdicts.append(verdict(page, serial))
    checks = page.locator("#checks tr").last.locator("td").all_inner_texts()
    tab_to(page, "nav a[href='#statistics']")
    page.keyboard.press("Enter")
    expect(page.locator("#yield")).to_contain_text("%")
    return {"verdicts": verdicts, "pictures": picture_widths, "check": checks, "yield": page.inner_text("#yield")}


@contextmanager
def in_an_instant(page: Page) -> Iterator[None]:
    """Slows the page's clock, so that even on a busy machine the input comes as fast as a scanner's."""
    page.evaluate("""() => {
        const real = performance.now.bind(performance);
        const start = real();
        performance.now = () => start + (real() - start) / 1000;
    }""")
    yield
    page.evaluate("delete performance.now")


def slips(page: Page, _: Server) -> Seen:
    """A scan and a double click at prompts."""
    scan(page, "#serial", "A-1")
    expect(page.locator("#done")).to_be_focused()
    with in_an_instant(page):
        page.keyboard.type("YK-1\n")
        page.wait_for_timeout(500)
        still_asked = [page.locator("#done").count()]
        page.click("#done")
        button = page.wait_for_selector("#yes")
        box = button.bounding_box() if button else None
        assert box
        page.mouse.click(box["x"] + 5, box["y"] + 5)
    expect(page.locator("#prompt")).to_be_focused()
    with in_an_instant(page):
        page.keyboard.type("YK-1\n")
    page.wait_for_timeout(800)
    return {"still_asked": [*still_asked, page.locator("#yes").count()], "verdict": stopped(page)}


def stopped(page: Page) -> str:
    page.keyboard.press("Escape")
    return verdict(page, "A-1")


def wrong_value(page: Page, _: Server) -> Seen:
    page.fill("input[name=offset]", "3 dBm")
    expect(page.locator("input[name=offset]")).to_have_attribute("aria-invalid", "true")
    page.click("#start")
    expect(page.locator("pre[role=alert]")).to_be_visible()
    return {"problem": page.inner_text("input[name=offset] + .problem")}


def step_and_repeat(page: Page, _: Server) -> Seen:
    page.check("#step")
    page.fill("#serial", "A-1")
    page.click("#start")
    for test in ["Attenuation", "Lamp"]:
        expect(page.locator("#paused")).to_contain_text(f"Paused before: {test}")
        expect(page.locator("#rf")).to_contain_text("RF is off")
        page.click("#paused #step")
    page.click("#done")
    page.click("#no")
    verdicts = [verdict(page, "A-1")]
    page.click("#repeat")
    page.click("#done")
    page.click("#yes")
    verdicts.append(verdict(page, "A-1"))
    return {"verdicts": verdicts, "checks": page.locator("#checks tr").count()}


def pause_and_continue(page: Page, _: Server) -> Seen:
    scan(page, "#serial", "A-1")
    await_rows(page, 3)
    expect(page.locator("#rf")).to_contain_text("RF IS ON")
    tab_to(page, "#pause")
    page.keyboard.press("Enter")
    expect(page.locator("#continue")).to_be_focused()
    expect(page.locator("#rf")).to_contain_text("RF is off")
    before = rows(page)
    page.wait_for_timeout(1000)
    grown = rows(page) - before
    page.keyboard.press("Enter")
    expect(page.locator("#rf")).to_contain_text("RF IS ON")
    return {"rows_while_paused": grown, "verdict": verdict(page, "A-1"), "rows": rows(page)}


def stop(page: Page, _: Server) -> Seen:
    scan(page, "#serial", "A-1")
    await_rows(page, 3)
    return {"verdict": stopped(page), "rows": rows(page), "rf": page.inner_text("#rf")}


def reload_and_restart(page: Page, server: Server) -> Seen:
    scan(page, "#serial", "A-1")
    await_rows(page, 3)
    page.reload()
    await_rows(page, 5)
    server.kill()
    expect(page.locator("#rf")).to_contain_text("RF STATE UNKNOWN")
    server.start()
    expect(page.locator("#rf")).to_contain_text("RF IS ON")
    return {"verdict": verdict(page, "A-1"), "rows": rows(page)}


SCENARIOS: list[Callable[[Page, Server], Seen]] = [
    three_units,
    slips,
    wrong_value,
    step_and_repeat,
    pause_and_continue,
    stop,
    reload_and_restart,
]


def main() -> None:
    scenario = next(scenario for scenario in SCENARIOS if scenario.__name__ == sys.argv[2])
    errors: list[str] = []
    server = Server()
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(PATIENCE_MS)
            expect.set_options(timeout=PATIENCE_MS)
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.goto(server.address)
            print(json.dumps({**scenario(page, server), "errors": errors}))
    finally:
        server.kill()


main()
