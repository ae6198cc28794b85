"""Makes the manual's pictures from simulated runs. The argument is the rimlab binary."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

RIMLAB = sys.argv[1]
PICTURES = Path(__file__).resolve().parent
EXAMPLES = PICTURES.parent.parent / "examples"
# A palette of this size keeps each picture under about 60 kB.
COLORS = 64

# Each picture's name, the command that makes its run folder, and its plot there.
PLOTS = [
    ("diagram", ["run", "sftt"], "double-frequency*"),
    ("amplitudes", ["run", "survey"], "products-at*"),
    ("attenuation", ["run", "en300086", "--bench", str(EXAMPLES / "vhf.yaml")], "intermodulation*"),
    ("site", ["site", str(EXAMPLES / "site/hilltop.yaml")], "margin*"),
]


def keep(picture: Path, name: str) -> None:
    image = Image.open(picture).convert("RGB").quantize(COLORS, Image.Quantize.FASTOCTREE)
    image.save(PICTURES / f"{name}.png", optimize=True)


def station(folder: Path) -> None:
    """The page in the middle of a sweep."""
    programs: list[subprocess.Popen[str]] = []

    def start(arguments: list[str], last_line: str) -> str:
        programs.append(subprocess.Popen([RIMLAB, *arguments], cwd=folder, stdout=subprocess.PIPE, text=True))
        return next(line for line in programs[-1].stdout or [] if line.startswith(last_line))

    try:
        start(["sim", "--real-time", "--out", "bench.yaml"], "Serving")
        address = start(["serve", "--port", "0"], "http")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1100, "height": 800})
            page.goto(address)
            page.select_option("#procedure", "sftt")
            page.wait_for_selector("#estimate :text('about')")
            page.fill("#serial", "A-001")
            page.fill("#operator", "")
            page.click("#start")
            page.wait_for_selector("#diagram[data-rows^='15']:not([data-rows='15'])", timeout=60_000)
            page.screenshot(path=folder / "station.png")
            page.wait_for_selector("#verdict")
    finally:
        for program in programs:
            program.kill()
    keep(folder / "station.png", "station")


with tempfile.TemporaryDirectory() as scratch:
    for name, command, plot in PLOTS:
        subprocess.run([RIMLAB, *command, "--out", name], cwd=scratch, capture_output=True, check=False)
        keep(next(Path(scratch, name, "plots").glob(f"{plot}.png")), name)
    station(Path(scratch))
