"""Draw nbs/example.png by running the README's example: `python -m tools.readme_figure`."""

import re
from typing import Any

from rankpres.core.figure import to_png
from tools.notebooks import NBS, ROOT


def readme_example() -> str:
    """The README's first block of Python."""
    return str(re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[0])


if __name__ == "__main__":
    names: dict[str, Any] = {}
    exec(readme_example(), names)
    (NBS / "example.png").write_bytes(to_png(names["result"].plot()))
