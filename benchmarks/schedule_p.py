"""Real insurers at the ends of 2003 to 2006: their forecasts and plans, against what came of them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import rorac

from .measuring import ROOT, at_least, at_most

DATA = Path(os.environ.get("SCHEDULE_P", ROOT.parent / "shared/data/schedule-p/schedule_p.csv"))
YEARS = range(2003, 2007)
AMOUNTS = {"incurred": "IncurredLosses", "paid": "CumPaidLoss"}
COLUMNS = {"unit": "line", "year": "AccidentYear", "valued": "DevelopmentYear", "premium": "EarnedPremNet"}
EXPENSES = 0.25
QUICK = {"simulation": {"scenarios": 2**13, "scrambles": 2}}
APART = {"fit": {"method": "likelihood"}}  # each line rests on its own years alone


def chain_ladder(rows: pd.DataFrame, amount: str, valued: int) -> pd.Series:
    """The ultimates by origin year, worked apart from the product."""
    known = rows[rows.DevelopmentYear <= valued]
    cells = known.pivot(index="AccidentYear", columns="DevelopmentLag", values=amount).astype(float)
    for before, after in zip(cells.columns, cells.columns[1:], strict=False):
        factor = cells[after].sum() / cells[before][cells[after].notna()].sum()
        cells[after] = cells[after].fillna(cells[before] * factor)
    return cells.iloc[:, -1]


def outcomes(rows: pd.DataFrame, basis: str, year: int) -> dict[str, float]:
    """The next year's incurred loss ratio at its tenth valuation, and the rise of the chain ladder."""
    final = rows[rows.AccidentYear == year + 1].sort_values("DevelopmentLag").iloc[-1]
    then, later = (chain_ladder(rows, AMOUNTS[basis], valued) for valued in (year, year + 1))
    return {
        "loss_ratio": final.IncurredLosses / final.EarnedPremNet,
        "reserve_change": later[then.index].sum() - then.sum(),
    }


def run_at(data: pd.DataFrame, year: int, settings: dict, amounts: list[str]) -> rorac.Run:
    """The run gets no row from after the valuation date."""
    columns = COLUMNS | {name: AMOUNTS[name] for name in amounts}
    known = data.loc[data.DevelopmentYear <= year, list(columns.values())]
    return rorac.run(settings=QUICK | settings | {"data": {"totals": {"columns": columns}}}, totals=known)


def placed(run: rorac.Run, data: pd.DataFrame, basis: str, year: int) -> list[dict]:
    """Where each line's outcomes fell in the run's forecast."""
    forecast = run.forecast.dropna(subset="unit").set_index(["unit", "figure", "probability"]).sort_index()
    found = []
    for (code, line), rows in data.groupby(["GRCODE", "line"]):
        for figure, came in outcomes(rows, basis, year).items():
            low, median, high, rare = forecast.value[line, figure][[0.05, 0.5, 0.95, 0.99]]
            error = abs(np.log(came / median)) if figure == "loss_ratio" else np.nan
            inside, over = low <= came <= high, came > rare
            found.append({"company": code, "figure": figure, "inside": inside, "over": over, "error": error})
    return found


def gains(run: rorac.Run, data: pd.DataFrame, year: int) -> dict[str, float]:
    """Σ move × premium × margin, over the book's premium: on the expected margins, and on those that came."""
    units, plan = run.units.set_index("unit"), run.plan.set_index("unit")
    moves = (plan.optimal_contracts - units.contracts) * units.premium / (units.contracts @ units.premium)
    came = pd.Series(
        {line: outcomes(rows, "incurred", year)["loss_ratio"] for line, rows in data.groupby("line")}
    )
    return {"promised": moves @ (1 - EXPENSES - units.loss_ratio), "earned": moves @ (1 - EXPENSES - came)}


def plans(data: pd.DataFrame, settings: dict) -> tuple[pd.DataFrame, list[dict]]:
    """Plans each insurer of several lines in each year. Returns the gains, and where the outcomes fell."""
    found, cases = [], []
    for _, rows in data.groupby("GRCODE"):
        units = {line: {"expense_ratio": EXPENSES} for line in rows.line.unique()}
        for year in YEARS:
            run = run_at(
                rows, year, settings | {"units": units, "plan": {"frontier_points": 0}}, list(AMOUNTS)
            )
            found.append(gains(run, rows, year))
            cases += placed(run, rows, "incurred", year)
    return pd.DataFrame(found), cases


def lines_apart(data: pd.DataFrame, basis: str, amounts: list[str]) -> list[dict]:
    """Lines that learn nothing from each other can share one run a year, whatever their companies."""
    settings = APART | {"reserves": {"basis": basis}}
    return [
        case for year in YEARS for case in placed(run_at(data, year, settings, amounts), data, basis, year)
    ]


def show(cases: list[dict]) -> None:
    for figure, own in pd.DataFrame(cases).groupby("figure"):
        print(f" {figure}, {len(own)} cases")
        at_least("In the 90% range, %", 100 * own.inside.mean(), 85)
        at_most("In the 90% range, %", 100 * own.inside.mean(), 95)
        at_most("Over the 1-in-100, %", 100 * own.over.mean(), 2.5)
        if figure == "loss_ratio":
            at_most("Median error of the log", own.error.median(), 0.15)
        halves = own.groupby(own.company.rank(method="dense") % 2)
        print("  By every other company: in range", " and ".join(f"{x:.1%}" for x in halves.inside.mean()))


def main() -> None:
    if not DATA.is_file():
        print("It is left out: set SCHEDULE_P to the CAS loss reserving data, as a CSV file.")
        return
    data = pd.read_csv(DATA).assign(line=lambda rows: rows.GRCODE.astype(str) + " " + rows.LOB)
    has_several = data.groupby("GRCODE").LOB.transform("nunique") > 1
    (credible, cases), (apart, _) = plans(data[has_several], {}), plans(data[has_several], APART)
    print(f"{len(credible)} plans, with their gains as shares of the premium")
    for name, own in (("Each line apart", apart.mean()), ("On the default settings", credible.mean())):
        print(f" {name}: {own.promised:.2%} promised, {own.earned:.2%} earned")
    at_most("Promised over earned", credible.promised.mean() / credible.earned.mean(), 1.3)
    at_least("Share of the earned gain that is kept", credible.earned.mean() / apart.earned.mean(), 0.9)
    print("On the default settings")
    show(cases + lines_apart(data[~has_several], "incurred", list(AMOUNTS)))
    for basis, amounts in [("paid", list(AMOUNTS)), ("incurred", ["incurred"]), ("paid", ["paid"])]:
        print(f"Each line apart, on the basis {basis}, given {' and '.join(amounts)} amounts")
        show(lines_apart(data, basis, amounts))
