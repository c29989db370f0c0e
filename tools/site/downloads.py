"""The notebook that a page offers, and the links that lead to it."""

import copy
import re
from typing import Any

from nbformat import v4

from tools import repository

_ENTRY = re.compile(r"^describe\(", re.M)
_ITS_IMPORTS = re.compile(r"#\| hide\n(import sys\s+sys\.path.*|from tools\.site\.api import .*)")


def offered(notebook: Any) -> Any:
    """The stored notebook. Entries of the reference become text, since `tools` writes them."""
    notebook = copy.copy(notebook)
    if any("from tools.site.api import" in cell.source for cell in notebook.cells):
        notebook.cells = [
            v4.new_markdown_cell(cell.outputs[0].data["text/markdown"], id=cell.id)
            if cell.cell_type == "code" and _ENTRY.search(cell.source)
            else cell
            for cell in notebook.cells
            if not _ITS_IMPORTS.fullmatch(cell.source)
        ]
    return notebook


def links(name: str, notebook: Any) -> str:
    """The links at the head of the page of nbs/`name`, as HTML."""
    caveat = " (it runs in a clone)" * repository.needs_clone(offered(notebook))
    found = f'<a href="{name.rpartition("/")[2]}" download>Download this notebook{caveat}</a>'
    colab = repository.colab(name, notebook)
    return found + f'<a href="{colab}">Open it in Colab</a>' * bool(colab)
