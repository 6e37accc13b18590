"""Carries each named stress through the years of a business plan, with the plan's counts fixed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...models.business_plan.years import Outlook, Projection, Years
from ...models.capital.model import CapitalModel
from ...models.reinsurance.plan import Plan
from ...sql.rows.business_plan import StressYearRow
from ..assemble.business_plan import outlook_of
from ..assemble.model import BookModel
from ..scenario import Scenario
from ..studies.live_model import LiveModel
from .books import Stress
from .trial import Case, Trial


def carried_through(
    live: LiveModel, tried: Sequence[tuple[Case, Trial]]
) -> tuple[list[tuple[Case, Trial]], list[StressYearRow]]:
    """The rows of `stress_years`, and the trials with what a stress of a later year leaves then."""
    if live.outlook is None or live.model.solvency is None:
        return list(tried), []
    plans = live.years_of(live.plan or live.model.engine.today, from_plan=True)
    base, expected = tried[0][1], _project(live, live.outlook, [live.model] * len(plans), Stress(), plans)
    done, rows = [], []
    for case, trial in tried:
        stress = case.stress or Stress()
        if trial.held is None or not (case.stress or case.kind == "base"):
            done.append((case, trial))
            continue
        projection, capitals = _under(live, case, stress, plans) if case.stress else expected
        funds, at = projection.funds, stress.year
        solvency = trial.solvency or live.model.solvency
        ratios = [
            replace(solvency, own_funds=own).ratio(c) for own, c in zip(funds.opening, capitals, strict=True)
        ]
        if at:
            loss = float(expected[0].results[at] - projection.results[at])
            after = replace(solvency, own_funds=float(funds.opening[at]) - loss)
            fall = _underwriting(expected[0], at) - _underwriting(projection, at)
            trial = replace(
                trial, later=(loss, after.own_funds, after.ratio(capitals[at] - trial.credit * fall))
            )
        else:
            capitals = [trial.held.capital, *capitals[1:]]
        ratios[at] = (trial.later or trial.after(base))[2]
        rows += [
            StressYearRow(
                case=case.name,
                year=t + 1,
                opening_funds=funds.opening[t],
                own_funds=funds.closing[t],
                capital=capitals[t],
                solvency_ratio=ratios[t],
            )
            for t in range(len(plans))
        ]
        done.append((case, trial))
    return done, rows


def _underwriting(projection: Projection, year: int) -> float:
    return sum(account.profit for account in projection.accounts[year])


def _under(
    live: LiveModel, case: Case, stress: Stress, plans: Sequence[Plan]
) -> tuple[Projection, list[float]]:
    """What `set` changes holds from the stress's year on."""
    assert live.outlook is not None
    changed = Scenario(case.name, case.description, case.settings, case.experience)
    later = live.model if case.settings == live.settings else live.under(changed)
    is_hit = stress.losses or stress.fails
    hit = live.under(replace(changed, change=stress.on_its_year)) if is_hit else later
    models = [*[live.model] * stress.year, hit, *[later] * (len(plans) - stress.year - 1)]
    outlook = live.outlook
    if later is not live.model and (own := outlook_of(later)) and own.years == outlook.years:
        # Reserves that the new settings find dearer are a loss of that year, and not another opening.
        before, after = (each.accounting.unpaid.sum(axis=1) for each in (outlook, own))
        dearer = np.divide(after, before, out=np.ones(before.size), where=before > 0)
        names = live.model.engine.book.names
        stress = replace(
            stress, reserves={n: f * stress.reserves.get(n, 1.0) for n, f in zip(names, dearer, strict=True)}
        )
        terms = {name: getattr(own.accounting, name) for name in ("investment_return", "tax_rate", "payout")}
        stated = (
            (later.solvency.stated - live.model.solvency.stated)
            if later.solvency and live.model.solvency
            else 0.0
        )
        stress = replace(stress, loss=stress.loss - stated)
        if not stress.year:
            outlook = replace(own, accounting=replace(outlook.accounting, **terms))
    return _project(live, outlook, models, stress, plans)


def _project(
    live: LiveModel, outlook: Outlook, models: Sequence[BookModel], stress: Stress, plans: Sequence[Plan]
) -> tuple[Projection, list[float]]:
    """The accounts, and each year's capital on fresh scenarios."""
    event, engines = stress.event(live.model.engine.book), [model.engine for model in models]
    capitals = []
    for ledgers in zip(*(engine.fresh(live.batch) for engine in engines), strict=False):
        years = Years(outlook, list(map(CapitalModel, ledgers)), event)
        plan = years.joined(plans)
        capitals.append([years.capital_in(t, plan, engine.measures[0]) for t, engine in enumerate(engines)])
    years = Years(outlook, [engine.planning for engine in engines], event)
    return years.projection(years.joined(plans)), np.mean(capitals, axis=0).tolist()
