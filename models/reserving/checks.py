"""What a triangle leaves open, and what a reader must know of one that is not like a textbook's."""

from collections.abc import Iterator

import numpy as np

from ...text.codes import Code
from ...text.notices import Notice, Stop, figure
from ...text.words import listed
from .cape_cod import trend_of
from .development import ASSUMED_DEVIATION, Development
from .ultimates import Ultimates

_FAR_APART = 1.15
_OVERPAID = 1.5  # recoveries that are due may put payments above incurred amounts, but not this far
_UNEVEN = 1.25  # the largest of the years' implied volumes over the least


def triangle_notices(development: Development) -> list[Notice]:
    name, chosen = development.history.name, development.chosen
    notices = [*_bases(name, development), *_errors(name, development)]
    if chosen.shows_development:
        notices += [*_cells(name, chosen, development.basis), *_volumes(name, chosen), *_tail(name, chosen)]
    return notices


def _cells(name: str, chosen: Ultimates, basis: str) -> Iterator[Notice]:
    triangle, links = chosen.ladder.triangle, chosen.ladder.links
    cells, years = triangle.amounts, triangle.origin_years
    before, after, lags = cells[:, :-1], cells[:, 1:], np.arange(1, triangle.lags)
    if basis == "paid" and (falls := np.count_nonzero(after < before - 1e-9 * np.abs(before))):
        message = f"{name}: The paid amounts fall in {falls:,} of the steps. They are kept, as recoveries."
        yield Notice(Code.NEGATIVE_AMOUNT, message, name)
    known, sentences = ~np.isnan(cells), []
    inside = np.maximum.accumulate(known, axis=1) & (np.arange(triangle.lags) < triangle.ages[:, None])
    if (gaps := (inside & ~known).any(axis=1)).any():
        sentences.append(
            f"A cell of {listed(np.unique(years[gaps]))} is missing. The steps to and from it are left out."
        )
    if (
        stale := (triangle.origins + triangle.ages < triangle.valued) & (triangle.ages < triangle.lags - 1)
    ).any():
        sentences.append(
            f"The latest valuation lacks {listed(np.unique(years[stale]))}, so an earlier one is developed."
        )
    if (negative := ((before < 0) & ~np.isnan(after)).any(axis=1)).any():
        sentences.append(
            f"In {listed(np.unique(years[negative]))} a step starts below 0, and is left out of the factors."
        )
    if (empty := lags[(links.volumes == 0) & (chosen.ladder.pattern[:-1] > 0)]).size:
        sentences.append(f"No amount is known to develop from lag {listed(empty)}, so the factor is 1.")
    if triangle.estimated is not None:
        sentences.append(
            f"The first increments of {listed(np.unique(years[triangle.estimated != 0]))} are from before "
            f"the history. From the later ones, they are estimated at {figure(triangle.estimated.sum())}."
        )
    if triangle.smoothing > 1:
        sentences.append(
            "The latest valuation falls at another time of year than the others. It is kept, and they are "
            "interpolated to its anniversaries."
        )
    if sentences:
        yield Notice(Code.TRIANGLE_GAP, f"{name}: {' '.join(sentences)}", name)


