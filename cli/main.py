"""The `rorac` command. Each command imports what it needs when it runs, so that the others start quickly."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..text.progress import log
from .exits import exit_statuses, until_stopped
from .progress import Lines, logging_to, long_work
from .streams import guard_streams

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 2 bad input; 3 no plan exists; 1 anything else.",
)

UsePrefect = Annotated[
    bool | None,
    Option(
        "--prefect/--direct",
        help="Run as a Prefect flow, on a temporary server if need be, or without Prefect. "
        "By default Prefect is used if a server is known.",
        show_default=False,
    ),
]
StudiedRun = Annotated[
    int | None,
    Option("--run", metavar="RUN", help="The run to study; by default the last that succeeded."),
]
ReportedRun = Annotated[
    int | None,
    Argument(metavar="[RUN]", help="By default the baseline."),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting, as in risk.level=0.995. Repeatable."),
]
Label = Annotated[str | None, Option(metavar="TEXT", help="A name to keep with the run.")]
Force = Annotated[bool, Option("--force", help="Replace a file that rorac did not write.")]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rorac {version('rorac')}")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    directory: Annotated[
        Path | None, Option("-C", metavar="DIR", exists=True, file_okay=False, help="Work in this folder.")
    ] = None,
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plans how many contracts each unit writes, and what to cede, to earn the most on capital."""
    if directory is not None:
        os.chdir(directory)
    context.with_resource(logging_to(Lines()))


@app.command()
def demo(
    directory: Annotated[
        Path, Argument(metavar="[DIR]", file_okay=False, help="Where to write it.")
    ] = Path(),
    direct: Annotated[bool, Option("--direct", help="Run without Prefect, which is quicker.")] = False,
) -> None:
    """Write a synthetic book and its settings, and plan it."""
    from ..flows.demo import write_demo
    from ..flows.runtime.launch import launch_plan
    from .summary import print_run

    workspace = directory.resolve()
    log.info(f"{'Wrote the demo' if write_demo(workspace) else 'The demo is'} in {workspace}")
    with long_work():
        run_id = launch_plan(workspace, prefect=not direct)
    print_run(workspace, run_id)


@app.command()
def init(
    files: Annotated[list[Path] | None, Argument(metavar="[FILE]...", help="Data files or folders.")] = None,
    unit: Annotated[str | None, Option(metavar="COLUMN", help="The column that names the units.")] = None,
) -> None:
    """Write a commented rorac.toml, with the files' shapes and columns guessed."""
    from .workspace import start

    start(Path.cwd(), files or [], unit)


@app.command()
def load() -> None:
    """Load the data files, and announce them if they need a new plan."""
    from .workspace import load_and_announce

    load_and_announce(Path.cwd())


@app.command()
def run(
    overrides: Overrides = None,
    label: Label = None,
    from_run: Annotated[
        int | None, Option(metavar="RUN", help="Use the stored settings, seed and data of an earlier run.")
    ] = None,
    prefect: UsePrefect = None,
    verbose: Annotated[bool, Option("--verbose", help="Print every warning in full.")] = False,
) -> None:
    """Load, fit, measure, optimise, publish and print the plan."""
    from ..flows.runtime.launch import launch_plan
    from .summary import print_run

    with long_work():
        run_id = launch_plan(Path.cwd(), prefect, overrides, label, from_run)
    print_run(Path.cwd(), run_id, verbose)


@app.command()
def approve(
    run_id: Annotated[
        int | None,
        Argument(metavar="[RUN]", help="By default the last that succeeded without --set or --from-run."),
    ] = None,
) -> None:
    """Make a run's plan the one that later data are held against."""
    from ..sql.approvals import approve

    print(f"Run {approve(Path.cwd(), run_id)} is approved, and is now the baseline.")


@app.command()
def stress(
    run_id: StudiedRun = None,
    samples: Annotated[
        int | None,
        Option(min=0, max=10_000, metavar="N", help="Bootstrap samples, in place of stress.samples."),
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this named stress. Repeatable.")
    ] = None,
    reverse: Annotated[
        bool, Option("--reverse", help="Find what takes the solvency ratio to its minimum.")
    ] = False,
    prefect: UsePrefect = None,
) -> None:
    """Test the last plan under refitting, rival models and stresses."""
    from ..flows.runtime.launch import launch_stress
    from .stress import print_stress

    with long_work():
        study = launch_stress(Path.cwd(), prefect, run_id, samples, only or (), reverse)
    print_stress(Path.cwd(), study, is_whole=not (only or reverse))


@app.command()
def what_if(
    counts: Annotated[
        list[str] | None,
        Argument(
            metavar="[UNIT=COUNT]...", help="As in motor=1200 or motor=+10%. Other units stay as they are."
        ),
    ] = None,
    rates: Annotated[
        list[str] | None,
        Option(
            "--rate",
            metavar="UNIT=CHANGE",
            help="As in motor=+5%. Without a count, that follows the elasticity.",
        ),
    ] = None,
    buy: Annotated[
        list[str] | None, Option(metavar="NAME", help="A treaty or a programme. NAME=1 is that option.")
    ] = None,
    drop: Annotated[list[str] | None, Option(metavar="NAME", help="A treaty or a programme.")] = None,
    overrides: Overrides = None,
    label: Label = None,
    from_plan: Annotated[bool, Option("--from-plan", help="Change the optimum, not today's book.")] = False,
    run_id: StudiedRun = None,
) -> None:
    """Measure a proposal beside today's book and the optimum."""
    from ..flows.studies.proposal import Proposal
    from ..flows.studies.what_if import what_if
    from .stress import print_what_if

    with long_work():
        proposal = Proposal(counts or (), rates or (), buy or (), drop or (), from_plan)
        study = what_if(Path.cwd(), proposal, run_id, overrides, label)
    print_what_if(Path.cwd(), study)


