"""Headless Chromium for the browser tests. No request may leave this machine."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

OUTSIDE = re.compile(r"^(?:http|ws)s?://(?!(?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?(?:/|$))")
PATIENCE = 120_000  # milliseconds; a busy machine is slow, and no test here measures time


@pytest.fixture(scope="module")
def chromium():
    "The system's Chromium, or else Playwright's own."
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        program = next(filter(None, installed), playwright.chromium.executable_path)
        if not Path(program).exists():
            pytest.skip("no browser: install Chromium, or run `playwright install chromium`")
        try:
            launched = playwright.chromium.launch(executable_path=program, timeout=PATIENCE)
        except api.Error as error:
            pytest.skip(f"the browser does not start: {error.message.splitlines()[0]}")
        yield launched
        launched.close()


@contextmanager
def _confined(chromium):
    context, outside = chromium.new_context(viewport={"width": 1280, "height": 900}), []
    context.set_default_timeout(PATIENCE)

    def refuse(route):
        outside.append(f"{route.request.url} (from {route.request.headers.get('referer')})")
        route.abort()

    context.route(OUTSIDE, refuse)
    yield context
    context.close()
    assert not outside, f"Requests that would have left this machine: {outside}"


@pytest.fixture
def browser(chromium):
    "A fresh window: call `new_page()`. An outside request is aborted, and fails the test."
    with _confined(chromium) as context:
        yield context


@pytest.fixture(scope="module")
def shared_browser(chromium):
    "The same, kept open for a whole module."
    with _confined(chromium) as context:
        yield context


@pytest.fixture
def page(browser):
    return browser.new_page()
