"""The balance sheet, the SCR and the MCR, and the two views of each unit's capital."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.plans import LimitRow
from ..sql.rows.solvency import BalanceSheetRow, StandardFormulaRow
from ..text.numbers import money, percent
from ..text.words import capitalised, in_prose
from .document import Bars, Section, section, waterfall
from .tables import Column, Kind, Table, ratio, table
from .words import BOOKS, BOOKS_IN_TEXT

# Each template's lines, with their row numbers there.
_S_25_01 = {
    "market": ("R0010", "Market risk"),
    "default": ("R0020", "Counterparty default risk"),
    "life": ("R0030", "Life underwriting risk"),
    "health": ("R0040", "Health underwriting risk"),
    "non_life": ("R0050", "Non-life underwriting risk"),
    "diversification": ("R0060", "Diversification"),
    "intangibles": ("R0070", "Intangible asset risk"),
    "bscr": ("R0100", "Basic SCR"),
    "operational": ("R0130", "Operational risk"),
    "tax_relief": ("R0150", "Tax relief"),
    "add_on": ("R0210", "Capital add-on"),
    "scr": ("R0220", "Solvency capital requirement"),
}
_NON_LIFE = {
    "non_life_premium_reserve": "Premium and reserve risk",
    "lapse": "Lapse risk",
    "catastrophe": "Catastrophe risk",
    "non_life": "Non-life underwriting risk",
}
# In the order of S.28.01.
_LINES = (
    *("medical", "income", "workers", "motor_liability", "other_motor", "marine", "property", "liability"),
    *(
        "credit",
        "legal",
        "assistance",
        "miscellaneous",
        "np_health",
        "np_casualty",
        "np_marine",
        "np_property",
    ),
)
_IN_WORDS = {
    "type_1": "the default of reinsurers and banks",
    "type_2": "debtors",
    "health_slt": "life-like health",
    "non_life": "non-life",
    "add_on": "the add-on",
    "intangibles": "intangible assets",
}
_WORTH_SAYING = ("market", "catastrophe", "default", "lapse", "life", "tax_relief")


def _modules(results: Results, book: str) -> dict[str, StandardFormulaRow]:
    return {
        row.module: row for row in results.rows(StandardFormulaRow) if row.book == book and not row.segment
    }


def _segments(results: Results) -> list[StandardFormulaRow]:
    return [row for row in results.rows(StandardFormulaRow) if row.book == results.final_book and row.segment]


def _named(name: str) -> str:
    return _IN_WORDS.get(name, name.replace("np_", "non-proportional ").replace("_", " "))


def _signed(row: StandardFormulaRow) -> float:
    return -row.amount if row.module == "tax_relief" else row.amount


def what_the_formula_holds(results: Results) -> str:
    if not (modules := _modules(results, "current")):
        return ""
    when = "from" if modules["scr"].rules == 2027 else "before"
    stated = [_named(name) for name, row in modules.items() if row.source == "stated"]
    left = [_named(name) for name in _WORTH_SAYING if modules[name].source == "left at 0"]
    return " ".join(
        [
            f"The SCR follows the rules {when} 30 January 2027.",
            *([f"Stated: {in_prose(stated, 200)}."] if stated else []),
            *([f"Left at 0: {in_prose(left, 200)}."] if left else []),
        ]
    )


def scr_sentences(results: Results) -> Iterator[str]:
    if not _modules(results, "current"):
        return
    books = {"today" if n == "current" else f"in {BOOKS_IN_TEXT[n]}": row for n, row in results.books.items()}
    scrs = [
        f"{money(book.scr)} {when}"
        + ("" if book.scr_ratio is None else f" (covered {percent(book.scr_ratio)})")
        for when, book in books.items()
    ]
    yield f"The SCR is {in_prose(scrs, 300)}; the MCR is {money(results.books[results.final_book].mcr)}."
    limits = {limit.kind: limit for limit in results.rows(LimitRow)}
    if scr := limits.get("scr"):
        if not scr.price:
            yield f"The limit on the SCR, {money(scr.allowed)}, does not bind."
        else:
            both = (
                ", as does that on capital"
                if results.solve and results.solve.capital_price
                else ", and that on capital does not"
            )
            yield (
                f"The limit on the SCR binds{both}: each 100 more of the SCR would add "
                f"{100 * scr.price:,.3g}."
            )
    yield what_the_formula_holds(results)


def balance_sheet_table(results: Results) -> Table | None:
    rows = results.rows(BalanceSheetRow)
    order = ("assets", "reserves", "risk_margin", "other_liabilities", "own_funds")
    rows.sort(key=lambda row: order.index(row.item))
    columns = [Column(capitalised(_named(row.item)), [row.amount], Kind.MONEY) for row in rows]
    return table("Balance sheet", columns)


def two_views_table(results: Results) -> Table | None:
    book = results.books.get(results.final_book)
    if book is None or book.scr is None:
        return None
    rows = [row for row in results.allocation(book.book).values() if row.scr is not None]
    rest = book.scr - sum(row.scr or 0.0 for row in rows), book.capital - sum(row.capital for row in rows)
    others = [rest] if max(map(abs, rest)) > 1e-6 * book.scr else []
    blank, profit = [None] * len(others), book.expected_profit
    columns = [
        Column("Unit", [*(row.unit for row in rows), *["Other risks"] * len(others)], total="Total"),
        Column("SCR", [*(row.scr for row in rows), *(scr for scr, _ in others)], Kind.MONEY, book.scr),
        Column(
            "Own capital",
            [*(row.capital for row in rows), *(own for _, own in others)],
            Kind.MONEY,
            book.capital,
        ),
        Column(
            "Return on SCR",
            [*(row.scr_return for row in rows), *blank],
            Kind.PERCENT,
            ratio(profit, book.scr),
        ),
        Column("on own capital", [*(row.rorac for row in rows), *blank], Kind.PERCENT, book.rorac),
    ]
    note = "Operational risk and tax relief are shared in proportion. Other risks are those that are stated."
    return table(f"Two views of {BOOKS_IN_TEXT[book.book]}", columns, note)


def formula_section(results: Results) -> Section | None:
    if not _modules(results, "current"):
        return section("Balance sheet", balance_sheet_table(results))
    return section(
        "Balance sheet and standard formula" if results.rows(BalanceSheetRow) else "Standard formula",
        f"{what_the_formula_holds(results)} It takes no credit for regions or for adverse development "
        "covers.",
        balance_sheet_table(results),
        _waterfall(results),
        two_views_table(results),
        _scr_table(results),
        _non_life_table(results),
        _mcr_table(results),
    )


def _waterfall(results: Results) -> Bars | None:
    modules = _modules(results, results.final_book)
    steps = {
        title: _signed(modules[name])
        for name, (_, title) in _S_25_01.items()
        if "scr" not in name and modules[name].amount
    }
    return waterfall(
        f"From the modules to the SCR of {BOOKS_IN_TEXT[results.final_book]}", steps, "SCR", is_signed=False
    )


def _scr_table(results: Results) -> Table | None:
    books = {book: _modules(results, book) for book in results.books}
    columns = [
        Column("Row", [row for row, _ in _S_25_01.values()]),
        Column("Module", [title for _, title in _S_25_01.values()]),
        *(
            Column(BOOKS[book], [_signed(own[name]) for name in _S_25_01], Kind.MONEY)
            for book, own in books.items()
        ),
        Column("Source", [books["current"][name].source for name in _S_25_01]),
    ]
    return table("S.25.01 SCR", columns)


def _non_life_table(results: Results) -> Table | None:
    rows, modules = _segments(results), _modules(results, results.final_book)
    rows = [row for row in rows if row.module in _NON_LIFE] + [
        row for row in rows if row.module not in _NON_LIFE
    ]

    def of_segments(title: str, name: str, kind: Kind) -> Column:
        return Column(title, [*(getattr(row, name) for row in rows), *[None] * len(_NON_LIFE)], kind)

    columns = [
        Column("Segment", [*(capitalised(_named(row.segment or "")) for row in rows), *_NON_LIFE.values()]),
        of_segments("Premium σ", "premium_sigma", Kind.PERCENT),
        of_segments("Reserve σ", "reserve_sigma", Kind.PERCENT),
        of_segments("Premium volume", "premium_volume", Kind.MONEY),
        of_segments("Reserve volume", "reserve_volume", Kind.MONEY),
        Column(
            "Capital", [*(row.amount for row in rows), *(modules[n].amount for n in _NON_LIFE)], Kind.MONEY
        ),
    ]
    note = (
        f"Of {BOOKS_IN_TEXT[results.final_book]}. A segment's capital is that of its premium and reserve "
        "risk alone, and health segments count in the health module. A premium volume is at least last "
        "year's premium."
    )
    return table("S.26.05 Non-life risk", columns, note)


def _mcr_table(results: Results) -> Table | None:
    rows, modules = _segments(results), _modules(results, results.final_book)
    rows.sort(key=lambda row: _LINES.index(row.segment or ""))
    scr, blank = modules["scr"].amount, [None] * len(rows)
    steps = {
        "Linear MCR": modules["linear_mcr"].amount,
        "SCR": scr,
        "MCR cap": 0.45 * scr,
        "MCR floor": 0.25 * scr,
        "Absolute floor": results.settings["standard_formula"]["mcr_floor"],
        "Minimum capital requirement": modules["mcr"].amount,
    }
    columns = [
        Column("Line", [*(capitalised(_named(row.segment or "")) for row in rows), *steps]),
        Column(
            "Net best estimate", [*(row.reserve_volume for row in rows), *[None] * len(steps)], Kind.MONEY
        ),
        Column(
            "Net written premium", [*(row.last_premium for row in rows), *[None] * len(steps)], Kind.MONEY
        ),
        Column("Amount", [*blank, *steps.values()], Kind.MONEY),
    ]
    return table("S.28.01 MCR", columns)