@app.command()
def explore(
    run_id: StudiedRun = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, metavar="N", help="By default any free port.")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in the browser.")] = True,
) -> None:
    """Serve a page on which to try proposals, until stopped."""
    import threading
    import time
    import webbrowser

    from ..explore.server import planning_page

    with until_stopped() as is_stopped, planning_page(Path.cwd(), run_id, port) as address:
        print(f"The planning page is at {address}\nCtrl-C ends it.", flush=True)
        if browser:  # some browsers return only once they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not is_stopped():
            time.sleep(0.5)


@app.command()
def prices(run_id: StudiedRun = None) -> None:
    """Show the break-even rates of units, the break-even prices of treaties, and the programmes in rank."""
    from .summary import print_prices

    print_prices(Path.cwd(), run_id)


@app.command()
def report(
    run_id: ReportedRun = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="By default report-RUN.html.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a run's report, as one HTML page that needs no network."""
    from ..report.output import write_report
    from .reports import print_written

    print_written(write_report(Path.cwd(), run_id, output, force))


@app.command()
def export(
    run_id: ReportedRun = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="By default report-RUN.xlsx.")
    ] = None,
    force: Force = False,
) -> None:
    """Write the report's tables as an Excel workbook."""
    from ..report.output import write_workbook
    from .reports import print_written

    print_written(write_workbook(Path.cwd(), run_id, output, force))


@app.command()
def compare(
    run_ids: Annotated[
        list[int] | None, Argument(metavar="[RUN RUN]", help="By default the last two planning runs.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Split the change in today's capital and profit into its causes.")
    ] = False,
) -> None:
    """Show what changed between two runs."""
    from ..report.changes import compare
    from .reports import print_bridge, print_comparison

    print_comparison(comparison := compare(Path.cwd(), run_ids or ()))
    if explain:
        from ..flows.studies.bridge import explain_runs

        with long_work():
            explain_runs(Path.cwd(), *comparison.run_ids)
        print_bridge(Path.cwd(), *comparison.run_ids)


@app.command()
def sql(
    query: Annotated[str, Argument(metavar="QUERY", help='For example "from latest.plan".')],
    format: Annotated[Format, Option(case_sensitive=False, help="How to print the rows.")] = Format.table,
    raw: Annotated[
        bool, Option("--raw", help="CSV with text as it is, even what a spreadsheet would run as a formula.")
    ] = False,
) -> None:
    """Run a read-only query on the results."""
    from ..sql.query import run_query
    from .tables import print_csv, print_json, print_raw_csv, print_table

    printers = {Format.table: print_table, Format.csv: print_csv, Format.json: print_json}
    if raw and format is not Format.csv:
        raise typer.BadParameter("it goes with --format csv.", param_hint="--raw")
    (print_raw_csv if raw else printers[format])(*run_query(Path.cwd(), query))


@app.command()
def prune(
    keep: Annotated[
        int,
        Option(
            min=0,
            metavar="N",
            help="How many of the last plans keep their data. Failures, experiments and repeats do not "
            "count. Labelled and approved runs always keep theirs.",
        ),
    ],
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would be freed, and free nothing.")] = False,
) -> None:
    """Free the kept data of old runs. Their results stay."""
    from ..flows.guards.prune import prune
    from .workspace import print_pruned

    print_pruned(prune(Path.cwd(), keep, dry_run), dry_run)


@app.command()
def serve(
    port: Annotated[
        int | None,
        Option(min=1, max=65535, help="The local server's port; by default 4200, or any free one."),
    ] = None,
    is_open: Annotated[
        bool, Option("--open", help="Serve without a password, to every user of this machine.")
    ] = False,
) -> None:
    """Plan on the schedule and whenever the data change, until stopped."""
    from ..deployments.serve import serve

    with until_stopped() as is_stopped:
        serve(
            Path.cwd(),
            port,
            lambda address: print(f"Prefect's interface: {address}", flush=True),
            is_stopped,
            is_open,
        )


@app.command()
def validate(
    risks: Annotated[
        list[int] | None,
        Option(min=2, max=1000, metavar="N", help="How many risks to add up; by default 2, 10 and 100."),
    ] = None,
    seed: Annotated[int, Option(min=0, max=2**63 - 1, metavar="N", help="The seed of the scenarios.")] = 1,
    fit: Annotated[
        bool, Option("--fit", help="Check the fits instead, on books whose truth is known.")
    ] = False,
    units: Annotated[
        int, Option(min=1, max=100_000, metavar="N", help="With --fit, how many units of each kind of book.")
    ] = 320,
) -> None:
    """Check the engine against exact formulas, or the fits against known books."""
    if fit:
        from .validate import comparisons, print_comparisons

        raise typer.Exit(0 if print_comparisons(comparisons(units, seed)) else 1)
    from ..flows.validation.exact_sums import SIZES, validate
    from .validate import print_checks

    with long_work():
        checks = validate(risks or SIZES, seed)
    print_checks(checks)
    if not all(check.passed for check in checks):
        raise typer.Exit(1)


def main() -> None:
    # A sum that is split over threads is rounded differently on each number of cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ["PYTHONSAFEPATH"] = "1"  # a worker must not import a Python file that lies in the workspace
    guard_streams()
    with exit_statuses():
        app(prog_name="rorac")
