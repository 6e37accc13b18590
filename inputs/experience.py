"""Reads policy and claim files into the tables `policies` and `claims`."""

from collections.abc import Sequence

from ..text.errors import InputError
from .amounts import numbers
from .columns import guess_header, missing_column
from .identifiers import holds_identifiers, may_be_identifier
from .premiums import check_premium_basis
from .rows import Rows
from .staging import Shape, Staged, stage
from .summary import Load, counted
from .units import UnitNames
from .years import read_years

MAX_EXPOSURE = 10
_KEYS = ("policy", "year", "date", "unit")
_NO_LIMIT = r"(?i)unlimited|no limit|none|inf(inity)?|n/?a|null|-"


def read_policies(rows: Rows, names: UnitNames) -> Load:
    _settle_columns(rows, "premium", ("policy", "exposure"))
    staged = stage(rows, Shape(_KEYS, "premium", ("premium", "exposure")))
    number = numbers(rows, ("premium", "exposure"), fractions=("exposure",))
    premium, exposure = number["premium"], number["exposure"]
    _check_exposure(rows, exposure)
    _warn_of(rows, f"{premium} < 0", "negative_premium", "a negative premium", "They are kept, as refunds")
    _insert(rows, names, "policies", f"{premium}, coalesce({exposure}, 1)")
    check_premium_basis(rows)
    return staged.reconcile(premium)


def read_claims(rows: Rows, names: UnitNames) -> Load:
    roles = ("amount", "deductible", "claim_limit")
    _settle_columns(rows, "amount", ("policy", "deductible", "claim_limit"))
    staged = stage(rows, Shape(_KEYS, "amount", roles))
    if "claim_limit" in rows.columns:
        rows.con.execute(
            f"UPDATE cells SET claim_limit = NULL WHERE regexp_full_match(claim_limit, '{_NO_LIMIT}')"
        )
    number = numbers(rows, roles)
    amount, deductible, limit = (
        number["amount"],
        f"coalesce({number['deductible']}, 0)",
        number["claim_limit"],
    )
    rows.refuse(f"{deductible} < 0", "deductible", "is negative. Give the deductible as a positive amount")
    rows.refuse(f"{limit} <= 0", "claim_limit", "is not above 0. Leave the cell empty for no limit")
    _check_signs(staged, amount)
    if may_be_identifier(rows.header("amount")) and holds_identifiers(rows.con, "cells", "amount"):
        rows.warn(
            "identifier_as_amount",
            f'column "{rows.header("amount")}" is read as the amount, but seems to hold claim numbers. '
            f"If so, name the right one in {rows.request.key('columns')}.amount.",
        )
    # `least` passes over a NULL limit.
    net = f"if({amount} < 0, {amount}, least(greatest({amount} - {deductible}, 0), {limit}))"
    _insert(rows, names, "claims", f"{amount}, {deductible}, {limit}, {net}")
    return staged.reconcile(amount, net)


def _settle_columns(rows: Rows, amount: str, optional: Sequence[str]) -> None:
    """Checks that the file has what is needed, and keeps one column for the year."""
    source, request, columns = rows.source, rows.request, rows.columns
    named = request.settings.columns.model_dump()
    if "year" in columns and "date" in columns:
        del columns["year" if named["date"] and not named["year"] else "date"]
    if amount not in columns:
        raise missing_column(source, request, amount)
    if "year" not in columns and "date" not in columns:
        dated = guess_header(source.headers, request.section, "date")
        if dated and not guess_header(source.headers, request.section, "year"):
            raise missing_column(source, request, "date")
        raise missing_column(source, request, "year", f"A date will do: {request.key('columns')}.date.")
    if "unit" not in columns and not request.settings.unit:
        raise missing_column(source, request, "unit", f"If all rows are one unit, set {request.key('unit')}.")
    unused = [header for index, header in enumerate(source.headers) if index not in columns.values()]
    for role in optional:
        if (
            role not in columns
            and named[role] is None
            and (close := guess_header(unused, request.section, role))
        ):
            rows.warn(
                "column_not_used",
                f'column "{close}" is not used. If it is the {role.replace("_", " ")}, set '
                f'{request.key("columns")}.{role} = "{close}"; if not, set that key to "".',
            )


def _check_exposure(rows: Rows, exposure: str) -> None:
    if "exposure" not in rows.columns:
        return
    rows.refuse(
        f"{exposure} NOT BETWEEN 0 AND {MAX_EXPOSURE}",
        "exposure",
        "is not the part of a year that a contract was in force, such as 0.5. "
        f'If the column means something else, set {rows.request.key("columns")}.exposure = ""',
    )
    _warn_of(rows, f"{exposure} > 1.01", "long_exposure", "an exposure above 1", "It is read as years")
    _warn_of(rows, "exposure IS NULL", "no_exposure", "no exposure", "Each counts as a whole year")


def _check_signs(staged: Staged, amount: str) -> None:
    rows = staged.rows
    negative = _warn_of(
        rows, f"{amount} < 0", "negative_amount", "a negative amount", "They are kept, as recoveries"
    )
    if negative > 1 and not rows.find(f"{amount} > 0")[0]:
        raise InputError(
            f'{rows.source.label}: no amount in column "{rows.header("amount")}" is above 0. '
            "Give claims as positive amounts; a negative one is a recovery."
        )


def _warn_of(rows: Rows, condition: str, code: str, what: str, treatment: str) -> int:
    count, where = rows.find(condition)
    if count:
        rows.warn(code, f"{counted(count, 'row')} with {what} ({where}). {treatment}.")
    return count


def _insert(rows: Rows, names: UnitNames, table: str, values: str) -> None:
    year, unit = read_years(rows), names.read(rows)
    policy = "policy" if "policy" in rows.columns else "NULL"
    rows.con.execute(
        f"""INSERT INTO {table}
            SELECT {policy}, years.meaning, unit_names.meaning, {values}
            FROM cells JOIN years ON years.cell = {year} JOIN unit_names ON unit_names.cell = {unit}
            ORDER BY record"""
    )
