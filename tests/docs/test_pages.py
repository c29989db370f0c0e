"""From a notebook to a page, without a browser or npm."""

import base64
import functools
import io
import re

import pandas as pd
import pytest
import yaml
from nbformat import v4
from PIL import Image
from smalldocs.layout import KATEX

from tools import notebooks, replicate
from tools.site import build, tables, widgets
from tools.site.pages import as_page, title_and_summary


def png():
    buffer = io.BytesIO()
    Image.new("RGB", (4, 3)).save(buffer, "png")
    return base64.b64encode(buffer.getvalue()).decode()


def book(*cells, **metadata):
    opening = v4.new_markdown_cell("# A title\n\n> Its summary.\n\nFirst words.")
    return v4.new_notebook(cells=[opening, *cells], metadata=metadata)


def shown(notebook):
    "The cells after the opening, as text."
    cells = as_page(notebook, lambda _: "figure.png", up="../").cells[3:]
    outputs = [[o.get("text") or str(o.data) for o in cell.get("outputs", [])] for cell in cells]
    return [cell.source + "".join(texts) for cell, texts in zip(cells, outputs, strict=True)]


def listed(entry):
    if isinstance(entry, str):
        return [entry]
    if "href" in entry:
        return [entry["href"]]
    return [path for inner in entry["contents"] for path in listed(inner)]


