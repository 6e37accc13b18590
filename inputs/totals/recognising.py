"""Finds, from a sample, whether a table holds totals, and which of its columns say what.

Which way a triangle runs, how long its lags are and whether it is cumulative are found later, from all
its cells.
"""

import re
from dataclasses import replace

import numpy as np

from ...text.codes import Code
from ...text.names import name_key
from ...text.words import listed
from .. import columns as roles
from ..cells import is_note, is_total
from ..columns import Role, Sum, claim_number, claims_in, losses_in, premium_in, whole_of
from ..entries import Entry
from ..formats.part import Part
from ..headers import meaning_of, measure_kinds
from ..settings.data import TotalSettings
from ..tables import Column, Table, count_of, groups_of, quoted, share
from ..units import find_unit, own_words, paired_lines
from .labels import columns_across, lag_headers, lag_in, readings_of

_FEWEST_YEARS = 4
_MOST_SHOWN = 6
_MOST_PERIODS = 1200
_WITH_LOSS = 0.7
_IBNR = re.compile("(?i)ibne?r")
_PART_OF_YEAR = re.compile(r"(?i)[qhtsm]? ?(?:0?[1-9]|1[0-2])(?:\.0)?|[^\W\d]{3,9}\.?")
_VERSIONS = re.compile(
    r"(?i)\b(?:gross|net|ceded|all|combined|v\d+|draft|final|old|new|revised|version|basis)\b"
)
DERIVED = re.compile(
    r"(?i)\b(?:ldfs?|factors?|ratios?|averages?|selected|ibnr|projected"
    r"|(?:closed|open|paid) .*(?:counts?|numbers?))\b"
)
TIMES = ("year", "period", "valued", "valued_period", "lag")
_LOSSES = ("incurred", "paid", "outstanding")
# Facts of an entry that later steps act on.
_UNNAMED, REPEATS = "taken as incurred", "rows of one cell added up"
# Headers that are read beside the amounts that the settings name.
_USUAL = {
    "incurred": "incurred incurredloss incurredlosses incurloss incurredclaims reported "
    "reportedloss losses loss",
    "paid": "paid paidloss paidlosses cumpaidloss cumulativepaid cumpaid paidclaims",
    "premium": "premium earnedpremium netearnedpremium earnedpremnet grossearnedpremium "
    "premiumearned earnedprem",
}


def _has_periods(column: Column) -> bool:
    """Years, quarters or months, or their first or last days."""
    if not 0 < len(column.texts) <= _MOST_PERIODS:
        return False
    spans = readings_of(column.texts)[0].values()
    is_amount = column.is_number and not column.meaning.has("year period quarter months date")
    regular = sum(first != last or not (is_amount or 1 < first.day <= 27) for first, last in spans)
    return regular >= max(0.8 * sum(not is_note([text]) for text in column.texts), 1)


def _has_lags(column: Column) -> bool:
    lags = [lag_in(text) for text in column.texts[:_MOST_PERIODS]]
    return 0 < 0.7 * len(lags) <= sum(lag is not None for lag in lags)


_OF_TIME = "year period quarter months date start end id"
_ORIGIN = Role(
    "accident, loss year, loss quarter, loss months, loss period, claim year, underwriting, policy year, "
    "exposure year, exposure period, exposure quarter, loss date, report year, accident*",
    f"{_OF_TIME} claim loss policy calendar",
    _has_periods,
)
_PERIOD = Role("year, period, quarter, months, date", f"{_OF_TIME} calendar", _has_periods)
_VALUED = Role(
    "valuation, development, calendar, paid date, paid year, paid period, paid quarter, paid months, "
    "transaction, report date, report period",
    f"{_OF_TIME} claim loss",
    lambda column: _has_periods(column) or (column.is_date and not column.is_empty),
)
_LAG = Role(
    "development, age, months, valuation, development*, age*", f"{_OF_TIME} lag age development", _has_lags
)
# The ideas by which a column of quarters or months says whose they are.
_PART_OF = {"year": "accident loss underwriting", "valued": "valuation development calendar paid transaction"}
_PART = Role(
    "quarter, months, period",
    " ".join([*_PART_OF.values(), "number"]),
    lambda column: 0 < len(column.texts) <= 12 and all(map(_PART_OF_YEAR.fullmatch, column.texts)),
)


