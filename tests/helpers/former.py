"""The upgrade steps of CHANGELOG.md, for tests that hold figures of a paper or a fit taken as certain."""

from copy import deepcopy

FIT = {"method": "likelihood", "claim_inflation": 0, "frequency_trend": 0, "premium_trend": 0}
FIT_TOML = 'method = "likelihood"\nclaim_inflation = 0\nfrequency_trend = 0\npremium_trend = 0\n'


def as_before(settings):
    """With the former default in place of each one that is left out."""
    settings = deepcopy(settings)
    if settings.get("data", {}).keys() & {"policies", "claims"}:
        settings["fit"] = FIT | settings.get("fit", {})
    settings["risk"] = {"basis": "result"} | settings.get("risk", {})
    dependence = settings.setdefault("dependence", {"copula": "independent"})
    units = settings.get("units", {}).values()
    own = {"frequency", "contract_loss"}
    has_parts = any("count" in u or ("shock" in u and ("data" in settings or u.keys() & own)) for u in units)
    if dependence.get("copula") != "independent" and has_parts:
        dependence.setdefault("between", "shocks")
    if (plan := settings.get("plan")) is not None:
        if "data" in settings or not units or not all({"min", "max"} <= unit.keys() for unit in units):
            plan.setdefault("change", "any")
        plan.setdefault("capital", "current")
        for limit in plan.get("risk_limits", ()):
            limit.setdefault("basis", "result")
    if any(unit.get("expense_ratio") for unit in units):
        for unit in units:
            unit.setdefault("expense_ratio", 0)
    for treaty in settings.get("treaties", ()):
        if treaty.get("optional"):
            treaty.setdefault("in_force", True)
        if treaty.get("kind") == "quota_share" and not treaty.keys() & {"price", "sliding_commission"}:
            treaty.setdefault("commission", 0)
    return settings
