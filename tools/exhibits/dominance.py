"""Delgado and Escanciano's Table 2, on LaLonde's 722 men."""

from collections.abc import Iterator
from functools import partial

from rankpres.datasets import nsw
from rankpres.methods.dominance.test import treatment_dominance_test
from tools.exhibits import Exhibit, Value

DRAWS = 9999
SIX = ["age", "educ", "black", "hispanic", "married", "dropout"]


def table_2(seed: int) -> Iterator[Value]:
    """Is any group harmed, among the men of at least some age?"""
    men = nsw("lalonde").eval("gain = re78 - re75")
    test = partial(treatment_dominance_test, men, outcome="gain", treatment="treat", order="mean")
    test = partial(test, randomized=True, preset="paper", draws=DRAWS, rng=seed, n_jobs=1)
    for age in range(17, 25):
        row, treated = f"age {age} and over", men.treat[men.age >= age]
        yield Value(row, "controls", len(treated) - treated.sum())
        yield Value(row, "treated", treated.sum())
        yield Value(row, "p-value, age", test(covariates="age", window=(age, 55)).pvalue, DRAWS)
        index = test(covariates=SIX, index="mave", window=(age, 55))
        yield Value(row, "p-value, single index", index.pvalue, DRAWS)


EXHIBITS = [Exhibit("Table 2", table_2, seed=1)]
