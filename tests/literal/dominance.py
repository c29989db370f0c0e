"""Delgado and Escanciano's statistic and draws, one formula at a time."""

from math import factorial

import numpy as np
from scipy import optimize, stats


def multipliers(seed, draw, n):
    """Mammen's two-point variable, from the generator that belongs to this draw."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, draw)))
    golden = (1 + np.sqrt(5)) / 2
    return np.where(rng.random(n) < golden / np.sqrt(5), 1 - golden, golden)


def ranks(x, midranks, weights=None):
    upper = np.average(x[None, :] <= x[:, None], axis=1, weights=weights)
    lower = np.average(x[None, :] < x[:, None], axis=1, weights=weights)
    return np.round((upper + lower) / 2 if midranks else upper, 14)


def majorant(u, curve):
    """Pool adjacent slopes that rise, weighting each by the length of its segment."""
    pools = []
    for run, rise in zip(np.diff(u).tolist(), np.diff(curve).tolist(), strict=True):
        while pools and pools[-1][1] / pools[-1][0] < rise / run:
            before = pools.pop()
            run, rise = run + before[0], rise + before[1]
        pools.append((run, rise))
    corners = np.cumsum([(0.0, 0.0), *pools], axis=0)
    return np.interp(u, corners[:, 0], corners[:, 1])


def eta(moments, x, midranks, weights=None):
    """Equations (3) and (5), for moments with one row for each level of the outcome."""
    rank = ranks(x, midranks, weights)
    u = np.unique(np.r_[0, rank, 1])
    hinges = np.maximum(u[:, None] - rank[None, :], 0)
    curves = (np.average(hinges * m, axis=1, weights=weights) for m in moments)
    return np.sqrt(len(x)) * max((majorant(u, curve) - curve).max() for curve in curves)


def below(y, levels, order):
    gap = np.asarray(levels)[:, None] - y[None, :]
    if order == 1:
        return (gap >= 0).astype(float)
    return np.maximum(gap, 0) ** (order - 1) / factorial(order - 1)


def moment_test(
    moments,
    indices,
    *,
    midranks,
    draws,
    seed,
    derivative=None,
    influence=None,
    cluster=None,
    weights=None,
):
    """The statistic and its draws. `derivative` has the shape (levels, rows, parameters)."""

    def average(m):
        return np.mean([eta(m, x, midranks, weights) for x in indices])

    n, null = moments.shape[1], []
    for draw in range(draws):
        if cluster is None:
            v = multipliers(seed, draw, n)
        else:
            v = multipliers(seed, draw, cluster.max() + 1)[cluster]
        star = moments * v
        if derivative is not None:
            star = star + derivative @ np.average(influence * v[:, None], axis=0, weights=weights)
        null.append(average(star))
    return average(moments), np.array(null)


def paired_test(y1, y2, indices, *, order=1, levels=None, **options):
    if order == "mean":
        return moment_test((y2 - y1)[None], indices, **options)
    levels = np.unique([y1, y2]) if levels is None else levels
    return moment_test(below(y1, levels, order) - below(y2, levels, order), indices, **options)


def binary_score(d, regressors, link):
    """A probit or logit: fitted values, their derivative, and the influence rows."""
    law = stats.norm if link == "probit" else stats.logistic

    def scores(theta):
        q, density = law.cdf(regressors @ theta), law.pdf(regressors @ theta)
        return regressors * ((d - q) * density / (q * (1 - q)))[:, None]

    start = np.zeros(regressors.shape[1])
    theta = optimize.root(lambda t: scores(t).mean(axis=0), start, tol=1e-14).x
    q, gradient = law.cdf(regressors @ theta), regressors * law.pdf(regressors @ theta)[:, None]
    information = (gradient.T / (q * (1 - q))) @ gradient / len(d)
    return q, gradient, scores(theta) @ np.linalg.inv(information)


def constant_score(d):
    return np.full(len(d), d.mean()), np.ones((len(d), 1)), (d - d.mean())[:, None]


def block_score(d, block, weights):
    """The weighted share treated in each block."""
    dummies = block[:, None] == np.unique(block)
    q = dummies @ ((weights * d) @ dummies / (weights @ dummies))
    return q, dummies, dummies * (d - q)[:, None] / np.average(dummies, axis=0, weights=weights)


def treatment_test(
    y, d, indices, score, *, center, order=1, sign=1, levels=None, ipw=False, **options
):
    q, gradient, influence = score
    levels = np.unique(y) if levels is None else levels
    g = sign * (-y[None] if order == "mean" else below(y, levels, order))
    if center:
        g = g - np.average(g, axis=1, weights=options.get("weights"), keepdims=True)
    if ipw:
        g = g * np.average(q * (1 - q), weights=options.get("weights")) / (q * (1 - q))
    derivative = None if gradient is None else -g[:, :, None] * gradient
    return moment_test((d - q) * g, indices, derivative=derivative, influence=influence, **options)
