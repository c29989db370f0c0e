"""Results side by side, as a frame, Markdown and LaTeX."""

import pickle

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from statsmodels.stats.multitest import multipletests

import rankpres as rp
from rankpres.workbench.compare import holm
from rankpres.workbench.tables import latex_document
from tests.workbench.typeset import typeset

NAME = "<b>cost_$</b> | 5% & {δ} #1 ~x^2"
DATA = rp.datasets.nsw().rename(columns={"re78": NAME})
SHARED = {"treatment": "treat", "draws": 99, "rng": 1}


@pytest.fixture(scope="module")
def results():
    return {
        "[first]*": rp.quantile_effects(DATA, outcome=NAME, quantiles=0.7, **SHARED),
        NAME: rp.quantile_effects(DATA, outcome="re75", quantiles=(0.7, 0.8), **SHARED),
        "ranks": rp.rank_similarity_test(DATA, outcome=NAME, covariates="black", **SHARED),
    }


def test_holm_agrees_with_statsmodels():
    for size in (1, 2, 9):
        p = np.random.default_rng(size).choice([0.001, 0.01, 0.04, 0.3, 0.9], size)
        np.testing.assert_allclose(holm(p), multipletests(p, method="holm")[1])


def test_the_frame_holds_the_results_and_what_differs(results):
    table = rp.compare(results, adjust=True)
    assert isinstance(table, pd.DataFrame) and list(table.index) == list(results)
    assert table.pvalue.tolist() == [result.pvalue for result in results.values()]
    assert table.holm.tolist() == holm(table.pvalue).tolist()
    assert {"outcome", "quantiles"} <= set(table) and not {"treatment", "link", "seed"} & set(table)
    assert "outcome" not in rp.compare(results.values(), settings=False)
    assert len(rp.compare(results["ranks"])) == 1
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_markdown_and_html_keep_text_as_text(results):
    table = rp.compare(results)
    rendered = MarkdownIt().enable("table").render(table.to_markdown())
    assert rendered.count("<tr>") == 4 and rendered.count("&lt;b&gt;cost_$&lt;/b&gt; | 5%") == 3
    assert "<b>" not in rendered + table._repr_html_()
    assert "NA" not in table.to_markdown() and "nan" not in table.to_markdown()


def test_the_latex_compiles(results, tmp_path):
    table = rp.compare(results)
    assert r"\toprule" in table.to_latex()
    parts = [
        table[["pvalue"]].to_latex(NAME),
        table.to_latex(),
        rp.compare(results.values()).to_latex(),
    ]
    (tmp_path / "table.tex").write_text(latex_document(parts), encoding="utf-8")
    assert "5% &" in typeset(tmp_path / "table.tex")


@pytest.mark.parametrize("given", [[], {}, None, [0.05], "ranks"])
def test_what_is_not_a_result(given):
    with pytest.raises(rp.InputError, match="`results`"):
        rp.compare(given)
