"""A script that works the panels under Colab's ipywidgets 7. test_packaging runs it."""

import ipywidgets
import matplotlib.pyplot as plt

import rankpres as rp
from rankpres.workbench.panels.slider import slider

assert ipywidgets.__version__.startswith("7.7")
nsw = rp.datasets.nsw()

control, frames = slider(lambda k: plt.subplots()[1].set_title(k).axes, [1, 2], "k").children
assert "k = 1" in frames.children[0].value
control.index = 1
assert "k = 2" in frames.children[0].value

panel = rp.explore(rp.quantile_effects(nsw, outcome="re78", treatment="treat", draws=39, rng=1))
before = panel.showing().png
control = next(w for w in panel.children if isinstance(w, ipywidgets.SelectionSlider))
control.index = 0 if control.index else 1
assert panel.showing().png != before

panel = rp.upload_panel(draws=39, rng=1, tests="quantile_effects")
content = memoryview(nsw.to_csv(index=False).encode())
sent = {"metadata": [{"name": "men.csv"}], "data": [content]}
panel.upload.set_state(sent | {"_counter": 1})  # the browser's message
panel.form.menus["outcome"].value, panel.form.menus["treatment"].value = "re78", "treat"
panel.button.click()
assert panel.report.nobs == 445 and "'men.csv'" in panel.code
