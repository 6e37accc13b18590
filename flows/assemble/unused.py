"""Settings that have no effect on a run. A new case is a line in one of the `RULES`, or a new rule."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ...inputs.settings import Settings
from ...inputs.settings.base import Section
from ...inputs.settings.dependence import DependenceSettings
from ...inputs.settings.fit import UnitFitSettings
from ...inputs.settings.units import DistributionSettings, UnitSettings
from ...models.capital.engine import Engine
from ...models.capital.measures import MEASURE_KINDS
from ...models.loss.book import Unit
from ...models.loss.mixture import MixedLoss
from ...text.notices import Notice, no_effect
from ...text.words import in_prose
from .book import UnitSource

_OF_SEVERITY = ("severity", "mean", "deductibles", "body", "splice_point", "credibility_claims")
_TRENDS = ("claim_inflation", "frequency_trend", "premium_trend")
_FORMER_DEFAULTS = dict.fromkeys((*_TRENDS, "credibility_claims", "cost_of_capital"), 0) | {
    "method": "likelihood",
    "basis": "result",
    "between": "shocks",
    "copula": "independent",
    "change": "any",
}
_PARTS_OF_MODULES = {
    "non_life": ("catastrophe", "lapse"),
    "health": ("health_lapse", "health_slt", "health_catastrophe"),
    "default": ("banks", "debtors"),
}
_BOUNDS = ("min", "max", "lot", "max_share")
_OF_TOTALS = ("years", "plan_year", "claim_inflation", "rate_changes", "development")


class Unused(NamedTuple):
    """These keys of the table at `path` have no effect. Only those that the user gave are warned of."""

    path: str
    table: Section | None
    keys: Iterable[str]
    why: str
    unit: str | None = None


def unused_settings(
    settings: Settings, sources: Sequence[UnitSource] = (), engine: Engine | None = None
) -> list[Notice]:
    """Without an `engine` the run has no units. A key is named once, for the first reason that holds."""
    unused = (
        [each for rule in RULES for each in rule(settings, sources, engine)] if engine else _no_book(settings)
    )
    if settings.schedule and not settings.schedule.cron:
        unused.append(Unused("schedule", settings.schedule, ["timezone"], "there is no cron"))
    if not (settings.data.policies or settings.data.claims or settings.data.totals):
        unused.append(
            Unused("data", settings.data, ["valuation_date"], "there are no policies, claims or totals")
        )
    reasons: dict[str, tuple[str, str | None]] = {}
    for path, table, keys, why, unit in unused:
        for key in keys:
            if table is not None and _is_given(table, key):
                reasons.setdefault(f"{path}.{key}".lstrip("."), (why, unit))
    return [
        no_effect([key for key in reasons if reasons[key] == reason], *reason)
        for reason in dict.fromkeys(reasons.values())
    ] + list(_unused_years(settings, sources, reasons))


def _unused_years(
    settings: Settings, sources: Sequence[UnitSource], named: Container[str]
) -> Iterator[Notice]:
    """Entries for a year that the fit never meets, as a mistyped one is. A triangle may reach further."""
    tables = [("fit", settings.fit, sources), *((source.key, source.own, [source]) for source in sources)]
    last = max((past.year for source in sources for past in source.history), default=0)
    for path, table, readers in tables:
        years = {past.year for source in readers for past in source.history}
        if not years or any(source.is_developed for source in readers):
            continue
        plan_year = settings.fit.plan_year or (math.inf if settings.fit.years else last + 1)
        unused = {
            "development": [year for year in table.development or () if year not in years],
            "rate_changes": [year for year in table.rate_changes or () if not min(years) < year <= plan_year],
        }
        keys = [
            f"{path}.{key}.{year}" for key in unused if f"{path}.{key}" not in named for year in unused[key]
        ]
        if keys:
            yield no_effect(keys, f"the years that are fitted run from {min(years)} to {max(years)}")


def _is_given(table: Section, key: str) -> bool:
    """A stored run has every key written out, so there only a value that never was the default counts."""
    fields, value = type(table).model_fields, getattr(table, key)
    written = table.model_fields_set
    # An older version stored fewer keys, but empty ones among them, which TOML cannot write.
    is_stored = len(written) == len(fields) or any(getattr(table, name) is None for name in written)
    if is_stored and key in _FORMER_DEFAULTS and value == _FORMER_DEFAULTS[key]:
        return False
    is_written = key in written and not is_stored
    return value != fields[key].get_default(call_default_factory=True) or (is_written and bool(value))


def _whole(settings: Settings, path: str, why: str) -> Unused:
    table = getattr(settings, path)
    return Unused(path, table, type(table).model_fields if table else (), why)


def _no_book(settings: Settings) -> list[Unused]:
    why = "there are no units, only the loss in [transfer]"
    tables = ["fit", "risk", "simulation", "solvency", "standard_formula", "business_plan"]
    tables += ["dependence"] * (settings.dependence != DependenceSettings())
    tables += ["reserves"] * (settings.reserves.method != "none")
    return [Unused("", settings, ["seed", "other_risks"], why), *(_whole(settings, t, why) for t in tables)]


def _measures(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    limits = enumerate(settings.plan.risk_limits if settings.plan else ())
    # Whatever the measure, risk.level is the level of the allocation by expected shortfall.
    tables = [("risk", settings.risk, ("kappa", "threshold"))]
    tables += [(f"plan.risk_limits.{n}", limit, ("level", "kappa", "threshold")) for n, limit in limits]
    for path, table, keys in tables:
        reads = MEASURE_KINDS[table.measure].reads
        unread = [key for key in keys if key not in reads]
        yield Unused(path, table, unread, f'measure = "{table.measure}" is set by {in_prose(reads)}')


def _plan(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    plan, units = settings.plan, [source.own for source in sources]
    if plan is None:
        for source in sources:
            yield _of_unit(source, _BOUNDS, "there is no [plan]")
        return
    if plan.capital in ("current", "any") and settings.solvency is None:
        why = "it is taken off an amount, and none is stated"
        yield Unused("plan", plan, ["other_capital"], why)
    if not any(own.price_elasticity and own.rate_change is None for own in units):
        yield Unused(
            "plan", plan, ["rate_change"], "no unit has a price_elasticity without its own rate_change"
        )
    if all(own.min is not None and own.max is not None for own in units):
        yield Unused("plan", plan, ["change"], "every unit has its own min and max")
    if all(own.max_share is not None for own in units):
        yield Unused("plan", plan, ["max_share"], "every unit has its own")


def _of_unit(source: UnitSource, keys: Iterable[str], why: str) -> Unused:
    return Unused(source.key, source.own, keys, why, source.name)


def _units(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    for source, unit in zip(sources, engine.book.units, strict=True):
        if source.is_unpriced:
            yield _of_unit(
                source, (*_BOUNDS, "expense_ratio", "fixed_cost", "price_elasticity"), "it has no premium"
            )
        if settings.standard_formula is None:
            yield _of_unit(source, ["segment", "later_premium"], "there is no [standard_formula]")
        has_balance_sheet = settings.solvency and settings.solvency.assets
        if not (settings.business_plan or has_balance_sheet or settings.reserves.discount_rate):
            yield _of_unit(source, ["payment_pattern"], "there is no business plan, discount_rate or assets")
        if not unit.price_elasticity:
            yield _of_unit(source, ["rate_change"], "without a price_elasticity, the rates stay as they are")
        if unit.own is None:
            yield _of_unit(source, ["year_variance"], "it scales the contracts' own losses, not a shock")
        if why := _why_no_credibility(settings, source, unit):
            yield _of_unit(source, ["expected_loss_ratio"], why)
        for key in UnitFitSettings.model_fields:
            if why := _why_unread(settings, source, unit, key):
                yield _of_unit(source, [key], why)


def _why_no_credibility(settings: Settings, source: UnitSource, unit: Unit) -> str | None:
    own = source.own
    if not unit.premium:
        return "the unit has no premium"
    if source.kind == "totals" or (source.kind == "fitted" and source.is_developed):
        return None
    stated = (isinstance(part, DistributionSettings) for part in (own.frequency, own.severity, own.shock))
    if source.kind != "fitted" or any(stated):
        return "the loss, or a part of it, is stated or from a table"
    return (
        None if isinstance(unit.own, MixedLoss) else 'only method = "predictive" weighs it against the data'
    )


def _fit(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    for key in type(settings.fit).model_fields:
        reasons = {
            "every unit that could take it has its own"
            if key != "years" and getattr(source.own, key, None) is not None
            else _why_unread(settings, source, unit, key)
            for source, unit in zip(sources, engine.book.units, strict=True)
        }
        if None not in reasons:
            yield Unused("fit", settings.fit, [key], ", or ".join(sorted(filter(None, reasons))))


def _why_unread(settings: Settings, source: UnitSource, unit: Unit, key: str) -> str | None:
    """Why a key of [fit] changes nothing for this unit; None if it may."""
    own = source.own
    if key == "claim_limit":
        return "it caps each claim, and not a shock or a table's loss" if unit.own is None else None
    if key in _TRENDS and settings.business_plan:
        return None
    if key == "method" and isinstance(unit.own, MixedLoss):
        return None
    if key == "development" and source.is_developed:
        return "a triangle takes its place"
    if key == "plan_year" and not any(_chosen(settings, own, k) for k in (*_TRENDS, "rate_changes")):
        return "there are no trends and no rate_changes"
    if source.totals:
        is_read = key in _OF_TOTALS or key == "method"  # `init` writes a method for any book
        return None if is_read else "the unit is known only by its totals"
    if source.fitted is None:
        return "there are no past policies or claims to fit"
    if key in (*_OF_SEVERITY, "frequency", "method") and source.kind != "fitted":
        return "the loss is stated or from a table, not fitted"
    family = _chosen(settings, own, "severity")
    if key in _OF_SEVERITY and isinstance(family, DistributionSettings):
        return "the severity is stated, not fitted"
    if isinstance(unit.own, MixedLoss) and key in ("mean", "body"):
        return (
            "the predictive method scales nothing, keeps the smaller claims as they are, and pools the tails"
        )
    is_robust = key == "method" and _chosen(settings, own, key) == "robust"
    if (is_robust or key in ("deductibles", "credibility_claims")) and family == "empirical":
        return 'severity = "empirical" takes the claims as they are'
    if key == "deductibles" and _chosen(settings, own, key) == "truncated" and not source.fitted.is_truncated:
        return "no claim has a deductible"
    if key in ("body", "splice_point") and family not in ("auto", "runner_up", "spliced"):
        return "only a spliced severity has a body and a splice point"
    return None


def _chosen(settings: Settings, own: UnitSettings, key: str) -> Any:
    return getattr(settings.fit if getattr(own, key) is None else own, key)


def _reserves(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    why = "no triangle is developed, and no claim with dated payments or valuations"
    for source in sources:
        if not source.is_developed:
            keys = ["basis", "tail"] + ["reserve_method"] * (source.own.reserve_method != "none")
            yield _of_unit(source, keys, why)
    if settings.reserves.method != "none" and not any(source.is_developed for source in sources):
        yield Unused("reserves", settings.reserves, ["method", "basis", "tail"], why)
    if not any(risk.unit for risk in engine.book.other_risks):
        yield Unused("reserves", settings.reserves, ["correlation"], "no unit has reserves")


def _dependence(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    """These are no errors, so that `--set` can change the copula alone."""
    asked, book = settings.dependence, engine.book
    if asked == DependenceSettings():
        return
    of_copula = ["tau", "theta", "between"]
    if not asked.shared_claims:  # which comes with the default correlation
        of_copula.insert(0, "correlation")
    if len(book.members) + len(book.other_risks) < 2:
        why = "a single unit, or a single scenario table, has nothing to depend on"
        yield Unused("dependence", asked, of_copula, why)
    if asked.copula == "independent":
        yield Unused("dependence", asked, of_copula, 'copula = "independent" joins nothing')
    if asked.copula != "t":
        yield Unused("dependence", asked, ["df"], 'only copula = "t" has degrees of freedom')
    if asked.copula not in ("gaussian", "t"):
        yield Unused("dependence", asked, ["correlation"], f"the {asked.copula} copula takes theta or tau")
    if not any(unit.poisson or (unit.own and unit.shared) for unit in book.units):
        why = "no unit has a Poisson count, or both a shock and its own losses"
        yield Unused("dependence", asked, ["between"], why)
    if sum(unit.poisson for unit in book.units) < 2:
        yield Unused(
            "dependence", asked, ["count_correlation"], 'fewer than two units have count = "poisson"'
        )
    if not isinstance(asked.correlation, list) and not isinstance(asked.count_correlation, list):
        yield Unused("dependence", asked, ["units"], "it orders the rows of a matrix, and there is none")


def _formula(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    if (asked := settings.standard_formula) is None:
        return
    if settings.plan is None:
        yield Unused("standard_formula", asked, ["min_ratio"], "there is no [plan]")
    for module, parts in _PARTS_OF_MODULES.items():
        if getattr(asked, module) is not None:
            yield Unused("standard_formula", asked, parts, f"`{module}` states the whole module")


def _simulation(settings: Settings, sources: Sequence[UnitSource], engine: Engine) -> Iterator[Unused]:
    if engine.book.is_table:
        yield _whole(settings, "simulation", "the scenario table's periods are the scenarios")
    elif engine.scrambles == 1:
        yield Unused("simulation", settings.simulation, ["scrambles"], "the capital is found in closed form")


RULES: tuple[Callable[[Settings, Sequence[UnitSource], Engine], Iterator[Unused]], ...] = (
    _measures,
    _plan,
    _units,
    _fit,
    _reserves,
    _dependence,
    _formula,
    _simulation,
)
