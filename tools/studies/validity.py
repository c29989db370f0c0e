"""The validity study: one grid of designs and outcomes, on which every default is run.

A latent outcome L = 0.6 x + 0.4 (g - 1.5) + (b + e) / sqrt(2) has a continuous covariate x, a
covariate g with four levels, and two normal errors. Blocks, pairs, known probabilities and clusters
depend on b, which no test sees. `OUTCOMES` turn L into what is observed, and `EFFECTS` give each
hypothesis a true null with a real effect, and a violation of it.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rankpres.core.arrays import Bools, Floats, Ints
from tools.studies import Cell, Study

OUTCOMES: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda latent: latent,
    "skewed": lambda latent: np.exp(0.7 * latent),
    "zeros": lambda latent: np.maximum(np.exp(0.5 * latent) - 0.75, 0),  # a third, if untreated
    "heaped": lambda latent: np.round(4 * latent) / 4,
}
# Each design, with the arguments that declare it.
DESIGNS: dict[str, dict[str, Any]] = {
    "lottery": {"randomized": True},
    "blocks": {"strata": "block"},
    "confounded": {},
    "poor overlap": {},
    "instrument": {"instrument": "z"},
    "clusters": {"randomized": True, "cluster": "cluster"},
    "weights": {"randomized": True, "weights": "weight"},
    "pairs": {"strata": "block"},
    "known probabilities": {"probability": "p"},
    "clusters in blocks": {"strata": "block", "cluster": "cluster"},
}
NORMAL_ONLY = ("pairs", "known probabilities", "clusters in blocks")
N, PAIRS, CLUSTER_SIZE, LARGER = 400, 100, 5, 20
LARGE = (("lottery", "zeros"), ("lottery", "heaped"), ("confounded", "normal"))

Seen = Callable[[Floats], Floats]


def _ranks(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """A nonlinear increasing effect, which changes the share of zeros. Violation: reranking."""
    moved = latent - v * (0.3 * x + 0.3 * g)
    return seen(moved + 0.2 + 0.3 * np.exp(moved / 2))


def _shift(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """One effect for everyone. Violation: it grows with x."""
    return seen(latent + v * 0.4 * x) + 0.5


def _shift_by_cell(
    seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats
) -> Floats:
    """An effect that depends on g alone. Violation: it grows with the outcome."""
    return seen(latent * (1 + 0.6 * v)) + 0.5 + 0.5 * (g > 0)


def _scale(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """One effect for everyone. Violation: it grows with the outcome."""
    return seen(latent * (1 + 0.4 * v)) + 0.5


def _none(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """Equal distributions, the least favourable case of an inequality. Violation: harm."""
    return seen(latent - 0.4 * v)


def _spread(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """Gains and losses that leave every conditional mean alone. Violation: harm."""
    return seen(latent - 0.4 * v) + coin


def _gains(seen: Seen, latent: Floats, x: Floats, g: Floats, v: float, coin: Floats) -> Floats:
    """Those with a high x gain, and nobody loses. Violation: the others lose."""
    return seen(latent + np.where(x > 0.5, 0.75, -v))


EFFECTS = {
    "ranks": _ranks,
    "shift": _shift,
    "shift by cell": _shift_by_cell,
    "scale": _scale,
    "none": _none,
    "spread": _spread,
    "gains": _gains,
}


def _within(block: Ints, shares: Floats, rng: np.random.Generator) -> Bools:
    """Complete randomisation of a given share of each block."""
    sizes, order = np.bincount(block), np.lexsort((rng.random(len(block)), block))
    place = np.argsort(order) - (sizes.cumsum() - sizes)[block]
    treated: Bools = place < np.round(sizes * shares)[block]
    return treated


def _assign(
    design: str, index: Floats, hidden: Floats, b: Floats, rng: np.random.Generator
) -> dict[str, Any]:
    """The treatment and the design's own columns. `index` is observed, and `hidden` is not."""
    n, unit = len(b), np.arange(len(b)) // (CLUSTER_SIZE if "clusters" in design else 1)
    if design in ("lottery", "weights", "clusters"):
        return {"d": (rng.random(unit[-1] + 1) < 0.5)[unit], "cluster": unit}
    if design in ("confounded", "poor overlap"):
        slope = 0.5 if design == "confounded" else 1.5
        return {"d": rng.random(n) < ndtr(slope * index - 0.1)}
    if design == "instrument":  # those who take up the offer have better outcomes
        z = rng.random(n) < ndtr(0.3 * index)
        return {"z": z * 1, "d": ndtr(0.6 * rng.normal(size=n) - 0.8 * b) < 0.1 + 0.7 * z}
    if design == "known probabilities":
        return {"p": (p := 0.2 + 0.6 * ndtr(hidden)), "d": rng.random(n) < p}
    mean = np.bincount(unit, hidden) / np.bincount(unit)
    rank = np.argsort(np.argsort(mean))
    block = rank // 2 if design == "pairs" else 4 * rank // len(rank)
    shares = np.array([0.5] if design == "pairs" else [0.3, 0.4, 0.6, 0.7])
    return {"block": block[unit], "d": _within(block, shares, rng)[unit], "cluster": unit}


