"""Makes the policies and the claims fit each other: their policy numbers, their years and their copies."""

import re
from itertools import product

from ...text.names import header_key
from ..database import one_row
from . import roles
from .cells import Column, share
from .entry import Guess
from .kinds import as_policies, guess_table, says_nothing_of_claims
from .money import Sum
from .policies import claim_counts
from .tables import Table

_FEWEST_KEYS = 20


def overlap(ours: Guess, our: Column, theirs: Guess, their: Column) -> tuple[float, int]:
    """The share of our column's values that theirs has, and how many ours has."""
    found, count = one_row(
        ours.table.con,
        f"""SELECT count(other.key), count(*) FROM {ours.table.keys_sql(our)}
                LEFT JOIN {theirs.table.keys_sql(their)} AS other USING (key)""",
    )
    return found / max(count, 1), count


def find_premium_file(guesses: list[Guess]) -> list[Guess]:
    """A file of plain amounts with all the claims' policy numbers, and many more, holds the premiums."""
    claims = [guess for guess in guesses if guess.section == "claims" and "policy" in guess.columns]
    if any(guess.section == "policies" for guess in guesses):
        return guesses
    for wide, narrow in product(claims, claims):
        amount, ours, theirs = wide.column("amount"), narrow.column("policy"), wide.column("policy")
        if wide is narrow or not (amount and ours and theirs):
            continue
        is_plain = says_nothing_of_claims(wide.table)
        if is_plain and overlap(narrow, ours, wide, theirs)[0] > 0.9 > overlap(wide, theirs, narrow, ours)[0]:
            return [as_policies(wide.table, Sum([amount])) if g is wide else g for g in guesses]
    return guesses


def same_claims(first: Guess, second: Guess) -> bool:
    """Whether two lists have the same claim numbers, on the same policies or days, at the same cost."""

    def is_shared(role: str) -> bool:
        ours, theirs = first.column(role), second.column(role)
        found, count = overlap(second, theirs, first, ours) if ours and theirs else (0, 0)
        return found > 0.95 and count >= _FEWEST_KEYS

    ours, theirs = first.column("amount"), second.column("amount")
    if not (first.section == second.section == "claims" and ours and theirs):
        return False
    is_same_sum = abs(ours.amounts.sum() - theirs.amounts.sum()) <= 1e-4 * abs(ours.amounts.sum())
    is_alike = is_same_sum or len(set(ours.known) & set(theirs.known)) > 0.9 * len(set(theirs.known))
    return is_alike and is_shared("claim") and (is_shared("policy") or is_shared("date"))


