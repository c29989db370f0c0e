"""Results that an earlier release pickled still open, show, draw and rerun.

Each file holds (result, statistic, p-value) for every family, on a small simulated sample.
"""

import lzma
import pickle
from pathlib import Path

import pytest

FILES = sorted(Path(__file__).with_name("stored").glob("results-*.pickle.xz"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_pickled_results_open(path):
    stored = pickle.loads(lzma.decompress(path.read_bytes()))
    assert len(stored) >= 7
    for result, statistic, pvalue in stored:
        assert (result.statistic, result.pvalue) == (statistic, pvalue)
        assert result.name in result.summary() and result.plot() is not None
        assert result.call.run().nobs == result.nobs
