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
    if dependence.get("copula") != "independent":
        dependence.setdefault("between", "shocks")
    if (plan := settings.get("plan")) is not None:
        plan.setdefault("change", "any")
        plan.setdefault("capital", "current")
        for limit in plan.get("risk_limits", ()):
            limit.setdefault("basis", "result")
    units = settings.get("units", {}).values()
    if any(unit.get("expense_ratio") for unit in units):
        for unit in units:
            unit.setdefault("expense_ratio", 0)
    for treaty in settings.get("treaties", ()):
        if treaty.get("optional"):
            treaty.setdefault("in_force", True)
        if treaty.get("kind") == "quota_share" and not treaty.keys() & {"price", "sliding_commission"}:
            treaty.setdefault("commission", 0)
    return settings
