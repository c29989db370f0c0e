"""Build the documentation site in _docs/.

    python -m tools.site                           execute what has changed, then build
    python -m tools.site --stored                  execute nothing
    python -m tools.site --stored nbs/index.ipynb  execute only this, so that its sliders work

A notebook that is not executed, or whose data are absent, appears with its stored outputs.
"""

import argparse
import sys

from tools import notebooks, run_notebooks
from tools.site import build


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.site",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("paths", nargs="*", type=run_notebooks.named, help="execute only these")
    parser.add_argument("--stored", action="store_true", help="execute none but those named")
    parser.add_argument(
        "--renderer", choices=["quarto", "smalldocs"], default=build.default_renderer()
    )
    options = parser.parse_args()
    if options.renderer == "quarto" != build.default_renderer():
        parser.error("Quarto is not installed; leave out --renderer to use smalldocs")
    wanted = sorted({path for found in options.paths for path in found})
    if not (wanted or options.stored):
        wanted = notebooks.every_notebook()
    try:
        build.install_scripts()
        outcomes = run_notebooks.run_all(p for p in wanted if run_notebooks.executed(p) is None)
        if any(outcome.status == "failed" for outcome in outcomes):
            return 1
        build.build(notebooks.ROOT / "_docs", options.renderer)
    except (build.ScriptsUnavailable, build.RenderError) as error:
        print(error, file=sys.stderr)
        return 1
    print(f"Built with {options.renderer}. To read it: python -m http.server -b 127.0.0.1 -d _docs")
    return 0


if __name__ == "__main__":
    sys.exit(main())
