"""Writes the defaults of formats 1 and 2 into their runs' settings, so that those repeat as they were."""

import json
from collections.abc import Iterable
from itertools import product
from typing import Any

from ..text.names import name_key
from .connections import Connection

# A key without a value marks a table as stored, and not as written by the user.
_INDEPENDENT = {"copula": "independent", "correlation": None, "between": "shocks"}
_RUNS = """SELECT run_id, if(kind = 'plan', run_id, parent_run), settings FROM results.runs
           WHERE settings IS NOT NULL"""
_WITHOUT_PREMIUM = """SELECT unit FROM results.units
                      WHERE run_id = ? AND source IN ('table', 'stated') AND premium = 0"""
_OPTION = """UPDATE results.treaties SET option = ?
             WHERE run_id = ? AND name = ? AND bought AND option IS NULL
             AND retention IS NOT DISTINCT FROM ? AND cover_limit IS NOT DISTINCT FROM ? AND share = ?"""
_OWN_FUNDS = "UPDATE results.portfolio SET own_funds = ? WHERE run_id = ?"


def write_former_defaults(con: Connection) -> None:
    for run_id, planning_run, text in con.execute(_RUNS).fetchall():
        settings = json.loads(text)
        _fit(settings)
        _plan(settings)
        _treaties(settings.get("treaties") or [])
        settings["dependence"] = settings.get("dependence") or _INDEPENDENT
        settings["reserves"].setdefault("basis", None)
        units = settings.setdefault("units", {})
        _elasticities(units.values())
        _number_options(con, run_id, settings.get("treaties") or [])
        spelling = {name_key(name): name for name in units}
        for (name,) in con.execute(_WITHOUT_PREMIUM, [planning_run]).fetchall():
            units.setdefault(spelling.get(name_key(name), name), {})["premium"] = 0.0
        if solvency := settings.get("solvency"):
            con.execute(_OWN_FUNDS, [solvency["own_funds"], run_id])
        written = json.dumps(settings, ensure_ascii=False)
        con.execute("UPDATE results.runs SET settings = ? WHERE run_id = ?", [written, run_id])


def _fit(settings: dict[str, Any]) -> None:
    fit = settings.setdefault("fit", {})
    fit |= {"frequency_trend": 0.0, "premium_trend": 0.0}
    # A predictive unit borrowed no claims, however few it had.
    for unit in (settings.get("units") or {}).values():
        if (unit.get("method") or fit.get("method")) == "predictive":
            unit["credibility_claims"] = 0
        elif fit.get("method") == "predictive" and unit.get("credibility_claims") is None:
            unit["credibility_claims"] = fit.get("credibility_claims")
    if fit.get("method") == "predictive":
        fit["credibility_claims"] = 0


def _plan(settings: dict[str, Any]) -> None:
    if plan := settings.get("plan"):
        plan["new_units"] = "open" if plan["change"] is None else "closed"
        plan["change"] = "any" if plan["change"] is None else plan["change"]
        plan["cost_of_capital"] = plan["cost_of_capital"] or 0.0


def _treaties(treaties: list[dict[str, Any]]) -> None:
    earlier = None
    for number, treaty in enumerate(treaties, 1):
        if earlier and treaty["kind"] != "quota_share" and treaty.get("beside") is None:
            treaty["after"] = earlier
        is_priced = any(treaty.get(key) is not None for key in ("commission", "price", "sliding_commission"))
        if treaty["kind"] == "quota_share" and not is_priced:
            treaty["commission"] = 0.0
        earlier = treaty["name"] or f"{treaty['kind'].replace('_', ' ')} {number}"


def _elasticities(units: Iterable[dict[str, Any]]) -> None:
    """`elasticity` was the inverse of the price elasticity, and nothing bounded the rates."""
    for unit in units:
        if elasticity := unit.pop("elasticity", 0):
            unit |= {"price_elasticity": 1 / elasticity, "rate_change": "any"}


def _number_options(con: Connection, run_id: int, treaties: list[dict[str, Any]]) -> None:
    """Format 1 stored the terms of the option that was bought, but not its number."""
    for number, treaty in enumerate(treaties, 1):
        name = treaty["name"] or f"{treaty['kind'].replace('_', ' ')} {number}"
        terms = (treaty.get("retention"), treaty.get("limit"), treaty.get("share"))
        offers = product(*(each if isinstance(each, list) else [each] for each in terms))
        for option, (retention, limit, share) in enumerate(offers):
            con.execute(_OPTION, [option, run_id, name, retention, limit, 1.0 if share is None else share])
