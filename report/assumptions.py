"""What the first page says was assumed: the capital, the claim limit, the tail and the dependence."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..sql.results import Results, StoredSettings
from ..sql.rows.books import UnitRow
from ..sql.rows.fits import CorrelationRow, FitRow, SeverityPlotRow
from ..sql.rows.treaties import LayerRow
from ..text.names import name_key
from ..text.numbers import amount, level
from ..text.toml import pairs
from ..text.words import capitalised, in_prose
from .development import reserving
from .document import Statement
from .solvency import coverage
from .trends import trends_in_words
from .words import MEASURES, family, named, names

_COPULAS = {"gaussian": "Gaussian", "t": "t"}


def assumptions(results: Results) -> list[Statement]:
    said = {}
    if results.books:
        said = {
            "Capital": _capital(results),
            "Past years": " ".join(reserving(results)),
            "Trends": trends_in_words(results),
            "Claim limit": " ".join(_claim_limit(results)),
            "Tail": " ".join(_tail(results)),
            "Dependence": " ".join(_dependence(results)),
        }
    elif results.rows(LayerRow):
        said = _transfer(results.settings["transfer"])
    return [Statement(topic, text) for topic, text in said.items() if text]


def unit_settings(results: Results) -> dict[str, StoredSettings]:
    """Each unit's own table. The settings may spell a name with other letter case or spacing."""
    stated = {name_key(name): own for name, own in results.settings.get("units", {}).items()}
    return {name: stated.get(name_key(name), {}) for name in results.units()}


def fits_used(results: Results, part: str) -> list[FitRow]:
    """The book's fits of "frequency" or of "severity"."""
    fitted = results.units("fitted")
    return [row for row in results.rows(FitRow) if row.chosen and row.part == part and row.unit in fitted]


def _capital(results: Results) -> str:
    risk, measure = results.settings["risk"], results.books["current"].measure.removesuffix(", unexpected")
    worst = level(1 - risk["level"])
    meaning = {
        "es": f"the average loss in the worst {worst} of years",
        "var": f"the loss that is exceeded in {worst} of years",
        "sd": "the mean loss plus that many standard deviations",
        "shortfall": "the average loss in the years whose result is that or worse",
    }[risk["measure"]]
    less = "premium net of expenses" if risk["basis"] == "result" else "the mean loss"
    return f"{capitalised(measure)}: {meaning}, less {less}. {coverage(results)}"


def _claim_limit(results: Results) -> Iterator[str]:
    own, units = unit_settings(results), results.rows(UnitRow)
    limits: dict[float | None, list[str]] = defaultdict(list)
    for unit in units:
        if _has_claims(unit, own[unit.unit]):
            # The view has no limit for a unit that states a whole contract's loss, or that never reaches it.
            stated = own[unit.unit].get("claim_limit") or results.settings["fit"]["claim_limit"]
            limits[stated or unit.claim_limit].append(unit.unit)
    unlimited, finite = limits.pop(None, []), sorted(limit for limit in limits if limit is not None)
    covered = [name for group in limits.values() for name in group]
    if finite:
        most = f"{amount(finite[0])} to {amount(finite[-1])}, by unit" if finite[1:] else amount(finite[0])
        where = "" if len(covered) == len(units) else f" in {names(covered)}"
        whole = any(own[name].get("contract_loss") for name in covered)
        claim = "claim, or stated loss of a contract," if whole else "claim"
        yield f"One {claim} costs at most {most}{where}."
    if unlimited:
        yield f"None is set for {names(unlimited)}." if finite else "None is set."
    yield from _largest_claim(results)
    if results.units("table"):
        yield "No limit is put on the scenario table's losses."
    if any(stated.get("shock") for stated in own.values()):
        yield "No limit applies to a shock, which hits all of a unit's contracts."


def _largest_claim(results: Results) -> Iterator[str]:
    """The view holds past claims under their limit, so it cannot say how large one was that reached it."""
    points, fitted = results.rows(SeverityPlotRow), results.units("fitted")
    if not points or {point.unit for point in points} != set(fitted):
        return
    if any(point.amount >= (fitted[point.unit].claim_limit or math.inf) for point in points):
        return
    largest = max(point.amount for point in points)
    yield f"The largest past claim, net and at the plan year's level, is {amount(largest)}."


def _has_claims(unit: UnitRow, own: StoredSettings) -> bool:
    return unit.source == "fitted" or bool(own.get("severity") or own.get("contract_loss"))


def _tail(results: Results) -> Iterator[str]:
    fits = fits_used(results, "severity")
    if mixed := [fit for fit in fits if fit.family == "predictive"]:
        whose = "" if len(mixed) == len(fits) else f" of {names([fit.unit for fit in mixed])}"
        tails = "the generalised Pareto tails that they allow"
        yield f"Claim sizes{whose} are the past ones, with a mixture of {tails}."
        yield from _heaviest(mixed)
    if curves := [fit for fit in fits if fit.family not in ("empirical", "predictive")]:
        families = list(dict.fromkeys(family(fit.family) for fit in curves))
        scaled = any(abs((fit.calibration_factor or 1) - 1) > 0.005 for fit in curves)
        how = ", scaled to match past losses" if scaled else ""
        yield (
            f"Claim sizes follow fitted curves ({in_prose(families)}){how}. Past the largest claims seen, "
            "they are extrapolated."
        )
        yield from _heaviest(curves)
    if observed := [fit.unit for fit in fits if fit.family == "empirical"]:
        yield f"Claims of {names(observed)} are drawn from past claims, with no tail beyond them."
    yield from _stated_tails(results)
    if results.units("table"):
        yield "The scenario table is used as it is: it knows no year worse than its worst."


