"""The sections that hold each fit against its data, and each unit's loss ratio against the credible one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..sql.results import Results
from ..sql.rows.books import UnitRow
from ..sql.rows.fits import ExperienceRow, FitRow, SeverityPlotRow
from ..text.numbers import percent
from ..text.toml import pairs
from ..text.words import shortened
from .assumptions import fits_used
from .certainty import allows_for_uncertainty
from .document import Bars, Line, Panels, Section, Series, Style, section
from .tables import Column, Kind, Table, known_sum, ratio, table
from .words import family

_MOST_PARAMETERS = 160  # characters: a fit to the observed claims has a value for each
_LEAST_CHANCE = 1e-12  # for a logarithmic axis


def fit_section(results: Results) -> Section | None:
    fits = fits_used(results, "severity")
    points = [point for point in results.rows(SeverityPlotRow) if point.amount > 0]
    plots = {fit.unit: [point for point in points if point.unit == fit.unit] for fit in fits}
    panels = [(unit, _survival_lines(own)) for unit, own in plots.items() if own]
    chart = Panels("The chance that a claim exceeds an amount, net of its deductible", panels)
    return section(
        "Each fit against its data",
        _how_to_read([line.style for _, lines in panels for line in lines]),
        chart if panels else None,
        _severity_table(fits),
        _frequency_table(results),
    )


def _how_to_read(styles: list[Style]) -> str:
    said = {
        "dots": "A good fit follows the dots, above all at the lower right, where the large claims are.",
        "band": "The band holds 90% of what the data allow, and the model is the mixture of all of it.",
        "dashed": "The model may use the fit scaled up or down, so that the mean loss equals experience.",
    }
    return " ".join(text for style, text in said.items() if style in styles)


def _parameters(fit: FitRow) -> str:
    return shortened(pairs(fit.parameters, digits=4).replace('"', ""), _MOST_PARAMETERS)


def _survival_lines(points: list[SeverityPlotRow]) -> list[Line]:
    def line(label: str, tone: str, style: Style, chances: list[float]) -> Line:
        shown = [(point.amount, chance) for point, chance in zip(points, chances, strict=True) if chance]
        return Line(label, tone, [x for x, _ in shown], [y for _, y in shown], style)

    fit = line("The fit", "second", "dashed", [point.fitted_survival for point in points])
    if lows := [max(point.survival_low or 0.0, _LEAST_CHANCE) for point in points if point.survival_high]:
        highs = [point.survival_high or 0.0 for point in points]
        fit = replace(line("What the data allow", "optimal", "band", highs), low=lows)
    return [
        # No claim exceeds the largest, and a logarithmic axis has no 0: it stands at its plotting position.
        line("Past claims", "ink", "dots", [p.observed_survival or 1 - p.probability for p in points]),
        fit,
        line("As the model uses it", "optimal", "solid", [point.calibrated_survival for point in points]),
    ]


def _fit_columns(fits: list[FitRow]) -> list[Column]:
    borrowed = {"credibility": " (borrows from the book)", "fallback": " (too little data to fit)"}
    return [
        Column("Unit", [fit.unit for fit in fits]),
        Column("Family", [family(fit.family) + borrowed.get(fit.method, "") for fit in fits]),
        Column("Parameters", [_parameters(fit) for fit in fits]),
    ]


def _severity_table(fits: list[FitRow]) -> Table | None:
    factors = [None if fit.method == "predictive" else fit.calibration_factor for fit in fits]
    columns = [
        *_fit_columns(fits),
        Column("Claims", [fit.observations for fit in fits], Kind.COUNT),
        Column("Largest misfit", [fit.kolmogorov_smirnov for fit in fits], Kind.PERCENT),
        Column("Tail index", [fit.tail_index for fit in fits], Kind.NUMBER),
        Column("Scaled by", factors, Kind.NUMBER),
    ]
    note = "Parameters are before scaling and limits."
    if any(fit.kolmogorov_smirnov is not None for fit in fits):
        note += " The misfit is the largest distance of the fit from the data (Kolmogorov–Smirnov)."
    if any(fit.tail_index is not None for fit in fits):
        note += " The lower the tail index, the heavier the tail."
    return table("Claim sizes", columns, note)


def _frequency_table(results: Results) -> Table | None:
    def observed(fit: FitRow) -> float | None:
        years = [year for year in results.rows(ExperienceRow) if year.unit == fit.unit]
        return ratio(known_sum(year.plan_year_claims for year in years), sum(year.exposure for year in years))

    fits, units = fits_used(results, "frequency"), results.units()
    columns = [
        *_fit_columns(fits),
        Column("Policy-years", [fit.observations for fit in fits], Kind.COUNT),
        Column("Past claims a contract-year", [observed(fit) for fit in fits], Kind.NUMBER),
        Column("Variance of the year effect", [units[fit.unit].year_variance for fit in fits], Kind.NUMBER),
    ]
    return table("Claim counts", columns)


class _Ratios(NamedTuple):
    """A unit's loss ratios. `own` and `used` are each followed by the ends of their 90% range."""

    unit: UnitRow
    own: list[float]
    used: list[float]
    break_even: float


