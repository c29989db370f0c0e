"""Rerun one of the papers' applications.

    python -m tools.replicate         the NSW job-training programme, which needs no download
    python -m tools.replicate star    any other notebook of nbs/replications/

It prints each section's heading and tables, with the paper's numbers beside ours, and then the
verdict. It saves the figures, and writes the whole replication as one HTML file that needs no
network. Matplotlib draws the formulas there; one that it cannot draw is shown as its LaTeX source.
"""

import argparse
import base64
import html
import io
import json
import os
import re
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

from matplotlib import mathtext, rc_context
from matplotlib.font_manager import FontProperties
from nbclient.exceptions import CellExecutionError
from smalldocs.markdown import render
from smalldocs.notebook import to_markdown

from tools import notebooks, run_notebooks
from tools.site.pages import as_page, title_and_summary

REPLICATIONS = notebooks.NBS / "replications"
PAGES = notebooks.ROOT / "build" / "replications"
_MATHS = re.compile(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', re.S)
_SYNONYMS = {r"\\([lg])e\b": r"\\\1eq", r"\\[td]frac": r"\\frac", r"\\[bB]igg?[lr]?\b": ""}
_SYNONYMS[r"\\tag\{(\w+)\}"] = r"\\qquad(\1)"
_WIDE_TABLES = "import pandas; pandas.options.display.width = 120"
_STYLE = """
body { font: 17px/1.55 system-ui, sans-serif; color: #222; margin: 0; }
main { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
pre { overflow-x: auto; } div.sourceCode { background: #f5f6f7; padding: .1rem 1rem; }
.sd-table, .cell-output { overflow-x: auto; } table { border-collapse: collapse; }
.co { color: #666; } .st { color: #20794d; } .kw, .cf, .im { color: #00769e; }
"""


class Transcript:
    """Prints what a terminal can show of each cell under its headings, and saves its figures."""

    def __init__(self, stem: Path) -> None:
        self.stem, self.figures = stem, 0  # the figures are <stem>-1.png and so on
        self.headings: list[str] = []

    def __call__(self, cells: list[Any], outputs: list[Any]) -> None:
        if "solution" in cells[-1].metadata.get("tags", []):
            return
        for output in outputs:
            data = output.get("data", {})
            if "image/png" in data:
                text = self._saved(data["image/png"], cells[-1].source)
            else:
                text = output.get("text") or data.get("text/markdown") or _plain(data)
            if text and notebooks.WIDGET_VIEW not in data:
                self._announce(cells)
                print(f"\n{text.rstrip()}", flush=True)

    def _announce(self, cells: list[Any]) -> None:
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        section = re.split(r"^(?=## )", prose, flags=re.M)[-1]
        found = re.findall(r"^#{2,} .+", section, re.M)
        current = list(dict.fromkeys(found[:1] + found[-1:]))
        for marks, _, title in (h.partition(" ") for h in current if h not in self.headings):
            print(_underlined(title, "=" if marks == "##" else "-"))
        self.headings = current

    def _saved(self, picture: str, source: str) -> str:
        self.figures += 1
        path = self.stem.with_name(f"{self.stem.name}-{self.figures}.png")
        path.write_bytes(base64.b64decode(picture))
        caption = "".join(re.findall(r'^#\| fig-cap: "(.*)"$', source, re.M))
        return textwrap.fill(f"[Figure, saved as {path.name}] {caption}", 100)


def _underlined(title: str, mark: str) -> str:
    return f"\n{title}\n{mark * len(title)}"


def verdict(notebook: Any) -> str:
    """The table of verdicts with which a replication opens, as a list for a terminal."""
    opening = re.sub(r"\[(.*?)\]\(.*?\)|[*$`]", r"\1", notebook.cells[0].source)
    rows = re.findall(r"^\| (.+?) \| (.+?) \|$", opening, re.M)[1:]
    lines = (f"- {what}: {found}." for what, found in rows)
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def _plain(data: Any) -> str:
    """An output as text. A styled table has no text of its own, so it is read from its HTML."""
    text: str = data.get("text/plain", "")
    if not (text.startswith("<") and "text/html" in data):
        return text
    from bs4 import BeautifulSoup

    soup = BeautifulSoup(data["text/html"], "html.parser")
    rows = [[c.get_text().strip() for c in row(["th", "td"])] for row in soup("tr")]
    widths = {
        k: max(len(r[k]) for r in rows if k < len(r)) for row in rows for k in range(len(row))
    }
    lines = ("  ".join(cell.rjust(widths[k]) for k, cell in enumerate(row)) for row in rows)
    return "\n".join(lines) or soup.get_text()


def _inlined(content: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _formula(found: re.Match[str]) -> str:
    tex = " ".join(html.unescape(found[2]).split())
    for theirs, ours in _SYNONYMS.items():
        tex = re.sub(theirs, ours, tex)
    drawing = io.BytesIO()
    try:
        with rc_context({"mathtext.fontset": "cm", "savefig.transparent": True}):
            depth = mathtext.math_to_image(f"${tex}$", drawing, FontProperties(size=13), 72, "svg")
    except ValueError:
        shown = f"<code>{found[2]}</code>"
    else:
        source = _inlined(drawing.getvalue(), "svg+xml")
        shown = f'<img src="{source}" alt="{found[2]}" style="vertical-align:{-depth:.1f}pt">'
    return f'<span class="math {found[1]}">{shown}</span>'


def standalone(notebook: Any, source: Path, target: Path) -> str:
    """One HTML file with everything inside it. Links to other pages lead to their notebooks."""

    def link(href: str, _kind: str) -> str:
        if re.match(r"#|\w+:", href):
            return href
        return Path(os.path.relpath(source.parent / href, target.parent)).as_posix()

    title, summary = map(html.escape, title_and_summary(notebook))
    _, markdown = to_markdown(json.dumps(as_page(notebook, _inlined)))
    body = render(markdown, {"title": title, "link": link, "code_copy": False})
    style = _STYLE + (notebooks.NBS / "site.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en-GB"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{style}</style>\n'
        f'<main class="content"><h1>{title}</h1><p class="description">{summary}</p>\n'
        f"{_MATHS.sub(_formula, body)}</main></html>\n"
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.replicate",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    names = sorted(path.stem for path in REPLICATIONS.glob("*.ipynb"))
    parser.add_argument("app", nargs="?", default="nsw", type=str.lower, choices=names)
    name = parser.parse_args(arguments).app
    source, target = REPLICATIONS / f"{name}.ipynb", PAGES / f"{name}.html"
    print(*title_and_summary(notebooks.read(source)), sep="\n", flush=True)
    PAGES.mkdir(parents=True, exist_ok=True)
    started, transcript = time.perf_counter(), Transcript(PAGES / name)
    try:
        notebook = notebooks.execute(source, startup=_WIDE_TABLES, after_cell=transcript)
    except CellExecutionError as error:
        print(run_notebooks.explain(error), file=sys.stderr)
        return 1
    target.write_text(standalone(notebook, source, target), encoding="utf-8")
    print(_underlined("Verdict", "="), verdict(notebook), sep="\n\n")
    print(f"\nDone in {time.perf_counter() - started:.0f} s.")
    print(f"The {transcript.figures} figures: {PAGES / name}-*.png")
    print(f"The whole replication, with its equations and prose: {target}")
    return 0


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirected stream on Windows has no Greek
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(main())