def figure_in(text: str) -> str | None:
    """What a header, a title or a name says that a triangle holds."""
    meaning = meaning_of(text)
    if meaning.has("count") or (meaning.has("number") and meaning.has("claim")):
        return "claims"
    if meaning.has("paid"):
        return "incurred" if meaning.has("reserve") else None if meaning.has("incurred report") else "paid"
    figures = {"incurred": "incurred report", "outstanding": "reserve", "premium": "premium"}
    return next((figure for figure, ideas in figures.items() if meaning.has(ideas)), None)


def figure_of(part: Part) -> str | None:
    """By the name of its sheet, its titles, or the name of its file."""
    names = [part.own_name, part.titles] if part.choice else [part.titles]
    return next(filter(None, map(figure_in, [*names, part.label.rpartition("/")[2]])), None)


def holds_totals(table: Table) -> bool:
    """Whether the rows are the cells of a triangle or the years of a book, and not claims or policies."""
    if claim_number(table) or roles.POLICY.first(table):
        return False
    if lags := lag_headers(table.headers):
        return all(column.is_number for column in table.columns if column.header in lags)
    entry = Entry.of("totals", "data.totals", TotalSettings(path=table.parts[0].label), table)
    _find_times(entry)
    (counts, losses), has_premium = claims_in(table, _times(entry)), premium_in(table) is not None
    year, age = entry.column("year"), entry.column("valued", "lag")
    if not (year and table.size):
        return False
    if age and len(age.texts) > 1 and _are_cells(entry, age, has_premium):
        return bool(losses or _lone_amount(entry))
    # Most policies have no claim in a year, and most books have.
    mostly_loses = losses and share(losses.values != 0) >= _WITH_LOSS
    if not mostly_loses or roles.LOSS_DATE.first(table) not in (None, year):
        return False
    is_tariff = counts and (roles.EXPOSURE.first(table) or roles.CONTRACTS.first(table))
    return _is_yearly(entry, has_premium) or (has_premium and not is_tariff)


def _are_cells(entry: Entry, age: Column, has_premium: bool) -> bool:
    """Each cell stands once, and each origin has several. A list of claims has no premium and no lag."""
    if age.meaning.has("development") or (has_premium and age.meaning.has("valuation calendar")):
        return True
    size, times, labels = entry.table.size, _times(entry), _labels(entry)
    if count_of(*labels, *times) < 0.99 * size:
        labels += _codes(entry)
    origins = count_of(*labels, *_times(entry, "year", "period"))
    if not count_of(*labels, *times) >= 0.99 * size >= 1.4 * origins:
        return False
    is_in_steps = _has_periods(age) or min(lag_in(text) or 0 for text in age.texts) <= 12
    return age.meaning.has("valuation") or (is_in_steps and size >= 0.4 * origins * len(age.texts))


def _is_yearly(entry: Entry, has_premium: bool) -> bool:
    """One row for each year of each book or, with premiums, for each quarter or month."""
    table, times = entry.table, _times(entry, "year", "period")
    periods = count_of(*times)
    if periods < (2 if has_premium else _FEWEST_YEARS) or periods > len(set(times[0].years)):
        return False
    for codes in ([], *([code] for code in _codes(entry))):
        labels = [*_labels(entry), *codes]
        books = count_of(*labels) if labels else 1
        is_tariff = books > (50 if len(labels) > 2 else roles.MOST_UNITS) and not roles.COMPANY.first(table)
        is_full = table.size >= (0.5 if has_premium else 0.9) * books * periods
        if count_of(*labels, *times) == table.size and is_full and not is_tariff:
            return True
    return False


def _times(entry: Entry, *names: str) -> list[Column]:
    return list(filter(None, map(entry.column, names or TIMES)))


def _labels(entry: Entry) -> list[Column]:
    """The columns that say whose figures a row has."""
    table, times = entry.table, _times(entry)
    texts = (c for c in table.columns if not c.is_number and not c.is_date and 3 * len(c.texts) <= table.size)
    named = [*roles.COMPANY.all(table), *roles.UNIT.all(table)]
    across = set(lag_headers(table.headers))
    return [c for c in dict.fromkeys([*named, *texts]) if c not in times and c.header not in across]


def _codes(entry: Entry) -> list[Column]:
    """Columns of whole numbers that may say the same."""
    table, ideas = entry.table, {"code", "id", "number", "class", "type"}
    whole = (c for c in table.columns if c.is_whole and 1 < len(c.texts) <= table.size / 3)
    return [c for c in whole if c.meaning.ideas <= ideas and c.header[0].isalpha() and not entry.uses(c)]


