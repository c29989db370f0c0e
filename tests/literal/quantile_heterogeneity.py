"""Cai, Fang, Lin and Tang's test as its formulas read: copy the rows, refit, sort every window."""

import numpy as np


def logit_scores(x, d, sampling=1.0):
    """Fitted probabilities, by Newton's method from zero. `x` has no constant."""
    x = np.column_stack([np.ones(len(d)), (x - x.mean(axis=0)) / x.std(axis=0)])
    beta = np.zeros(x.shape[1])
    for _ in range(50):
        p = 1 / (1 + np.exp(-x @ beta))
        step = np.linalg.solve((x.T * (sampling * p * (1 - p))) @ x, x.T @ (sampling * (d - p)))
        beta += step
        if np.abs(step).max() < 1e-8:
            break
    return 1 / (1 + np.exp(-x @ beta))


def quantile(y, weights, level, step=0.0):
    """The smallest y that reaches the level, spread over `step`; NaN without rows."""
    if len(y) == 0:
        return np.nan
    order = np.argsort(y)
    plain = y[order][np.argmax(np.cumsum(weights[order]) / weights.sum() >= level - 1e-10)]
    at, up_to = (weights[rows].sum() / weights.sum() for rows in (y == plain, y <= plain))
    return plain + step * (0.5 - (up_to - level) / at)


def scores(x, d, sampling, strata):
    """A logit in `x`, or without it the weighted share treated in each stratum."""
    if x is not None:
        return logit_scores(x, d, sampling)
    shares = {s: np.average(d[strata == s], weights=sampling[strata == s]) for s in set(strata)}
    return np.array([shares[s] for s in strata])


def effects(y, d, x, z, points, bandwidth, level, step=0.0, usable=True, sampling=1.0, strata=0):
    """Equation (2) at each point. `z` and `points` have one column for each variable."""
    p = scores(x, d, sampling + np.zeros(len(d)), strata + np.zeros(len(d)))
    weights, found = sampling / np.where(d == 1, p, 1 - p), []
    for point in points:
        u = (z - point) / bandwidth
        kernel = np.prod(0.75 * (1 - u**2) * (np.abs(u) < 1), axis=1) * usable
        arms = [(kernel > 0) & (d == arm) for arm in (0, 1)]
        control, treated = (quantile(y[r], (kernel * weights)[r], level, step) for r in arms)
        found.append(treated - control)
    return np.array(found)


def residuals(
    y, d, x, z, sampling=1.0, strata=0, *, points, bandwidth, level, step=0.0, degree=0, borrow=True
):
    """One variable's curve, less the polynomial fitted to it over the rows in range."""
    inside = (z >= points[0]) & (z <= points[-1])
    given = bandwidth, level, step, borrow | inside, sampling, strata
    curve = effects(y, d, x, z[:, None], points[:, None], *given)
    rows = np.array([np.interp(z, points, e) @ (inside * sampling) for e in np.eye(len(points))])
    known = ~np.isnan(curve)
    fit = np.polyfit(points[known], curve[known], degree, w=np.sqrt(rows[known]))
    return curve - np.polyval(fit, points)


def squared_integral(curve, points, discrete):
    """A sum or a trapezoid rule, scaled up for the points that are missing."""
    known = ~np.isnan(curve)
    add = np.sum if discrete else lambda values: np.trapezoid(values, points)
    return add(np.where(known, curve**2, 0)) * add(np.ones(len(points))) / add(1.0 * known)


def _of_rows(data, rows, options):
    return residuals(*(None if column is None else column[rows] for column in data), **options)


def statistic(data, discrete=False, **options):
    """J, for data = (y, d, x, z), perhaps followed by sampling weights and strata."""
    return squared_integral(residuals(*data, **options), options["points"], discrete)


def bootstrap_draw(data, rows, original, discrete=False, **options):
    """J* for the resample `rows`, given the sample's own residuals."""
    return squared_integral(_of_rows(data, rows, options) - original, options["points"], discrete)


def half_sample_draw(data, heads, discrete=False, **options):
    """J* for the halves `heads` and `~heads`."""
    gap = _of_rows(data, heads, options) - _of_rows(data, ~heads, options)
    return squared_integral(gap / 2, options["points"], discrete)
