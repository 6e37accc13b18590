"""The book's units, from the fits, the totals, the scenario table and what the settings state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.plan import PlanSettings
from ...inputs.settings.root import MAX_UNITS
from ...inputs.settings.units import DistributionSettings, UnitSettings
from ...models.distributions import Constant, Distribution, Mapped, make_distribution
from ...models.distributions.counts import Binomial, make_count
from ...models.loss.aggregate import ContractLoss
from ...models.loss.book import PeriodLosses, Unit
from ...models.loss.mixture import MixedLoss
from ...models.loss.sources import RiskSource, Shock, WholeLoss
from ...models.reserving.development import discount_factor
from ...models.reserving.loss_ratio import PERCENT, LossRatio, TotalsExperience, credible_ratios
from ...models.terms import Terms
from ...text.codes import Code
from ...text.names import name_key
from ...text.notices import Notice, Stop
from ...text.toml import key as written_key
from ...text.words import listed
from .fitted import Fitted, FittedUnit, PastYear, Tables, UnitReserve
from .naming import about, bad_setting, suggestion


def discounted(
    units: tuple[Unit, ...], settings: Settings, sources: Sequence["UnitSource"]
) -> tuple[tuple[Unit, ...], list[Notice]]:
    rate = settings.reserves.discount_rate
    if not rate:
        return units, []
    factors = {each.name: discount_factor(np.array(each.payments), rate) for each in sources if each.payments}
    notices = []
    if others := [unit.name for unit in units if unit.name not in factors]:
        message = (
            f"The losses of {listed(others)} are not discounted, since no triangle of payments shows when "
            "they are paid. Give them a `payment_pattern`."
        )
        notices.append(Notice(Code.NOT_DISCOUNTED, message))
    own = ((unit, factors.get(unit.name, 1.0)) for unit in units)
    return tuple(replace(unit, share=unit.share * factor, discount=factor) for unit, factor in own), notices


def with_mixture(unit: Unit, own: UnitSettings, fitted: MixedLoss | None) -> Unit:
    """A stated part takes the place of the fitted one. A count with a greatest value has no intensity."""
    claims = unit.contract
    if claims is None or claims.frequency is None or claims.severity.low < 0:
        return unit
    if fitted is not None:
        loss = replace(fitted, frequency=claims.frequency)
        if isinstance(own.severity, DistributionSettings):
            loss = loss.with_sizes(lambda _: claims.severity)
    elif unit.year_variance and not isinstance(claims.frequency, Binomial):
        loss = MixedLoss.known(claims.frequency, claims.severity, unit.year_variance)
    else:
        return unit
    return replace(unit, contract=None, other_sources=(loss, *unit.other_sources))


@dataclass(frozen=True)
class Totals:
    """A unit of totals in contracts. `loss` is that of one, with pricing or the other lines weighed in."""

    unit: TotalsExperience
    count: float  # the contracts that today's volume stands for
    loss: LossRatio | None
    credibility: float = 1.0

    @staticmethod
    def of_book(settings: Settings, lines: Sequence[tuple[TotalsExperience, UnitSettings]]) -> list["Totals"]:
        """The lines learn from each other's loss ratios, but for those that pricing sets apart.

        They are compared at their last year's rates, so that no assumption about next year moves a loss.
        """
        found = [Totals.of(unit, own) for unit, own in lines]
        pooled = {
            at: unit.loss_ratio
            for at, (unit, own) in enumerate(lines)
            if unit.loss_ratio and unit.has_premiums and not own.expected_loss_ratio
            if (own.method or settings.fit.method) == "predictive"
        }
        if len(pooled) < 2:
            return found
        past = np.array([ratio.mean / lines[at][0].outlook for at, ratio in pooled.items()])
        credible = credible_ratios(past, np.array([ratio.level_variance for ratio in pooled.values()]))
        for at, own, ratio, variance, weight in zip(pooled, past, *credible, strict=True):
            loss = found[at].loss
            loss = loss and loss.revised(float(loss.mean * ratio / own), float(variance))
            found[at] = replace(found[at], loss=loss, credibility=float(weight))
        return found

    @staticmethod
    def of(unit: TotalsExperience, own: UnitSettings) -> "Totals":
        count = unit.contracts or own.contracts or PERCENT
        totals = Totals(
            unit, count, unit.loss_ratio and unit.loss_ratio.scaled(unit.volume).scaled(1 / count)
        )
        premium = totals.premium if own.premium is None else own.premium
        if not (totals.loss and own.expected_loss_ratio and premium):
            return totals
        believed, loss = own.expected_loss_ratio, totals.loss
        belief_variance = math.log1p((believed.sd / believed.mean) ** 2)
        credibility = belief_variance / (belief_variance + loss.level_variance)
        mean = loss.mean**credibility * (believed.mean * premium) ** (1 - credibility)
        return replace(
            totals, loss=loss.revised(mean, credibility * loss.level_variance), credibility=credibility
        )

    @property
    def premium(self) -> float | None:
        return self.unit.volume / self.count if self.unit.has_premiums else None

    @property
    def contracts(self) -> float:
        return float(max(round(self.count), 1)) if self.unit.is_written else 0.0

    @property
    def source(self) -> RiskSource:
        if self.loss is None:
            return Shock(Constant(0.0))
        return WholeLoss(
            self.loss.distribution, self.loss.true_mean, self.loss.known().distribution, self.unit.name
        )

    @property
    def observed_loss(self) -> float:
        return sum(self.unit.losses.tolist()) / sum(self._sizes) / self.count

    @property
    def _sizes(self) -> list[float]:
        """The past years' volumes, as shares of today's."""
        return (self.unit.volumes / self.unit.volume).tolist()

    @cached_property
    def history(self) -> tuple[PastYear, ...]:
        unit = self.unit
        premium = unit.volume if unit.has_premiums else 0.0
        return tuple(
            PastYear(year, size * self.count, size * premium, loss, (), ())
            for year, size, loss in zip(unit.years.tolist(), self._sizes, unit.losses.tolist(), strict=True)
        )


_LARGEST_LOSS = 1e50  # sums of its squares stay far from overflow


@dataclass(frozen=True)
class UnitSource:
    """All that is known of one unit."""

    name: str
    own: UnitSettings
    fitted: FittedUnit | None = None
    table: PeriodLosses | None = None
    totals: Totals | None = None
    reserve: UnitReserve | None = None  # that of its triangle
    line: int | None = None  # the number of the unit that it is part of
    is_paid_by_others: bool = False  # it has no premium, so its loss comes out of the other units' premiums

    @property
    def key(self) -> str:
        return f"units.{written_key(self.name)}"

    @property
    def kind(self) -> str:
        stated = [isinstance(part, DistributionSettings) for part in (self.own.frequency, self.own.severity)]
        if self.table is not None:
            return "table"
        if self.totals and not (self.own.contract_loss or self.own.shock or any(stated)):
            return "totals"
        return "fitted" if self.fitted and not (self.own.contract_loss or all(stated)) else "stated"

    @property
    def claims_fit(self) -> FittedUnit | None:
        """The fit, if the unit's loss comes from it."""
        return self.fitted if self.kind == "fitted" else None

    @property
    def payments(self) -> tuple[float, ...] | None:
        """The share of a year's losses that is paid in each year, as stated or as its triangle shows."""
        if stated := self.own.payment_pattern:
            return tuple(share / sum(stated) for share in stated)
        return self.reserve and self.reserve.payments

    @property
    def is_developed(self) -> bool:
        return self.reserve is not None and self.reserve.is_developed

    @property
    def history(self) -> tuple[PastYear, ...]:
        return self.totals.history if self.totals else self.fitted.history if self.fitted else ()

    @property
    def premium(self) -> float | None:
        """Of one contract, as stated or as the data have it."""
        known = self.totals or self.fitted
        premium = self.own.premium if self.own.premium is not None else known and known.premium
        return None if premium is None or math.isnan(premium) else premium

    @property
    def is_unpriced(self) -> bool:
        return self.premium is None and not self.is_paid_by_others and self.line is None

    @property
    def has_counts(self) -> bool:
        """False where a contract is only a share of today's volume."""
        if self.own.contracts is not None or self.kind == "stated":
            return True
        return (
            bool(self.totals.unit.contracts) if self.totals else bool(self.fitted and self.fitted.has_counts)
        )


