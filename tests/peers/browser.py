"""Opens a report in headless Chromium, hovers over its diagram, and picks a row of its table."""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

url = Path(sys.argv[1]).as_uri()
errors: list[str] = []
requests: list[str] = []
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1400, "height": 1400})
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)
    picture = page.locator("[data-hover]").first
    frame = json.loads(picture.get_attribute("data-hover") or "")["frame"]
    scale = picture.evaluate("p => p.clientWidth / p.querySelector('svg').viewBox.baseVal.width")
    picture.hover(
        position={
            "x": (frame["left"] + frame["width"] / 2) * scale + 0.5,
            "y": (frame["top"] + frame["height"] / 2) * scale,
        }
    )
    readout = page.locator("output:visible").inner_text()
    page.locator("tr[data-line='5']").first.click()
    shown = "all => all.filter(l => getComputedStyle(l).visibility == 'visible').map(l => l.dataset.line)"
    seen = {
        "errors": errors,
        "requests": [request for request in requests if request != url and not request.startswith("data:")],
        "broken_images": page.evaluate("[...document.images].filter(image => !image.naturalWidth).length"),
        "readout": readout,
        "highlighted": page.locator("line").evaluate_all(shown),
    }
print(json.dumps(seen))
