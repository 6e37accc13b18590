"""Signs that a claim file lists each loss several times, in a way that `rows` does not say."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted, shortened
from ..database import Connection, one_row
from ..rows import Rows
from .selecting import Selection, in_files

_RESERVE = re.compile(r"(?i)reserve|outstanding|\bo/?s\b")
_MOST_CELLS = 100_000
_FEWEST_YEARS = 3
# More days than this are those of payments. Valuations come monthly at most.
_MOST_VALUATIONS = 240

# For each year of a unit, its rows: unit, year, valuation and amount.
_Years = list[list[tuple[str, str, str | None, float]]]


def check_triangle(rows: Rows, amount: str) -> None:
    """The rows of a cumulative triangle would each count as a claim, and every loss many times."""
    year = next(filter(rows.has, ("year", "date")), None)
    if rows.settings.rows or year is None or rows.has("claim"):
        return
    step = next(filter(rows.has, ("valued", "development")), None)
    units = [] if rows.has("policy") else _cells(rows, year, step, amount)
    remedy = (
        f'Put a triangle under [data.totals]. For claims, set {rows.entry}.rows = "valuations" with '
        '`columns.claim`, or "claims" if each row is another claim.'
    )
    if step and all(map(_is_grid, units)) and any(len(years) > 1 and _is_nested(years) for years in units):
        raise InputError(
            f'{rows.label} looks like a triangle by "{rows.header(year)}" and "{rows.header(step)}", '
            f"whose rows must not be added up as claims. {remedy}"
        )
    is_cumulative = re.search(r"(?i:\bcum)|(?<=[a-z_])Cum|_cum", rows.header("amount"))
    if is_cumulative or any(map(_is_staircase, units)) or (step and _recurs(rows, year, step)):
        rows.warn(
            "triangle_as_claims",
            f"its rows are added up as claims, but they look like the same losses at several dates. {remedy}",
        )


def _cells(rows: Rows, year: str, step: str | None, amount: str) -> list[_Years]:
    if rows.count() > _MOST_CELLS:
        return []
    unit = "unit" if "unit" in rows.columns else "''"
    query = f"SELECT {unit}, {year}, {step or 'NULL'}, {amount} FROM cells ORDER BY 1, 2, record"
    return [
        [list(own) for _, own in groupby(cells, lambda cell: cell[1])]
        for _, cells in groupby(rows.con.execute(query).fetchall(), lambda cell: cell[0])
    ]


def _recurs(rows: Rows, year: str, step: str) -> bool:
    """Whether there are few valuations, and many a policy or year stands at several of them."""
    key = f"hash({', '.join(filter(rows.has, ('policy', 'unit', year)))})"
    count, steps, origins, cells = rows.select(
        f"count(*), count(DISTINCT {step}), count(DISTINCT {key}), count(DISTINCT hash({key}, {step}))"
    )
    return 1 < steps <= min(_MOST_VALUATIONS, count / 2) and cells > 1.3 * origins


def _is_grid(years: _Years) -> bool:
    """Whether each year has each of its valuations equally often: once, or once for each company."""
    return all(
        len({len(list(same)) for _, same in groupby(sorted(cell[2] or "" for cell in cells))}) == 1
        for cells in years
    )


def _is_nested(years: _Years) -> bool:
    """Whether each year's valuations are among those of the longest, or they are as many in all."""
    steps = [{cell[2] for cell in cells} for cells in years]
    longest = max(steps, key=len)
    return len(longest) > 1 and all(
        own <= longest or (len(own) == len(longest) > 2 and len(own & other) == len(own) - 1)
        for own, other in zip(steps, [steps[1], *steps], strict=False)
    )


def _is_staircase(years: _Years) -> bool:
    """Whether each year has a row less than the one before, or as many, with amounts that level off."""
    counts = [len(cells) for cells in years]
    if len(years) < _FEWEST_YEARS or counts[0] < _FEWEST_YEARS:
        return False
    if not all(before - after in (0, 1) for before, after in pairwise(counts)):
        return False
    ratios = [after[3] / before[3] for cells in years for before, after in pairwise(cells) if before[3] > 0]
    rises = (
        sum(ratio > 0.95 for ratio in ratios) >= 0.9 * len(ratios) and sum(ratio != 1 for ratio in ratios) > 1
    )
    if counts[0] > counts[-1]:
        return rises or counts[-4:] == [4, 3, 2, 1]
    return rises and len(ratios) >= 12 and ratios[-1] < 1.2 < ratios[0]


def check_reserves(rows: Rows, written: dict[str, str]) -> None:
    """Among payments, a reserve that is never released is a balance, which must not be added up."""
    if rows.settings.rows != "payments":
        return
    for part in (part for part in rows.parts("amount") if _RESERVE.search(rows.header(part))):
        claim = ", ".join([*rows.parts("policy"), *rows.parts("claim")])
        repeats, least = rows.select(
            f"count(*) - count(DISTINCT hash({claim})), min({written[part]})", f"{written[part]} <> 0"
        )
        if repeats and least > 0:
            rows.warn(
                "reserves_added_up",
                f'column "{rows.header(part)}" is added up over a claim\'s rows, but it is never negative, '
                f"so it seems to be the reserve left after each. Take it out of {rows.entry}.columns.amount, "
                'or give the paid to date beside it and set rows = "valuations".',
            )


def repeated_claims(con: Connection, selection: Selection) -> Iterator[Notice]:
    files = (file for file in selection.of("claims") if not file.settings.rows and file.has("claim"))
    claims, rows, in_one_year, example, first = one_row(
        con,
        f"""SELECT count(*), sum(rows), count_if(in_one_year), arg_min(claim, position), min(file)
            FROM (
                SELECT claim, count(*) AS rows, min(position) AS position, max(file) AS file,
                    min(year) IS NOT DISTINCT FROM max(year) AS in_one_year
                FROM claim_rows WHERE {in_files(files)} AND claim IS NOT NULL
                GROUP BY unit, policy, claim HAVING rows > 1)""",
    )
    if not claims:
        return
    file = selection.files[first]
    # A column that only its header points to may number something else, which then recurs over the years.
    if file.named("claim") or file.has("valued", "development") or in_one_year >= 0.8 * claims:
        yield Notice(
            "repeated_claims",
            f"{file.settings.label}: {rows:,} rows share {counted(claims, 'claim number')}, such as "
            f"{shortened(example)}, and each row counts as a claim. Set {file.entry}.rows = "
            '"payments" if a claim\'s rows add up, "valuations" if its last row counts, or "claims" if '
            "they are different claims.",
        )