def recognise_totals(entries: list[Entry]) -> list[Entry]:
    derived = [entry for entry in entries if DERIVED.search(entry.table.parts[0].own_name.replace("_", " "))]
    found = []
    for entry in entries:
        is_named = entry.is_stated("triangle", "columns.incurred", "columns.paid", "columns.claims")
        if entry in derived and not is_named and len(derived) < len(entries):
            entry.left_out = "its name says that it holds figures that are worked out from others"
            found.append(entry)
            continue
        is_wide = entry.is_stated("triangle") or _runs_across(entry)
        for part in _recognise_wide(entry) if is_wide else _recognise_long(entry):
            _find_unit(part)
            for own in _by_measure(part, is_wide):
                _check_repeats(own)
                found += paired_lines(own)
    _settle_unnamed([entry for entry in found if not entry.left_out])
    return found


def _runs_across(entry: Entry) -> bool:
    """Two headers such as 1 and 2 will do where no other column has losses."""
    headers = entry.table.headers
    if entry.headers("incurred", "paid"):
        return False
    return bool(lag_headers(headers) or (columns_across(headers) and not claims_in(entry.table)[1]))


def _find_times(entry: Entry) -> None:
    """The origin, the valuation or the lag, and the quarter or month of either in a column of its own."""
    table, lags = entry.table, set(lag_headers(entry.table.headers))
    if not entry.is_stated("year"):
        likely = (_ORIGIN, roles.ACCIDENT_YEAR, roles.UNDERWRITING_YEAR, roles.YEAR, _PERIOD)
        entry.find("year", *likely, but=lags)
    if not entry.headers("lag"):
        entry.find("valued", _VALUED, but=lags)
    dated = {role: column for role in ("year", "valued") if (column := entry.column(role))}
    for part in (column for column in _PART.all(table) if not entry.uses(column)):
        said = [role for role, ideas in _PART_OF.items() if part.meaning.has(ideas)]
        owners, place = [role for role in dated if role in said or not said], table.columns.index(part)
        role = min(owners, key=lambda role: abs(table.columns.index(dated[role]) - place + 0.5), default=None)
        # Beside a valuation, a column of development months that never exceeds 12 may still be its lag.
        if role and all(re.fullmatch(r"\D*\d{4}(?:\.0)?", text) for text in dated[role].texts):
            entry.columns.setdefault("period" if role == "year" else "valued_period", part.header)
    if not entry.headers("valued"):
        entry.find("lag", _LAG, but=lags)


def _recognise_long(entry: Entry) -> list[Entry]:
    _find_times(entry)
    table, is_triangle = entry.table, bool(entry.headers("valued", "lag"))
    counts, losses = claims_in(table, _times(entry))
    if entry.headers(*_LOSSES, "premium", "claims"):
        for role, headers in _USUAL.items():
            usual = filter(None, (table.column(header, role) for header in headers.split()))
            entry.take(role, next((column for column in usual if not entry.uses(column)), None))
    else:
        losses = losses or _lone_amount(entry)
    if losses and not entry.headers(*_LOSSES) and not any(map(entry.uses, losses.added)):
        _take_losses(entry, counts, losses, is_triangle)
    # Statutory returns state the ceded premium, and give the losses net of reinsurance.
    said = losses or Sum(())
    is_net = said.says("net") or (not said.says("gross") and any("ceded" in h.lower() for h in table.headers))
    if "premium" not in entry.columns:
        entry.take("premium", premium_in(table, "net" if is_net else "gross"))
    entry.find("contracts", roles.CONTRACTS)
    if "claims" not in entry.columns and counts and not any(map(entry.uses, counts)):
        entry.take("claims", Sum(counts))
    if losses and not is_triangle and not (entry.headers("premium") or losses.says("total") or counts):
        assumption = "check that each row is a year's total. If it is one claim, this is [data.claims]."
        entry.assume(assumption, "columns.incurred", "columns.paid")
    return [entry]


def _lone_amount(entry: Entry) -> Sum | None:
    """The only column of numbers beside a triangle's labels, whatever its header."""
    rest = [c for c in entry.table.columns if c.is_number and c.amounts.any() and not entry.uses(c)]
    rest = [c for c in rest if not c.meaning.has("premium earned policy year development ratio")]
    rest = [column for column in rest if column not in _labels(entry)]
    return Sum(rest) if len(rest) == 1 and entry.headers("valued", "lag") else None


