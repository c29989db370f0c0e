"""Give a page its working sliders, by running only the statements that they depend on.

Which those are is guessed from the names that each statement binds and reads. A wrong guess costs
only time: unless every panel comes out as the picture that is stored, the whole notebook is run.
"""

import ast
import copy
import symtable
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from tools import notebooks, run_notebooks
from tools.site.pages import shows_panel

_SEEDED = ("np.random.default_rng(", "default_rng(")


def _names(table: symtable.SymbolTable) -> Iterator[str]:
    """The global names that some code reads, inside its functions too."""
    yield from (s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global())
    for inner in table.get_children():
        yield from _names(inner)


def _changed(node: ast.AST) -> Iterator[str]:
    """The names whose value a statement may alter in place, as `a[0] = 1` or `a.sort()` does."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return
    target: ast.AST | None = None
    if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
        target = node
    elif isinstance(node, ast.AugAssign):
        target = node.target
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        target = getattr(node.value.func, "value", None)
    while isinstance(target, ast.Subscript | ast.Attribute):
        target = target.value
    if isinstance(target, ast.Name):
        yield target.id
    for inner in ast.iter_child_nodes(node):
        yield from _changed(inner)


def for_panels(notebook: Any) -> Any:
    """A copy of the notebook, in which each cell keeps only what the panels need."""
    notebook = copy.deepcopy(notebook)
    functions: dict[str, set[str]] = {}  # what each reads when it is called
    generators: set[str] = set()  # drawing from one alters it
    statements = []
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        nodes = ast.parse(TransformerManager().transform_cell(cell.source)).body  # magics too
        for node in nodes:
            text = ast.unparse(node)
            table = symtable.symtable(text, "cell", "exec")
            binds = {s.get_name() for s in table.get_symbols() if s.is_local()}
            reads = set(_names(table))
            while more := {inner for name in reads for inner in functions.get(name, ())} - reads:
                reads |= more
            if isinstance(node, ast.FunctionDef):
                functions[node.name], alters = reads, set()
                reads = {s.get_name() for s in table.get_symbols() if s.is_referenced()}
            else:
                alters = set(_changed(node)) | (reads & generators)
                generators |= binds if text.partition(" = ")[2].startswith(_SEEDED) else set()
            always = (shows_panel(cell) and node is nodes[-1]) or text == "use_style()"
            statements.append((cell, node, text, binds, reads, alters, always))
    kept: dict[str, list[str]] = {}
    needed: set[str] = set()
    for cell, node, text, binds, reads, alters, always in reversed(statements):
        if always or needed & (binds | alters):
            kept.setdefault(cell.id, []).insert(0, text)
            settled = set() if isinstance(node, ast.If | ast.Try | ast.For) else binds
            needed = (needed - settled) | reads | alters
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source, cell.outputs = "\n".join(kept.get(cell.id, [])), []
    return notebook


def _pictures(outputs: Sequence[Any]) -> list[str]:
    return [o.data["image/png"].strip() for o in outputs if "image/png" in o.get("data", {})]


def _with_panels(path: Path) -> Any:
    """The stored notebook with the panels of a partial run, if that is current and looks right."""
    notebook, partial = notebooks.read(path), run_notebooks.executed(path, for_panels)
    if partial is None:
        return None
    for cell, ran in zip(notebook.cells, partial.cells, strict=True):
        if shows_panel(cell):
            views = [o for o in ran.outputs if notebooks.WIDGET_VIEW in o.get("data", {})]
            if len(views) != 1 or _pictures(views) != _pictures(cell.outputs[-1:]):
                return None
            cell.outputs[-1] = views[0]
    notebook.metadata = partial.metadata
    return notebook


def working(path: Path) -> Any:
    """The notebook with sliders that work, or None if there is no current run to take them from."""
    return run_notebooks.executed(path) or _with_panels(path)


def refresh(paths: Sequence[Path]) -> list[run_notebooks.Outcome]:
    """Run what these pages' sliders need, and return how those that had to run whole fared."""
    stale = [path for path in paths if working(path) is None]
    partial = run_notebooks.run_all(stale, cut=for_panels)
    tried = [outcome.path for outcome in partial if outcome.status != "skipped"]
    if wrong := [path for path in tried if working(path) is None]:
        print("These panels differ from their stored pictures, so their whole notebooks run:")
    return run_notebooks.run_all(wrong)
