"""Real insurers: `forecast` at the ends of 2003 to 2006, against what came of it."""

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


def forecasts(data: pd.DataFrame, basis: str, year: int, amounts: list[str]) -> pd.DataFrame:
    """The run gets no row from after the valuation date."""
    settings = {
        "data": {
            "valuation_date": year,
            "totals": {"columns": COLUMNS | {name: AMOUNTS[name] for name in amounts}},
        },
        "reserves": {"basis": basis},
        "simulation": {"scenarios": 2**13, "scrambles": 2},
    }
    known = data.loc[data.DevelopmentYear <= year, [*COLUMNS.values(), *(AMOUNTS[name] for name in amounts)]]
    run = rorac.run(settings=settings, totals=known)
    return run.forecast.dropna(subset="unit").set_index(["unit", "figure", "probability"]).sort_index().value


def cases(data: pd.DataFrame, basis: str, amounts: list[str]) -> pd.DataFrame:
    """A unit's forecast rests on its own triangles alone, so one run a year serves all the companies."""
    found, data = [], data.assign(line=data.GRCODE.astype(str) + " " + data.LOB)
    for year in YEARS:
        forecast = forecasts(data, basis, year, amounts)
        for (code, line), rows in data.groupby(["GRCODE", "line"]):
            for figure, came in outcomes(rows, basis, year).items():
                low, median, high, rare = forecast[line, figure][[0.05, 0.5, 0.95, 0.99]]
                error = abs(np.log(came / median)) if figure == "loss_ratio" else np.nan
                found.append((code, figure, low <= came <= high, came > rare, error))
    return pd.DataFrame(found, columns=["company", "figure", "inside", "over", "error"])


def show(found: pd.DataFrame) -> None:
    for figure, own in found.groupby("figure"):
        print(f" {figure}, {len(own)} cases")
        at_least("In the 90% range, %", 100 * own.inside.mean(), 85)
        at_most("In the 90% range, %", 100 * own.inside.mean(), 95)
        at_most("Over the 1-in-100, %", 100 * own.over.mean(), 2.5)
        if figure == "loss_ratio":
            at_most("Median error of the log", own.error.median(), 0.15)
        halves = own.groupby(own.company.rank(method="dense") % 2)
        print("  By every other company: in range", " and ".join(f"{x:.1%}" for x in halves.inside.mean()))
        if figure == "loss_ratio":
            print("  By every other company: error", " and ".join(f"{x:.3f}" for x in halves.error.median()))


def main() -> None:
    if not DATA.is_file():
        print("It is left out: set SCHEDULE_P to the CAS loss reserving data, as a CSV file.")
        return
    data = pd.read_csv(DATA)
    for basis, amounts in [(basis, list(AMOUNTS)) for basis in AMOUNTS] + [
        (basis, [basis]) for basis in AMOUNTS
    ]:
        print(f"Basis {basis}, given {' and '.join(amounts)} amounts")
        show(cases(data, basis, amounts))
