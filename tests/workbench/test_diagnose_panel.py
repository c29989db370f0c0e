"""The upload panel, worked from code as a browser would work it."""

from datetime import UTC, datetime

import rankpres as rp

MEN = rp.datasets.nsw().assign(treat=lambda f: f.treat.map({0: "<b>no</b>", 1: "yes"}))


def upload(panel, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    panel.upload.value = [file | {"last_modified": datetime.now(UTC)}]


def pick(panel, **roles):
    for role, value in roles.items():
        panel.form.menus[role].value = value
    panel.button.click()


def test_from_upload_to_report(tmp_path, monkeypatch):
    panel = rp.upload_panel(draws=39, tests="dominance")
    assert panel.button.disabled
    content = MEN.to_csv(sep=";", decimal=",", index=False).encode("utf-16")
    upload(panel, "men.csv", content)
    assert "445 rows" in panel.preview.value and "<b>no" not in panel.preview.value
    pick(panel)
    assert "Pick an outcome" in panel.view.value
    pick(panel, outcome="re78", treatment="treat", covariates=["age"])
    assert "treated=" in panel.view.value and panel.report is None and not panel.button.disabled
    pick(panel, treated="yes")
    assert 'download="report.html"' in panel.view.value

    monkeypatch.chdir(tmp_path)
    (tmp_path / "men.csv").write_bytes(content)
    exec(panel.code, script := {"rp": rp})
    assert script["report"].table.equals(panel.report.table)

    upload(panel, "other.csv", b"a,b\n1,2\n")
    assert panel.report is None and panel.form.chosen() == {}
    upload(panel, "empty.csv", b"")
    assert "empty" in panel.preview.value and panel.button.disabled


def test_the_form_declares_the_design(tmp_path):
    MEN.assign(weight=1 + MEN.married).to_csv(path := tmp_path / "men.csv", index=False)
    panel = rp.upload_panel(path, tests="effect_bounds")
    roles = {"outcome": "re78", "treatment": "treat", "treated": "yes"}
    pick(panel, **roles, strata=["black"], weights="weight")
    assert "2 strata of black; sampling weights weight" in panel.report.design


def test_an_ambiguous_file_is_settled_in_the_panel(tmp_path):
    rows = "".join(f"{1 + i % 7},{100 + i};{i % 2}\n" for i in range(60))
    (path := tmp_path / "pay.csv").write_text("pay;course\n" + rows)
    panel = rp.upload_panel(path, draws=39, tests="quantile_effects")
    pick(panel, outcome="pay", treatment="course")
    assert "is ambiguous" in panel.view.value
    panel.decimal.value = "."
    pick(panel, outcome="pay", treatment="course")
    assert panel.data.pay[0] == 1100 and "decimal='.'" in panel.code
