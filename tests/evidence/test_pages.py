"""What the evidence pages claim of the stored results."""

import pytest

from tools import sizes
from tools.exhibits import scoreboard
from tools.studies import FAMILIES


@pytest.mark.parametrize(
    ("rate", "replications", "warned", "silent", "expected"),
    [
        (0.029, 500, 0, 0.029, "conservative"),
        (0.07, 500, 0, 0.07, "in the aim"),
        (0.09, 500, 0, 0.09, "high, within error"),
        (0.09, 5000, 0, 0.09, "fault"),
        (0.3, 500, 1, 0, "too high, and warns"),
        (0.3, 500, 0.6, 0.12, "fault"),
        (0.3, 500, 0.8, 0.06, "fault"),  # the fifth of samples with no warning reject 30%
    ],
)
def test_the_size_rule(rate, replications, warned, silent, expected):
    assert sizes.size_verdict(rate, replications, warned, silent) == expected


@pytest.mark.parametrize("family", FAMILIES)
def test_every_published_number_has_one_verdict(family):
    board = scoreboard(family)
    assert len(board) and not board.duplicated(["exhibit", "row", "column"]).any()
    assert board.ours[board.kind != "unavailable"].notna().all()
    assert (board.note[board.kind == "unavailable"] != "").all()


def test_no_default_over_rejects_in_silence():
    faults = sizes.defaults().query("verdict == 'fault'")
    assert faults.empty, faults[["study", "cell", "test", "rate"]]