def gather_sources(settings: Settings, fitted: Fitted, tables: Tables) -> list[UnitSource]:
    """Units from the data by name, then those that only the settings state, as listed there."""
    sources = {name_key(unit.name): UnitSource(unit.name, UnitSettings(), unit) for unit in fitted.units}
    totals = {name_key(unit.name): unit for unit in fitted.totals}
    sources |= {key: UnitSource(unit.name, UnitSettings()) for key, unit in totals.items()}
    for name, table in tables.items():
        source = sources.get(name_key(name), UnitSource(name, UnitSettings()))
        if name_key(name) in totals or (source.fitted and source.fitted.observed_loss):
            raise bad_setting(
                "data.scenarios",
                f'"{name}" has both claims and scenarios. Give the table\'s unit a name of its own with '
                f'units = {{ "{name}" = "{name} cat" }}',
            )
        sources[name_key(name)] = replace(source, table=table)
    sources, seen = dict(sorted(sources.items())), set()
    for name, own in settings.units.items():
        if name_key(name) in seen:
            raise bad_setting(
                f"units.{name}", "this unit has two tables that differ only in spelling. Join them"
            )
        seen.add(name_key(name))
        sources[name_key(name)] = replace(sources.get(name_key(name), UnitSource(name, own)), own=own)
    lines = [(unit, sources[key].own) for key, unit in totals.items()]
    for key, line in zip(totals, Totals.of_book(settings, lines), strict=True):
        sources[key] = replace(sources[key], totals=line)
    for reserve in fitted.reserves:
        if (key := name_key(reserve.unit)) in sources:
            sources[key] = replace(sources[key], reserve=reserve)
    if len(sources) > MAX_UNITS:
        raise bad_setting(
            "units", f"there are {len(sources):,} units, and the limit is {MAX_UNITS:,}. Group them"
        )
    sources = {key: _with_line(source, sources) for key, source in sources.items()}
    has_premium = any(source.premium is not None for source in sources.values())
    return [
        replace(source, is_paid_by_others=True)
        if has_premium and source.is_unpriced and (source.table or not (source.fitted or source.totals))
        else source
        for source in sources.values()
    ]


