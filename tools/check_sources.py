"""Check that the library equals a fresh export, and that the notebooks are fit to commit."""

import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools import notebooks

LARGEST = 600_000  # bytes
_MACHINE_PATH = re.compile(r"ipykernel_\d|site-packages|(?<![\w.:/-])/(home|root|tmp|Users|work)/")


def _modules(library: Path) -> dict[str, str]:
    """The exported modules. nbdev writes the way back to the notebook into their comments."""
    way_back = re.compile(r"[^ ]*/(nbs/\S+\.ipynb)")
    found = {
        path.relative_to(library).as_posix(): way_back.sub(r"\1", path.read_text(encoding="utf-8"))
        for path in library.rglob("*.py")
    }
    return {name: text for name, text in found.items() if name not in ("__init__.py", "_modidx.py")}


def export_drift(library: Path = notebooks.LIBRARY) -> Iterator[str]:
    """The modules that differ from a fresh export, are missing, or have no notebook."""
    with tempfile.TemporaryDirectory() as folder:
        fresh_library = Path(folder, "rankpres")
        for path in notebooks.every_notebook():
            notebooks.export(path, fresh_library)
        fresh, committed = _modules(fresh_library), _modules(library)
    for name in sorted(fresh.keys() | committed.keys()):
        if name not in fresh:
            yield f"rankpres/{name} has no notebook."
        elif fresh[name] != committed.get(name):
            yield f"rankpres/{name} differs from a fresh export."


def notebook_faults(path: Path) -> Iterator[str]:
    """What keeps one notebook from being committed."""
    notebook = notebooks.read(path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs]
    faults = {
        "is over 600 KB": path.stat().st_size > LARGEST,
        "holds widget state": "widgets" in notebook.metadata,
        "has no stored output": not outputs and any(c.cell_type == "code" for c in notebook.cells),
        "has a stored error": any(output.output_type == "error" for output in outputs),
        "shows a path of the machine that ran it": any(map(_MACHINE_PATH.search, texts)),
    }
    yield from (f"{path.name} {fault}." for fault, found in faults.items() if found)


def main() -> int:
    problems = list(export_drift())
    for path in notebooks.every_notebook():
        folder = path.parent.relative_to(notebooks.ROOT).as_posix()
        problems += [f"{folder}/{fault}" for fault in notebook_faults(path)]
    remedy = "Run `python -m tools.edit save` on the notebook."
    print("\n".join([*problems, remedy]) if problems else "The library matches the notebooks.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
