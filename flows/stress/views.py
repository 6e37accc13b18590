"""The rows and warnings that say how sure a plan and its choice of treaties are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...models.reinsurance.treaty import NO_COVER, Cover
from ...sql.rows.plans import is_over
from ...sql.rows.stress import (
    StressCaseRow,
    StressIntervalRow,
    StressPlanRow,
    StressSummaryRow,
    StressTreatyRow,
    StressUnitRow,
)
from ...text.codes import Code
from ...text.notices import Notice
from ...text.numbers import SAME_COUNT
from ...text.words import counted
from ..findings import Findings
from ..studies.live_model import LiveModel
from .trial import Case, Trial


def treaty_choice_rows(live: LiveModel, tried: Sequence[tuple[Case, Trial]]) -> Iterator[StressTreatyRow]:
    if live.plan is None:
        return
    planned = [(case, trial.best.plan.options) for case, trial in tried if trial.best]

    def taking(kind: str, t: int, option: int) -> list[str] | None:
        cases = [(case.name, options[t]) for case, options in planned if case.kind == kind]
        return [name for name, taken in cases if taken == option] if cases else None

    samples = sum(case.kind == "sample" for case, _ in planned)
    for t, treaty in enumerate(live.model.engine.programme.treaties):
        for option in treaty.choices if len(treaty.choices) > 1 else ():
            cover = Cover(share=0.0) if option == NO_COVER else treaty.covers[option]
            yield StressTreatyRow(
                name=treaty.name,
                option=None if option == NO_COVER else option,
                bought=option != NO_COVER,
                retention=cover.retention,
                cover_limit=cover.limit,
                share=cover.share,
                annual_deductible=cover.annual_deductible or None,
                annual_limit=cover.most_in_a_year,
                chosen=option == live.plan.options[t],
                sample_share=len(taking("sample", t, option) or ()) / samples if samples else None,
                rivals=taking("rival", t, option),
                stresses=taking("stress", t, option),
            )


Tried = Sequence[tuple[Case, Trial]]
_SAMPLES_A_TAIL = 2


def stress_findings(live: LiveModel, tried: Tried, interval: float) -> Findings:
    [base] = _of_kind(tried, "base")
    samples = _of_kind(tried, "sample")
    intervals = _intervals(base, samples, interval)
    rows = [
        _summary(live, tried),
        *(row for row in intervals if row.figure == "capital" or _has_profit(live)),
        *_units(live, tried, interval),
        *(_with_loss(_case(live, case, trial), trial, base) for case, trial in tried),
        *_plans(live, tried),
        *treaty_choice_rows(live, tried),
    ]
    notices = [
        *_case_notices(tried),
        *_unused_stress_notices(tried),
        *_sample_notices(live, samples, interval),
    ]
    return Findings(rows, notices)


def _of_kind(tried: Tried, *kinds: str) -> list[Trial]:
    return [trial for case, trial in tried if case.kind in kinds]


def _move(today: float, contracts: float) -> str:
    if abs(contracts - today) < SAME_COUNT:
        return "hold"
    return "grow" if contracts > today else "shrink"


def _moves(trial: Trial) -> list[str]:
    assert trial.today is not None
    assert trial.best is not None
    return list(map(_move, trial.today.plan.counts, trial.best.plan.counts))


def _share(flags: Sequence[bool | None]) -> float | None:
    known = [flag for flag in flags if flag is not None]
    return sum(known) / len(known) if known else None


def _spread(values: Sequence[float], interval: float) -> list[float]:
    """Low, median and high. The k-th of n stands at k / (n + 1), so that few samples do not narrow it."""
    return np.quantile(values, [(1 - interval) / 2, 0.5, (1 + interval) / 2], method="weibull").tolist()


def _has_profit(live: LiveModel) -> bool:
    return bool(live.model.is_priced.any())


def _over_run_limit(live: LiveModel, trial: Trial) -> bool | None:
    if trial.chosen is None or live.capital_limit is None:
        return None
    return is_over(trial.chosen.capital, live.capital_limit)


def _summary(live: LiveModel, tried: Tried) -> StressSummaryRow:
    samples, asked = _of_kind(tried, "sample"), live.settings.plan
    models = (trial.chosen or trial.today for trial in _of_kind(tried, "base", "rival"))
    capitals = [measurement.capital for measurement in models if measurement]
    return StressSummaryRow(
        samples=len(samples),
        samples_measured=sum(trial.today is not None for trial in samples),
        samples_planned=sum(trial.best is not None for trial in samples),
        beats_current=_share([trial.beats_today for trial in samples]),
        breaks_limit=_share([trial.breaks_limit for trial in samples]),
        over_run_limit=_share([_over_run_limit(live, trial) for trial in samples]),
        capital_limit=live.capital_limit,
        limit_is_current=asked.capital == "current" if asked and live.plan else None,
        rivals=len(capitals) - 1,
        rival_capital_low=min(capitals) if len(capitals) > 1 else None,
        rival_capital_high=max(capitals) if len(capitals) > 1 else None,
    )


def _figures(trial: Trial) -> dict[tuple[str, str], float]:
    books = {"current": trial.today, "optimal": trial.chosen, "replanned": trial.best}
    figures = {}
    for book, measurement in books.items():
        if measurement and trial.today:
            figures[book, "capital"] = measurement.capital
            figures[book, "expected_profit"] = measurement.profit
            if book != "current":
                figures[book, "gain"] = measurement.profit - trial.today.profit
    return figures


def _intervals(base: Trial, samples: Sequence[Trial], interval: float) -> Iterator[StressIntervalRow]:
    drawn = [_figures(trial) for trial in samples]
    for (book, figure), estimate in _figures(base).items():
        if values := [figures[book, figure] for figures in drawn if (book, figure) in figures]:
            low, median, high = _spread(values, interval)
            yield StressIntervalRow(
                book=book, figure=figure, estimate=estimate, low=low, median=median, high=high, level=interval
            )


def _units(live: LiveModel, tried: Tried, interval: float) -> Iterator[StressUnitRow]:
    if live.plan is None:
        return
    drawn = [trial.best.plan.counts for trial in _of_kind(tried, "sample") if trial.best]
    rivals = {case.name: _moves(trial) for case, trial in tried if case.kind == "rival" and trial.best}
    for index in live.model.engine.book.lines:
        unit = live.model.engine.book.units[index]
        move = _move(unit.contracts, live.plan.counts[index])
        counts = [each[index] for each in drawn]
        moves = [_move(unit.contracts, count) for count in counts]
        low, _, high = _spread(counts, interval) if counts else (None, None, None)
        against = [name for name, theirs in rivals.items() if theirs[index] != move]
        yield StressUnitRow(
            unit=unit.name,
            current_contracts=unit.contracts,
            optimal_contracts=live.plan.counts[index],
            move=move,
            grows=_share([each == "grow" for each in moves]),
            shrinks=_share([each == "shrink" for each in moves]),
            low_contracts=low,
            high_contracts=high,
            survives_rivals=not against if rivals else None,
            overturned_by=against if rivals else None,
        )


def _case(live: LiveModel, case: Case, trial: Trial) -> StressCaseRow:
    return StressCaseRow(
        kind=case.kind,
        name=case.name,
        description=case.description,
        status=trial.status,
        message=trial.message,
        capital_limit=trial.capital_limit,
        plan_capital_se=trial.chosen and trial.chosen.capital_se,
        beats_current=trial.beats_today,
        breaks_limit=trial.breaks_limit,
        over_run_limit=_over_run_limit(live, trial),
        profit_lost=trial.best and trial.chosen and trial.best.profit - trial.chosen.profit,
        current_capital=trial.today and trial.today.capital,
        current_profit=trial.today.profit if trial.today and _has_profit(live) else None,
        plan_capital=trial.chosen and trial.chosen.capital,
        plan_profit=trial.chosen and trial.chosen.profit,
        best_capital=trial.best and trial.best.capital,
        best_profit=trial.best and trial.best.profit,
    )


def _with_loss(row: StressCaseRow, trial: Trial, base: Trial) -> StressCaseRow:
    if trial.held is None or base.held is None:
        return row
    loss, funds, ratio = trial.later or trial.after(base)
    return replace(row, loss=loss, own_funds_after=funds, solvency_ratio_after=ratio)


def _plans(live: LiveModel, tried: Tried) -> Iterator[StressPlanRow]:
    book = live.model.engine.book
    for case, trial in tried:
        if trial.best:
            moves = _moves(trial)
            for line in book.lines:
                count = trial.best.plan.counts[line]
                yield StressPlanRow(
                    kind=case.kind, name=case.name, unit=book.names[line], contracts=count, move=moves[line]
                )


def _case_notices(tried: Tried) -> Iterator[Notice]:
    for case, trial in tried:
        if case.kind == "sample" or trial.status == "skipped":
            continue
        left_out = " The surviving moves leave it out." if case.kind == "rival" else ""
        if trial.today is None:
            message = f'"{case.name}" gives no model: {(trial.message or "").rstrip(".")}.{left_out}'
            yield Notice(Code.CASE_WITHOUT_RESULT, message)
        elif trial.chosen and not trial.best:
            yield Notice(
                Code.CASE_WITHOUT_RESULT, f'"{case.name}" has no best plan. {trial.message}{left_out}'
            )
        elif trial.status == "time_limit":
            yield Notice(
                Code.HEURISTIC_PLAN, f'The search under "{case.name}" stopped early. Raise plan.time_limit.'
            )


def _outcome(trial: Trial) -> list[object]:
    books = (each and (each.profit, *each.capitals) for each in (trial.today, trial.chosen))
    return [*books, trial.solvency, trial.left_out]


def _best(trial: Trial) -> tuple[object, ...]:
    return trial.best and trial.best.plan, trial.capital_limit


def _unused_stress_notices(tried: Tried) -> Iterator[Notice]:
    """A stress of a setting that the model does not read would pass for one that the plan withstands."""
    [(own, base)] = ((case, trial) for case, trial in tried if case.kind == "base")
    for case, trial in tried:
        if not case.stress or trial.later or _outcome(trial) != _outcome(base):
            continue
        bounds = {"plan", "units", "treaties"}
        has_same_bounds = case.settings.model_dump(include=bounds) == own.settings.model_dump(include=bounds)
        if has_same_bounds or _best(trial) == _best(base):
            message = (
                f'The stress "{case.name}" changes no figure. '
                f"Check that the run's model uses what it sets: {case.description}."
            )
            yield Notice(Code.SETTING_UNUSED, message)


def _sample_notices(live: LiveModel, samples: Sequence[Trial], interval: float) -> Iterator[Notice]:
    of_all = f"of {counted(len(samples), 'sample')}"
    if failed := [trial for trial in samples if trial.today is None]:
        message = (
            f"{len(failed)} {of_all} gave no model. The intervals leave them out, and so understate the "
            f"risk. The first: {failed[0].message}"
        )
        yield Notice(Code.CASE_WITHOUT_RESULT, message)
    if unplanned := [trial for trial in samples if trial.chosen and not trial.best]:
        statuses = " or ".join(
            sorted({trial.status.replace("time_limit", "out of time") for trial in unplanned})
        )
        message = (
            f"{len(unplanned)} {of_all} had no best plan ({statuses}). They count for the chosen plan's "
            "figures, but not for how often a unit grows or shrinks."
        )
        yield Notice(Code.CASE_WITHOUT_RESULT, message)
