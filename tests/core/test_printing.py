"""A result prints where the output is not in Unicode."""

import io
from contextlib import redirect_stdout

import pytest

import rankpres as rp


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("utf-8", "δ−é東"), ("cp1252", r"delta-é\u6771"), ("ascii", r"delta-e\u6771")],
)
def test_a_result_prints_in_any_encoding(encoding, shown):
    data = rp.datasets.nsw().rename(columns={"re78": "δ−é東"})
    result = rp.quantile_effects(data, outcome="δ−é東", treatment="treat", draws=19, rng=1)
    table = rp.compare({"δ−é東": result}, effects=True)
    for printed in (result, result.summary(), [result], table):
        with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as output:
            print(printed, flush=True)
        assert shown in output.buffer.getvalue().decode(encoding)
    assert "δ−é東" in result.summary()
