"""Turn a notebook into a page: a title, boxed theorems, folded solutions and readable outputs.

The result is still a notebook, using only what Quarto and smalldocs both understand.
"""

import base64
import html
import io
import itertools
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nbformat import from_dict
from PIL import Image

from tools.notebooks import KERNEL, WIDGET_VIEW, is_noise
from tools.site import tables, widgets

_DIRECTIVE = re.compile(r"^#\s?\|\s*([\w-]+:?) *(.*)\n?", re.M)
_TITLE = re.compile(r"\A\s*# (.+)\n*((?:> ?.*\n?)*)")
_HEADING = re.compile(r"^#{2,} (.+?)(?: \{.*\})?$", re.M)
_SOLUTION_LABEL = re.compile(r"\A\s*(?:\*\*(Solution[^*\n]*?)[.:]?\*\*[.:]?|#+ (Solution.*))\s*")
_CATEGORY = re.compile(r"^\w*Warning: ", re.M)
_WIDGET_ECHO = re.compile(r"(\w*Box|Stack|Tab|Accordion|interactive|FileUpload)\(")
_FOLD = re.compile(r'#\| code-fold: true\n#\| code-summary: "(?P<label>.*?)"\n(?P<code>.*)', re.S)
_PANEL_CALL = re.compile(r"\b(explore|slider)\(")
_IMPORT = re.compile(r"(import |from |use_style\(\)|sys\.path\.|\s|\)|$)")
_ALIGNED = re.compile(r"\S {2,}\S")
_LABEL = re.compile(r"\s*\*\*(.+?)(?:[(\[]|\.(?!\d)|\*\*)", re.S)
_DISPLAY = re.compile(r"\$\$(?:(?!\$\$).)*?\$\$", re.S)
LINKS = '<p class="page-links"></p>'  # filled after rendering, lest a notebook be taken for a page
_STILL = "A still of the panel. Its controls work when you run the notebook."
_NO_PANEL = "A panel appears here when you run the notebook."


@dataclass
class Page:
    """What the cells of one page share while they are converted."""

    picture_url: Callable[[bytes], str]  # keeps a PNG, and says where the page finds it
    models: widgets.Models = field(default_factory=dict)  # the notebook's widgets, if it has run
    used: dict[str, Any] = field(default_factory=dict)  # those that the page shows
    section: str = ""  # the latest heading, which describes a figure that has no `fig-alt`
    anchors: list[str] = field(default_factory=list)

    def anchor(self, label: str) -> str:
        """`theorem-1` for "Theorem 1", and `theorem-1-2` if the page has two of them."""
        words = re.findall(r"[^\W_]+", re.sub("['′’]", " prime", label).lower())
        self.anchors.append(name := "-".join(words))
        return name if (count := self.anchors.count(name)) == 1 else f"{name}-{count}"


def title_and_summary(notebook: Any) -> tuple[str, str]:
    """The `# Title` and `> summary` that open every notebook."""
    found = _TITLE.match(notebook.cells[0].source) if notebook.cells else None
    if found is None:
        raise ValueError("the first cell must open with '# Title'")
    return found[1].strip(), " ".join(line.lstrip("> ") for line in found[2].splitlines())


def _new_cell(kind: str, source: str, **fields: Any) -> Any:
    """A cell. nbformat's constructors validate each, which takes most of a page's time."""
    return from_dict({"cell_type": kind, "metadata": {}, "source": source, **fields})


def _display(data: Any) -> Any:
    return from_dict({"output_type": "display_data", "metadata": {}, "data": data})


def _html(text: str) -> Any:
    return _display({"text/html": text})


def _aside(text: str) -> str:
    return f'<p class="output-aside">{text}</p>'


def _picture(encoded: str, page: Page, alt: str) -> str:
    png = base64.b64decode(encoded)
    (width, height), url = Image.open(io.BytesIO(png)).size, page.picture_url(png)
    return (
        f'<img class="output-figure{" wide" * (width > 700)}" src="{url}" width="{width}" '
        f'height="{height}" alt="{html.escape(alt)}">'
    )


def _notice(label: str, text: str) -> Any:
    lines = "</p><p>".join(map(html.escape, dict.fromkeys(text.strip().splitlines())))
    return _html(f'<div class="output-notice"><p><b>{label}.</b> {lines}</p></div>')