def _heaviest(fits: list[FitRow]) -> Iterator[str]:
    if indices := {fit.unit: fit.tail_index for fit in fits if fit.tail_index is not None}:
        unit, index = min(indices.items(), key=lambda pair: pair[1])
        moment = "mean" if index <= 1 else "variance"
        lacks = f": without a limit, its claims have no {moment}" if index <= 2 else ""
        yield f"The heaviest fitted tail is that of {named(unit)}, with index {index:.2f}{lacks}."


def _stated_tails(results: Results) -> Iterator[str]:
    own = unit_settings(results).values()
    parts = []
    for key, called in (("severity", "claims"), ("contract_loss", "contract losses"), ("shock", "shocks")):
        if families := [family(stated[key]["family"]) for stated in own if isinstance(stated.get(key), dict)]:
            parts.append(f"{' or '.join(dict.fromkeys(families))} {called}")
    if parts:
        yield f"The settings state {in_prose(parts)}."
    distributions = [
        distribution for stated in own for distribution in stated.values() if isinstance(distribution, dict)
    ]
    if indices := [
        distribution["alpha"]
        for distribution in distributions
        if distribution.get("family") == "pareto" and "alpha" in distribution
    ]:
        yield f"The heaviest stated Pareto tail has index {min(indices):g}."


def _dependence(results: Results) -> Iterator[str]:
    units, asked = results.rows(UnitRow), results.settings["dependence"]
    own, in_table = unit_settings(results).values(), len(results.units("table"))
    if len(units) == 1:
        yield "There is one unit, so none is assumed."
    if in_table > 1:
        yield "The units of the scenario table have their losses in the years that it gives."
    if len(units) - max(in_table - 1, 0) < 2:
        return
    joined = "the table and the other units" if in_table > 1 else "the units"
    counts = asked.get("count_correlation") if sum(u.get("count") == "poisson" for u in own) > 1 else None
    if asked["copula"] == "independent" or all(
        asked.get(key) is None for key in ("correlation", "theta", "tau")
    ):
        apart = "Otherwise the losses" if in_table > 1 else "The losses"
        yield (
            f"{apart} of {joined} are taken as independent. If bad years come together, "
            "more capital is needed."
        )
    else:
        copula = _COPULAS.get(asked["copula"], asked["copula"].title().replace("Survival-", "survival "))
        origin = "" if _is_estimated(asked) else " This is an assumption, not an estimate."
        yield f"A {copula} copula with {_strength(results, asked)} joins {joined}.{origin}"
        if asked["between"] == "shocks" and any(stated.get("shock") for stated in own):
            yield "Of a unit that has a shock, it joins only the shock."
    if counts:
        yield f"The numbers of contracts have {_correlation(counts)}."


def _is_estimated(asked: StoredSettings) -> bool:
    """The other copulas pass over a correlation that is left in the settings."""
    return asked["correlation"] == "estimate" and asked["copula"] in _COPULAS


def _strength(results: Results, asked: StoredSettings) -> str:
    pooled = next((row for row in results.rows(CorrelationRow) if row.unit is None), None)
    if _is_estimated(asked) and pooled:
        error = "" if pooled.se is None else f", standard error {pooled.se:.2f}"
        strength = (
            f"correlations estimated from {pooled.years} years ({pooled.correlation:.2f} overall{error})"
        )
    elif asked["tau"] is not None:
        strength = f"Kendall's tau {asked['tau']:g}"
    elif asked["theta"] is not None:
        strength = f"theta {asked['theta']:g}"
    else:
        strength = _correlation(asked["correlation"])
    return strength + (f" and {asked['df']:g} degrees of freedom" if asked["copula"] == "t" else "")


def _correlation(given: Any) -> str:
    if isinstance(given, list):
        values = sorted({value for at, row in enumerate(given) for value in row[:at]}) or [1.0]
        return f"correlations from {values[0]:g} to {values[-1]:g}" if values[1:] else _correlation(values[0])
    return f"correlation {given:g}"


def _transfer(asked: StoredSettings) -> dict[str, str]:
    if asked["loss"]:
        parameters = {key: value for key, value in asked["loss"].items() if key != "family"}
        loss = f"The loss is stated as {family(asked['loss']['family'])}, with {pairs(parameters)}."
    else:
        loss = f"The loss is one of {len(asked['sample']):,} stated values, and never more than the largest."
    parties = in_prose([_party(party) for party in asked["parties"]], 420)
    return {
        "Tail": loss,
        "Cost": f"The sum over the parties of {parties}.",
        "Side limits": pairs({key: asked[key] for key in ("premium_budget", "max_deficit")}),
    }


def _party(party: StoredSettings) -> str:
    name = named(party["name"])
    if party["price"]:
        return f"the premium of {name} ({party['price']['principle'].replace('_', ' ')} principle)"
    risk = f"{MEASURES[party['measure']]} at {level(party['level'] or 0.99)}"
    if party["cost_of_capital"] is None:
        return f"the {risk} of {name}"
    return f"the mean loss of {name} plus {level(party['cost_of_capital'])} of what its {risk} adds to it"
