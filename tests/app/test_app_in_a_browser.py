"""The command `tagback app`, used through Chromium as a biologist would use it."""

import http.client
import math
import re
import socket
import subprocess
import sys
import zipfile
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect
from report.browser import browser  # noqa: F401

from tagback.app.guard import MOST_BYTES
from tagback.examples import FOLDERS

PATIENCE = 120_000  # milliseconds; only a failure waits so long
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-m", "tagback", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.fullmatch(r"tagback is at (http://127\.0\.0\.1:\d+/) .*\n", server.stdout.readline())[1]
        finally:
            server.terminate()


@pytest.fixture
def page(browser, address):  # noqa: F811
    """It may ask for nothing from elsewhere, and no script or output may fail."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda it: faults.append(str(it)))
    page.on("request", lambda it: None if it.url.startswith((address, "data:")) else faults.append(it.url))
    page.goto(address)
    page.wait_for_function("window.Shiny?.shinyapp?.isConnected()")
    yield page
    assert faults + page.locator(".shiny-output-error, #shiny-disconnected-overlay").all_inner_texts() == []
    page.close()


def downloaded(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    zipfile.ZipFile(download.value.path()).extractall(folder)
    return folder


def test_from_a_workbook_with_a_mistake_to_results_that_the_command_repeats(page, run, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    tagged = pd.read_csv(FOLDERS["kootenay-simulated"] / "releases.csv", parse_dates=["date"]).replace(
        "Bull Trout", markup
    )
    caught = pd.read_csv(FOLDERS["kootenay-simulated"] / "returns.csv").rename(columns={"date": "seen"})
    with pd.ExcelWriter(book := tmp_path / "lake.xlsx") as writer:
        caught.assign(phoned=caught.seen).to_excel(writer, sheet_name="Returns", index=False)
        tagged.to_excel(writer, sheet_name="Tagged", index=False)
    page.set_input_files("#fit-files", book)
    page.get_by_label("Every tag in the study is reported").check()
    # Two columns could hold the dates of recapture.
    refusal = run("tabulate", f"{book}#Tagged", f"{book}#Returns").err
    expect(page.locator("#fit-account")).to_contain_text(refusal.removeprefix("Error: ").partition(", as in")[0])
    page.get_by_label("recaptures: seen").select_option("recapture date")
    expect(page.locator("#fit-account")).to_contain_text("Of 245 tagged fish, 42 were reported")
    expect(page.get_by_label("recaptures: released")).to_have_value("fate")
    expect(page.locator("#fit-fates")).to_contain_text("Yes: 12 of the fish")

    page.select_option("#fit-group", "species")
    page.select_option("#fit-filter_column", "reward1")
    page.locator("#fit-filter_values [value='10']").uncheck()
    page.get_by_label("No", exact=True).check()
    expect(page.locator("#fit-account")).to_contain_text("Of 240 tagged fish, 41 were reported")
    page.click("#fit-fit")
    expect(page.frame_locator("#fit-report iframe").locator(".answer")).to_contain_text(f"for {markup}")
    assert page.locator("img[src=x]").count() == 0

    folder = downloaded(page, "#fit-archive", tmp_path / "download")
    assert run("fit", folder / "study.toml", "--out", tmp_path / "again").status == 0
    again = {it.name: it.read_bytes() for it in (tmp_path / "again").iterdir()}
    assert again == {it.name: it.read_bytes() for it in (folder / "results").iterdir()}

    page.get_by_label("Another study gives the rate").check()
    page.click("#fit-fit")
    expect(page.locator("#fit-remarks")).to_contain_text("Reporting rate: give a number.")
    expect(page.locator("#fit-remarks")).to_contain_text("have changed since the report below")
    expect(page.frame_locator("#fit-report iframe").locator(".answer")).to_be_visible()


def test_an_examples_answers_do_not_linger_and_a_huge_file_is_named(page, tmp_path):
    page.select_option("#fit-example", "lake-trout")
    expect(page.locator("#fit-rate")).to_have_value("19.7")
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    page.set_input_files("#fit-files", huge)
    expect(page.locator("#fit-refusals")).to_contain_text("huge.csv: The file is larger than 100 MB")
    expect(page.locator("#fit-account")).to_contain_text("Of 2,881 tagged fish")
    page.set_input_files("#fit-files", list(FOLDERS["kootenay-simulated"].glob("*.csv")))
    expect(page.locator("#fit-account")).to_contain_text("Of 245 tagged fish")
    expect(page.locator("#fit-reporting input:checked")).to_have_count(0)
    expect(page.locator("#fit-rate")).to_have_value("")


def slide(page, name, value):
    page.evaluate("([id, from]) => $(id).data('ionRangeSlider').update({ from })", [f"#plan-{name}", value])


def test_from_the_sliders_to_an_allocation_that_the_command_repeats(page, run, tmp_path):
    page.get_by_role("tab", name="Plan").click()
    expect(page.locator("#plan-forecast")).to_contain_text("2,400 fish")  # a slider that is still hidden tells nobody
    slide(page, "tagging_years", 1)
    slide(page, "high", 400)
    # In one year, exploitation is the binomial proportion of the high-reward tags that comes back.
    u = 0.3 / 0.55 * (1 - math.exp(-0.55))
    expect(page.locator("#plan-forecast [data-cv=exploitation]")).to_have_text(f"{math.sqrt((1 - u) / u / 400):.1%}")
    expect(page.locator("#plan-forecast [data-cv=M]")).to_have_text("cannot be estimated")
    cost = page.locator("#plan-forecast .cost")
    expect(cost).to_have_text(f"900 fish would be tagged for {900 * 3 + 1000 + 400 * u * 100:,.0f}.")

    handle = page.locator(".irs:has(+ #plan-standard) .irs-handle")
    handle.hover()
    page.mouse.down()
    page.mouse.move(handle.bounding_box()["x"] + 60, handle.bounding_box()["y"])
    expect(cost).not_to_contain_text("900 fish")  # while the button is still down
    page.mouse.up()

    # So many simulations of so large a programme would take minutes.
    slide(page, "standard", 1000)
    slide(page, "tagging_years", 8)
    expect(cost).to_contain_text("11,200 fish")
    page.select_option("#plan-replicates", "1000000")
    page.click("#plan-confirm")
    expect(page.locator("#plan-progress")).to_contain_text("of 1,000,000")
    page.click("#plan-stop")
    expect(page.locator("#plan-remarks")).to_have_text("The simulation was stopped.")

    slide(page, "tagging_years", 1)
    expect(cost).to_contain_text("1,400 fish")
    page.select_option("#plan-replicates", "1000")
    page.click("#plan-allocate")
    # For exploitation alone, all the money goes on high-reward tags.
    fish = f"{int((30_000 - 1000) / (3 + 100 * u)):,} fish"
    expect(page.locator("#plan-allocation .cost")).to_contain_text(fish)
    page.click("#plan-confirm")
    expect(page.frame_locator("#plan-report iframe").locator("main")).to_contain_text(fish)
    folder = downloaded(page, "#plan-archive", tmp_path / "download")
    with page.expect_download() as download:
        page.click("#plan-design")
    assert download.value.path().read_bytes() == (folder / "design.toml").read_bytes()
    assert run("design", folder / "design.toml", "--out", tmp_path / "again").status == 0
    for name in ("allocation.csv", "precision.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / "results" / name).read_bytes()

    slide(page, "high", 0)
    slide(page, "standard", 0)
    expect(page.locator("#plan-forecast")).to_have_text("Tag some fish.")
    expect(page.locator("#plan-allocation")).to_be_empty()
    expect(page.locator("#plan-remarks")).to_contain_text("has changed since the report below")


SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/", {"Host": "localhost:{port}"}, 200),
        ("GET", "/", {"Host": "fish.example:{port}"}, 403),
        ("GET", "/", {"Origin": "http://fish.example"}, 403),
        ("GET", "/websocket/", SOCKET | {"Origin": "http://127.0.0.1:{port}"}, 101),
        ("GET", "/websocket/", SOCKET | {"Origin": "http://127.0.0.1:1{port}"}, 403),
        ("GET", "/websocket/", SOCKET | {"Origin": "null"}, 403),
        ("GET", "/../guard.py", {}, 404),
        ("POST", "/session/a/upload/b", {"Content-Length": str(MOST_BYTES + 1)}, 413),
        ("POST", "/session/a/upload/b", {"Transfer-Encoding": "chunked"}, 411),
    ],
)
def test_it_answers_only_its_own_page(address, method, path, headers, status):
    place = urlsplit(address)
    connection = http.client.HTTPConnection(place.hostname, place.port)
    connection.request(method, path, headers={key: it.format(port=place.port) for key, it in headers.items()})
    assert connection.getresponse().status == status
    connection.close()


def test_it_listens_on_the_loopback_address_alone_and_opens_a_browser_unless_told_not_to(run, monkeypatch):
    listeners, opened = [], []
    monkeypatch.setattr("uvicorn.Server.run", lambda _, sockets: listeners.extend(it.getsockname() for it in sockets))
    monkeypatch.setattr("webbrowser.open", opened.append)
    outcomes = [run("app", "--no-browser"), run("app")]
    assert [host for host, _ in listeners] == ["127.0.0.1"] * 2
    assert opened == [f"http://127.0.0.1:{listeners[1][1]}/"]
    assert opened[0] in outcomes[1].out


def test_a_port_in_use_or_a_missing_extra_is_explained(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = run("app", "--port", taken.getsockname()[1])
    assert (outcome.status, "Choose another" in outcome.err) == (2, True)
    monkeypatch.setattr("tagback.cli.serve.find_spec", lambda _: None)
    assert 'pip install ".[app]"' in run("app").err
