"""What `rorac report` and `rorac export` write, and where they refuse to."""

import re
import shutil
from zipfile import ZipFile, is_zipfile

import pytest
from python_calamine import CalamineWorkbook
from workspaces import rorac, rows

from rorac import InputError, open_run
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.report.output import OutputError, write_report, write_workbook


def sheet(path, name):
    book = CalamineWorkbook.from_path(path)
    header, *lines = book.get_sheet_by_name(name, load_merged_cells=False).to_python()
    return [dict(zip(header, line, strict=True)) for line in lines]


def test_the_workbook_has_the_figures_of_the_views_as_formatted_numbers(workspace, tmp_path):
    folder = workspace("fitted")
    path = write_workbook(folder, path=tmp_path / "plan.xlsx").path

    stored = rows(folder, "SELECT expected_profit, capital, rorac FROM latest.portfolio ORDER BY book")
    for line, book in zip(sheet(path, "The year expected"), stored, strict=True):
        figures = [line["Expected profit"], line["Capital"], line["Return"]]
        assert figures == pytest.approx(list(book.values()), rel=1e-14)
    counts = {line["Unit"]: line["Contracts, plan"] for line in sheet(path, "Plan")[:-1]}
    assert counts == {row["unit"]: row["optimal_contracts"] for row in rows(folder, "FROM latest.plan")}
    assert '"#,##0.0%"' in ZipFile(path).read("xl/styles.xml").decode()


def test_the_workbook_has_every_table_of_the_report(any_workspace, report_of, tmp_path):
    page = report_of(any_workspace).read_text(encoding="utf-8")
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


@pytest.mark.parametrize(("write", "name"), [(write_report, "plan.html"), (write_workbook, "plan.xlsx")])
def test_only_a_file_that_is_as_rorac_wrote_it_is_replaced_unless_forced(workspace, tmp_path, write, name):
    folder, path = workspace("normal"), tmp_path / name
    written = write(folder, 1, path).path.read_bytes()
    assert write(folder, 2, path).path.read_bytes() != written
    for content in (b"", b"the minutes", written[:100] + b"edited" + written[106:]):
        path.write_bytes(content)
        with pytest.raises(OutputError):
            write(folder, 1, path)
        assert path.read_bytes() == content
    assert len(write(folder, 1, path, force=True).path.read_bytes()) > 1000
    with pytest.raises(OutputError):
        write(folder, 1, folder / "rorac.toml", force=True)


def test_the_sealed_workbook_is_a_sound_archive(workspace, tmp_path):
    archive = ZipFile(write_workbook(workspace("normal"), path=tmp_path / "plan.xlsx").path)
    assert archive.testzip() is None
    assert archive.comment.startswith(b"<!-- Written by rorac")


def test_the_command_and_python_can_force(workspace, tmp_path):
    shutil.copy(workspace("normal") / "rorac.duckdb", tmp_path)
    (path := tmp_path / "board.xlsx").write_text("ours")
    assert "--force" in rorac(tmp_path, "export", "-o", path, status=2).stderr
    rorac(tmp_path, "export", "-o", path, "--force")
    path.write_text("ours")
    with pytest.raises(InputError, match="force=True"):
        open_run(tmp_path).export(path)
    assert is_zipfile(open_run(tmp_path).export(path, force=True))


@pytest.mark.slow
def test_the_baseline_is_reported_and_an_experiment_only_if_there_is_none(workspace, tmp_path):
    shutil.copy(workspace("normal") / "rorac.toml", tmp_path)
    reported = []
    for overrides in (["seed=2"], None, ["seed=3"]):
        run_plan(RunRequest(tmp_path, overrides))
        written = write_workbook(tmp_path)
        reported.append((written.run_id, len(written.remarks)))
    assert reported == [(1, 1), (2, 0), (2, 1)]
