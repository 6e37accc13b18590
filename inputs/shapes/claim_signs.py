"""Signs that a claim file does not hold what its settings say."""

import re
from itertools import groupby, pairwise

from ...text.errors import InputError
from ...text.names import shortened
from ...text.notices import Notice
from ...text.notices import figure as shown
from ...text.words import counted
from ..database import Connection, one_row
from ..rows import Rows
from .selecting import Selection, in_files, setting

# So many claims at exactly the limit less the deductible are no chance.
_PILE = 3
_MANY_ZEROS = 0.05
_MOST_CELLS = 100_000
_FEWEST_YEARS = 3


def check_deductibles(rows: Rows, figure: dict[str, str], written: dict[str, str]) -> None:
    if "deductible" not in rows.columns:
        return
    _check_shares(rows, written)
    if setting(rows, "amounts") is None and (sign := _sign_of_net(rows, figure)):
        rows.warn(
            "amounts_look_net",
            f'the deductible is taken off "{rows.header("amount")}", but that seems to be net of it already: '
            f'{sign}. Losses and capital would then be too low. Set {rows.request.key("amounts")} = "net", '
            'or "ground_up" if it is not so.',
        )


def limit_includes_deductible(rows: Rows, figure: dict[str, str]) -> bool:
    """Whether net amounts stop at the limit less the deductible."""
    is_net = setting(rows, "amounts") == "net"
    return is_net and _at_limit_less_deductible(rows, figure) >= _PILE


def _check_shares(rows: Rows, written: dict[str, str]) -> None:
    amount, deductible = written["amount"], written["deductible"]
    is_small = f"{deductible} > 0 AND {deductible} <= 10"
    if not rows.find(is_small)[0]:
        return
    (usual,) = one_row(rows.con, f"SELECT coalesce(median({amount}), 0) FROM cells WHERE {amount} > 0")
    count, where = rows.find(
        f"{is_small} AND {deductible} * if({deductible} < 1, 100, 1000) < {usual!r}::DOUBLE"
    )
    if count and usual >= 100:
        rows.warn(
            "deductible_looks_like_share",
            f'column "{rows.header("deductible")}" is read as an amount, but in {counted(count, "row")} '
            f"({where}) it looks like a share or a percentage, beside claims of about {shown(usual, 3)}. "
            f"Name a column with the amount in {rows.request.key('columns')}.deductible, or give claims "
            f'after their deductible and set {rows.request.key("amounts")} = "net".',
        )


def _sign_of_net(rows: Rows, figure: dict[str, str]) -> str | None:
    amount, deductible = figure["amount"], figure["deductible"]
    count, zeros, below = one_row(
        rows.con,
        f"""SELECT count(*), count_if({amount} = 0), count_if({amount} > 0 AND {amount} < {deductible})
            FROM cells WHERE {deductible} > 0""",
    )
    header = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", rows.header("amount")).lower()
    if not count or re.search(r"ground|\bf?gu\b", header):
        return None
    if (pile := _at_limit_less_deductible(rows, figure)) >= _PILE:
        return f"{pile:,} claims are exactly the limit less the deductible, and none is above that"
    if re.search(r"\bnet(to)?\b", header):
        return "its header says so"
    if setting(rows, "rows") == "payments" or not below:
        return None
    if re.search(r"\bpa(id|yment)", header):
        return f"{counted(below, 'claim')} would have been paid though below the deductible"
    if zeros >= max(_PILE, _MANY_ZEROS * count):
        return f"{zeros:,} of {count:,} claims are 0, as those below a deductible would be"
    return None


def _at_limit_less_deductible(rows: Rows, figure: dict[str, str]) -> int:
    """How many amounts are at that point, if none is beyond it."""
    if not {"deductible", "claim_limit"} <= set(rows.columns):
        return 0
    at, beyond = one_row(
        rows.con,
        f"""SELECT count_if(abs(share - 1) < 1e-9), count_if(share > 1 + 1e-9 OR share < 0 AND amount > 0)
            FROM (SELECT {figure["amount"]} AS amount,
                    {figure["amount"]} / ({figure["claim_limit"]} - {figure["deductible"]}) AS share
                FROM cells WHERE {figure["deductible"]} > 0)""",
    )
    return 0 if beyond else at or 0


def check_triangle(rows: Rows, amount: str) -> None:
    """The rows of a cumulative triangle would each count as a claim, and every loss many times."""
    columns, key = rows.columns, rows.request.key
    year = next((role for role in ("year", "date") if role in columns), None)
    if setting(rows, "rows") or year is None or {"claim", "policy"} & set(columns):
        return
    if one_row(rows.con, "SELECT count(*) FROM cells")[0] > _MOST_CELLS:
        return
    step = next((role for role in ("valued", "development") if role in columns), None)
    cells = rows.con.execute(
        f"""SELECT {"unit" if "unit" in columns else "''"}, {year}, {step or "NULL"}, {amount}
            FROM cells ORDER BY 1, 2, record"""
    ).fetchall()
    units = [
        [list(own) for _, own in groupby(unit, lambda cell: cell[1])]
        for _, unit in groupby(cells, lambda cell: cell[0])
    ]
    remedy = f'Put it under [data.totals], or set {key("rows")} = "claims" if each row is a claim.'
    if step and all(map(_is_grid, units)) and any(len(years) > 1 and _is_nested(years) for years in units):
        raise InputError(
            f'{rows.source.label} looks like a triangle by "{rows.header(year)}" and "{rows.header(step)}", '
            f"whose rows must not be added up as claims. {remedy}"
        )
    if re.search(r"(?i:\bcum)|(?<=[a-z_])Cum|_cum", rows.header("amount")) or any(map(_is_staircase, units)):
        rows.warn(
            "triangle_as_claims",
            f"its rows are added up as claims, but they look like a cumulative triangle. {remedy}",
        )


_Years = list[list[tuple[str, str, str | None, float]]]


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


def repeated_claims(con: Connection, selection: Selection) -> list[Notice]:
    """Claim numbers that repeat where `rows` does not say why."""
    entries: dict[str, list[int]] = {}
    for number, file in selection.numbered("claims"):
        if file.settings.rows is None and "claim" in file.roles:
            entries.setdefault("" if "unit" in file.roles else file.key, []).append(number)
    notices = []
    for numbers in entries.values():
        claims, rows, in_one_year, example, first = one_row(
            con,
            f"""SELECT count(*), sum(rows), count_if(in_one_year), arg_min(claim, position), min(file)
                FROM (SELECT claim, count(*) AS rows, min(position) AS position, max(file) AS file,
                        min(year) IS NOT DISTINCT FROM max(year) AS in_one_year
                    FROM claim_rows WHERE {in_files(numbers)} AND claim IS NOT NULL
                    GROUP BY unit, policy, claim HAVING rows > 1)""",
        )
        file = selection.files[first or 0]
        # A column that only its header points to may number something else, which then recurs over the years.
        is_sure = claims and (file.settings.columns.claim or {"valued", "development"} & file.roles)
        if is_sure or (claims and in_one_year >= 0.8 * claims):
            message = (
                f"{file.settings.label}: {counted(claims, 'claim number')} stand in {rows:,} rows, such as "
                f"{shortened(example)}, and each row counts as a claim. Set {file.key}.rows = "
                '"payments" if a claim\'s rows add up, "valuations" if its last row counts, or "claims" if '
                "they are different claims."
            )
            notices.append(Notice("repeated_claims", message))
    return notices
