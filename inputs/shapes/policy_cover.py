"""Deductibles and limits: their columns in a file, and those that a claim takes from its policy."""

from collections.abc import Iterator

from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted
from ..columns import guess_header
from ..database import Connection, one_row
from ..rows import Rows
from .selecting import Selection, in_files

COVER = ("deductible", "claim_limit")
_NO_LIMIT = r"(?i)unlimited|no limit|none|inf(inity)?|n/?a|null|-"


def blank_unlimited(rows: Rows) -> None:
    if rows.has("claim_limit"):
        rows.con.execute(
            f"UPDATE cells SET claim_limit = NULL WHERE regexp_full_match(claim_limit, '{_NO_LIMIT}')"
        )


def check_cover(rows: Rows, figure: dict[str, str]) -> None:
    rows.refuse(
        f"{figure['deductible']} < 0", "deductible", "is negative. Give the deductible as a positive amount"
    )
    rows.refuse(
        f"{figure['claim_limit']} <= 0", "claim_limit", "is not above 0. Leave the cell empty for no limit"
    )


def take_cover(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Claims whose file has no deductible or no limit take their policy's, from the nearest year."""
    policies = selection.of("policies")
    for role in COVER:
        lacking = [file for file in selection.of("claims") if not file.has(role)]
        if giving := [file for file in policies if file.has(role)]:
            _require_ties(lacking, giving[0], role)
            yield from _take(con, role, giving, [*lacking, *giving])
        elif any(role == "claim_limit" or file.settings.amounts != "net" for file in lacking):
            _warn_of_unused(policies, role)


def _require_ties(claims: list[Rows], policies: Rows, role: str) -> None:
    for file in claims:
        taking = f"{file.label} takes its {role.replace('_', ' ')} from {policies.label}"
        if not (file.has("policy") and policies.has("policy")):
            raise InputError(f"{taking}, which needs the policy number in the `columns` of both.")
        if role == "deductible" and file.settings.amounts is None:
            raise InputError(
                f'{taking}. Set {file.entry}.amounts = "ground_up" if that is still to come off its amounts, '
                'or "net" if it is taken off already.'
            )


def _take(con: Connection, role: str, giving: list[Rows], taking: list[Rows]) -> Iterator[Notice]:
    con.execute(
        f"""UPDATE claim_rows SET {role} = nearest.{role} FROM (
                SELECT claims.position, policies.{role}
                FROM (FROM claim_rows WHERE {in_files(taking)}) AS claims
                JOIN (FROM policy_rows WHERE {in_files(giving)}) AS policies USING (policy, unit)
                QUALIFY row_number() OVER (PARTITION BY claims.position ORDER BY
                    claims.position = policies.position DESC,
                    coalesce(loss_date BETWEEN start_date AND end_date, false) DESC,
                    abs(claims.year - policies.year), policies.position DESC) = 1
            ) AS nearest WHERE claim_rows.position = nearest.position"""
    )
    count, amount = one_row(
        con,
        f"""SELECT count(*), fsum(amount) FROM claim_rows ANTI JOIN policy_rows USING (policy, unit)
            WHERE {in_files(taking)} AND unit IN (SELECT unit FROM policy_rows WHERE {in_files(giving)})""",
    )
    if count:
        yield Notice(
            "cover_unknown",
            f"{giving[0].label} lacks the policies of {counted(count, 'claim')} ({amount:,.0f} in all), "
            f"so those have no {role.replace('_', ' ')}. Add their policies.",
        )


def _warn_of_unused(policies: list[Rows], role: str) -> None:
    for file in policies:
        if file.named(role) is None and (close := guess_header(file.unused_headers(), "claims", role)):
            file.warn(
                "column_not_used",
                f'column "{close}" is not used, and the claims have no {role.replace("_", " ")}. If it is '
                f'theirs, set {file.entry}.columns.{role} = "{close}"; if not, set that key to "".',
            )
            return
