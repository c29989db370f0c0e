"""Numbers of the JTPA and STAR applications, and the stored studies."""

import numpy as np
import pytest

import rankpres as rp
from tests.needs_data import load
from tools.exhibits.rank_similarity import FIFTEEN
from tools.studies import rank_similarity as studies


@pytest.mark.parametrize(
    ("sex", "q", "df", "large_j", "control", "treated"),
    [
        ("women", 1292.4939, 1225, 20.6896, [1488, 8717, 20392], [2664, 11097, 22434]),
        ("men", 983.9736, 939, 15.9876, [4487, 15404, 30420], [4921, 16713, 33159]),
    ],
)
def test_jtpa_statistics(sex, q, df, large_j, control, treated):
    data, call = load(studies.jtpa_call, sex)
    result = rp.rank_similarity_test(data, **call, quantiles=FIFTEEN, ties="keep", draws=9, rng=1)
    assert (round(result.statistic, 4), result.df) == (q, df)
    quartiles = result.details["quantiles"].loc[[0.25, 0.5, 0.75]]
    assert (quartiles.control.tolist(), quartiles.treated.tolist()) == (control, treated)
    assert round(result.call.run(calibration="large-j").statistic, 4) == large_j


@pytest.mark.parametrize(
    ("comparison", "pupils", "classrooms"),
    [
        ("small against regular", 3699, 226),
        ("aide against regular", 3972, 197),
        ("small against both", 5688, 324),
    ],
)
def test_star_samples(comparison, pupils, classrooms):
    data, call = load(studies.star_call, comparison)
    result = rp.rank_similarity_test(
        data, **call, quantiles=studies.QUARTILES, calibration="wald", draws=399, rng=1
    )
    assert (result.nobs, result.df) == (pupils, 15)
    assert result._reference.args == (15, classrooms - 15)  # the F reference counts classrooms
    assert result.settings["reference"] == "F" and result.warnings == ()


def test_the_shortcut_of_table_1_is_the_public_test():
    data = rp.designs.rank_similarity_design(500, violation=2, endogenous=True, rng=1)
    call = {"outcome": "y", "treatment": "d", "instrument": "z", "covariates": "x"}
    call |= {"preset": "paper", "randomized": True, "draws": 1000, "rng": studies.PAPER_SEED}
    quick = studies.five_tests(data, rng=0)
    for name, columns in studies.TESTS.items():
        what = (
            {"moment": 1} if name == "Test 5" else {"quantiles": np.take(studies.LEVELS, columns)}
        )
        assert rp.rank_similarity_test(data, **call, **what).pvalue == pytest.approx(quick[name])