def _take_losses(entry: Entry, counts: list[Column], losses: Sum, is_triangle: bool) -> None:
    table = entry.table
    free = [column for column in roles.PAID.all(table) if not entry.uses(column)]
    paid = whole_of(free, table) if losses.says("reserve") or not losses.says("paid") else []
    if paid and not losses.says("paid"):
        losses = losses_in(table, [*counts, *paid, *_times(entry)]) or losses
    reserves = [c for c in losses.added if c.meaning.has("reserve") and not c.meaning.has("incurred")]
    if is_triangle and reserves and losses.says("paid"):
        # Payments may be those of each period, while what is outstanding is a balance.
        entry.take("outstanding", Sum(reserves))
        entry.take("paid", replace(losses, added=[c for c in losses.added if c not in reserves]))
        return
    named = figure_in(losses.added[0].header) if is_triangle else None
    if losses.says("paid incurred"):
        role = "paid" if losses.is_paid_only else "incurred"
    else:
        role = "incurred" if paid else named or figure_of(table.parts[0]) or ""
    if role == "premium" and premium_in(table):
        role = ""
    entry.take(role or "incurred", losses if is_triangle else _with_ibnr(entry, losses))
    entry.take("paid", Sum(paid) if paid else None)
    if not role and is_triangle:
        entry.facts.append(_UNNAMED)


def _with_ibnr(entry: Entry, losses: Sum) -> Sum:
    """Yearly totals have no triangle to develop them, so young years are too low without their IBNR."""
    ibnr = next((c for c in entry.table.columns if _IBNR.search(c.header) and c.amounts.any()), None)
    if not ibnr or losses.says("ultimate") or any(_IBNR.search(column.header) for column in losses.added):
        return losses
    if losses.says("reserve") and not losses.says("total"):
        entry.assume(f"check that {quoted(ibnr)} is not in the other reserves: it is added to them.")
        return replace(losses, added=[*losses.added, ibnr])
    entry.assume(
        f"{quoted(ibnr)} is not used. Unless the losses include it, young years are too low: add it to a "
        "list under `incurred`."
    )
    return losses


def _recognise_wide(entry: Entry) -> list[Entry]:
    """The rows have one label: an origin, or a lag or a valuation where the origins run across."""
    table, part = entry.table, entry.table.parts[0]
    sets = columns_across(table.headers)
    across = {table.headers[at] for labels in sets.values() for at in labels}
    others = [column for column in table.columns if column.header not in across]
    if not entry.headers("valued", "lag"):
        _find_times(entry)
    if not (entry.is_stated("year") or entry.headers("year", "valued", "lag")) and part.headers[0]:
        labels = (c for c in others if _has_periods(c) or (_has_lags(c) and not entry.uses(c)))
        labels = (c for c in labels if not roles.UNIT.takes(c) and not c.meaning.has("premium"))
        entry.take("year", next(labels, None))
    if entry.headers("year"):
        for role in ("valued", "valued_period", "lag"):
            if not entry.is_stated(f"columns.{role}"):
                entry.columns.pop(role, None)
    entry.take("premium", premium_in(table))
    entry.find("contracts", roles.CONTRACTS)
    if entry.is_stated("triangle"):
        return [entry]
    figures = list(dict.fromkeys(filter(None, map(figure_in, sets))))
    corner = next((figure_in(c.header) for c in others[:1] if not c.meaning.has("premium count")), None)
    if not figures and not (figures := list(filter(None, [corner or figure_of(part)]))):
        entry.facts.append(_UNNAMED)
    entries = [entry, *(entry.copy() for _ in figures[1:])]
    for own, figure in zip(entries, figures or ["incurred"], strict=True):
        own.set("triangle", figure)
    return entries


def _find_unit(entry: Entry) -> None:
    """Failing a header that says so, the first column of names is the unit."""
    if find_unit(entry) or entry.is_stated("unit", "columns.unit", "columns.year"):
        return
    companies = roles.COMPANY.all(entry.table)
    names = (c for c in _labels(entry) if len(c.texts) > 1 and c in entry.unused and c not in companies)
    entry.take("unit", next((c for c in names if not (measure_kinds(c.texts) or _are_versions(c))), None))


def _are_versions(column: Column) -> bool:
    return any(map(_VERSIONS.search, [column.header, *column.texts])) or any(map(is_total, column.texts))


