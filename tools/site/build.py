"""Stage the pages, render them with Quarto or smalldocs, and cut every tie to another server."""

import functools
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat
import yaml

from tools import notebooks
from tools.notebooks import NBS, ROOT
from tools.site import contents, downloads, panels, redirects
from tools.site.pages import LINKS, as_page

MODULES = ROOT / "node_modules"
_VENDOR = {"widgets": MODULES / "@jupyter-widgets/html-manager", "katex": MODULES / "katex"}
_UNUSED = ("*.map", "*amd*", "*.mjs", "*.md", "*.eot", "*.svg", "*.ttf")  # browsers take the woff2
# Quarto adds jQuery and require.js from a CDN to any page with an HTML output. None needs them.
_QUARTO_SCRIPTS = re.compile(
    r'<script[^>]*src="https://[^"]*(?:jquery|require)[^"]*"[^>]*></script>'
    r"|<script[^>]*>define\('jquery'.*?</script>"
)
_KATEX = re.compile(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist")
_NAVIGATION = re.compile(r'<nav class="page-navigation.*?</nav>', re.S)
_NEXT = re.compile(r'<div class="nav-page nav-page-next">.*?</div>', re.S)
_CONTENTS_ENTRY = re.compile(r"(<a [^>]*data-scroll-target[^>]*>)([^<]*)")
# A line may not break inside a short formula, or between it and its comma.
_SHORT_FORMULA = re.compile(r'<span class="math inline">[^<]{1,28}</span>[,.;:)]*')
_UNBROKEN = r'<span style="white-space:nowrap">\g<0></span>'
_LONG_FORMULA = re.compile(r'(<span class="math inline">[^<]{27,})\\\)</span>([,.;:])')
_ENCLOSED = r"\1\\text{\2}\\)</span>"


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


def _up(name: str) -> str:
    return "../" * name.count("/")


def _keep_picture(folder: Path, up: str, png: bytes) -> str:
    name = f"figures/{hashlib.sha256(png).hexdigest()[:16]}.png"
    (folder / name).write_bytes(png)
    return up + name


def stage(folder: Path, paths: Sequence[Path]) -> None:
    """Write the project that is rendered. Its root is nbs/, so the index is the home page."""
    ignored = shutil.ignore_patterns("*.ipynb", ".*", "__pycache__")
    shutil.copytree(NBS, folder, ignore=ignored)
    configuration = yaml.safe_dump(contents.configuration(), sort_keys=False)
    (folder / "_quarto.yml").write_text(configuration, encoding="utf-8")
    for name, package in _VENDOR.items():
        target = folder / "vendor" / name
        shutil.copytree(package / "dist", target, ignore=shutil.ignore_patterns(*_UNUSED))
        for licence in package.glob("LICENSE*"):
            shutil.copy(licence, target)
    (folder / "figures").mkdir(exist_ok=True)
    for path in paths:
        notebook, up = (
            panels.working(path) or notebooks.read(path),
            _up(notebooks.name(path)),
        )
        try:
            page = as_page(notebook, functools.partial(_keep_picture, folder, up), up)
        except ValueError as error:
            raise RenderError(f"nbs/{notebooks.name(path)}: {error}") from error
        nbformat.write(page, folder / notebooks.name(path))  # in lists of lines, which Quarto needs


def localised(page: str, up: str) -> str:
    """A rendered page that loads its scripts from the site itself."""
    return _KATEX.sub(f"{up}vendor/katex", _QUARTO_SCRIPTS.sub("", page))


def navigated(page: str, name: str, book: Sequence[str]) -> str:
    """A rendered page whose "next" and "previous" never lead into or through the internals."""
    if name not in book:
        return _NAVIGATION.sub("", page)
    return _NEXT.sub("", page) if name == book[-1] else page


def _finish(rendered: Path, paths: Sequence[Path]) -> None:
    """Do to each page what neither renderer does, and put its notebook beside it."""
    book = contents.book()
    for path in paths:
        name, stored = notebooks.name(path), notebooks.read(path)
        page = (rendered / name).with_suffix(".html")
        text = navigated(localised(page.read_text(encoding="utf-8"), _up(name)), name, book)
        text = _CONTENTS_ENTRY.sub(lambda found: found[1] + found[2].replace("_", "_<wbr>"), text)
        text = text.replace(LINKS, LINKS.replace("><", f">{downloads.links(name, stored)}<"))
        text = _LONG_FORMULA.sub(_ENCLOSED, text)
        page.write_text(_SHORT_FORMULA.sub(_UNBROKEN, text), encoding="utf-8")
        nbformat.write(downloads.offered(stored), rendered / name)


def _is_fault(warning: str) -> bool:
    """Whether a renderer's line is more than a link to a notebook that was left out."""
    link = re.match(r"warning: (\S+): broken link ([^#\s]+)", warning)
    if link is None:
        return warning.startswith("warning")
    in_sidebar = link[2].startswith("/")
    return not (in_sidebar or ((NBS / link[1]).parent / link[2]).exists())


def build(target: Path, renderer: str = "smalldocs", only: Sequence[Path] = ()) -> list[str]:
    """Build the site in `target`, from current executed copies or else from stored outputs.

    A fault in the whole site raises. The faults of `only` some pages are returned.
    """
    install_scripts()
    paths = only or notebooks.every_notebook()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "site"
        stage(folder, paths)
        command = {
            "quarto": ["quarto", "render", str(folder), "-M", "html-math-method:katex"],
            "smalldocs": [sys.executable, "-m", "smalldocs.cli", "render", str(folder), "--strict"],
        }[renderer]
        done = subprocess.run(command, capture_output=True, errors="replace", check=False)
        rendered = folder / "_docs"
        complete = all((rendered / notebooks.name(p)).with_suffix(".html").exists() for p in paths)
        if complete:  # even with a broken link, the pages are worth looking at
            _finish(rendered, paths)
            if not only:
                redirects.write(rendered, contents.listed())
            shutil.rmtree(target, ignore_errors=True)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(rendered, target)
    if not complete or (done.returncode and not only):
        raise RenderError(f"{renderer} found faults:\n{done.stderr[-6000:]}")
    return list(filter(_is_fault, done.stderr.splitlines()))
