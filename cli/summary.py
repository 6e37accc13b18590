"""What `rorac run` prints, read back from the SQL views."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..report.certainty import allows_for_doubt, certainty, gain_doubt, profit_doubt
from ..report.returns import why_no_return
from ..report.solvency import coverage, ratios
from ..report.words import quoted
from ..sql.results import Results, Row, stored_run
from ..text.numbers import amount, chance, contracts, money, percent, rounded
from ..text.words import in_prose
from .reserves import print_reserves
from .tables import print_table
from .warnings import print_warnings

_TITLES = {"current": "today", "optimal": "plan", "proposal": "proposal"}


def print_run(workspace: Path, run_id: int, verbose: bool = False) -> None:
    results = stored_run(workspace, run_id)
    read = results.dicts
    [run] = read("runs")
    print(f"Run {run_id}" + (f": {run['label']}" if run["label"] else ""))
    if books := {row["book"]: row for row in read("portfolio")}:
        _print_books(results)
        print_reserves(results)
        _print_treaties(read("treaties"))
        print()
        sure = certainty(results, next(book for book in reversed(_TITLES) if book in books))
        for line in (
            *_outcome(results),
            *sure,
            *ratios(results),
            *why_no_return(results),
            _capital_note(books),
            coverage(results),
        ):
            print(line)
    _print_layers(read("layers"))
    sys.stdout.flush()
    print_warnings(read("warnings"), verbose)


def _print_books(results: Results) -> None:
    """A row a unit. Each figure has a column for each book, side by side."""
    read, books = results.dicts, results.books
    allocated = {(row["unit"], row["book"]): row for row in read("allocation") if row["method"] == "es"}
    names = list(dict.fromkeys(unit for unit, _ in allocated))
    scale = max(abs(book[key] or 0.0) for book in books.values() for key in ("capital", "expected_profit"))
    doubts = {name: profit_doubt(results, name) or profit_doubt(results) for name in (*names, None)}

    def amounts(value: float | None, name: str | None) -> str:
        if value is None:
            return money(None)
        return amount(rounded(value, doubts[name]), scale) if doubts[name] else money(value, scale)

    has_profit = books["current"]["expected_profit"] is not None
    shown: list[tuple[str, str, Callable[[Any, str | None], str]]] = [
        ("Contracts", "contracts", lambda count, _: contracts(count)),
        ("Profit", "expected_profit", amounts) if has_profit else ("Expected loss", "expected_loss", amounts),
        ("Capital", "capital", amounts),
        ("Return", "rorac", lambda rate, _: percent(rate)),
    ]
    shown = shown if has_profit else shown[:-1]
    order = [book for book in _TITLES if book in books]
    header = [
        "Unit",
        *(f"{title} {_TITLES[b]}" if b == order[0] else _TITLES[b] for title, _, _ in shown for b in order),
    ]
    rows = [
        [name, *(show(allocated[name, b][key], name) for _, key, show in shown for b in order)]
        for name in names
    ]
    rows.append(["Total", *(show(books[b][key], None) for _, key, show in shown for b in order)])
    chances = {unit["unit"]: unit["profit_probability"] for unit in read("units")}
    if any(each is not None for each in chances.values()):
        header.append("Makes money")
        rows = [[*row, chance(chances.get(name))] for row, name in zip(rows, (*names, None), strict=True)]
    print()
    print_table(header, rows, figures=range(1, len(header)))


def _print_treaties(treaties: Sequence[Row]) -> None:
    if not treaties:
        return
    scale = max(row["price"] for row in treaties)
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "Retention": ("retention", money),
        "Limit": ("cover_limit", money),
        "Annual deductible": ("annual_deductible", money),
        "Annual limit": ("annual_limit", money),
        "Recovery": ("expected_recovery", money),
        "Price": ("price", money),
        "Reinstating": ("reinstatement_premium", lambda premium: money(premium, scale)),
        "Used up": ("exhaustion_probability", lambda probability: chance(probability or None)),
        "Capital saved": ("capital_saved", money),
    }
    for title in ("Annual deductible", "Annual limit", "Reinstating", "Used up"):
        if not any(row[columns[title][0]] for row in treaties):
            del columns[title]
    header = ["Treaty", "Book", "Share", *columns]
    rows = [
        [row["name"], _TITLES[row["book"]], percent(row["share"], 0) if row["bought"] else "not bought"]
        + [show(row[key]) if row["bought"] else "" for key, show in columns.values()]
        for row in sorted(treaties, key=lambda row: [each["name"] for each in treaties].index(row["name"]))
    ]
    print()
    print_table(header, rows, figures=range(2, len(header)))


def _outcome(results: Results) -> list[str]:
    read, books = results.dicts, results.books
    if "optimal" not in books or not read("solve"):
        return []
    [solve] = read("solve")
    searched = [quoted(name) for name in json.loads(solve.get("searched") or "[]")]
    among = f" among the plans without {in_prose(searched, 120)}" if searched else ""
    quality = {
        "optimal": f"The plan is optimal{among}, with a gap of {percent(solve['gap'], 3)}.",
        "heuristic": "The plan is the best found by a search; no gap is known.",
        "time_limit": f"The search stopped early, with a gap of {percent(solve['gap'], 3)}.",
    }[solve["status"]]
    gain = books["optimal"]["expected_profit"] - books["current"]["expected_profit"]
    price = solve["capital_price"]
    worth = f"each 100 more of it would add {100 * price:,.3g}" if price else "more of it would add nothing"
    if gain_doubt(books["optimal"]) is None or not allows_for_doubt(books):
        quality += (
            f" It expects {money(abs(gain))} {'less' if gain < 0 else 'more'} profit than today's book."
        )
    is_stated = results.settings["plan"]["capital"] != "current"
    limit = rounded(solve["capital_limit"], None if is_stated else profit_doubt(results))
    return [quality, f"The capital limit is {money(limit)}; {worth}."]


def _capital_note(books: dict[str, Row]) -> str:
    book = books.get("optimal", books["current"])
    how = {
        "closed form": " (in closed form)",
        "scenarios": "",
        "table": f" (standard error {money(book['capital_se'], book['capital'])} from the table's periods)",
    }[book["method"]]
    return f"Capital is {book['measure']}{how}, allocated by expected shortfall."


def _print_layers(layers: Sequence[Row]) -> None:
    if layers:
        rows = [
            [
                row["party"],
                money(row["attachment"]),
                "no limit" if row["exhaustion"] is None else money(row["exhaustion"]),
                money(row["premium"]),
            ]
            for row in layers
        ]
        print()
        print_table(["Layer carried by", "From", "To", "Premium"], rows, figures=(1, 2, 3))
