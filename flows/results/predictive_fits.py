"""A predictive fit in the form that the views of fits take, and its warnings."""

from collections.abc import Iterator
from dataclasses import replace

from ...models.fitting.candidate import Candidate
from ...models.fitting.experience import UnitExperience
from ...models.fitting.families import FAMILIES
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction
from ...models.fitting.predictive.severity import CEILING, has_limit
from ...models.fitting.selection import Selection
from ...models.fitting.unit import UnitFit
from ...rows import Row
from ...rows.fits import FitRow, SeverityPlotRow
from ...text.notices import Notice, figure
from ..findings import Findings
from .fits import fit_findings

# The ceiling is worth a warning where the claims that reach it make this share of the mean loss.
_CEILING_MATTERS = 5e-4


def predictive_findings(
    unit: UnitExperience, families: UnitFit, options: FitOptions, prediction: Prediction
) -> Findings:
    """The chosen severity is the named family, or else the mixture, with every family beside it."""
    summary, selection = prediction.severity, families.severity.selection
    is_named = options.severity in (*FAMILIES, "runner_up") and selection.chosen.method == "likelihood"
    if is_named or summary.tail_shape is None:
        doubts = tuple(doubt for doubt in selection.doubts if doubt[0] == "equal_claims")
        selection = Selection(replace(selection.chosen, method="predictive"), selection.rivals, doubts)
    else:
        rivals = tuple(fit for fit in (selection.chosen, *selection.rivals) if fit.bic is not None)
        selection = Selection(Candidate(summary.law, "predictive", unit.claim_count), rivals)
    severity = replace(
        families.severity, selection=selection, fitted=summary.law, calibrated=summary.law, credibility=1.0
    )
    found = fit_findings(unit, replace(families, severity=severity), options)
    rows = [_described(row, prediction) for row in found.rows]
    return Findings(rows, [*found.notices, *_ceiling(unit, options, prediction)])


def _described(row: Row, prediction: Prediction) -> Row:
    summary = prediction.severity
    if isinstance(row, SeverityPlotRow) and summary.band is not None:
        low, high = (float(law.sf(row.amount)) for law in summary.band)
        return replace(row, survival_low=low, survival_high=high)
    if isinstance(row, FitRow) and row.family == summary.law.family and summary.tail_shape is not None:
        shape, error = summary.tail_shape
        return replace(
            row,
            family="predictive",
            parameters={"tail_shape": shape},
            standard_errors={"tail_shape": error},
            basis="net",
            tail_index=1 / shape,
            credibility=None,
        )
    return row


def _ceiling(unit: UnitExperience, options: FitOptions, prediction: Prediction) -> Iterator[Notice]:
    law = prediction.severity.law
    if (
        has_limit(unit, options)
        or law.high < CEILING * unit.claims.amount.max(initial=0.0)
        or not unit.claim_count
    ):
        return
    if options.severity is not None and law.high * law.sf(0.999 * law.high) > _CEILING_MATTERS * law.mean:
        message = (
            f"{unit.name}: Its tail may be heavy and no limit is known, so claims are stopped at "
            f"{figure(law.high, 3)}, {CEILING} times its largest. Its capital depends on that. "
            "Set `claim_limit` to the most that one claim can cost."
        )
        yield Notice("claim_limit_assumed", message, unit.name)