def _with_line(source: UnitSource, sources: Mapping[str, UnitSource]) -> UnitSource:
    """A part of a part belongs to the line at the top."""
    line, chain, key = source, [source.name], f"{source.key}.part_of"
    while name := line.own.part_of:
        if name_key(name) not in sources:
            others = [each.name for each in sources.values() if each is not line]
            raise bad_setting(f"{line.key}.part_of", f'there is no unit "{name}". {suggestion(name, others)}')
        line = sources[name_key(name)]
        if line.name in chain:
            raise bad_setting(
                key, f"{' is part of '.join([*chain, line.name])}. Remove part_of from the line itself"
            )
        chain.append(line.name)
    if line is source:
        return source
    if source.premium:
        raise bad_setting(
            key, f"the data give it a premium of its own. Load that under {line.name}, or remove part_of"
        )
    return replace(source, line=list(sources).index(name_key(line.name)))


def build_units(settings: Settings, sources: list[UnitSource]) -> tuple[tuple[Unit, ...], list[Notice]]:
    from_data = [source.name for source in sources if source.fitted or source.table or source.totals]
    units = []
    for source in sources:
        own = source.own
        if source.name not in from_data and not (
            own.contract_loss or own.frequency or own.severity or own.shock
        ):
            raise bad_setting(
                source.key,
                "this unit is not in the data and states no loss. Give it contract_loss, frequency and "
                f"severity, or shock. {suggestion(source.name, from_data)}".strip(),
            )
        mixture = source.claims_fit and source.claims_fit.mixture
        units.append(with_mixture(_unit(settings, source, sources), own, mixture))
    return tuple(units), [*_left_open(settings, sources, units)]


def _unit(settings: Settings, source: UnitSource, sources: Sequence[UnitSource]) -> Unit:
    own, contracts = source.own, _today(settings, source)
    if source.line is not None:
        line = _today(settings, sources[source.line])
        # A fit or a triangle has its own measure of volume, which then moves in proportion.
        contracts = contracts if source.kind in ("fitted", "totals") else line
        if source.kind != "stated" and not (line and contracts):
            raise bad_setting(
                f"{source.key}.part_of", "its loss is that of today's contracts, and there are none"
            )
    if own.price_elasticity and not contracts:
        raise bad_setting(
            f"{source.key}.price_elasticity", "demand moves from today's volume, so give `contracts`"
        )
    if contracts < own.renewals:
        raise bad_setting(
            f"{source.key}.renewals", f"these are part of today's {contracts:g} contracts. Lower them"
        )
    fitted_variance = source.claims_fit.year_variance if source.claims_fit else 0.0
    return Unit(
        name=source.name,
        premium=source.premium or 0.0,
        contracts=contracts,
        contract=None if source.table or source.kind == "totals" else _contract(settings, source),
        shock=own.shock and stated_distribution(own.shock, f"{source.key}.shock"),
        table=_per_contract(source, contracts),
        year_variance=fitted_variance if own.year_variance is None else own.year_variance,
        poisson=own.count == "poisson",
        renewals=own.renewals,
        expense_ratio=own.expense_ratio,
        fixed_cost=own.fixed_cost,
        price_elasticity=own.price_elasticity,
        rate_bounds=_rate_bounds(settings, own),
        part_of=source.line,
        other_sources=(source.totals.source,) if source.totals and source.kind == "totals" else (),
    )