def _by_measure(entry: Entry, is_wide: bool) -> list[Entry]:
    """Where a column says what each amount is, there is an entry for each kind."""
    column, kinds = next(entry.measures(), (None, {}))
    amount = entry.columns.get("incurred") or entry.columns.get("paid")
    is_named = entry.is_stated("triangle", "columns.incurred", "columns.paid")
    if column is None or is_named or not (amount or is_wide):
        return [entry]
    values = {
        "incurred": kinds.get("incurred") or kinds.get("loss"),
        "paid": kinds.get("paid"),
        "outstanding": None if "incurred" in kinds else kinds.get("reserve"),
        "premium": kinds.get("premium"),
        "claims": [text for text in column.texts if figure_in(text) == "claims" and not DERIVED.search(text)],
    }
    entry.facts = [fact for fact in entry.facts if fact != _UNNAMED]
    entries = []
    for role, (first, *_) in ((role, texts) for role, texts in values.items() if texts):
        entries.append(own := entry.copy())
        own.keep_only(column, first)
        own.columns = {key: header for key, header in own.columns.items() if key not in ("incurred", "paid")}
        if amount:
            own.columns[role] = amount
        else:
            own.keys["triangle"] = role
    found = f"{quoted(column)} has {listed(column.texts)}."
    if not entries:
        entry.stop(Code.ROWS_TO_CHOOSE, f"{found} Choose one with {entry.key}.only.", "only")
    elif len(entries) < len(column.texts):
        read = listed(own.keys["only"][column.header] for own in entries)
        entries[0].assume(f"{found} Check that {read} are the ones to read.")
    return entries or [entry]


def _check_repeats(entry: Entry) -> None:
    """Rows for one cell are added up where a column shows them to be parts, and not companies or versions."""
    table, times = entry.table, _times(entry)
    if not (times and table.size) or (entry.keys.get("cumulative") is False and not _labels(entry)):
        return
    chosen = [c for c in table.columns if entry.filters_by(c) or c is entry.column("unit")]
    keys, cells = [*chosen, *times], count_of(*chosen, *times)
    figures = [entry.sum(role) for role in ("incurred", "paid", "premium")]
    # Premiums and losses may stand on rows of their own.
    filled = [np.any([~np.isnan(c.numbers) for c in each.added], axis=0) for each in figures if each]
    groups = groups_of(*keys)
    if all(len(set(groups[own])) == own.sum() for own in filled or [times[0].filled]):
        return
    splitting = [c for c in (*_labels(entry), *_codes(entry)) if count_of(*keys, c) > cells]
    companies = [column for column in roles.COMPANY.all(table) if column in splitting]
    if rivals := companies or [column for column in splitting if _are_versions(column)]:
        code, name = rivals[0], companies[-1] if companies else rivals[0]
        pairs = dict(zip(code.cells, name.cells, strict=True))
        shown = [key if name is code else f"{key} ({value})" for key, value in pairs.items()]
        message = (
            f"choose one {'company' if companies else 'version'} with `only`, or list those to add up. "
            f"{quoted(code)} has {len(pairs):,}: {listed(shown, _MOST_SHOWN)}."
        )
        entry.stop(Code.ROWS_TO_CHOOSE, message, "only", {code.header: code.texts[0]})
    elif splitting and count_of(*keys, *splitting) == table.size:
        entry.facts.append(f"added up over {quoted(*splitting)}")
    else:
        entry.facts.append(REPEATS)


def _settle_unnamed(entries: list[Entry]) -> None:
    """Alone, a triangle has the same ultimates whatever it holds. Beside another, it might be added."""

    def units(of: Entry) -> set[str]:
        column = of.column("unit")
        names = column.texts if column else [of.keys.get("unit") or " ".join(own_words(of.table.parts[0]))]
        return set(map(name_key, names))

    with_losses = [e for e in entries if e.headers(*_LOSSES) or e.keys.get("triangle") in _LOSSES]
    problem = "nothing says whether its amounts are paid or incurred"
    for entry in (entry for entry in entries if _UNNAMED in entry.facts):
        key, remedy = "columns.incurred", f"{entry.key}.columns.paid or incurred"
        if "triangle" in entry.keys:
            key, remedy = "triangle", f'{entry.key}.triangle = "paid" or "incurred"'
        if any(other is not entry and units(entry) & units(other) for other in with_losses):
            entry.stop(Code.COLUMN_UNCLEAR, f"{problem}. Give it an entry of its own, with {remedy}.", key)
        else:
            entry.assume(f"{problem}, so they are taken as incurred. To say which, set {remedy}.")
