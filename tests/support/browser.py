"""A real browser for the reports: Chromium or Chrome from PATH, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


@contextmanager
def browser():
    """Yield the browser. Without one the test is skipped, unless DRIFTLINE_REQUIRE_BROWSER is set."""
    program, reason = next(filter(None, map(shutil.which, _NAMES)), None), None
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        reason = "Playwright is not installed: install the extra 'browser'"
    if reason := reason or (program is None and "there is no Chromium or Chrome on PATH"):
        (pytest.fail if os.environ.get("DRIFTLINE_REQUIRE_BROWSER") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program)
        try:
            yield launched
        finally:
            launched.close()


@contextmanager
def opened(launched, report, width=1100):
    """Yield the page of a report file, and fail if it ever logs an error or asks for anything else."""
    page, faults = launched.new_page(viewport={"width": width, "height": 900}), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda one: one.url == report.as_uri() or one.url.startswith("data:") or faults.append(one.url),
    )
    try:
        page.goto(report.as_uri())
        yield page
    finally:
        page.close()
    assert faults == []


def check_page(launched, report):
    """Fail unless a report loads alone, draws every picture and chart, and fits a phone. Return its title."""
    with opened(launched, report, width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        charts = page.locator(".chart").count()
        assert page.locator(".chart canvas").count() == charts >= page.locator(".histories").count()
        return page.inner_text("h1")
