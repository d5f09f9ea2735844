"""Make the manual's pictures anew, in docs/pictures. Needs the extra `test`, and chromium and Rscript on the path.

python tools/pictures.py
"""

import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

import tagback
from tagback.report.figures import png_bytes

DOCS = Path(__file__).resolve().parents[1] / "docs"
WIDTH = 1000
# Each picture's example, and the part of its report above which it ends.
REPORTS = {
    "report": ("kootenay-simulated", ".matrix + *"),
    "one-year": ("one-year", "#assumptions"),
    "reward-tags": ("reward-tags", "#data"),
}


def keep(name: str, png: bytes) -> None:
    """With few colours, which makes the file a third of the size."""
    picture = (
        Image.open(io.BytesIO(png)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def photograph(page: Page, name: str, end: str) -> None:
    height = page.locator(end).first.bounding_box()["y"] - 6
    keep(name, page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height}))


def reports(page: Page) -> None:
    for name, (example, end) in REPORTS.items():
        tagback.fit(tagback.copy_example(example, example)).save(name)
        page.goto(Path(name, "report.html").resolve().as_uri())
        photograph(page, name, end)
    tagback.evaluate_design(tagback.copy_example("design-rewards", "plan") / "design.toml", out="budget")
    page.goto(Path("budget/report.html").resolve().as_uri())
    photograph(page, "budget", "figure + *")


def plots() -> None:
    rewards = tagback.reporting_from_rewards("reward-tags/releases.csv", "reward-tags/returns.csv", asymptote=True)
    quarters = tagback.fit(tagback.copy_example("two-basins", "lake")).plot("estimates", "F")
    for name, figure in {"reward-curve": rewards.plot(), "quarters": quarters}.items():
        figure.set_dpi(120)
        keep(name, png_bytes(figure))
    blocks = re.findall(r"\n\n```r\n(.*?)```", (DOCS / "how-to/r.md").read_text(encoding="utf-8"), re.DOTALL)
    Path("page.R").write_text("".join(blocks), encoding="utf-8")
    subprocess.run(["Rscript", "page.R"], env=os.environ | {"RETICULATE_PYTHON": sys.executable}, check=True)
    keep("r", Path("fishing.png").read_bytes())


def app(page: Page) -> None:
    with subprocess.Popen([sys.executable, "-m", "tagback", "app", "--no-browser"], stdout=subprocess.PIPE) as server:
        try:
            page.goto(re.search(r"http\S+", server.stdout.readline().decode())[0], wait_until="networkidle")
            page.select_option("#fit-example", "one-year")
            expect(page.locator("#fit-account")).to_contain_text("max_days", timeout=60_000)
            page.wait_for_timeout(1000)
            photograph(page, "app", "h2:text('3. ')")
            page.get_by_role("tab", name="Plan").click()
            page.click("#plan-allocate")
            expect(page.locator("#plan-allocation")).to_contain_text("Fish to tag", timeout=60_000)
            page.wait_for_timeout(1000)
            page.evaluate("scrollTo(0, 0)")
            photograph(page, "plan", "#plan-allocation .cvs")
        finally:
            server.terminate()


if __name__ == "__main__":
    (DOCS / "pictures").mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch, chdir(scratch), sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 800})
        reports(page)
        plots()
        app(page)
