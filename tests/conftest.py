"""Shared test set-up. With RANKPRES_NO_SKIP=1, as in CI, a skipped test is a failure."""

import os

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def _forbid_skip(report):
    if report.skipped and os.environ.get("RANKPRES_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"No skip is allowed here: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
