"""The manual's commands, queries, settings and links work, and it leaves no setting or view out."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from public_names import setting_keys
from typer.testing import CliRunner
from workspaces import column, planned_workspace, small_workspace

from rorac.cli.main import app
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.inputs.settings import Settings
from rorac.sql.query import run_query
from rorac.text.codes import Code

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
# These take minutes or never end, and have tests of their own. Here only their arguments are checked.
LONG = {"serve", "validate"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def printed_by(arguments):
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0, (arguments, done.exception, done.output)
    return done.stdout


def pages_with(language):
    """But for the tutorial, which needs its own data."""
    pages = [page for page in PAGES if page != TUTORIAL and blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """With the treaties and stresses that the manual shows, a plan as run 1, and a study of it."""
    shown = blocks(ROOT / "docs/treaties.md", "toml") + blocks(ROOT / "docs/stress.md", "toml")
    folder = small_workspace(tmp_path_factory.mktemp("docs"), "".join(shown))
    settings = folder / "rorac.toml"
    settings.write_text(settings.read_text().replace("frontier_points = 0", "frontier_points = 2"))
    run_plan(RunRequest(folder))
    run_stress(folder, samples=2)
    return folder


@pytest.fixture
def workspace(planned, tmp_path, monkeypatch):
    shutil.copytree(planned, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    return tmp_path


@pytest.mark.slow
@pages_with("sh")
def test_commands(page, workspace, monkeypatch):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    if lines[0].startswith("rorac init"):
        for name in ("rorac.toml", "rorac.duckdb"):
            (workspace / name).unlink()
    for program, *arguments in (shlex.split(line, comments=True) for line in lines):
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
            continue
        assert program == "rorac"
        monkeypatch.chdir(workspace)
        printed_by(arguments + ["--help"] * (arguments[0] in LONG))


@pytest.mark.slow
def test_the_ten_queries_each_give_rows(planned):
    queries = blocks(ROOT / "docs/views.md", "sql")
    assert len(queries) == 10
    assert [query for query in queries if not run_query(planned, query)[1]] == []


@pytest.mark.slow
@pages_with("python")
def test_python(page, workspace):
    for block in blocks(page, "python"):
        exec(block, {})


@pages_with("toml")
def test_settings_are_valid(page):
    for block in blocks(page, "toml"):
        Settings.model_validate(tomllib.loads(block))


def test_the_workspace_without_files_plans(tmp_path):
    (tmp_path / "rorac.toml").write_text(blocks(ROOT / "docs/settings.md", "toml")[0])
    run_plan(RunRequest(tmp_path, ["plan.frontier_points=0"]))
    assert column(tmp_path, "SELECT status FROM solve") == ["optimal"]


def assert_is_excerpt(shown, printed):
    """Each line that is shown was printed, in that order, with the same words and about the same figures."""
    number = re.compile(r"-?\d[\d,]*(?:\.\d+)?")

    def words(line):
        return number.sub("0", line).replace("-", "").split()

    def figures(line):
        return [float(each.replace(",", "")) for each in number.findall(line)]

    remaining = iter(printed.splitlines())
    for line in filter(words, shown.splitlines()):
        found = next((each for each in remaining if words(each) == words(line)), None)
        assert found, line
        # Another platform's rounding may move a count by one.
        assert figures(found) == pytest.approx(figures(line), rel=0.01, abs=0.1), found


@pytest.mark.slow
def test_the_demo_prints_what_the_readme_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [shown] = blocks(ROOT / "README.md", "text")
    assert_is_excerpt(shown, printed_by(["demo", "--direct"]))


@pytest.mark.slow
def test_the_tutorial_leads_to_a_signed_plan(shared, tmp_path, monkeypatch):
    for file in (shared / "data/wisconsin").glob("*.csv"):
        shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    settings, printed = tmp_path / "rorac.toml", ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.S | re.M):
        if language == "toml":
            settings.write_text(settings.read_text("utf-8").partition("[fit]")[0] + block, "utf-8")
        elif language == "text":
            assert_is_excerpt(block, printed)
        else:
            for _, *arguments in map(shlex.split, block.splitlines()):
                # The samples would take a minute.
                printed = printed_by(arguments + ["--samples", "0"] * (arguments == ["stress"]))

    assert column(tmp_path, "SELECT run_id FROM approvals") == [2]
    assert "Plan for 2011" in (tmp_path / "plan-2011.html").read_text("utf-8")
    broken = column(tmp_path, "SELECT name FROM latest.stress_cases WHERE over_run_limit ORDER BY name")
    assert broken == ["claim limit doubled", "fully dependent", "heavier tail"]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_setting_view_and_command_is_described(tmp_path):
    planned = planned_workspace(tmp_path)
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    keys = {key.rpartition(".")[2] for key in setting_keys()}
    assert [key for key in keys if not re.search(rf"[`.\[]{key}[`.\]]|^{key} =", manual, re.M)] == []
    views = column(planned, "SELECT view_name FROM duckdb_views() WHERE schema_name = 'latest'")
    assert [view for view in views if f"`{view}`" not in (ROOT / "docs/views.md").read_text("utf-8")] == []
    commands = [each.callback.__name__.replace("_", "-") for each in app.registered_commands]
    assert [name for name in commands if f"`{name}" not in (ROOT / "docs/guide.md").read_text("utf-8")] == []


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in table] == []


def test_one_page_explains_each_code_of_a_warning_and_no_other():
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)
    assert sorted(re.findall(r"`(\w+)`", "".join(first_cells))) == sorted(Code)