def credibility_section(results: Results) -> Section | None:
    if not allows_for_uncertainty(results) or not (rows := list(_ratios(results))):
        return None
    names = [row.unit.unit for row in rows]
    series = [
        _ranges("Own experience", "current", [row.own for row in rows]),
        _ranges("Credible, as the plan uses it", "optimal", [row.used for row in rows]),
    ]
    columns = [
        Column("Unit", names),
        Column("Own loss ratio", [row.own[0] for row in rows], Kind.PERCENT),
        Column("Credibility", [row.unit.credibility for row in rows], Kind.PERCENT),
        Column("Loss ratio used", [row.used[0] for row in rows], Kind.PERCENT),
        Column("From", [row.used[1] for row in rows], Kind.PERCENT),
        Column("To", [row.used[2] for row in rows], Kind.PERCENT),
        Column("Break-even", [row.break_even for row in rows], Kind.PERCENT),
        Column("Chance of profit", [row.unit.profit_probability for row in rows], Kind.PERCENT),
    ]
    return section(
        "What each unit's loss ratio may be",
        "The credible loss ratio weighs a unit's own experience against the other units', "
        "and against what pricing expects. It also counts large claims that have not happened yet. "
        "The dots are the observed and the credible ratio. The bars are 90% ranges of the true one, not of "
        "one year's.",
        Bars("Expected loss over premium", names, series, is_percent=True),
        table(
            "Loss ratios",
            columns,
            "Ratios are before treaties, and the chance of profit after. From and to bound the 90% range.",
        ),
    )


def _ratios(results: Results) -> Iterator[_Ratios]:
    """Of the units that have a premium, and whose loss is uncertain."""
    best, worst = results.forecast("margin", 0.95), results.forecast("margin", 0.05)
    for name, unit in results.units().items():
        low, high, most, least = unit.own_loss_low, unit.own_loss_high, best.get(name), worst.get(name)
        if not (premium := unit.premium) or low is None or high is None or most is None or least is None:
            continue
        income = premium - (unit.expenses or 0.0)
        seen = unit.observed_loss if unit.trended_loss is None else unit.trended_loss
        own = (unit.expected_loss if seen is None else seen, low, high)
        used = (unit.expected_loss, max(income - most, 0.0), income - least)
        yield _Ratios(unit, [x / premium for x in own], [x / premium for x in used], income / premium)


def _ranges(label: str, tone: str, ranges: list[list[float]]) -> Series:
    middles, lows, highs = zip(*ranges, strict=True)
    labels = ["{} ({} to {})".format(*(percent(ratio, 0) for ratio in each)) for each in ranges]
    return Series(label, tone, highs, labels, starts=lows, points=middles)
