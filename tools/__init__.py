"""Development tools: notebook editing, the site, benchmarks and long simulations."""

import sys
from typing import Any, cast

# nbformat's validator imports this package where JupyterLab has installed it. The import takes
# seconds, and serves a check of addresses that no notebook needs.
sys.modules.setdefault("rfc3987_syntax", cast(Any, None))