def _is_still(output: Any, makes_panel: bool) -> bool:
    """Whether a picture stands for a panel. Stored outputs have no views, so the code must tell."""
    data = output.get("data", {})
    is_figure = data.get("text/plain", "").startswith("<Figure")
    return makes_panel and "image/png" in data and "text/html" not in data and not is_figure


def _output(output: Any, page: Page, makes_panel: bool, alt: str) -> Any:
    """One output, in the one form that the page shows."""
    if output.output_type == "error":  # only a cell tagged raises-exception gets this far
        return _notice(output.ename, output.evalue)
    if output.output_type == "stream":
        if output.name == "stdout":  # sentences may wrap, and aligned columns must not
            wrapped = f'<pre class="sentences">{html.escape(output.text.rstrip())}</pre>'
            return output if _ALIGNED.search(output.text) else _html(wrapped)
        text, warned = _CATEGORY.subn("", output.text)
        return _notice("Warning" if warned else "Note", text)
    data = output.data
    view = data.get(WIDGET_VIEW)
    if view and (models := widgets.linked_models(view["model_id"], page.models)):
        page.used |= models
        return _html(widgets.view_html(view, alt))
    is_widget = bool(view or _WIDGET_ECHO.match(data.get("text/plain", "")))
    is_widget |= _is_still(output, makes_panel)
    if "image/png" in data and (is_widget or "text/html" not in data):
        return _html(_picture(data["image/png"], page, alt) + _aside(_STILL) * is_widget)
    if is_widget and "text/html" not in data:
        return _html(_aside(_NO_PANEL))
    if "text/html" in data:
        return _html(tables.aligned(data["text/html"]))
    return _display(data)


def _said_once(outputs: list[Any]) -> list[Any]:
    """The outputs, less noise and any warning that the cell's own result repeats."""
    shown = html.unescape("".join(o.get("data", {}).get("text/html", "") for o in outputs))

    def repeated(output: Any) -> bool:
        return all(line in shown for line in _CATEGORY.sub("", output.text).splitlines())

    kept = [o for o in outputs if not is_noise(o)]
    return [o for o in kept if not (o.get("name") == "stderr" and repeated(o))]


def _fold(label: str) -> str:
    return f'#| code-fold: true\n#| code-summary: "{label}"\n'


def _unquoted(text: str) -> str:
    """The value of a cell option. A backslash is TeX's, whether or not it is doubled for YAML."""
    return re.sub(r'\\([\\"])', r"\1", re.sub(r"""^(["'])(.*)\1$""", r"\2", text.strip()))


def _outputs(cell: Any, directives: dict[str, str], page: Page) -> list[Any]:
    """A cell's outputs, with its caption under the last figure or panel."""
    alt = _unquoted(directives.get("fig-alt:", f"Figure: {page.section}")).replace("$", "")
    makes_panel = bool(_PANEL_CALL.search(cell.source))
    outputs = [_output(o, page, makes_panel, alt) for o in _said_once(cell.outputs)]
    if outputs and (caption := _unquoted(directives.get("fig-cap:", ""))):
        texts = [o.get("data", {}).get("text/html", "") for o in outputs]
        figures = [k for k, text in enumerate(texts) if "<img" in text or 'class="panel"' in text]
        under = {"text/markdown": f'<div class="figure-caption">\n\n{caption}\n\n</div>'}
        outputs.insert(figures[-1] + 1 if figures else len(texts), _display(under))
    return outputs


def _code(cell: Any, page: Page) -> list[Any]:
    directives = dict(_DIRECTIVE.findall(cell.source))
    source = _DIRECTIVE.sub("", cell.source).strip()
    if not source or "hide" in directives:
        return []
    options = ""
    if directives.get("echo:") == "false":
        options = "#| echo: false\n"
    elif all(map(_IMPORT.match, source.splitlines())):
        options = _fold("Imports")
    elif "export" in directives:
        options = _fold("Supporting code")
    elif "exports" in directives:
        options = f"#| label: library-{cell.id}\n"  # the style sheet marks these
    elif directives.get("code-fold:") == "true":
        options = _fold("Code")
    outputs = _outputs(cell, directives, page)
    return [_new_cell("code", options + source, outputs=outputs, execution_count=None)]