def _rate_bounds(settings: Settings, own: UnitSettings) -> tuple[float, float]:
    change = (settings.plan or PlanSettings()).rate_change if own.rate_change is None else own.rate_change
    if isinstance(change, str):
        return -1.0, math.inf
    return (change[0], change[1]) if isinstance(change, list) else (-change, change)


def _today(settings: Settings, source: UnitSource) -> float:
    if source.own.contracts is not None:
        return source.own.contracts
    if source.fitted:
        return float(source.fitted.contracts)
    if source.totals:
        return source.totals.contracts
    # With a plan, a unit that states no count is a new one. Without, one contract is all there is to measure.
    return float(max(source.own.renewals, source.table is not None or settings.plan is None))


def _per_contract(source: UnitSource, contracts: float) -> PeriodLosses | None:
    if source.table is None:
        return None
    for key in ("contract_loss", "frequency", "severity", "shock", "year_variance", "claim_limit"):
        if getattr(source.own, key):
            raise bad_setting(
                f"{source.key}.{key}", "a unit from a scenario table is used as it is. Remove the key"
            )
    if not contracts:
        raise bad_setting(f"{source.key}.contracts", "give the number of contracts that the table stands for")
    return replace(source.table, losses=source.table.losses / contracts)


def _contract(settings: Settings, source: UnitSource) -> ContractLoss | None:
    own, fitted = source.own, source.fitted
    limit = own.claim_limit or settings.fit.claim_limit
    if own.contract_loss:
        return ContractLoss(stated_distribution(own.contract_loss, f"{source.key}.contract_loss", limit))
    frequency, severity = (fitted.frequency, fitted.severity) if fitted else (None, None)
    if isinstance(own.frequency, DistributionSettings):
        with about(f"{source.key}.frequency"):
            frequency = make_count(own.frequency.family, **own.frequency.parameters)
    if isinstance(own.severity, DistributionSettings):
        severity = stated_distribution(own.severity, f"{source.key}.severity", limit)
    if frequency is not None and severity is not None:
        return ContractLoss(severity, frequency)
    if own.frequency or own.severity:
        missing = "frequency" if frequency is None else "severity"
        raise bad_setting(
            f"{source.key}.{missing}",
            "this unit has no claims to fit, so state it as a table with a family and its parameters",
        )
    return None


def stated_distribution(stated: DistributionSettings, key: str, limit: float | None = None) -> Distribution:
    with about(key):
        distribution = _limited(make_distribution(stated.family, **stated.parameters), limit)
    if _overflows(distribution):
        problem = "its mean or variance is too large to compute. Check the parameters."
        if "mu" in stated.parameters:
            problem += " `mu` and `sigma` are those of the logarithm; for amounts, write `mean` and `sd`."
        raise bad_setting(key, problem)
    return distribution


def _overflows(distribution: Distribution) -> bool:
    orders = [order for order in (1, 2) if order < distribution.tail_index]
    try:
        return not all(abs(distribution.moment(order)) < _LARGEST_LOSS**order for order in orders)
    except OverflowError:
        return True


def _limited(claim: Distribution, limit: float | None) -> Distribution:
    is_reached = limit is not None and (claim.tail_index < np.inf or claim.sf(limit) > 1e-16)
    return Mapped(claim, Terms.layer(0.0, limit)) if limit and is_reached else claim


def _left_open(settings: Settings, sources: list[UnitSource], units: list[Unit]) -> Iterator[Notice]:
    """What some units state and others leave out."""
    for source, unit in zip(sources, units, strict=True):
        if source.is_paid_by_others:
            message = (
                "It has no premium of its own, so its loss comes out of the other units' profit. "
                f"If it has one, set premium under [{source.key}]."
            )
            yield Notice(Code.NO_PREMIUM, message, unit.name)
        has_count = source.own.contracts is not None or source.fitted or source.table or source.totals
        if not (has_count or settings.plan or source.own.part_of) and any(
            other.contracts > 1 for other in units if other is not unit
        ):
            message = (
                f"{unit.name} has no count, as the other units have. Set contracts under [{source.key}]."
            )
            yield Stop(Code.SETTING_NEEDED, message, unit.name, setting=f"{source.key}.contracts")
    priced = [source for source in sources if source.premium]
    silent = [each for each in priced if not each.own.model_fields_set & {"expense_ratio", "fixed_cost"}]
    if silent and any(source.own.expense_ratio for source in priced):
        message = (
            f"Other units state their expenses, and without any {listed(each.name for each in silent)} would "
            f"look better than they. Set expense_ratio under [{silent[0].key}]"
            f"{' and likewise' if silent[1:] else ''}; 0 if there are none."
        )
        yield Stop(
            Code.SETTING_NEEDED,
            message,
            None if silent[1:] else silent[0].name,
            setting=f"{silent[0].key}.expense_ratio",
        )