def by_named_year(guess: Guess) -> list[Guess]:
    """Files or sheets without a year in them, each named for its own, are an entry each."""
    parts = guess.table.parts
    years = [re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", p.choice[1] if p.choice else p.label) for p in parts]
    is_named = all(len(set(found)) == 1 for found in years) and len({found[0] for found in years}) > 1
    if _when(guess) or guess.keys.get("rows") == "valuations" or guess.section == "scenarios" or not is_named:
        return [guess]
    entries = [guess_table(Table(guess.table.con, [part])) or guess for part in parts]
    if any(entry is guess or entry.section != guess.section for entry in entries):
        return [guess]
    for entry, found in zip(entries, years, strict=True):
        entry.keys["year"] = int(found[0])
    return entries


def tie(policies: list[Guess], claims: list[Guess]) -> None:
    for ours, theirs in product(policies, claims):
        _tie_policy_numbers(ours, theirs)
        _align_years(ours, theirs)
    for guess in policies:
        _leave_claims_to_their_file(guess, claims)
        _take_cover(guess, claims)


def _take_cover(policies: Guess, claims: list[Guess]) -> None:
    """Claims that say they are ground-up need their policy's deductible. Others are read as they stand."""
    deductible = roles.DEDUCTIBLE.first(policies.table)
    lacking = [guess for guess in claims if "deductible" not in guess.columns]
    if not deductible or not lacking:
        return
    amounts = [guess.column("amount") for guess in lacking]
    is_tied = all("policy" in guess.columns for guess in (policies, *lacking))
    if is_tied and all(column and column.meaning.has("groundup") for column in amounts):
        policies.take("deductible", deductible)
        for guess in lacking:
            guess.keys["amounts"] = "ground_up"
        return
    for guess in lacking:
        guess.doubts.append(
            f'only the policies have a deductible, "{deductible.header}". Check that it is already '
            "taken off these amounts: they are read as they stand. If not, name it in the policies' "
            '`columns`, and write amounts = "ground_up".'
        )


def _tie_policy_numbers(policies: Guess, claims: Guess) -> None:
    """Where a header does not say which is the policy number, the values that both files share do."""
    if "policy" in policies.columns and "policy" in claims.columns:
        return

    def candidates(guess: Guess) -> list[Column]:
        if column := guess.column("policy"):
            return [column]
        keys = (c for c in guess.table.columns if not guess.uses(c) and len(c.texts) > guess.table.size / 20)
        return [
            c
            for c in keys
            if c.meaning.ideas <= {"id", "number", "code", "policy"} and (c.is_whole or not c.is_number)
        ]

    for our, their in product(candidates(policies), candidates(claims)):
        found, count = overlap(claims, their, policies, our)
        # Serial numbers lie within each other by chance.
        is_said = header_key(our.header) == header_key(their.header) or not our.is_number
        is_key = our.meaning.has("id number policy") or not our.is_number
        if found > 0.8 and count >= 3 and is_said and is_key and len(our.texts) >= _FEWEST_KEYS:
            policies.take("policy", our)
            claims.take("policy", their)
            if not (our.meaning.has("policy") and their.meaning.has("policy")):
                claims.remarks.append(
                    f'"{their.header}" is the policy number: "{our.header}" has its values.'
                )
            return


def _basis(guess: Guess) -> str | None:
    column = guess.column("year", "start", "date")
    if column is None:
        return None
    if column.meaning.has("underwriting policy start"):
        return "underwriting"
    return "accident" if column.meaning.has("accident loss claim calendar exposure") else None


def _when(guess: Guess) -> str:
    return str(guess.columns.get("year") or guess.columns.get("start") or guess.columns.get("date") or "")


def _move(guess: Guess, role: str, column: Column | None) -> None:
    if column:
        guess.columns = {key: header for key, header in guess.columns.items() if key not in ("year", "date")}
        guess.take(role, column)


def _align_years(policies: Guess, claims: Guess) -> None:
    """Both must count years alike, or else a claim's date must find its policy's term."""
    are_dated = all("year" in guess.keys or _when(guess) for guess in (policies, claims))
    if are_dated and ("year" in policies.keys or "year" in claims.keys):
        return
    if not _when(policies) or not _when(claims):
        _share_one_year(policies, claims)
        return
    if "end" in policies.columns and "date" in claims.columns and "policy" in claims.columns:
        claims.remarks.append("Each claim belongs to the term of its policy that covers its date.")
        return
    underwriting = roles.UNDERWRITING_YEAR.first(claims.table)
    if _basis(policies) == "underwriting" and _basis(claims) != "underwriting":
        _move(claims, "year", underwriting)
        if not underwriting and "year" not in policies.columns:
            _move(claims, "date", roles.START.first(claims.table))
    if _basis(claims) == "accident" and _basis(policies) == "underwriting" and "year" in policies.columns:
        _move(policies, "year", roles.ACCIDENT_YEAR.first(policies.table))
    ours, theirs = _basis(policies), _basis(claims)
    date, year = claims.column("date"), roles.YEAR.first(claims.table)
    if not ours and date and year and share(date.years == year.years) < 0.99:
        _move(claims, "year", year)
    elif ours and theirs and ours != theirs:
        claims.remarks.append(
            f'The policies are by {ours} year ("{_when(policies)}") and the claims by {theirs} year '
            f'("{_when(claims)}"). Unless contracts start with the year, some claims fall in another year '
            "than their premium, and the first and last years are incomplete: see fit.years."
        )
    elif not ours and theirs == "accident" and underwriting:
        claims.remarks.append(
            f'If the policies\' "{_when(policies)}" is the underwriting year, use year = '
            f'"{underwriting.header}".'
        )


def _share_one_year(policies: Guess, claims: Guess) -> None:
    """A file without a year takes the other's, if that has only one."""
    if "year" in policies.keys or "year" in claims.keys:
        dated, undated = (policies, claims) if "year" in policies.keys else (claims, policies)
        undated.to_do.append(
            f"add year or date to `columns`, or write a year: the {dated.section} have theirs."
        )
        return
    dated, undated = (policies, claims) if _when(policies) else (claims, policies)
    column = dated.column("year", "start", "date")
    years = sorted({int(year) for year in column.years if year == year}) if column else []
    if len(years) == 1:
        undated.keys["year"] = years[0]
    elif years and undated is policies:
        claims.columns |= {
            role: "" for role in ("year", "date", "valued", "reported") if role in claims.columns
        }
        claims.doubts.append(
            f"the policies have no year, so the claims of {years[0]} to {years[-1]} all count against them "
            "as one. If the policies are those of one year only, give them `year`, and the claims their date."
        )
    elif years:
        undated.to_do.append(
            f"add year or date to `columns`, or write year = {years[-1]}. The policies run from "
            f"{years[0]} to {years[-1]}."
        )


def _leave_claims_to_their_file(policies: Guess, claims: list[Guess]) -> None:
    """A policy file's own count and total of claims would count them twice, but are a check on the list."""
    counts = claim_counts(policies.table)
    for role in ("amount", "claims"):
        policies.columns.pop(role, None)
    for notes in (policies.doubts, policies.remarks):
        notes[:] = [note for note in notes if note not in policies.notes_on_claims]
    policies.shape = policies.shape.removesuffix(", with the claims")
    if counts and "year" not in policies.keys and not any(guess.has_history for guess in claims):
        stated = policies.table.total(counts)
        listed = sum(guess.table.count for guess in claims)
        if abs(stated - listed) > 0.02 * stated + 2:
            policies.doubts.append(
                f'"{counts[0].header}" counts {stated:,.0f} claims, but the list of claims has '
                f"{listed:,}. The list is used. Check that it lacks none that cost money."
            )
