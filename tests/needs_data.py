"""Data sets for tests. A test never downloads: without the file, it skips and says why."""

import os
from unittest.mock import patch

import pytest

from rankpres.datasets import DataUnavailable


def load(loader, *args):
    "`loader(*args)`, if its file is in $RANKPRES_DATA or the cache."
    with patch.dict(os.environ, RANKPRES_OFFLINE="1"):
        try:
            return loader(*args)
        except DataUnavailable as error:
            if error.__cause__ is None:  # the file is there, and wrong
                raise
            pytest.skip(str(error), allow_module_level=True)
