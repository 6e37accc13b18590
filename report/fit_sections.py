"""The section that holds each fit against its data."""

from dataclasses import replace

from ..rows.fits import ExperienceRow, FitRow, SeverityPlotRow
from ..sql.results import Results
from ..text.toml import pairs
from ..text.words import shortened
from .assumptions import fits_used
from .document import Line, Panels, Section, Style, section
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
