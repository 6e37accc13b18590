"""The rival models: other severities, other means and other claim limits, fitted to the same data."""

import math
from collections.abc import Iterator, Sized
from typing import Any

from ...inputs.settings import Settings
from ...rows.fits import FitRow
from ...text.names import name_key
from ...text.words import listed
from ..assemble.book import UnitSource
from ..fit import BookExperience
from ..fit.settings import unit_options
from ..studies.parent import Parent
from .trial import Case

NOTHING_FITTED = "No unit's claims are fitted."
_IN_THE_MIXTURE = "The predictive fit already allows for this doubt."


def rivals(parent: Parent, experience: BookExperience) -> Iterator[Case]:
    yield from _other_families(parent, experience)
    yield _other_means(parent, experience)
    yield from _other_limits(parent, experience)


def with_fitted_severity(parent: Parent) -> list[UnitSource]:
    return [
        source
        for source in parent.model.sources
        if source.kind == "fitted" and unit_options(parent.settings, source.name).severity is not None
    ]


def _for_units(settings: Settings, key: str, values: list[tuple[UnitSource, Any]]) -> Settings:
    """The settings with one key changed for some units."""
    units = dict(settings.units)
    spelling = {name_key(name): name for name in units}
    for source, value in values:
        units[spelling.get(name_key(source.name), source.name)] = source.own.model_copy(update={key: value})
    return settings.model_copy(update={"units": units})


def _other_families(parent: Parent, experience: BookExperience) -> Iterator[Case]:
    fitted = with_fitted_severity(parent)
    picked = [
        s for s in fitted if not _is_mixture(s) or unit_options(parent.settings, s.name).severity != "auto"
    ]
    runners_up = [(source, _next_best(parent, source)) for source in picked]
    for name, severity, values in (
        ("runner-up fit", "its next best fit", runners_up),
        ("observed claims", "its past claims, and nothing larger", [(each, "empirical") for each in fitted]),
    ):
        settings, skipped = _for_units(parent.settings, "severity", values), _why_skipped(parent, values)
        yield Case(
            "rival", name, f"Each unit's severity is {severity}.", settings, experience, skipped=skipped
        )


def _is_mixture(source: UnitSource) -> bool:
    return source.fitted is not None and source.fitted.mixture is not None


def _why_skipped(parent: Parent, changed: Sized) -> str | None:
    if changed:
        return None
    return _IN_THE_MIXTURE if with_fitted_severity(parent) else NOTHING_FITTED


def _next_best(parent: Parent, source: UnitSource) -> str:
    """Where the settings name a family that is not the best, its rival is the best."""
    family = unit_options(parent.settings, source.name).severity
    if _is_mixture(source):
        return "auto"
    fits = (row for row in parent.fitted.findings.of(FitRow) if row.unit == source.name)
    bics = {row.family: row.bic for row in fits if row.part == "severity" and row.bic is not None}
    is_best = family == "auto" or (bics and family == min(bics, key=bics.__getitem__))
    return "runner_up" if is_best else "auto"


def _other_means(parent: Parent, experience: BookExperience) -> Case:
    """The other rivals are scaled to the same experience, so without this one no margin would ever move."""
    sources = [source for source in with_fitted_severity(parent) if not _is_mixture(source)]
    is_scaled = any(unit_options(parent.settings, source.name).mean == "observed" for source in sources)
    mean, description = "observed", "Each unit's claims are scaled to its experience."
    if is_scaled:
        mean, description = "fitted", "Each unit's mean loss is its fit's own, not scaled to experience."
    settings = _for_units(parent.settings, "mean", [(source, mean) for source in sources])
    skipped = _why_skipped(parent, sources)
    return Case("rival", f"{mean} means", description, settings, experience, skipped=skipped)


def _other_limits(parent: Parent, experience: BookExperience) -> Iterator[Case]:
    settings, units = parent.settings, parent.model.engine.book.units
    limits = [
        (source, unit_options(settings, source.name).claim_limit)
        for source, unit in zip(parent.model.sources, units, strict=True)
        if unit.own is not None
    ]
    limited = [(source, limit) for source, limit in limits if limit < math.inf]
    for name, factor in (("halved", 0.5), ("doubled", 2.0)) if limited else ():
        other = [(source, factor * limit) for source, limit in limited]
        amounts = listed([f"{limit:,.12g}" for limit in sorted({limit for _, limit in other})], 3)
        description = f"Each claim limit is {name}, to {amounts}."
        changed = _for_units(settings, "claim_limit", other)
        yield Case("rival", f"claim limit {name}", description, changed, experience)
    fitted = {source.name for source in with_fitted_severity(parent)}
    unlimited = [source for source, limit in limits if limit == math.inf and source.name in fitted]
    cap = 2 * max((float(unit.claims.amount.max(initial=0.0)) for unit in experience.units), default=0.0)
    if unlimited and cap:
        description = f"Fitted units without a claim limit get one at twice the largest claim: {cap:,.12g}."
        other = _for_units(settings, "claim_limit", [(source, cap) for source in unlimited])
        yield Case("rival", "claim limit added", description, other, experience)
