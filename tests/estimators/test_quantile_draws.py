"""The compiled bootstrap gives the quantiles of the plain estimator."""

import numpy as np
import pandas as pd
import pytest

from rankpres.core.sample import prepare
from rankpres.estimators.design import assign
from rankpres.estimators.quantile_draws import SortedSample
from rankpres.estimators.quantile_effects import Estimator


@pytest.mark.parametrize("n", [40, 600])  # without and with the head start
@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("target", ["population", "treated", "overlap"])
@pytest.mark.parametrize("instrumented", [False, True])
def test_the_compiled_draws_equal_the_plain_ones(n, link, target, instrumented):
    rng = np.random.default_rng(n)
    x = rng.normal(size=n)
    z = 0.5 * x + rng.normal(size=n) > 0
    d = z ^ (instrumented & (rng.random(n) < 0.2))
    y = np.maximum(x + rng.normal(size=n), -0.5).round(1)
    data = pd.DataFrame({"y": y, "d": d, "z": z, "x": x, "w": 1 + rng.random(n)})
    roles = {"covariates": "x", "instrument": "z" if instrumented else None, "weights": "w"}
    sample, design = assign(prepare(data, outcome="y", treatment="d", **roles), link=link)
    levels = np.array([0.01, 0.3, 0.5, 0.99])
    weights = rng.multinomial(n, np.full(n, 1 / n), size=30).astype(float)
    plain = Estimator.of(sample, design, target, levels)(weights)
    rows = SortedSample.of(y, d, design, target)
    assert bool(len(rows.head_start)) == (n == 600) and np.isfinite(plain).mean() > 0.8
    fast = rows.quantiles(levels, weights)
    np.testing.assert_array_equal(fast[..., :-1], plain[..., :-1])
    np.testing.assert_allclose(fast[..., -1], plain[..., -1], atol=1e-5)
    assert np.isnan(rows.quantiles(levels, weights * d)[:, 0]).all()
