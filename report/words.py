"""Names, lists and terms as they stand in a sentence."""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import groupby

from ..sql.results import Results
from ..sql.rows.plans import BreachRow, LimitRow, PlanRow, SolveRow
from ..sql.rows.stress import StressTreatyRow
from ..sql.rows.treaties import LayerRow, TreatyRow
from ..text.numbers import SAME_COUNT, amount, level
from ..text.words import counted, in_prose, shortened

BOOKS = {"current": "Today", "optimal": "Plan", "proposal": "Proposal"}
BOOKS_IN_TEXT = {"current": "today's book", "optimal": "the plan", "proposal": "the proposal"}
MEASURES = {
    "mean": "mean",
    "sd": "standard deviation",
    "var": "value at risk",
    "es": "expected shortfall",
    "truncated_tvar": "truncated tail value at risk",
}
_FAMILIES = {
    "burr": "Burr",
    "pareto": "Pareto",
    "generalised_pareto": "generalised Pareto",
    "weibull": "Weibull",
    "poisson": "Poisson",
    "log_logistic": "log-logistic",
    "zero_inflated_poisson": "zero-inflated Poisson",
    "zero_inflated_negative_binomial": "zero-inflated negative binomial",
}


def named(name: str) -> str:
    """A name written from right to left is set apart, or it would reverse the figures beside it."""
    name = shortened(name, 48)
    return f"\u2068{name}\u2069" if any(unicodedata.bidirectional(c) in ("R", "AL") for c in name) else name


def quoted(name: str) -> str:
    """For the name of a treaty or a case, which may read like part of the sentence."""
    return f"“{named(name)}”"


def names(units: Sequence[str], room: int = 80) -> str:
    return in_prose([named(unit) for unit in units], room)


def family(name: str) -> str:
    return _FAMILIES.get(name, name.replace("_", " "))


def move(unit: PlanRow) -> float:
    """The change in a unit's count, and 0 where the two counts read the same."""
    change = unit.optimal_contracts - unit.current_contracts
    return change if abs(change) >= SAME_COUNT else 0.0


def among_plans(solve: SolveRow) -> str:
    """The plans over which the bound holds, if not all."""
    searched = [quoted(name) for name in solve.searched or ()]
    return f" among the plans without {in_prose(searched, 120)}" if searched else ""


def terms_of(option: TreatyRow | StressTreatyRow) -> dict[str, float | None]:
    return {
        "share": option.share,
        "retention": option.retention,
        "limit": option.cover_limit,
        "annual deductible": option.annual_deductible,
        "annual limit": option.annual_limit,
    }


def cover(treaty: TreatyRow, results: Results) -> str:
    """A treaty's terms in one book."""
    if not treaty.bought:
        return "not bought"
    terms = f"a quota share of {level(treaty.share)}"
    if treaty.retention is not None:
        part = "" if treaty.share == 1 else f"{level(treaty.share)} of "
        layer = "all" if treaty.cover_limit is None else f"up to {amount(treaty.cover_limit)}"
        terms = f"{part}{layer} above {amount(treaty.retention)} {loss_met(treaty, results)}"
    return ", ".join([terms, *annual_terms(treaty)])


def loss_met(layer: TreatyRow, results: Results) -> str:
    """What a layer's retention counts in."""
    if layer.kind != "excess":
        return "a year"
    tables = results.units("table")
    return " or ".join(sorted({"an event" if unit in tables else "a claim" for unit in layer.units}))


def annual_terms(treaty: TreatyRow, show: Callable[[float], str] = amount) -> list[str]:
    terms = [key.replace("_", " ") for key in treaty.terms or {}]
    if treaty.annual_deductible:
        terms.append(f"annual deductible {show(treaty.annual_deductible)}")
    if treaty.reinstatements is not None:
        terms.append(_reinstatements(treaty.reinstatements))
    elif treaty.annual_limit:
        terms.append(f"annual limit {show(treaty.annual_limit)}")
    return terms


def _reinstatements(rates: list[float]) -> str:
    if not rates:
        return "no reinstatement"
    runs = [(len(list(run)), f"at {level(rate)}" if rate else "free") for rate, run in groupby(rates)]
    if len(runs) == 1:
        return f"{counted(len(rates), 'reinstatement')} {runs[0][1]}"
    return f"reinstatements {' then '.join(f'{count} {rate}' for count, rate in runs)}"


def span(layer: LayerRow) -> str:
    """The part of the loss that a layer covers."""
    part = "" if layer.share > 1 - 1e-9 else f"{100 * layer.share:.3g}% of "
    if layer.exhaustion is None:
        return part + (f"all above {amount(layer.attachment)}" if layer.attachment else "all of it")
    return f"{part}{amount(layer.attachment)} to {amount(layer.exhaustion)}"


def limit_name(limit: LimitRow | BreachRow) -> str:
    if limit.kind == "max_share":
        return f"premium share of {limit.subject}"
    plain = {"scr": "the SCR", "min_premium": "least premium", "max_premium": "greatest premium"}
    return limit.subject or plain.get(limit.kind) or limit.name
