"""Put a widget on a page that has no kernel behind it.

A widget works there only if its controls are linked in the browser, by `jslink`. Any other is
shown as the picture that its output also carries.
"""

import html
import json
import re
from collections.abc import Mapping
from typing import Any

from tools.notebooks import WIDGET_VIEW

WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
_REFERENCE = re.compile(r'"IPY_MODEL_([0-9a-f]+)"')
_LINKS = ("LinkModel", "DirectionalLinkModel")

Models = Mapping[str, Any]


def _mentioned(model: Any) -> set[str]:
    return set(_REFERENCE.findall(json.dumps(model["state"])))


def linked_models(root: str, models: Models) -> Models:
    """The models that a view needs, with their links; none if it has no link, and so is inert."""
    needed: set[str] = set()
    frontier = {root}
    while frontier := (frontier & models.keys()) - needed:
        needed |= frontier
        frontier = {name for found in frontier for name in _mentioned(models[found])}
    links = {
        name
        for name, model in models.items()
        if model["model_name"] in _LINKS and set() < _mentioned(model) <= needed
    }
    return {name: models[name] for name in sorted(needed | links)} if links else {}


def _script(kind: str, content: Any) -> str:
    text = json.dumps(content).replace("<", "\\u003c")
    return f'<script type="{kind}">{text}</script>'


def view_html(view: Any, alt: str) -> str:
    """The place on the page where a widget is drawn."""
    opening = f'<div class="panel" role="group" aria-label="{html.escape(alt)}">'
    return f"{opening}{_script(WIDGET_VIEW, view)}</div>"


def loader_html(models: Models, up: str) -> str:
    """The state of a page's widgets, and the script that draws them."""
    state = {"version_major": 2, "version_minor": 0, "state": models}
    return _script(WIDGET_STATE, state) + f'<script src="{up}vendor/widgets/embed.js"></script>'
