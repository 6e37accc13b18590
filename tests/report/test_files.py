"""What `rorac report` and `rorac export` write, and where they refuse to."""

import re
import shutil
from zipfile import ZipFile

import pytest
from python_calamine import CalamineWorkbook
from workspaces import rorac, rows

from rorac.report.output import OutputError, write_report, write_workbook


def sheet(path, name):
    header, *lines = CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()
    return [dict(zip(header, line, strict=True)) for line in lines]


def test_the_workbook_has_the_figures_of_the_views_as_formatted_numbers(workspace, tmp_path):
    folder = workspace("fitted")
    path = write_workbook(folder, path=tmp_path / "plan.xlsx").path

    stored = rows(folder, "SELECT expected_profit, capital, rorac FROM latest.portfolio ORDER BY book")
    for line, book in zip(sheet(path, "The year expected"), stored, strict=True):
        figures = [line["Expected profit"], line["Capital"], line["Return"]]
        assert figures == pytest.approx(list(book.values()), rel=1e-14)
    counts = {line["Unit"]: line["Plan"] for line in sheet(path, "Plan")[:-1]}
    assert counts == {row["unit"]: row["optimal_contracts"] for row in rows(folder, "FROM latest.plan")}
    assert '"#,##0.0%"' in ZipFile(path).read("xl/styles.xml").decode()


def test_the_workbook_has_every_table_of_the_report(any_workspace, tmp_path):
    page = write_report(any_workspace, path=tmp_path / "plan.html").path.read_text(encoding="utf-8")
    book = CalamineWorkbook.from_path(write_workbook(any_workspace, path=tmp_path / "plan.xlsx").path)
    assert book.sheet_names[0] == "Summary"
    assert len(book.sheet_names) - 1 == page.count("<table>")


def test_names_stay_text_in_the_workbook(workspace, odd_names, tmp_path):
    path = write_workbook(workspace("fifty"), path=tmp_path / "plan.xlsx").path
    assert set(odd_names) <= {line["Unit"] for line in sheet(path, "Plan")}
    archive = ZipFile(path)
    assert not [name for name in archive.namelist() if re.search(rb"<f[ >]", archive.read(name))]


def test_the_commands_need_only_the_store(workspace, tmp_path):
    shutil.copy(workspace("normal") / "rorac.duckdb", tmp_path)
    assert "report-5.html" in rorac(tmp_path, "report").stdout
    assert "Wrote run 2" in rorac(tmp_path, "export", 2, "-o", "less.xlsx").stdout
    assert {path.name for path in tmp_path.iterdir()} == {"rorac.duckdb", "report-5.html", "less.xlsx"}
    assert "99" in rorac(tmp_path, "report", 99, status=2).stderr


def test_without_a_run_there_is_one_message(tmp_path):
    assert "rorac run" in rorac(tmp_path, "report", status=2).stderr


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("claims.csv", "a data file"),
        ("rorac.duckdb", "the store of results"),
        ("rorac.toml", "the settings"),
        (".rorac/plan.xlsx", "rorac's own folder"),
        ("plan.pdf", "End the name with .xlsx"),
        ("nowhere/plan.xlsx", "There is no folder"),
    ],
)
def test_nothing_that_the_workspace_needs_is_overwritten(workspace, name, complaint):
    folder = workspace("fitted")
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    with pytest.raises(OutputError, match=complaint):
        write_workbook(folder, path=folder / name)
    assert {path: path.read_bytes() for path in folder.iterdir() if path.is_file()} == before
