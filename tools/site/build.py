"""Stage the pages, render them with Quarto or smalldocs, and cut every tie to another server."""

import functools
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from smalldocs.layout import KATEX

from tools import notebooks, run_notebooks
from tools.notebooks import NBS, ROOT
from tools.site.pages import as_page

MODULES = ROOT / "node_modules"
_VENDOR = {"widgets": MODULES / "@jupyter-widgets/html-manager", "katex": MODULES / "katex"}
_UNUSED = ("*.map", "*amd*", "*.mjs", "*.md", "*.eot", "*.svg", "*.ttf")  # browsers take the woff2
# Quarto adds jQuery and require.js from a CDN to any page with an HTML output. None needs them.
_QUARTO_SCRIPTS = re.compile(
    r'<script[^>]*src="https://[^"]*(?:jquery|require)[^"]*"[^>]*></script>'
    r"|<script[^>]*>define\('jquery'.*?</script>"
)
# A line may not break inside a short formula, or between it and its comma.
_SHORT_FORMULA = re.compile(r'<span class="math inline">[^<]{1,28}</span>[,.;:)]*')
_UNBROKEN = r'<span style="white-space:nowrap">\g<0></span>'


class ScriptsUnavailable(RuntimeError):
    """KaTeX and the widget manager are not installed, and npm cannot install them."""


class RenderError(RuntimeError):
    """A page is malformed, or the renderer found a fault such as a broken link."""


def install_scripts() -> None:
    """Install the versions in package-lock.json, unless they are there already."""
    pinned = json.loads((ROOT / "package.json").read_bytes())["devDependencies"]
    found = [MODULES / name / "package.json" for name in pinned]
    versions = [json.loads(path.read_bytes())["version"] for path in found if path.exists()]
    if versions == list(pinned.values()):
        return
    npm = shutil.which("npm")
    if npm is None:
        raise ScriptsUnavailable("The site needs npm, to install KaTeX and the widget manager.")
    command = [npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--fetch-retries=1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ScriptsUnavailable(f"npm could not install the site's scripts:\n{done.stderr[-600:]}")


def _up(page: Path) -> str:
    return "../" * (len(page.parts) - 1)


def _keep_picture(folder: Path, up: str, png: bytes) -> str:
    name = f"figures/{hashlib.sha256(png).hexdigest()[:16]}.png"
    (folder / name).write_bytes(png)
    return up + name


def stage(folder: Path) -> None:
    """Write the project that is rendered. Its root is nbs/, so the index is the home page."""
    shutil.copytree(NBS, folder, ignore=shutil.ignore_patterns("*.ipynb", ".*", "__pycache__"))
    configuration = (ROOT / "_quarto.yml").read_text(encoding="utf-8")
    (folder / "_quarto.yml").write_text(configuration.replace("nbs/", ""), encoding="utf-8")
    for name, package in _VENDOR.items():
        target = folder / "vendor" / name
        shutil.copytree(package / "dist", target, ignore=shutil.ignore_patterns(*_UNUSED))
        for licence in package.glob("LICENSE*"):
            shutil.copy(licence, target)
    (folder / "figures").mkdir(exist_ok=True)
    for path in notebooks.every_notebook():
        name_there = path.relative_to(NBS)
        notebook, up = run_notebooks.executed(path) or notebooks.read(path), _up(name_there)
        try:
            page = as_page(notebook, functools.partial(_keep_picture, folder, up), up)
        except ValueError as error:
            raise RenderError(f"nbs/{name_there}: {error}") from error
        (folder / name_there).write_text(json.dumps(page), encoding="utf-8")


def default_renderer() -> str:
    """Quarto where it is installed, and otherwise the pinned smalldocs."""
    return "quarto" if shutil.which("quarto") else "smalldocs"


def localised(page: str, up: str) -> str:
    """A rendered page that loads its scripts from the site itself."""
    return _QUARTO_SCRIPTS.sub("", page).replace(KATEX, f"{up}vendor/katex")


def build(target: Path, renderer: str = "smalldocs") -> None:
    """Build the site in `target`, from current executed copies or else from stored outputs."""
    install_scripts()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "site"
        stage(folder)
        command = {
            "quarto": ["quarto", "render", str(folder), "-M", "html-math-method:mathml"],
            "smalldocs": [sys.executable, "-m", "smalldocs.cli", "render", str(folder), "--strict"],
        }[renderer]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        rendered = folder / "_docs"
        for page in rendered.rglob("*.html"):
            text = localised(page.read_text(encoding="utf-8"), _up(page.relative_to(rendered)))
            page.write_text(_SHORT_FORMULA.sub(_UNBROKEN, text), encoding="utf-8")
        if rendered.exists():  # even with a broken link, the pages are worth looking at
            shutil.rmtree(target, ignore_errors=True)
            shutil.move(rendered, target)
    if done.returncode:
        raise RenderError(f"{renderer} found faults:\n{done.stderr[-6000:]}")
