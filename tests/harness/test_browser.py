"""The pages, as Chromium shows them."""

import contextlib
import shutil

import pytest
from commands import srifcheck
from filters.changing import Receiver

from srifcheck.cases import library
from srifcheck.cases.files import write_case

playwright = pytest.importorskip("playwright.sync_api", reason="playwright comes with the 'test' extra")
SCRIPT = "<script>console.error('ran')</script>"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    write_case(library.load("lauchli-1e-6").replace(name="<script>", description=SCRIPT), folder / "c.json")
    both = ("--impl", "numpy", "--impl", "normal-equations", "--algorithm=srif", "--case", folder / "c.json")
    done = srifcheck(
        "verify",
        *both,
        "--case",
        "lauchli-*",
        "--case",
        "constant-state",
        "--jobs",
        1,
        "--html",
        folder / "verify.html",
    )
    assert done.returncode == srifcheck("bench", *both, "--html", folder / "bench.html").returncode == 1
    Receiver(in_place=True)(epochs=4, log=folder / "run.log", name="<script>")
    logged = ("--run", folder / "run.log", "--algorithm", "joseph")
    assert srifcheck("verify", *logged, "--html", folder / "run.html").returncode == 0
    return folder


@contextlib.contextmanager
def opened(browser, path, width):
    """The page, which must ask for nothing but itself and log nothing."""
    page, logged, requested = browser.new_page(viewport={"width": width, "height": 800}, offline=True), [], []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.on("request", lambda request: requested.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert logged == []
    assert {url.partition("#")[0] for url in requested if not url.startswith("data:")} == {path.as_uri()}


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("command", ["verify", "bench"])
def test_a_page_loads_alone_fits_the_window_and_shows_markup_as_text(browser, pages, command, width):
    with opened(browser, pages / f"{command}.html", width) as page:
        assert page.get_by_text("<script>", exact=True).first.is_visible()
        assert page.locator("script").count() == 0
        page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert widths and min(widths) > 0
        assert "blas" in page.inner_text("dl") and library.load("lauchli-1e-6").checksum in page.content()


def test_a_failing_cell_leads_to_its_plot(browser, pages):
    with opened(browser, pages / "verify.html", 1280) as page:
        assert SCRIPT in page.inner_text("body")
        plot = page.locator("details.problem", has_text="lauchli-1e-4").locator("img")
        assert not plot.is_visible()
        page.locator("tr", has_text="lauchli-1e-4").get_by_text("✗").click()
        playwright.expect(plot).to_be_visible()


def test_the_page_of_many_cases_leads_with_the_simplest_failure_and_folds_what_passed(browser, pages):
    with opened(browser, pages / "verify.html", 1280) as page:
        assert page.locator("h2").first.inner_text().startswith("Failures of normal-equations")
        assert page.locator("details.problem pre").first.is_visible()
        assert page.locator("th", has_text="lauchli-1e-4").is_visible()
        passed = page.locator("th", has_text="constant-state")
        assert not passed.is_visible()
        page.locator("summary", has_text="1 passed").click()
        playwright.expect(passed).to_be_visible()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_of_a_run_that_passes_opens_with_the_answer_and_has_its_plots(browser, pages, width):
    with opened(browser, pages / "run.html", width) as page:
        assert page.inner_text("h1").startswith("The code is right on this run: its")
        assert "4 steps went unchecked" in page.inner_text("body") and "<script>: 5" in page.inner_text(
            "body"
        )
        captions = " | ".join(page.locator("figcaption").all_inner_texts())
        for title in (
            "Digits of the covariance",
            "error in σ",
            "Each step's ratio",
            "Normalised innovations",
        ):
            assert title in captions
        assert min(page.evaluate("[...document.images].map(image => image.naturalWidth)")) > 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("script").count() == 0
