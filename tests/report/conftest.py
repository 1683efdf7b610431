"""A real browser with no network, for the tests of pages."""

import os
import shutil

import pytest

BROWSERS = ["chromium", "chromium-browser", "google-chrome", "chrome"]
BROWSER = os.environ.get("EDPCP_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("no Chromium or Chrome on PATH or in EDPCP_BROWSER for the page's test")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def open_page(browser):
    """A function that opens a file. The test fails if the page logs anything, raises, or asks for another file."""
    context, faults = browser.new_context(offline=True), []

    def opened(path, width=1280, height=850):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.set_default_timeout(20_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda request: request.url.startswith((path.as_uri(), "data:")) or faults.append(request.url)
        )
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert faults == []
