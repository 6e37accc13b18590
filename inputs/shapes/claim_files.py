"""Selects the rows of a claim file into `claim_rows`."""

import re
from datetime import date

from ...text.errors import InputError
from ...text.names import header_key
from ..columns import missing_column
from ..database import one_column
from ..dates import Days, date_in_name, read_days
from ..identifiers import SAMPLE, are_identifiers
from ..rows import Rows
from ..staging import Shape, stage
from ..sums import read_figures
from ..years import read_years
from .deductibles import check_deductibles, limit_includes_deductible
from .policy_cover import blank_unlimited, check_cover
from .repeated_rows import check_reserves, check_triangle
from .selecting import (
    Selection,
    adopt,
    drop_unless_named,
    identifier_sql,
    identity,
    refuse_if_likely,
    settle_year,
    warn_of_unused,
)

_KEYS = ("policy", "year", "date", "unit")
_FIGURES = ("amount", "paid", "deductible", "claim_limit")
# A title may also give the day on which it was printed, or the years that it covers.
_AS_AT = re.compile(r"(?i)\b(?:valu\w+|evaluat\w+|as (?:at|of)|stichtag|stand)\b(.{0,32})")
_SEVERAL_ROWS = ("payments", "valuations")


def select_claims(rows: Rows, selection: Selection) -> None:
    _settle_columns(rows, selection)
    is_beside = selection.is_side_by_side(rows, "amount")
    staged = stage(rows, Shape(_KEYS, "amount", _FIGURES, is_beside))
    blank_unlimited(rows)
    figure, written = read_figures(rows, _FIGURES, _FIGURES)
    if not is_beside:
        rows.refuse(f"{figure['amount']} IS NULL", "amount", "is empty. Fill it in, or remove the row")
    figure["amount"] = f"coalesce({figure['amount']}, 0)"
    if "paid" in rows.columns:
        figure["paid"] = f"coalesce({figure['paid']}, 0)"
    _check(rows, figure)
    check_deductibles(rows, figure, written)
    if limit_includes_deductible(rows, figure):
        figure["claim_limit"] = f"({figure['claim_limit']} - coalesce({figure['deductible']}, 0))"
    # In a loss run, a 0 may be what is left of an earlier valuation.
    kept = f"{figure['amount']} <> 0" if is_beside and rows.settings.rows != "valuations" else "true"
    _insert(rows, selection, figure, kept, is_beside)
    check_reserves(rows, written)
    check_triangle(rows, figure["amount"])
    staged.reconcile(figure["amount"], kept, written["amount"])


def _settle_columns(rows: Rows, selection: Selection) -> None:
    columns, kind = rows.columns, rows.settings.rows
    if "amount" not in columns:
        raise missing_column(rows, "amount")
    adopt(rows, "claim")
    if kind in _SEVERAL_ROWS:
        if "claim" not in columns:
            otherwise = f"Its {kind} are gathered by claim. A triangle belongs under [data.totals]."
            raise missing_column(rows, "claim", otherwise)
        adopt(rows, "valued", "valued" if kind == "valuations" else "payment_date")
    elif kind is None:
        adopt(rows, "", "lag", "valued", "payment_date", "payment", name="development")
    if "valued" not in columns:
        drop_unless_named(rows, "paid", "reported")
    settle_year(rows)
    if not rows.settings.unit and not (selection.data.policies and "policy" in columns):
        refuse_if_likely(rows, "unit", f"If all rows are one unit, set {rows.entry}.unit.")
    warn_of_unused(rows, ("policy",) if selection.data.policies else ())
    warn_of_unused(rows, () if rows.settings.amounts == "net" else ("deductible", "claim_limit"))


def _check(rows: Rows, figure: dict[str, str]) -> None:
    amount = figure["amount"]
    check_cover(rows, figure)
    if rows.settings.rows in _SEVERAL_ROWS:
        rows.refuse("claim IS NULL", "claim", "is empty. Give each row the number of its claim")
    if rows.settings.rows == "valuations":
        rows.refuse("valued IS NULL", "valued", "is empty. Give each row the day of its valuation")
    if rows.settings.rows != "payments":
        rows.warn_of(f"{amount} < 0", "negative_amount", "a negative amount", "They are kept, as recoveries")
    if rows.count(f"{amount} < 0") > 1 and not rows.count(f"{amount} > 0"):
        raise InputError(
            f'{rows.label}: no amount in column "{rows.header("amount")}" is above 0. '
            "Give claims as positive amounts; a negative one is a recovery."
        )
    first = f"SELECT amount FROM cells WHERE amount IS NOT NULL LIMIT {SAMPLE}"
    if header_key(rows.header("amount")) == "claim" and are_identifiers(one_column(rows.con, first)):
        rows.warn(
            "identifier_as_amount",
            f'column "{rows.header("amount")}" is read as the amount, but seems to hold claim numbers. '
            f"If so, name the right one in {rows.entry}.columns.amount.",
        )


def _insert(rows: Rows, selection: Selection, figure: dict[str, str], kept: str, is_beside: bool) -> None:
    is_needed = _needs_days(selection)
    year, year_join = read_years(rows)
    days = read_days(rows, {"date": is_needed, "other_date": is_needed, "reported": True, "valued": True})
    has_unit = "unit" in rows.columns or rows.settings.unit
    unit, unit_join = selection.names.read(rows) if has_unit or not selection.data.policies else ("NULL", "")
    # The row of the file is what the lines side by side have in common.
    claim = "'row ' || record" if is_beside and "claim" not in rows.columns else _number(rows)
    is_net = rows.settings.amounts == "net"
    rows.con.execute(
        f"""INSERT INTO claim_rows
            SELECT {identity(rows)}, {identifier_sql(rows, "policy")}, {claim}, {year}, {unit},
                coalesce({days["date"]}, {days["other_date"]}), {days["reported"]}, {_valued(rows, days)},
                {figure["amount"]}, {figure["paid"]},
                {figure["deductible"]}, {figure["claim_limit"]}, {is_net}, {"date" in rows.columns}, 1
            FROM cells {year_join} {unit_join} {days.joins} WHERE {kept}"""
    )


def _number(rows: Rows) -> str:
    """The SQL of the claim's number, which may take several columns."""
    parts = [identifier_sql(rows, part) for part in rows.parts("claim") or ["claim"]]
    return parts[0] if len(parts) == 1 else f"concat_ws(' ', {', '.join(parts)})"


def _needs_days(selection: Selection) -> bool:
    """Whether anything turns on the day of a loss, and not only on its year."""
    day = selection.data.valuation_date
    has_terms = any(file.has("start") for file in selection.of("policies"))
    return has_terms or (day is not None and day != date(day.year, 12, 31))


def _valued(rows: Rows, days: Days) -> str:
    """A loss run's date may be in its title, or in the name of its sheet or file."""
    if "valued" in rows.columns or rows.settings.rows != "valuations":
        return days["valued"]
    titles = (" ".join(cells) for cells in rows.source.titles)
    stated = (after[0] for title in titles if (after := _AS_AT.findall(title)))
    day = next(filter(None, map(date_in_name, (*stated, rows.label))), None)
    if day is None:
        return "NULL"
    # A name may as well give the year of the accidents, whose claims are then listed again and again.
    claims = f"count(DISTINCT ({identifier_sql(rows, 'policy')}, {_number(rows)}))"
    (repeats,) = rows.select(f"count(*) > 1.2 * {claims}")
    return "NULL" if repeats else f"DATE '{day}'"
