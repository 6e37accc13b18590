"""[solvency] and [standard_formula] on a book: its own funds, and the formula with its segments."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.solvency import MarketSettings, StandardFormulaSettings
from ...models.loss.book import Book
from ...models.reinsurance.treaties import Programme
from ...models.solvency.balance_sheet import BalanceSheet, Solvency, best_estimates, own_run_off_scr
from ...models.solvency.book_formula import BookFormula
from ...models.solvency.rules import FAILURE_PROBABILITIES, MARKET_RISKS, RULES, SEGMENTS, Rules, in_market
from ...models.solvency.standard_formula import Counterparty, StandardFormula, combined
from ...text.codes import Code
from ...text.notices import Notice, Stop
from ...text.words import listed
from .book import UnitSource

_AMOUNTS = (
    *("catastrophe", "lapse", "non_life", "health", "health_lapse", "health_slt", "health_catastrophe"),
    *("life", "default", "operational", "add_on"),
)


def rules_of(settings: Settings, sources: Sequence[UnitSource]) -> Rules:
    """Those of the plan year, and the newest for a book without years."""
    asked = settings.standard_formula or StandardFormulaSettings()
    last = max((past.year for source in sources for past in source.history), default=max(RULES))
    rules = RULES[asked.rules or min(max(settings.fit.plan_year or last + 1, min(RULES)), max(RULES))]
    own = {
        name: replace(
            rules.segments[name], **each.model_dump(exclude_none=True, exclude={"non_proportional"})
        )
        for name, each in asked.segments.items()
    }
    return replace(rules, segments={**rules.segments, **own})


def standard_formula(asked: StandardFormulaSettings, rules: Rules) -> StandardFormula:
    stated = {name: amount for name in _AMOUNTS if (amount := getattr(asked, name)) is not None}
    if isinstance(market := asked.market, MarketSettings):
        market = combined(
            [getattr(market, name) for name in MARKET_RISKS], in_market(rules, market.rates_fall)
        )
    others = {
        "market": market,
        "type_2": asked.debtors and 0.9 * asked.debtors.overdue + 0.15 * asked.debtors.other,
        "intangibles": asked.intangible_assets and 0.8 * asked.intangible_assets,
    }
    stated |= {name: amount for name, amount in others.items() if amount is not None}
    banks = [Counterparty(FAILURE_PROBABILITIES[bank.credit_step], bank.cash) for bank in asked.banks]
    rate, cap = (asked.tax_relief.rate, asked.tax_relief.cap) if asked.tax_relief else (0.0, None)
    return StandardFormula(rules, stated, banks, rate, math.inf if cap is None else cap, asked.mcr_floor)


def book_formula(
    settings: Settings, sources: Sequence[UnitSource], programme: Programme
) -> BookFormula | None:
    if (asked := settings.standard_formula) is None:
        return None
    book, reserves = programme.book, np.zeros(len(sources))
    of_reserves = best_estimates(book.reserves, settings.reserves.discount_rate)[:, 0]
    reserves[[book.names.index(each.unit or "") for each in book.reserves]] = of_reserves
    return BookFormula(
        standard_formula(asked, rules_of(settings, sources)),
        programme,
        # A unit without a segment has stopped the run.
        np.array([SEGMENTS.index(_segment(each, sources) or "miscellaneous") for each in sources]),
        np.array([(each if each.line is None else sources[each.line]).own.later_premium for each in sources]),
        reserves,
        {
            name: own.non_proportional
            for name, own in asked.segments.items()
            if own.non_proportional is not None
        },
    )


def _segment(source: UnitSource, sources: Sequence[UnitSource]) -> str | None:
    return source.own.segment or (None if source.line is None else sources[source.line].own.segment)


def solvency_of(
    settings: Settings, sources: Sequence[UnitSource], book: Book, formula: BookFormula | None
) -> Solvency | None:
    if (asked := settings.solvency) is None:
        return None
    other = settings.plan.other_capital if settings.plan else 0.0
    if asked.assets is None:
        return Solvency(asked.own_funds or 0.0, asked.min_ratio, other)
    scr, rules = formula.run_off_scr() if formula else own_run_off_scr(book), rules_of(settings, sources)
    rate = settings.reserves.discount_rate
    sheet = BalanceSheet.of(book, asked.assets, asked.other_liabilities, rules, scr, rate)
    return Solvency(sheet.own_funds, asked.min_ratio, other, sheet)


def solvency_notices(settings: Settings, sources: Sequence[UnitSource], book: Book) -> Iterator[Notice]:
    if asked := settings.standard_formula:
        yield from _formula_stops(settings, asked, sources)
    held = {each.unit for each in book.reserves if each.amount}
    unknown = [source for source in sources if source.name in held and source.payments is None]
    if unknown and settings.business_plan:
        for source in unknown:
            message = (
                f"{source.name} has reserves, and no paid triangle shows when they are paid. Set "
                f"payment_pattern under [{source.key}] to the share that is paid in each year, such as "
                "[0.5, 0.3, 0.2]."
            )
            yield Stop(Code.SETTING_NEEDED, message, source.name, setting=f"{source.key}.payment_pattern")
    elif unknown and settings.solvency and settings.solvency.assets:
        message = (
            f"No paid triangle shows when the reserves of {listed(each.name for each in unknown)} are paid. "
            "The risk margin takes a third of what is left to go each year, unless the unit has a "
            "`payment_pattern`."
        )
        yield Notice(Code.READING_ASSUMED, message)
    if settings.business_plan and not settings.solvency:
        message = "A business plan starts from own funds. Set own_funds, or assets, under [solvency]."
        yield Stop(Code.SETTING_NEEDED, message, setting="solvency.own_funds")
    if settings.business_plan or settings.standard_formula:
        for source in (source for source in sources if source.is_unpriced):
            table = "[business_plan]" if settings.business_plan else "[standard_formula]"
            message = f"{table} needs the premium of {source.name}. Set premium under [{source.key}]."
            yield Stop(Code.SETTING_NEEDED, message, source.name, setting=f"{source.key}.premium")


def _formula_stops(
    settings: Settings, asked: StandardFormulaSettings, sources: Sequence[UnitSource]
) -> Iterator[Stop]:
    for source in (each for each in sources if each.line is None and not each.own.segment):
        message = (
            f"The standard formula needs the segment of {source.name}. Set segment under [{source.key}] to "
            f"one of {', '.join(SEGMENTS)}."
        )
        yield Stop(Code.SETTING_NEEDED, message, source.name, setting=f"{source.key}.segment")
    if asked.min_ratio and not settings.solvency:
        message = (
            "standard_formula.min_ratio is own funds over the SCR. Set own_funds, or assets, under "
            "[solvency]."
        )
        yield Stop(Code.SETTING_NEEDED, message, setting="solvency.own_funds")