def sample(
    *,
    effect: str,  # a key of EFFECTS
    cells: bool,  # whether selection depends on g alone, as a test in cells assumes
    n: int,
    design: str,
    outcome: str,
    violation: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """One sample, with `y`, `d`, `x`, `g`, the design's columns and a paired outcome `twin`."""
    n = n * 4 // 3 if design == "weights" else n  # about a quarter will not be sampled
    x, g = rng.uniform(-(3**0.5), 3**0.5, n), rng.integers(4, size=n)
    b, e, other = rng.normal(size=(3, n))
    if "clusters" in design:
        b = b[np.arange(n) // CLUSTER_SIZE]
    centre, seen = (g - 1.5) / 1.25**0.5, OUTCOMES[outcome]
    columns = _assign(
        design, centre if cells else 0.8 * x + 0.6 * centre, 0.8 * b + 0.6 * x, b, rng
    )
    d, latent = columns.pop("d"), 0.6 * x + 0.4 * (g - 1.5) + (b + np.array([e, other])) / 2**0.5
    treated = EFFECTS[effect](seen, latent[0], x, centre, violation, rng.choice([-1.0, 1.0], n))
    columns |= {"y": np.where(d, treated, seen(latent[0])), "d": d * 1, "x": x, "g": g}
    data = pd.DataFrame(columns | {"treated": treated, "twin": seen(latent[1])})
    if design != "weights":
        return data
    chance = np.where(d & ((x + centre) * e > 0), 0.3, 0.9)  # by arm, outcome and covariates
    return data.assign(weight=1 / chance)[rng.random(n) < chance]


def _run(test: Callable[..., Any], data: pd.DataFrame, *, design: str, rng: int) -> Any:
    return test(data, rng=rng, **DESIGNS[design])


def grid(designs: Iterable[str], full: bool) -> list[tuple[str, str]]:
    """Every design with every outcome, or else each design and each outcome once."""
    return [
        (design, outcome)
        for design, outcome in product(designs, OUTCOMES)
        if outcome == "normal" or design == "lottery" or (full and design not in NORMAL_ONLY)
    ]


def validity(
    name: str,  # "<group>_validity", with a suffix if the group has several
    title: str,  # the test, as the picture labels it
    test: Callable[..., Any],  # called as test(data, rng=seed, **the design's arguments)
    *,
    effect: str,
    seed: int,
    cells: bool = False,
    without: Sequence[str] = ("instrument",),  # the designs that do not apply
    full: bool = True,
    large: Sequence[tuple[str, str]] = LARGE,  # repeated at twenty times the sample
    doubtful: Sequence[tuple[str, str]] = (),  # over 7% unwarned in 500 samples, so given 2,000
    violation: float = 1.0,
) -> Study:
    """One test's part of the study: size from 500 samples, and power from 100."""
    small = grid([design for design in DESIGNS if design not in without], full)
    rows = [(2 * PAIRS if d == "pairs" else N, d, o, v) for d, o in small for v in (0, violation)]
    rows += [(LARGER * N, d, o, 0) for d, o in large if d not in without]

    def count(cell: Cell) -> int:
        again = cell["n"] == N and (cell["design"], cell["outcome"]) in doubtful
        return 100 if cell["violation"] else 2000 if again else 500

    return Study(
        name=name,
        title=title,
        kind="validity",
        design=partial(sample, effect=effect, cells=cells),
        test=partial(_run, test),
        cells=[dict(zip(("n", "design", "outcome", "violation"), r, strict=True)) for r in rows],
        null=lambda cell: cell["violation"] == 0,
        seed=seed,
        replications=count,
    )