def _volumes(name: str, chosen: Ultimates) -> Iterator[Notice]:
    """Of the years that need a volume to be developed, and have none."""
    history, method = chosen.history, chosen.options.method
    give = "Give each year's premium or contracts under [data.totals]"
    if method == "cape_cod" and not history.has_volumes:
        # The fit takes the years of a unit with claims as alike, which will do as long as they are.
        implied = trend_of(chosen.ladder, history.of(history.inflation, chosen.triangle.origin_years))
        if history.claims_a_year is None or implied.max() > _UNEVEN * implied.min():
            message = (
                f"{name}: Cape Cod needs each year's volume, and the data have none. {give}, or set "
                'reserves.method = "auto", and likewise any method of the unit\'s own.'
            )
            yield Stop(Code.SETTING_NEEDED, message, name, setting="reserves.method")
        return
    is_bare = (chosen.volumes <= 0) & (chosen.ladder.developed_by_year < 1) if method != "auto" else False
    if method in ("auto", "chain_ladder"):
        is_bare = chosen.too_young & ~chosen.on_volume & (chosen.latest.sum() > 0)
    if not np.any(is_bare):
        return
    years = listed(chosen.years[is_bare])
    if method != "auto":
        why = "has no loss so far" if method == "chain_ladder" else "has no premium"
        message = (
            f"{name}: {years} {why}, so the stated method adds nothing for what is still to come, and the "
            'reserve may be too low. Choose method = "auto".'
        )
        yield Notice(Code.TRIANGLE_GAP, message, name)
    elif not history.has_volumes:
        message = (
            f"{name}: {years} has no loss so far, though most of it is still to come, and no volume says how "
            f'much to expect. {give}. If nothing was written then, set reserves.method = "chain_ladder".'
        )
        yield Stop(Code.SETTING_NEEDED, message, name, setting="reserves.method")


def _tail(name: str, chosen: Ultimates) -> Iterator[Notice]:
    tail, last = chosen.ladder.tail, float(chosen.ladder.links.factors[-1])
    added = figure(float((chosen.amounts - chosen.without_tail.amounts).sum()), 3)
    said = f"{name}: The last development factor is still {last:.3f}"
    if tail.source == "open":
        message = (
            f"{said}, and the factors do not show where development ends. Set reserves.tail, or the unit's "
            "`tail`, to the factor from the last lag to the ultimate, which is 1 if nothing more will come."
        )
        yield Stop(Code.TAIL_MISSING, message, name, setting="reserves.tail")
    elif tail.source != "stated":
        how = (
            "is fitted to their decay" if tail.source == "fitted" else "is assumed, as one more like the last"
        )
        message = (
            f"{said}, so a tail of {tail.factor:.3f} {how}. It adds {added} to the reserve. No data reach "
            "that far: set `tail` if you know better."
        )
        yield Notice(Code.TAIL_MISSING, message, name)


def _errors(name: str, development: Development) -> Iterator[Notice]:
    if np.isnan(development.chosen.one_year.total) and development.reserves.any():
        message = (
            f"{name}: Too few valuations are known to give an error, so its reserve is given a standard "
            f"deviation of {ASSUMED_DEVIATION:.0%} over one year. State its `reserve` if you know better."
        )
        yield Notice(Code.RESERVE_ERROR_ASSUMED, message, name)


def _bases(name: str, development: Development) -> Iterator[Notice]:
    history, chosen, other = development.history, development.chosen, development.other
    if history.paid and history.incurred and chosen.options.basis is None:
        paid = float(np.nansum(history.paid.latest_of(chosen.years)))
        if paid > _OVERPAID * (incurred := float(chosen.latest.sum())) > 0:
            message = (
                f"{name}: It has paid {figure(paid)}, far more than the {figure(incurred)} that it has "
                "incurred. If that is only what is outstanding, name both columns in a list under "
                "`incurred`. Or set reserves.basis to the amounts that are right."
            )
            yield Stop(Code.BASES_DISAGREE, message, name, setting="reserves.basis")
            return
    if other is None or other.amounts.sum() <= 0:
        return
    ours, theirs = float(chosen.without_tail.amounts.sum()), float(other.amounts.sum())
    # Payments that are still running at the last lag end below the incurred amounts, and rightly so.
    paid, incurred = (ours, theirs) if development.basis == "paid" else (theirs, ours)
    if paid > _FAR_APART * incurred or paid * development.unpaid_at_last_lag * _FAR_APART < incurred:
        message = (
            f"{name}: The ultimates are {figure(ours)} on {development.basis} amounts, and {figure(theirs)} "
            "on the other basis, before any tail. The reserve rests on the first, and its risk holds the "
            "gap. Choose with `basis`."
        )
        yield Notice(Code.BASES_DISAGREE, message, name)
