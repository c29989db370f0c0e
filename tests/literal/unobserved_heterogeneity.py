"""Hsu, Huang and Xu's test as printed, misprints corrected, with every table written out.

Each function returns the statistic and the draws for the rows of `multipliers`.
"""

from itertools import combinations, product

import numpy as np


def kernel_density(w, weights, points, scale):
    """Equation (15): Epanechnikov's kernel, held constant within a bandwidth of each end."""
    h = scale * w.std(ddof=1) * len(w) ** (-1 / 4.5)
    low, high = w.min() + h, w.max() - h
    at = np.clip(points, low, high) if low <= high else np.full(len(points), (low + high) / 2)
    return weights @ (0.75 * np.maximum(1 - ((w[:, None] - at) / h) ** 2, 0)) / h


def signs(z, weights):
    return weights * np.where(z == 1, 1 / weights[z == 1].sum(), -1 / weights[z == 0].sum())


def cell_terms(y, d, z, form, scale, points, weights=None):
    """The gap of one cell and each row's influence. `points` maps W to where we look."""
    s = signs(z, np.ones(len(y)) if weights is None else weights)
    first_stage = s @ d
    w = y + (1 - d) * (s @ y) / first_stage
    at = points(w)
    below = 1.0 * (w[:, None] <= at)
    if form == "cdf":
        g, kappa = below, -kernel_density(w, s * (1 - d), at, scale) / first_stage
    else:
        g = np.maximum(at - w[:, None], 0) / w.std(ddof=1)
        kappa = -(s * (1 - d)) @ below / (first_stage * w.std(ddof=1))
    own = np.where(z[:, None] == 1, (s * z) @ g, (s * (z - 1)) @ g)
    other = np.where(z == 1, (s * (z - 1)) @ w, (s * z) @ w)
    return s @ g, s[:, None] * (g - own + kappa * (w - other)[:, None])


def largest_error(influence, cluster):
    totals = np.array([influence[cluster == c].sum(axis=0) for c in np.unique(cluster)])
    return np.sqrt((totals**2).sum(axis=0)).max()


def twenty_points(w):
    values = np.unique(w)
    return values[[int((k + 0.5) * len(values) / 20 + 1e-9) for k in range(20)]]


def discrete(
    y, d, z, cell, multipliers, form="cdf", scaling="sample", scale=2.34, grid=None, cluster=None,
    weights=None,
):  # fmt: skip
    """Section 3.1."""
    statistic, draws = 0.0, np.zeros(len(multipliers))
    cluster = np.arange(len(y)) if cluster is None else cluster
    weights = np.ones(len(y)) if weights is None else weights

    def points(w):
        return np.unique(w) if grid is None else np.linspace(w.min(), w.max(), grid)

    for label in np.unique(cell):
        rows = cell == label
        own = y[rows], d[rows], z[rows], form, scale
        gap, influence = cell_terms(*own, points, weights[rows])
        if scaling == "studentized":
            coarse = cell_terms(*own, twenty_points, weights[rows])[1]
            factor = 1 / largest_error(coarse, cluster[rows])
        elif scaling == "cell":
            factor = np.sqrt(z[rows].sum() * (1 - z[rows]).sum() / rows.sum())
        else:
            factor = np.sqrt(len(y))
        statistic = max(statistic, factor * np.abs(gap).max())
        draws = np.maximum(draws, factor * np.abs(multipliers[:, rows] @ influence).max(axis=1))
    return statistic, draws


def ipw(z, weights, stratum):
    """Sampling weights over the weighted share of the stratum that is in the same arm."""
    same = stratum[:, None] == stratum
    return weights * (same @ weights) / ((same & (z[:, None] == z)) @ weights)


def permutation(y, d, z, cell, redrawn, weights, stratum, unit, share):
    """The default in cells: the statistic, and its value for each row of signed weights."""
    found, observed = np.zeros(len(redrawn) + 1), ipw(z, weights, stratum)
    for label in np.unique(cell):
        rows = cell == label
        s, own, a = signs(z[rows], observed[rows]), d[rows], observed[rows]
        w = y[rows] + (1 - own) * (s @ y[rows]) / (s @ own)
        at, pivot = twenty_points(w), np.average(own, weights=s**2)
        kappa = (s * (own - pivot)) @ (w[:, None] <= at) / (s @ own)
        psi = np.maximum(at - w[:, None], 0) + kappa * w[:, None]
        a = a * np.where(z[rows], z.sum() / (observed @ z), (1 - z).sum() / (observed @ (1 - z)))
        psi -= np.average(psi, axis=0, weights=a if stratum.any() else weights[rows])
        variance = np.average(psi**2, axis=0, weights=a if stratum.any() else weights[rows])
        together = unit[rows][:, None] == unit[rows]
        pairs = together & ~np.eye(rows.sum(), dtype=bool)
        covariance = np.clip(np.sum(psi * (pairs @ psi), axis=0) / max(pairs.sum(), 1), 0, variance)
        for b, drawn in enumerate([observed * (2 * z - 1), *redrawn]):
            s = signs(drawn[rows] > 0, np.abs(drawn[rows]))
            terms = s[:, None] * psi
            robust = np.sum(terms * (together @ terms), axis=0)
            pooled = variance * (s @ s) + covariance * (s @ pairs @ s)
            error = np.sqrt(np.max((1 - share) * robust + share * pooled))
            found[b] = max(found[b], np.abs(s @ psi).max() / error)
    return found[0], found[1:]


