"""A real headless Chromium for tests of the reports: `from report.browser import browser, visit`."""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

import pytest

PHONE, DESKTOP = 375, 1200
NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright keeps an event loop running, which would trouble other tests."""
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


class Visit(NamedTuple):
    page: Any
    errors: list[str]  # from the console, and from scripts
    requests: list[str]  # for anything but the file itself

    @property
    def scrolls_sideways(self) -> bool:
        return self.page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def visit(browser, path: Path, width: int = DESKTOP) -> Visit:
    """Open a file, offline, and record what goes wrong and what it asks for."""
    address = Path(path).resolve().as_uri()
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    errors, requests = [], []
    page.on("console", lambda it: errors.append(it.text) if it.type in ("error", "warning") else None)
    page.on("pageerror", lambda it: errors.append(str(it)))
    page.on("request", lambda it: None if it.url == address or it.url.startswith("data:") else requests.append(it.url))
    page.goto(address)
    return Visit(page, errors, requests)
