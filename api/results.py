"""A run as a program sees it: its views as data frames, its studies, and what a notebook shows."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..report.contents import compose
from ..report.document import Statement
from ..report.output import Written, write_report, write_workbook
from ..report.page import render_decision
from ..sql.approvals import approve
from ..sql.connections import Connection, filled_tables, identifier, reading
from ..sql.query import answering, find_run, open_results
from ..sql.results import read_results
from ..sql.rows.plans import BreachRow
from ..text.errors import InputError
from ..text.names import nearest
from ..text.numbers import money
from ..text.warnings import digest
from ..text.words import counted
from .arguments import ByUnit, Names, as_integer, as_names, as_overrides, as_path, as_proposal, wrong_kind
from .workspaces import Folder, Workspace, in_python_words, reworded

if TYPE_CHECKING:
    from ..flows.results.evaluation import Evaluation
    from ..flows.studies.live_model import LiveModel

# For each view, whether it has results, and a query that gives its columns without the store.
_VIEWS = """
    SELECT table_name, bool_or(column_name = 'run_id'),
        'SELECT ' || string_agg(format('NULL::{} AS "{}"', data_type, column_name) ORDER BY column_index)
    FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal GROUP BY ALL"""


def read_filled(con: Connection, run_id: int) -> dict[str, pd.DataFrame]:
    """The run's rows in each view of results that any run has filled."""
    return {
        table: con.execute(f"FROM results.{identifier(table)} WHERE run_id = {run_id:d}").df()
        for schema, table in filled_tables(con)
        if schema == "results"
    }


def read_data(workspace: Path, run_id: int, view: str) -> pd.DataFrame:
    """The store has only the data that were loaded last. An earlier run's are among those that are kept."""
    with open_results(workspace) as con:
        if con.execute("FROM runs JOIN store.loaded USING (data_hash) WHERE run_id = ?", [run_id]).fetchall():
            return con.execute(f"FROM {identifier(view)}").df()
        columns = ", ".join(map(identifier, con.sql(f"FROM {identifier(view)}").columns))
    from ..flows.load import recall

    with recall(workspace, run_id)[2].connect() as con:
        return con.execute(f"SELECT {columns} FROM {identifier(view)}").df()


def decision_html(workspace: Path, run_id: int) -> str:
    with open_results(workspace) as con:
        results = read_results(con, run_id)
    document = compose(results)
    urgent = [Statement("To act on", line.text) for line in digest(results.warnings) if line.weight == "act"]
    decision = [replace(each, text=reworded(each.text)) for each in (*document.decision, *urgent)]
    return render_decision(replace(document, decision=decision))


class Answer:
    """The main figures of a proposal, from `Run.evaluate`. A figure that does not exist is None.

    Attributes
    ----------
    expected_profit, capital, rorac, solvency_ratio, scr, scr_ratio
        As in the view `portfolio`.
    units
        A row for each unit: its contracts, rate_change, gross premium, expected_profit, capital and rorac.
    breaches
        The bounds and limits that the proposal breaks, as in the view of that name.
    years
        Under a business plan, its expected accounts, as in the view `projection`.
    """

    def __init__(self, evaluation: "Evaluation") -> None:
        self._evaluation = evaluation
        self.expected_profit, self.capital = evaluation.expected_profit, evaluation.capital
        self.rorac, self.solvency_ratio = evaluation.rorac, evaluation.solvency_ratio
        self.scr, self.scr_ratio = evaluation.scr, evaluation.scr_ratio

    @property
    def units(self) -> pd.DataFrame:
        return pd.DataFrame(map(vars, self._evaluation.units))

    @property
    def breaches(self) -> pd.DataFrame:
        return pd.DataFrame(map(vars, self._evaluation.breaches), columns=pd.Index(BreachRow.__annotations__))

    @property
    def years(self) -> pd.DataFrame:
        return pd.DataFrame(map(vars, self._evaluation.years))

    def __repr__(self) -> str:
        figures = f"expected profit {money(self.expected_profit)}, capital {money(self.capital)}"
        return f"<rorac answer: {figures}, {counted(len(self._evaluation.breaches), 'limit')} broken>"