def _with_anchor(formula: str, page: Page) -> str:
    formula = re.sub(r"\n\s*(?=[-+] )", " ", formula)  # Markdown would start a list there
    names = [page.anchor(f"eq {number}") for number in re.findall(r"\\tag\{(\w+)\}", formula)]
    return "".join(f'<span id="{name}"></span>' for name in names) + formula


def _cell(cell: Any, page: Page) -> list[Any]:
    if cell.cell_type == "code":
        return _code(cell, page)
    page.section = [page.section, *_HEADING.findall(cell.source)][-1].replace("$", "")
    text = _DISPLAY.sub(lambda found: _with_anchor(found[0], page), _DIRECTIVE.sub("", cell.source))
    prose, tags = _new_cell("markdown", text), cell.metadata.get("tags", [])
    if "theorem" in tags:
        if (label := _LABEL.match(text)) is None:
            raise ValueError(f"a statement must open with its label in bold: {text[:60]!r}")
        return [
            _raw(f'<div class="statement" id="{page.anchor(label[1])}">'),
            prose,
            _raw("</div>"),
        ]
    if "proof" in tags:  # Quarto gives the classes "theorem" and "proof" labels of its own
        return [_raw('<div class="argument">'), prose, _raw("</div>")]
    return [prose]


def _joined_folds(cells: list[Any]) -> list[Any]:
    """One fold for imports and plumbing that stand in neighbouring cells."""
    kept: list[Any] = []
    for cell in cells:
        pair = [_FOLD.match(c.source) for c in (*kept[-1:], cell) if not c.get("outputs")]
        if len(pair) == 2 and pair[0] and pair[1]:
            label = pair[0]["label"] if pair[0]["label"] == pair[1]["label"] else "Supporting code"
            kept[-1].source = f"{_fold(label)}{pair[0]['code']}\n\n{pair[1]['code']}"
        else:
            kept.append(cell)
    return kept


def _raw(text: str) -> Any:
    return _new_cell("markdown", f"```{{=html}}\n{text}\n```")


def _folded(cells: list[Any]) -> list[Any]:
    label = "Solution"
    if cells[0].cell_type == "markdown" and (own := _SOLUTION_LABEL.match(cells[0].source)):
        label, cells[0].source = own[1] or own[2], cells[0].source[own.end() :]
    opening = f'<details class="solution"><summary>{html.escape(label)}</summary>'
    return [_raw(opening), *cells, _raw("</details>")]


def _is_solution(cell: Any) -> bool:
    return "solution" in cell.metadata.get("tags", [])


def as_page(notebook: Any, picture_url: Callable[[bytes], str], up: str | None = None) -> Any:
    """The notebook as a reader sees it. `up` leads to the site's root; with None, no widgets."""
    title, summary = title_and_summary(notebook)
    state = notebook.metadata.get("widgets", {}).get(widgets.WIDGET_STATE, {})
    page = Page(picture_url, {} if up is None else state.get("state", {}), section=title)
    front = f"---\ntitle: {json.dumps(title)}\ndescription: {json.dumps(summary)}\n---"
    opening = _new_cell("markdown", _TITLE.sub("", notebook.cells[0].source))
    cells = [_new_cell("raw", front), _raw(LINKS)]
    for is_solution, run in itertools.groupby([opening, *notebook.cells[1:]], _is_solution):
        shown = _joined_folds([new for cell in run for new in _cell(cell, page)])
        cells += _folded(shown) if is_solution and shown else shown
    if page.used:
        cells.append(_raw(widgets.loader_html(page.used, up or "")))
    cells = [{**cell, "id": f"cell-{number}"} for number, cell in enumerate(cells)]
    metadata = {"kernelspec": KERNEL}
    return from_dict({"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5})


def shows_panel(cell: Any) -> bool:
    """Whether a cell shows a slider, which a stored notebook keeps only as a still."""
    makes_panel = bool(_PANEL_CALL.search(cell.source)) and "#| hide" not in cell.source
    return any(_is_still(output, makes_panel) for output in cell.get("outputs", []))


def has_panel(notebook: Any) -> bool:
    """Whether any cell does."""
    return any(map(shows_panel, notebook.cells))
