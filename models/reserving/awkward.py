"""What a reader must know of a triangle that is not like a textbook's."""

from collections.abc import Iterator

import numpy as np

from ...text.notices import Notice, figure
from ...text.words import listed
from .change import ASSUMED_DEVIATION
from .development import Development
from .ultimates import Ultimates

_STILL_RISING = 1.02  # a last factor above this calls for a tail
_FAR_APART = 1.15
_WILD = 0.5  # a relative error of one year's ultimate

Remark = tuple[str, str]


def triangle_notices(development: Development) -> list[Notice]:
    name, chosen = development.history.name, development.chosen
    if chosen.shows_development:
        remarks = [*_cells(chosen, development.basis), *_young_years(chosen), *_limits(development)]
    else:
        remarks = [_no_development(development)]
    return [Notice(code, f"{name}: {message}", name) for code, message in remarks]


def _no_development(development: Development) -> Remark:
    message = (
        "No year is seen at two valuations in a row, so nothing can be developed. Its amounts are taken as "
        "ultimate, but for the factors in `development`. "
    )
    if development.reserves.any():
        message += f"Its reserve is given a standard deviation of {ASSUMED_DEVIATION:.0%} over one year. "
    return "no_development", message + "Give earlier valuations, or state its `reserve`."


def _cells(chosen: Ultimates, basis: str) -> Iterator[Remark]:
    triangle, links = chosen.ladder.triangle, chosen.ladder.links
    cells, years = triangle.amounts, triangle.years
    before, after, lags = cells[:, :-1], cells[:, 1:], np.arange(1, triangle.lags)
    if falls := np.count_nonzero(after < before - 1e-9 * np.abs(before)):
        below = lags[links.factors < 1 - 1e-9]
        factors = f", and the factors after lag {listed(below)} are below 1" if below.size else ""
        message = f"The {basis} amounts fall in {falls:,} of the steps{factors}. They are kept as they are."
        yield "negative_development", message
    if (zero := ((before == 0) & (after > 0)).any(axis=1)).any():
        message = f"In {listed(years[zero])} a step starts from 0. It counts in the factor, not in its error."
        yield "development_from_zero", message
    if (negative := ((before < 0) & ~np.isnan(after)).any(axis=1)).any():
        message = f"In {listed(years[negative])} a step starts below 0, and is left out of the factors."
        yield "development_from_negative", message
    if (empty := lags[links.volumes == 0]).size:
        message = f"No amount is known to develop from lag {listed(empty)}, so the factor is taken as 1."
        yield "development_unknown", message
    known = ~np.isnan(cells)
    inside = np.maximum.accumulate(known, axis=1) & (np.arange(triangle.lags) < triangle.ages[:, None])
    if (gaps := (inside & ~known).any(axis=1)).any():
        message = f"A cell of {listed(years[gaps])} is missing. The steps to and from it are left out."
        yield "triangle_gap", message
    if (stale := (years + triangle.ages < triangle.valued) & (triangle.ages < triangle.lags - 1)).any():
        message = f"The latest valuation lacks {listed(years[stale])}, so an earlier one is developed."
        yield "triangle_gap", message


def _young_years(chosen: Ultimates) -> Iterator[Remark]:
    years = chosen.years
    if chosen.method != "chain_ladder":
        if (unpriced := (chosen.volumes <= 0) & (chosen.ladder.developed < 1)).any():
            message = f"There is no premium for {listed(years[unpriced])}, so nothing is added to its amount."
            yield "year_not_developed", message
        return
    remedy = 'Set the unit\'s method = "cape_cod" or "bornhuetter_ferguson".'
    if chosen.too_young.size:
        yield (
            "year_not_developed",
            f"The chain ladder cannot give {listed(years[chosen.too_young])}, which has no loss so far "
            "though most of it is still to come. The reserve holds nothing for it and is too low, and next "
            f"year's loss rests on the other years. {remedy}",
        )
    elif (nothing := (chosen.latest <= 0) & (chosen.ladder.developed != 1)).any():
        message = f"The amount of {listed(years[nothing])} is not above 0, and is taken as final. {remedy}"
        yield "year_without_loss", message
    if (wild := np.isfinite(chosen.doubts) & (chosen.doubts > _WILD) & (chosen.ladder.developed < 0.2)).any():
        factor = figure(float(chosen.ladder.to_ultimate[chosen.ladder.triangle.ages[wild]].max()), 3)
        yield (
            "ultimate_in_doubt",
            f"So little of {listed(years[wild])} is known that the chain ladder multiplies it by up to "
            f"{factor}, and may be out by half or more. {remedy}",
        )


def _limits(development: Development) -> Iterator[Remark]:
    chosen, other = development.chosen, development.other
    last, tail = float(chosen.ladder.links.factors[-1]), chosen.ladder.tail.factor
    if tail == 1 and last > _STILL_RISING:
        yield (
            "tail_missing",
            f"The last factor is still {last:.3f}, and nothing is allowed for later development, so the "
            'ultimates may be too low. Set `tail` to a factor, or to "fitted".',
        )
    if tail != 1:
        yield (
            "tail_without_error",
            f"The one-year error leaves out the doubt of the tail factor of {tail:.4g}.",
        )
    if np.isnan(chosen.one_year_error):
        yield (
            "reserve_error_assumed",
            "The triangle has too few years to give an error. Its reserve is given a standard deviation of "
            f"{ASSUMED_DEVIATION:.0%} over one year. State the unit's `reserve` if you know better.",
        )
    if other is not None:
        ours, theirs = float(chosen.amounts.sum()), float(other.amounts.sum())
        if all(not by * theirs / _FAR_APART <= ours <= by * theirs * _FAR_APART for by in (1.0, tail)):
            yield (
                "bases_disagree",
                f"The ultimates are {figure(ours)} on {development.basis} amounts, and {figure(theirs)} on "
                "the other basis. The reserve rests on the first, and a loss ratio from totals mostly on "
                "payments. Check `basis` and `tail`.",
            )