class Run:
    """The results of one run, from `rorac.run` or `rorac.open_run`. In a notebook, it shows the decision.

    Every view is an attribute, such as `plan`, `allocation` or `warnings`, and gives a new DataFrame of
    this run's rows. Those of the data, such as `claims`, have what this run read.

    Attributes
    ----------
    id
        Its `run_id`.
    views
        The names of all views.

    Examples
    --------
    >>> run.portfolio.book.tolist()
    ['current', 'optimal']
    >>> "allocation" in run.views
    True
    """

    def __init__(self, workspace: Workspace, run_id: int | None) -> None:
        self._workspace = workspace
        with workspace.opened(store_only=True) as folder, open_results(folder) as con:
            run = find_run(con, run_id)
            self._results, views = read_filled(con, run.run_id), con.execute(_VIEWS).fetchall()
        self._headers: dict[str, str] = {view: header for view, has_runs, header in views if has_runs}
        self.id: int = run.run_id
        self.views: list[str] = sorted(view for view, *_ in views)
        self._live: LiveModel | None = None
        self._kind: str = run.kind
        self._planning_run: int = run.planning_run

    def __getattr__(self, view: str) -> pd.DataFrame:
        views = vars(self).get("views", ())
        if view not in views:
            close = nearest(view, views)
            raise AttributeError(
                f"A run has no view {view!r}." + (f" Did you mean {close}?" if close else "")
            )
        if view in self._results:
            return self._results[view].copy()
        if view in self._headers:
            with reading(None) as con:
                return con.execute(f"{self._headers[view]} LIMIT 0").df()
        with self._workspace.opened() as folder:
            return read_data(folder, self.id, view)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.views]

    def __repr__(self) -> str:
        [run] = self._results["runs"].to_dict("records")
        study = "" if self._kind == "plan" else f" of run {self._planning_run}"
        return f"<rorac.Run {self.id}: {self._kind}{study}, {run['status']}>"

    def _repr_html_(self) -> str:
        with self._workspace.opened(store_only=True) as folder:
            return decision_html(folder, self.id)

    def sql(self, query: str) -> pd.DataFrame:
        """Run a read-only query, as `rorac sql` does.

        Parameters
        ----------
        query
            It sees all the workspace's runs, and `latest` is the last of them, which need not be this one.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> run.sql("SELECT unit FROM latest.plan ORDER BY unit").unit.tolist()
        ['home', 'motor']
        """
        if not isinstance(query, str):
            raise wrong_kind("query", "text", query)
        query = query.encode(errors="replace").decode()
        with self._workspace.opened(store_only=True) as folder, answering(folder, query) as answer:
            return answer.df()

    def what_if(
        self,
        counts: ByUnit = None,
        *,
        rates: ByUnit = None,
        buy: Names = (),
        drop: Names = (),
        overrides: Mapping[str, Any] | None = None,
        from_plan: bool = False,
    ) -> "Run":
        """Measure a proposal beside today's book and the plan, as `rorac what-if` does.

        Parameters
        ----------
        counts
            Contracts by unit, or changes such as "+10%". Other units stay as they are.
        rates
            Changes from today's rates by unit, such as 0.05 or "+5%". Without a count, a unit's count
            follows its price elasticity.
        buy, drop
            Names of treaties or programmes. "NAME=1" buys that option of a treaty.
        overrides
            Changes to the run's settings, such as ``{"risk.level": 0.995}``. They hold for all three books.
        from_plan
            Whether to change the plan, and not today's book.

        Returns
        -------
        Run
            A run of its own, whose books include `proposal`. Its `breaches` are the limits that it breaks.

        Examples
        --------
        >>> run.what_if({"motor": 45}).portfolio.set_index("book").contracts["proposal"].item()
        85.0
        """
        from ..flows.studies.what_if import what_if

        proposal, changes = as_proposal(counts, rates, buy, drop, from_plan), as_overrides(overrides)
        return self._study(lambda folder: what_if(folder, proposal, self._planning_run, changes))

    def evaluate(
        self,
        counts: ByUnit = None,
        *,
        rates: ByUnit = None,
        buy: Names = (),
        drop: Names = (),
        from_plan: bool = False,
    ) -> "Answer":
        """Give the main figures of a proposal at once, and store nothing.

        The first call builds the run's model, and later ones ask it. The figures are those of `what_if`.

        Parameters
        ----------
        counts, rates, buy, drop, from_plan
            As in `what_if`.

        Returns
        -------
        Answer
            With `expected_profit`, `capital`, `rorac` and `solvency_ratio`, and the DataFrames `units` and
            `breaches`.

        Examples
        --------
        >>> answer = run.evaluate({"motor": 45}, rates={"motor": 0.05})
        >>> answer.units.set_index("unit").contracts["motor"].item()
        45.0
        """
        from ..flows.studies.live_model import LiveModel

        proposal = as_proposal(counts, rates, buy, drop, from_plan)
        if self._live is None:
            with self._workspace.opened() as folder:
                self._live = LiveModel.open(folder, self._planning_run)
        with in_python_words():
            return Answer(self._live.evaluate(proposal))

    def stress(self, samples: int | None = None, *, only: Names = (), reverse: bool = False) -> "Run":
        """Test the plan under refitting, rival models and stresses, as `rorac stress` does.

        Parameters
        ----------
        samples
            How many bootstrap samples to draw, in place of the setting `stress.samples`.
        only
            The named stresses to run, and nothing else.
        reverse
            Whether to find what takes the solvency ratio to its minimum, and run nothing else.

        Returns
        -------
        Run
            A run of its own, with the views `stress_summary`, `stress_cases`, `backtest` and the like.

        Examples
        --------
        >>> "base" in run.stress(samples=2).stress_cases.kind.tolist()
        True
        """
        from ..flows.stress.steps import run_stress

        count = None if samples is None else as_integer("samples", samples)
        names = as_names("only", only)
        return self._study(
            lambda folder: run_stress(folder, self._planning_run, count, None, names, bool(reverse))
        )

    def explain(self, since: int) -> pd.DataFrame:
        """Split the change in today's capital and profit into its causes, as `rorac compare --explain` does.

        Parameters
        ----------
        since
            The id of another planning run of the same workspace.

        Returns
        -------
        pandas.DataFrame
            A row for each cause, as stored in the view `bridge`. The rows add up to the change.

        Examples
        --------
        >>> run.explain(since=run.id).step.tolist()
        ['volumes', 'prices', 'claims experience']
        """
        from ..flows.studies.bridge import explain_runs

        since = as_integer("since", since, "the id of a run")
        with self._workspace.opened() as folder:
            explain_runs(folder, since, self._planning_run)
        steps = Run(self._workspace, self._planning_run).bridge
        if self._kind == "plan":
            self._results["bridge"] = steps
        return steps.loc[steps.from_run == since].reset_index(drop=True)

    def approve(self) -> pd.DataFrame:
        """Make this run's plan the one that later data are held against, as `rorac approve` does.

        It is the baseline until a later run replaces it, and the approved plan until another is approved.

        Returns
        -------
        pandas.DataFrame
            The run's rows in the view `approvals`.

        Raises
        ------
        InputError
            The run failed, or is a study.

        Examples
        --------
        >>> run.approve().position.tolist()
        [1]
        >>> run.sql("FROM baseline.runs").run_id.tolist() == [run.id]
        True
        """
        with self._workspace.opened() as folder:
            approve(folder, self.id)
        self._results["approvals"] = Run(self._workspace, self.id).approvals
        return self.approvals

    def report(self, path: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
        """Write the report as one HTML page, with the plan's last stress study if it has one.

        Parameters
        ----------
        path
            By default `report-ID.html`, in the workspace or else in the current folder.
        force
            Whether to replace a file that rorac did not write, or that has been changed since.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> run.report("plan.html").name
        'plan.html'
        """
        return self._write(write_report, path, ".html", force)

    def export(self, path: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
        """Write the report's tables as an Excel workbook.

        Parameters
        ----------
        path
            By default `report-ID.xlsx`, in the workspace or else in the current folder.
        force
            Whether to replace a file that rorac did not write, or that has been changed since.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> run.export("plan.xlsx").name
        'plan.xlsx'
        """
        return self._write(write_workbook, path, ".xlsx", force)

    def save(self, workspace: str | os.PathLike[str]) -> Path:
        """Keep a run that is held in memory, with its settings, data and studies, for the commands to use.

        Parameters
        ----------
        workspace
            A folder that is empty, or does not exist yet.

        Returns
        -------
        Path
            Of the folder.

        Examples
        --------
        >>> rorac.open_run(run.save("kept")).plan.equals(run.plan)
        True
        """
        folder = as_path("workspace", workspace)
        if isinstance(self._workspace, Folder):
            raise InputError(f"Run {self.id} is stored already, in {self._workspace.path}.")
        try:
            if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                raise InputError(f"workspace: {folder} is not an empty folder, and was left as it is.")
            self._workspace.write(folder)
        except (NotADirectoryError, PermissionError) as error:
            raise InputError(f"workspace: {folder} cannot be written: {error.strerror}.") from None
        return folder

    def _study(self, make: Callable[[Path], int]) -> "Run":
        with self._workspace.opened() as folder:
            run_id = make(folder)
        return Run(self._workspace, run_id)

    def _write(
        self, write: Callable[[Path, int, Path, bool], Written], path: object, suffix: str, force: bool
    ) -> Path:
        if path is None:
            home = self._workspace.path if isinstance(self._workspace, Folder) else Path()
            path = home / f"report-{self._planning_run}{suffix}"
        with self._workspace.opened(store_only=True) as folder:
            return write(folder, self.id, as_path("path", path), bool(force)).path
