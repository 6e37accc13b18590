"""Chooses between columns that could play one role, for `rorac init`, and says what was chosen."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ..text.names import header_key, listed
from .columns import (
    ACCIDENT_YEAR,
    INCEPTION_DATE,
    LOSS_DATE,
    SYNONYMS,
    UNDERWRITING_YEAR,
    guess_header,
    headers_among,
    likely_headers,
)
from .identifiers import is_no_amount

Chosen = dict[str, str]

# Headers that are never guessed, but may be what the user wants.
_RIVALS = {
    "premium": re.compile("premium|prämie|^[gn][we]p|^earned$"),
    "amount": re.compile("incurred|paid|ultimate|amount|^(net|gross)(loss|claim)"),
}
_NOT_MONEY = re.compile(
    "year|status|flag|type|code|currency|count$|rate|tax|deduct|limit|insured|(?<!to)date"
)
# For each way of counting years, the headers of a year and of a date.
_BASES = {
    "underwriting": {"year": UNDERWRITING_YEAR.split(), "date": INCEPTION_DATE.split()},
    "accident": {"year": ACCIDENT_YEAR.split(), "date": LOSS_DATE.split()},
}


def choose_columns(headers: Sequence[str], section: str) -> Chosen:
    columns = {role: header for role in SYNONYMS[section] if (header := guess_header(headers, section, role))}
    if "year" in columns:
        columns.pop("date", None)
    if section == "policies" and "exposure" in columns:
        # Beside an exposure, a column `Earned` is not one as well.
        named = [*likely_headers(headers, section, "premium"), *headers_among(headers, ["earned"])]
        earned = (h for h in named if re.search("earned|^gep$", header_key(h)) and not is_no_amount(h))
        if premium := next(earned, None):
            columns["premium"] = premium
    return columns


def amount_doubts(headers: Sequence[str], section: str, columns: Chosen) -> Iterator[str]:
    role = {"policies": "premium", "claims": "amount"}.get(section)
    if role is None or role not in columns:
        return
    chosen, likely = columns[role], likely_headers(headers, section, role)
    rivals = [
        header
        for header in headers
        if header not in columns.values() and (header in likely or _is_rival(header, role))
    ]
    if rivals:
        yield f'check that {role} is "{chosen}". It could also be: {listed(rivals)}.'
    if role == "amount" and "paid" in header_key(chosen):
        yield (
            f'"{chosen}" leaves out what is still reserved, so open claims are understated. '
            "Use the incurred amount, or set fit.development."
        )


def _is_rival(header: str, role: str) -> bool:
    key = header_key(header)
    return bool(_RIVALS[role].search(key)) and not (_NOT_MONEY.search(key) or is_no_amount(header))


def exposure_remarks(columns: Chosen) -> Iterator[str]:
    if "premium" in columns and "exposure" in columns:
        yield (
            f'"{columns["premium"]}" is divided by "{columns["exposure"]}", so it must be the premium for '
            "the time in force, not for a whole year."
        )


def align_years(headers: Mapping[str, Sequence[str]], columns: Mapping[str, Chosen]) -> Iterator[str]:
    """Changes `columns` so that both sections count years alike. Remarks where they still may not."""
    policies, claims = columns["policies"], columns["claims"]
    if basis := _basis(policies):
        # A claim's inception date may be the policy's first, so it is used only where the policies' is.
        roles = ("year", "date") if "date" in policies else ("year",)
        _move_to(basis, claims, headers["claims"], roles if basis == "underwriting" else ("year", "date"))
    if basis := _basis(claims):
        _move_to(basis, policies, headers["policies"], ("year",))
    ours, theirs = _basis(policies), _basis(claims)
    others = headers_among(headers["claims"], _BASES["underwriting"]["year"])
    if ours and theirs and ours != theirs:
        yield (
            f'The policies are by {ours} year ("{_when(policies)}") and the claims by {theirs} year '
            f'("{_when(claims)}"). Unless contracts start with the year, some claims fall in another year '
            "than their premium, and the first and last years are incomplete: see fit.years."
        )
    elif not ours and theirs == "accident" and others:
        yield f'If the policies\' "{_when(policies)}" is the underwriting year, use year = "{others[0]}".'


def _when(columns: Chosen) -> str:
    return columns.get("year") or columns.get("date", "")


def _basis(columns: Chosen) -> str | None:
    key = header_key(_when(columns))
    return next((basis for basis, words in _BASES.items() if key in words["year"] + words["date"]), None)


def _move_to(basis: str, columns: Chosen, headers: Sequence[str], roles: Sequence[str]) -> None:
    if _basis(columns) == basis:
        return
    for role in roles:
        if found := headers_among(headers, _BASES[basis][role]):
            columns.pop("date" if role == "year" else "year", None)
            columns[role] = found[0]
            return
