"""The notebook runner, on a small book of its own."""

import nbformat
import pytest
from nbformat import v4

from tools import notebooks, run_notebooks

ABSENT = "class DataUnavailable(Exception): pass\nraise DataUnavailable('no jtpa.csv')"


@pytest.fixture
def write(tmp_path, monkeypatch):
    (tmp_path / "nbs").mkdir()
    monkeypatch.setattr(notebooks, "NBS", tmp_path / "nbs")
    monkeypatch.setattr(run_notebooks, "NBS", tmp_path / "nbs")
    monkeypatch.setattr(run_notebooks, "EXECUTED", tmp_path / "executed")

    def notebook(code, prose="# Title"):
        path = tmp_path / "nbs" / "page.ipynb"
        cells = [v4.new_markdown_cell(prose), v4.new_code_cell(code)]
        nbformat.write(v4.new_notebook(cells=cells), path)
        return path

    return notebook


def test_a_copy_serves_until_code_changes(write, monkeypatch):
    code = "import os; print(os.environ['RANKPRES_STATIC'], os.environ['RANKPRES_OFFLINE'])"
    path = write(code)
    assert run_notebooks.executed(path) is None
    assert run_notebooks.main([]) == 0
    prose, cell = run_notebooks.executed(write(code, "# New title")).cells
    assert (prose.source, cell.outputs[0].text) == ("# New title", "1 1\n")
    assert run_notebooks.executed(write("print(2)")) is None
    monkeypatch.setattr(run_notebooks, "_shared_sources", lambda: b"another library")
    assert run_notebooks.executed(write(code)) is None


@pytest.mark.parametrize(
    ("code", "no_skip", "status", "said"),
    [
        ("1 / 0", "", 1, "ZeroDivisionError"),
        (ABSENT, "", 0, "skipped: no jtpa.csv"),
        (ABSENT, "1", 1, "failed: no jtpa.csv"),
    ],
)
def test_a_failure_fails_and_absent_data_skip(
    write, monkeypatch, capsys, code, no_skip, status, said
):
    monkeypatch.setenv("RANKPRES_NO_SKIP", no_skip)
    path = write(code)
    assert run_notebooks.main([str(path)]) == status
    assert said in capsys.readouterr().out
    assert run_notebooks.executed(path) is None