def multivalued(y, d, z, multipliers, scale=2.34):
    """Section 5.3 in one cell, with two-stage least squares."""
    m, levels = len(y), range(1, d.max() + 1)
    a = np.array([[np.mean(d[z == zi] == k) - np.mean(d == k) for k in levels] for zi in z])
    estimator = np.linalg.solve(a.T @ a, a.T)
    v = y - np.r_[0, estimator @ y][d]
    points = np.unique(v)
    below = 1.0 * (v[:, None] <= points)
    statistic, draws = 0.0, np.zeros(len(multipliers))
    for arm in np.unique(z):
        share = (z == arm) / np.sum(z == arm)
        influence = share[:, None] * (below - share @ below) - (below - below.mean(axis=0)) / m
        for k in levels:
            g = kernel_density(v, (share - 1 / m) * (d == k), points, scale)
            influence += np.outer(estimator[k - 1] * (v - v.mean()), g)
        statistic = max(statistic, np.abs((share - 1 / m) @ below).max())
        draws = np.maximum(draws, np.abs(multipliers @ influence).max(axis=1))
    return np.sqrt(m) * statistic, np.sqrt(m) * draws


def local_means(kernel, d, z, min_arm, min_first_stage):
    """Each row's weights for the two arms, its first stage, and whether it is usable."""
    arms = [kernel * (z == arm) for arm in (0, 1)]
    filled = np.all([(k != 0).sum(axis=1) >= min_arm for k in arms], axis=0)
    means = [k / np.where(filled, k.sum(axis=1), 1)[:, None] for k in arms]
    first_stage = (means[1] - means[0]) @ d
    usable = filled & (np.abs(first_stage) >= min_first_stage)
    return means, np.where(usable, first_stage, 1), usable


def continuous(
    y, d, z, cell, x, multipliers, grid, scale=2.34, pairs=False, recommended=False, limits=None,
    weights=1.0,
):  # fmt: skip
    """Section 3.2 and Appendix C; `recommended` widens, centres and studentises."""
    (n, q), limits = x.shape, limits or (1, 1e-10)
    h = scale * x.std(axis=0, ddof=1) * n ** (-1 / (3 * q + 1 if recommended else 3))
    u = (x[:, None, :] - x[None, :, :]) / h
    kernel = np.prod(15 / 32 * (3 - 10 * u**2 + 7 * u**4) * (np.abs(u) < 1) / h, axis=2)
    kernel *= (cell[:, None] == cell) & ~np.eye(n, dtype=bool)
    kernel *= weights

    means, first_stage, has_w = local_means(kernel, d, z, *limits)
    w = y + (1 - d) * ((means[1] - means[0]) @ y) / first_stage
    s = weights * np.where(z == 1, kernel @ (1 - z), -(kernel @ z)) / n
    points = np.linspace(*np.quantile(w[has_w], [0.05, 0.95]), grid)

    means, first_stage, usable = local_means(kernel * has_w, d, z, *limits)
    s = s * has_w * usable / np.sqrt(n)
    shortfall, other = np.maximum(points - w[:, None], 0), np.where(z[:, None], means[0], means[1])
    untreated_below = (1 - d[:, None]) * (w[:, None] <= points)
    kappa = -(means[1] - means[0]) @ untreated_below / first_stage[:, None]
    influence = shortfall - other @ shortfall + kappa * (w - other @ w)[:, None]
    observed = (shortfall - other @ shortfall) / 2 if recommended else shortfall

    axes = [
        np.unique(c) if len(np.unique(c)) <= grid else np.linspace(c.min(), c.max(), grid)
        for c in x.T
    ]
    statistic, draws = 0.0, np.zeros(len(multipliers))
    for label, view in product(np.unique(cell), combinations(range(q), 2 if pairs else q)):
        own = s * (cell == label)
        if recommended:
            own = own / largest_error(own[:, None] * influence, np.arange(n))
        for corner in product(*(axes[j] for j in view)):
            weight = own * (x[:, view] <= corner).all(axis=1)
            statistic = max(statistic, np.abs(weight @ observed).max())
            draws = np.maximum(draws, np.abs((multipliers * weight) @ influence).max(axis=1))
    return statistic, draws
