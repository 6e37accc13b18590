"""The labels of a triangle's origins, valuations and lags, in its cells or across its headers.

Months are numbered from the year 0: January 2021 starts at 12 × 2021, and ends at that plus 1.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise

from ..cells import FIRST_YEAR, ORDERS, Span, span_by_order

MONTHS_IN = {"years": 12, "half_years": 6, "quarters": 3, "months": 1}
_WORDS = (
    r"(?:(?:dev(?:elopment)?|[acdfpu]y|uwy?|lag|age|years?|yrs?|period|quarters?|qtrs?|months?|mths?|mos?|[dlmqxy]"
    r"|accident|origin|as ?at|as ?of|cum(?:ulative)?|paid|incurred|reported|outstanding)[ _.:-]*)"
)
_LAG = re.compile(
    r"(?i)(?:[^\W\d]|[ .:(])*(?:(?<=\w)-)?(\d{1,4}(?:[.,]\d+)?(?:e[-+]\d\d?)?)(?:[^\W\d]|[ .)])*"
)
_HEADER = re.compile(rf"(?i)({_WORDS}{{0,3}})(\d[\d.]*(?:e[-+]\d\d?)?)[ _]*({_WORDS}?)\W*")
# Other spellings, and those of `span_by_order` for them.
_SPELLINGS = (
    (rf"^(?!q\d){_WORDS}+(?=\d{{4}}|\d\d?[-/.]\d)|(?<=^\d{{6}})\.0+$", ""),
    (r"^(?:[acfpu]y|uwy) ?'?(\d\d)$", r"20\1"),
    (r"^(\d)([qh])|^([qhst])(\d)(?=\W?\d\d)", r"\2\3\1\4"),
    (r"^([qhst]\d|[a-z]{3,9})\W{0,2}(\d\d)$", r"\1 20\2"),
    (r"^(\d\d)\W?([qh]\d)$", r"20\1\2"),
    (r"^([qhst]\d|[a-z]{3,9})\W{0,2}(\d{4})$", r"\1 \2"),
    (r"^(\d{4})[\W_]*([qhst]) ?0?(\d)$", r"\1\2\3"),
    (r"^(\d{4})\W([a-z]{3,9})$", r"\2 \1"),
    (r"^(\d{4})(?:\W?m|\W)(0?[1-9]|1[0-2])$", r"\2-\1"),
    (r"^((?:19|20)\d\d)([1-4])$", r"\1q\2"),
    (r"(?<![a-z])t(?=\d)", "q"),
    (r"(?<![a-z])s(?=\d)", "h"),
)
_RANGE = re.compile(r"(\d{1,3}) ?[-–] ?(\d{1,3})(?: ?[a-z]+)?")
_TWO_YEARS = re.compile(r"\D*(\d\d|\d{4}) ?[-/–] ?(\d\d|\d{4})")
_QUARTER_AS_NUMBER = re.compile(r"(\d{4})\D?0?([1-4])")
_LONGEST = 50


@lru_cache(maxsize=2**12)
def lag_in(text: str) -> float | None:
    """Of 12, `12m`, `Dev 3` or `1E+00`, and the end of `12-24`."""
    if (ends := _RANGE.fullmatch(text)) and int(ends[2]) - int(ends[1]) in (2, 3, 5, 6, 11, 12):
        return float(ends[2])
    match = _LAG.fullmatch(text[:_LONGEST].strip())
    lag = match and float(match[1].replace(",", "."))
    return lag if lag is not None and lag < FIRST_YEAR and not _spans(text, None) else None


def readings_of(texts: Collection[str], order: str | None = None) -> list[dict[str, Span]]:
    """The days that each text stands for, without those that are no period or date.

    There are several readings only if the order of day and month is open: 01/04/2021 beside 01/07/2021 is
    taken for the first of a month.
    """
    spelt = split_years(texts) or _quarters(texts)
    found = {text: spans for text in texts if (spans := _spans(spelt.get(text, text), order))}
    readings = [{text: spans[each] for text, spans in found.items() if each in spans} for each in ORDERS]
    best = max(map(_fit, readings))
    return [each for at, each in enumerate(readings) if _fit(each) == best and each not in readings[:at]]


def _fit(reading: Mapping[str, Span]) -> tuple[int, int]:
    return len(reading), sum(first.day == 1 or last.day >= 28 for first, last in reading.values())


@lru_cache(maxsize=2**12)
def _spans(text: str, order: str | None) -> dict[str, Span]:
    text = text[:_LONGEST].strip().lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return span_by_order(text, stated=order)


def split_years(texts: Collection[str]) -> dict[str, str]:
    """The first year of each, if they are such: 2011/12 is a month, unless it stands beside 2012/13."""
    pairs = [match for text in texts if (match := _TWO_YEARS.fullmatch(text))]
    if 2 * len(pairs) <= len(texts) or any((int(pair[2]) - int(pair[1])) % 100 != 1 for pair in pairs):
        return {}
    return {m[0]: m[1] if len(m[1]) == 4 else str(1950 + (int(m[1]) - 50) % 100) for m in pairs}


def _quarters(texts: Collection[str]) -> dict[str, str]:
    """202101 to 202104 are quarters if 202201 is the next."""
    matches = [match for text in texts if (match := _QUARTER_AS_NUMBER.fullmatch(text))]
    if len(matches) < len(texts) or len({m[1] for m in matches}) < 2 or len({m[2] for m in matches}) < 4:
        return {}
    return {match[0]: f"{match[1]}q{match[2]}" for match in matches}


def month_of(day: date) -> int:
    return 12 * day.year + day.month - 1


def day_before(month: int) -> date | None:
    """None where the years are only counted."""
    return date(month // 12, month % 12 + 1, 1) - timedelta(1) if month > 12 * FIRST_YEAR else None


def step_of(months: Iterable[int]) -> int:
    """The longest of a year, a half, a quarter and a month by which these months are all apart."""
    common = math.gcd(12, *(after - before for before, after in pairwise(sorted(set(months)))))
    return common if common in MONTHS_IN.values() else 1


def origins_of(spans: Mapping[str, Span]) -> dict[str, tuple[int, int]]:
    """The first month of each origin, and its length. A day or a month stands for the period around it."""
    lengths = {text: month_of(last) - month_of(first) + 1 for text, (first, last) in spans.items()}
    if max(lengths.values(), default=12) == 1 and (len(spans) > 1 or all(a == b for a, b in spans.values())):
        lengths = dict.fromkeys(spans, step_of(month_of(first) for first, _ in spans.values()))
    return {text: (month_of(spans[text][0]) // months * months, months) for text, months in lengths.items()}


def columns_across(headers: Sequence[str]) -> dict[str, dict[int, str]]:
    """The labels, by position, of the headers that are lags or periods in even steps, in any order.

    Paid 12, Paid 24, Incurred 12 and Incurred 24 are two sets, each under its words.
    """
    sets: dict[tuple[str, bool], dict[int, str]] = defaultdict(dict)
    for position, text in enumerate(headers):
        header = re.sub(r"(?i)^[nt](?: ?\+ ?(\d+))?$", r"0\1", text.strip()[:_LONGEST])  # N, N+1, N+2
        if not re.search(r"\d", header):
            continue
        match = _HEADER.fullmatch(header)
        if match and lag_in(match[2]) is not None and not _spans(header, None):
            sets[re.sub(r"[\W_]|s$", "", f"{match[1]}{match[3]}".lower()), True][position] = match[2]
        elif _TWO_YEARS.fullmatch(header) or _spans(header, None):
            words = re.search("paid|incurred|reported|outstanding|$", header.lower())
            sets[words[0] if words else "", False][position] = header
    found = {words: labels for (words, are_lags), labels in sets.items() if _are_even(labels, are_lags)}
    return dict(sorted(found.items(), key=lambda item: -len(item[1])))


def _are_even(labels: Mapping[int, str], are_lags: bool) -> bool:
    if are_lags:
        steps = sorted(lag_in(text) or 0 for text in labels.values())
    else:
        steps = sorted(month_of(last) for _, last in readings_of(set(labels.values()))[0].values())
    # The last valuation may be in mid-year. Amounts may happen to rise by one, but not from the first lag.
    gaps = [after - before for before, after in pairwise(steps)]
    is_regular = set(gaps[:-1] or gaps) <= set(MONTHS_IN.values()) and all(0 < gap <= 12 for gap in gaps)
    return is_regular and 1 < len(steps) == len(labels) and (steps[0] <= gaps[0] or not are_lags)


def lag_headers(headers: Sequence[str]) -> list[str]:
    """The headers that run across a triangle, if they are enough to show one."""
    return [headers[at] for labels in columns_across(headers).values() if len(labels) > 2 for at in labels]
