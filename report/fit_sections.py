"""The section that holds each fit against its data."""

import json
from dataclasses import replace

from ..sql.results import Results, Row
from ..text.toml import pairs
from .assumptions import severity_fits
from .document import Line, Section, Style, Survivals, section
from .tables import Column, Kind, Table, table
from .words import family

_MOST_PARAMETERS = 160  # characters: a fit to the observed claims has a value for each
_LEAST_CHANCE = 1e-12  # for a logarithmic axis


def fit_section(results: Results) -> Section | None:
    fits = severity_fits(results)
    plots: dict[str, list[Row]] = {}
    for point in results.dicts("severity_plots"):
        plots.setdefault(point["unit"], []).append(point)
    panels = [(fit["unit"], _survival_lines(plots[fit["unit"]])) for fit in fits if fit["unit"] in plots]
    panels = [(unit, lines) for unit, lines in panels if lines[0].x]
    return section(
        "Each fit against its data",
        _how_to_read([line.style for _, lines in panels for line in lines]),
        Survivals("The chance that a claim exceeds an amount, net of its deductible", panels)
        if panels
        else None,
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


def _parameters(fit: Row) -> str:
    text = pairs(json.loads(fit["parameters"] or "{}"), digits=4).replace('"', "")
    return text if len(text) <= _MOST_PARAMETERS else text[:_MOST_PARAMETERS] + "…"


def _survival_lines(points: list[Row]) -> list[Line]:
    def line(label: str, tone: str, key: str, style: Style) -> Line:
        shown = [point for point in points if point["amount"] > 0 and (point[key] or 0) > 0]
        return Line(label, tone, [p["amount"] for p in shown], [p[key] for p in shown], style)

    # No claim exceeds the largest, and a logarithmic axis has no 0: it stands at its plotting position.
    points = [{**p, "observed_survival": p["observed_survival"] or 1 - p["probability"]} for p in points]
    fit = line("The fit", "second", "fitted_survival", "dashed")
    if banded := [point for point in points if point["amount"] > 0 and point.get("survival_high")]:
        lows = [max(point["survival_low"], _LEAST_CHANCE) for point in banded]
        fit = replace(line("What the data allow", "optimal", "survival_high", "band"), low=lows)
    return [
        line("Past claims", "ink", "observed_survival", "dots"),
        fit,
        line("As the model uses it", "optimal", "calibrated_survival", "solid"),
    ]


def _fit_columns() -> list[Column]:
    borrowed = {"credibility": " (borrows from the book)", "fallback": " (too little data to fit)"}
    return [
        Column("Unit", "unit"),
        Column("Family", lambda fit: family(fit["family"]) + borrowed.get(fit["method"], "")),
        Column("Parameters", _parameters),
    ]


def _severity_table(fits: list[Row]) -> Table | None:
    columns = [
        *_fit_columns(),
        Column("Claims", "observations", Kind.COUNT),
        Column("Largest misfit", "kolmogorov_smirnov", Kind.PERCENT),
        Column("Tail index", "tail_index", Kind.NUMBER),
        Column(
            "Scaled by",
            lambda fit: None if fit["method"] == "predictive" else fit["calibration_factor"],
            Kind.NUMBER,
        ),
    ]
    note = (
        "Parameters are before scaling and limits. "
        "The misfit is the largest distance between the fitted and the "
        "observed distribution (Kolmogorov–Smirnov)."
    )
    if any(fit["tail_index"] is not None for fit in fits):
        note += " The lower the tail index, the heavier the tail."
    return table("Claim sizes", fits, columns, note)


def _frequency_table(results: Results) -> Table | None:
    def observed(fit: Row) -> float | None:
        years = results.dicts("experience", unit=fit["unit"])
        exposure = sum(year["exposure"] for year in years)
        return sum(year["plan_year_claims"] for year in years) / exposure if exposure else None

    units = results.by("unit", "units", source="fitted")
    fits = [fit for fit in results.dicts("fits", part="frequency", chosen=True) if fit["unit"] in units]
    columns = [
        *_fit_columns(),
        Column("Policy-years", "observations", Kind.COUNT),
        Column("Past claims a contract-year", observed, Kind.NUMBER),
        Column("Variance of the year effect", lambda fit: units[fit["unit"]]["year_variance"], Kind.NUMBER),
    ]
    return table("Claim counts", fits, columns)