def test_the_sidebar_lists_every_notebook_once():
    configuration = yaml.safe_load((notebooks.ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    there = [path.relative_to(notebooks.ROOT).as_posix() for path in notebooks.every_notebook()]
    assert sorted(listed(configuration["website"]["sidebar"])) == sorted(there)


@functools.cache
def whole_book():
    return {
        path.relative_to(notebooks.NBS).as_posix(): notebooks.read(path)
        for path in notebooks.every_notebook()
    }


def test_every_notebook_opens_with_a_title_and_a_summary():
    assert [name for name, page in whole_book().items() if not title_and_summary(page)[1]] == []


def test_every_notebook_is_stored_with_its_outputs():
    "Without its data, a page is built from these."
    speaks = re.compile(r"^(print\(|rp\.explore\(|\w+$)", re.M)
    silent = {
        name
        for name, page in whole_book().items()
        for cell in page.cells
        if cell.cell_type == "code" and not cell.source.startswith("#| export")
        if speaks.match(cell.source.rpartition("\n")[2]) and not cell.outputs
    }
    assert sorted(silent) == []


def test_no_placeholder_is_left():
    placeholder = re.compile(r"@@\w+@@|^# ?[A-Z]{4,}$|#[A-Z]+TEXT|\bTODO\b", re.M)
    found = {
        name: placeholder.findall("\n".join(cell.source for cell in page.cells))
        for name, page in whole_book().items()
    }
    assert {name: marks for name, marks in found.items() if marks} == {}


def test_directives_choose_what_is_shown_and_never_show():
    sources = ["#| default_exp a", "#| hide\nx = 1", "#| export\nimport os", "import re"]
    sources += ["#| exports\nz = 3", "#| export\ny = 2", "import io"]
    imports, lesson, plumbing = shown(book(*map(v4.new_code_cell, sources)))
    assert imports.endswith('code-summary: "Imports"\nimport os\n\nimport re')
    assert plumbing == '#| code-fold: true\n#| code-summary: "Supporting code"\ny = 2\n\nimport io'
    assert lesson.endswith("\nz = 3") and "export" not in lesson and "fold" not in lesson


def test_neighbouring_solution_cells_share_one_fold():
    tagged = {"metadata": {"tags": ["solution"]}}
    cells = shown(
        book(
            v4.new_markdown_cell("**Solution.** Add them.", **tagged),
            v4.new_code_cell("1 + 1", **tagged),
            v4.new_markdown_cell("Exercise 2"),
            v4.new_code_cell("2 + 2", **tagged),
        )
    )
    assert [k for k, text in enumerate(cells) if "<details" in text] == [0, 5]
    assert [k for k, text in enumerate(cells) if "</details" in text] == [3, 7]
    assert cells[1] == "Add them."


def test_a_warning_is_a_notice_and_is_said_once():
    warning = v4.new_output("stream", name="stderr", text="RankpresWarning: Few <b> rows.\n")
    result = v4.new_output("display_data", {"text/html": "<p>Few &lt;b&gt; rows.</p>"})
    alone, beside = shown(
        book(*(v4.new_code_cell("f()", outputs=o) for o in ([warning], [warning, result])))
    )
    assert "<b>Warning.</b> Few &lt;b&gt; rows." in alone
    assert beside.count("Few") == 1


@pytest.mark.parametrize("linked", [True, False])
def test_a_widget_or_its_picture_is_shown_and_never_both(linked):
    def model(name, **state):
        return {"model_name": name, "state": state}

    models = {
        "a0": model("VBoxModel", children=["IPY_MODEL_b1", "IPY_MODEL_c2"]),
        "b1": model("SliderModel", description="</script>"),
        "c2": model("StackModel"),
        "d3": model("ProgressModel"),
    }
    if linked:
        models["e4"] = model(
            "LinkModel", source=["IPY_MODEL_b1", "i"], target=["IPY_MODEL_c2", "i"]
        )
    data = {notebooks.WIDGET_VIEW: {"model_id": "a0"}, "image/png": png()}
    cell = v4.new_code_cell("panel", outputs=[v4.new_output("display_data", data)])
    text = "".join(shown(book(cell, widgets={widgets.WIDGET_STATE: {"state": models}})))
    assert ("../vendor/widgets/embed.js" in text, "<img" in text) == (linked, not linked)
    assert "ProgressModel" not in text and '"</script>' not in text


def test_a_column_of_words_is_marked_with_its_header():
    frame = pd.DataFrame({"verdict": ["matches", "x"], "ours": [1e-9, None]})
    marked = re.findall(r'data-words="few">(\w+)', tables.aligned(frame._repr_html_()))
    assert marked == ["verdict", "matches", "x"]


def test_no_script_is_left_on_another_server():
    page = (
        '<script src="https://cdn.example/require.min.js" crossorigin="anonymous"></script>'
        "<script type=\"application/javascript\">define('jquery', [], () => 1)</script>"
        f'<script src="{KATEX}/katex.min.js"></script>'
    )
    assert build.localised(page, "../") == '<script src="../vendor/katex/katex.min.js"></script>'


def test_a_replication_is_one_file_with_its_formulas_drawn(tmp_path):
    figure = v4.new_output("display_data", {"image/png": png()})
    prose = r"With $\tau \le 1$ and $\begin{cases}a\end{cases}$, see [this](../a.ipynb#b)."
    notebook = book(v4.new_markdown_cell(prose), v4.new_code_cell("plot()", outputs=[figure]))
    page = replicate.standalone(notebook, tmp_path / "nbs/r/x.ipynb", tmp_path / "out/x.html")
    assert page.count('src="data:image/svg+xml') == page.count('src="data:image/png') == 1
    assert page.count("src=") == 2 and "<script" not in page
    assert r"<code>\begin{cases}a\end{cases}</code>" in page
    assert 'href="../nbs/a.ipynb#b"' in page


def test_the_terminal_gets_text_and_tables_under_their_headings(capsys):
    table = "<table><tr><th>paper</th><th>ours</th></tr><tr><td>1.5</td><td>1.49</td></tr></table>"
    outputs = [
        v4.new_output("stream", name="stdout", text="445 rows\n"),
        v4.new_output("display_data", {"text/html": table, "text/plain": "<Styler>"}),
        v4.new_output("display_data", {"image/png": png(), "text/plain": "<Figure>"}),
    ]
    notebook = book(v4.new_markdown_cell("## Table 3"), v4.new_code_cell("f()", outputs=outputs))
    replicate.Transcript()(notebook.cells, outputs)
    assert capsys.readouterr().out == "\nTable 3\n-------\n\n445 rows\n\npaper  ours\n  1.5  1.49\n"
