"""A setting draws the warning `setting_unused` just when it changes no figure."""

import copy
import re
from functools import cache

import numpy as np
import pytest
from plans import Results, run
from small_books import lognormal, model_of, normal, poisson
from workspaces import numbers, small_workspace

from rorac.flows.assemble.unused import unused_settings
from rorac.inputs.checks import REASONS
from rorac.inputs.config import settings_from_json, settings_to_json
from rorac.inputs.explain import _all_keys
from rorac.inputs.overrides import apply_overrides
from rorac.inputs.settings import Settings
from rorac.models.loss.book import PeriodLosses

SHOCK = {"premium": 12, "contracts": 10, "shock": normal(10, 3)}
CLAIMS = {"premium": 12, "contracts": 10, "frequency": poisson(1), "severity": lognormal(10, 10)}
BOUNDED = SHOCK | {"min": 9, "max": 11, "max_share": 0.52}
QUICK = {"simulation": {"scenarios": 1024}}
PAIR = {"units": {"a": SHOCK, "b": SHOCK | {"premium": 13}}, **QUICK}
PLAN = {"change": 0.2, "frontier_points": 0}
BOOKS = {
    "pair": PAIR,
    "one": {"units": {"a": CLAIMS}, **QUICK},
    "planned": PAIR | {"plan": PLAN},
    "limited": PAIR | {"plan": PLAN | {"capital": 60, "risk_limits": [{"measure": "sd", "capital": 500}]}},
    "bounded": {"units": {"a": BOUNDED, "b": BOUNDED}, "plan": {"frontier_points": 0}, **QUICK},
    "sd": PAIR | {"risk": {"measure": "sd"}},
    "gaussian": PAIR | {"dependence": {"correlation": 0.5}},
    "gumbel": PAIR | {"dependence": {"copula": "gumbel", "theta": 2}},
    "independent": PAIR | {"dependence": {"copula": "independent"}},
    "table": {"units": {"wind": {"premium": 3}}},
}
IDLE = [
    ("pair", "risk.kappa", 2),
    ("pair", "risk.kappa", 3),
    ("sd", "risk.threshold", -5),
    ("limited", "plan.risk_limits.0.threshold", -5),
    ("planned", "plan.other_capital", 5),
    ("limited", "plan.rate_change", 0.2),
    ("bounded", "plan.change", 0.01),
    ("bounded", "plan.max_share", 0.1),
    ("pair", "units.a.max", 5),
    ("pair", "units.a.lot", 5),
    ("pair", "units.a.claim_limit", 5),
    ("pair", "fit.claim_limit", 5),
    ("one", "units.a.claim_inflation", 0.2),
    ("one", "fit.severity", "gamma"),
    ("one", "dependence.correlation", 0.5),
    ("gaussian", "dependence.df", 3),
    ("gaussian", "dependence.between", "shocks"),
    ("gaussian", "dependence.count_correlation", 0.5),
    ("gumbel", "dependence.correlation", 0.9),
    ("independent", "dependence.tau", 0.5),
    ("pair", "simulation.scrambles", 4),
    ("pair", "schedule.timezone", "Europe/Zurich"),
    ("table", "simulation.scenarios", 2048),
    ("pair", "data.valuation_date", 2024),
]
AT_WORK = [
    ("sd", "risk.kappa", 2),
    ("sd", "risk.level", 0.9),
    ("limited", "plan.other_capital", 5),
    ("planned", "plan.change", 0.1),
    ("planned", "units.b.max", 10),
    ("one", "fit.claim_limit", 5),
    ("one", "simulation.scrambles", 4),
    ("gaussian", "dependence.correlation", 0.9),
]


@cache
def outcome(book, *override):
    settings = copy.deepcopy(BOOKS[book])
    apply_overrides(settings, dict([override]) if override else None)
    tables = (
        {"wind": PeriodLosses(np.arange(4), np.arange(4.0), np.full(4, 0.25))} if book == "table" else None
    )
    views = Results(settings, tables, shares_losses=True).tables
    for row in (row for rows in views.values() for row in rows):
        row.pop("seconds", None)
        row |= {name: f"{cell:.12g}" for name, cell in row.items() if isinstance(cell, float)}
    return views, [
        each.message for each in model_of(settings, tables).notices if each.code == "setting_unused"
    ]


@pytest.mark.parametrize(("book", "key", "value"), IDLE)
def test_a_setting_that_changes_no_figure_is_named(book, key, value):
    views, [message] = outcome(book, key, value)
    assert message.startswith(f"{key} has no effect: ")
    assert outcome(book) == (views, [])


@pytest.mark.parametrize(("book", "key", "value"), AT_WORK)
def test_a_setting_that_changes_a_figure_is_not(book, key, value):
    views, messages = outcome(book, key, value)
    assert messages == []
    assert views != outcome(book)[0]


@pytest.mark.slow
def test_a_key_of_the_fit_that_no_unit_reads_is_named(tmp_path):
    workspace, empirical = small_workspace(tmp_path), {"fit.severity": "empirical"}
    assert "setting_unused" not in run(workspace, overrides=empirical).warnings
    keys = {"splice_point": 500, "credibility_claims": 900, "method": "robust", "plan_year": 2030}
    keys = {f"fit.{key}": value for key, value in (keys | {"unmatched_claims": "leave_out"}).items()}
    idle = run(workspace, overrides=empirical | keys)
    messages = idle.column("warnings", "message", code="setting_unused")
    assert sorted(re.findall(r"fit\.\w+", " ".join(messages))) == sorted(keys)
    without, with_them = (numbers(workspace, run_id) for run_id in (1, 2))
    assert without == with_them


@pytest.mark.slow
@pytest.mark.parametrize("deductible", [0, 50])
def test_truncation_needs_deductibles_and_expenses_need_a_premium(tmp_path, deductible):
    workspace = small_workspace(tmp_path)
    header, *claims = (workspace / "claims.csv").read_text().splitlines()
    lines = [f"{header},deductible", *(f"{claim},{deductible}" for claim in claims)]
    (workspace / "claims.csv").write_text("\n".join(lines))
    changes = {"fit.deductibles": "truncated", "data.policies.columns.premium": "", "plan": None}
    results = run(workspace, overrides=changes | {"units.home.expense_ratio": 0.2})
    named = {message.split()[0] for message in results.column("warnings", "message", code="setting_unused")}
    assert named == {"units.home.expense_ratio"} | (set() if deductible else {"fit.deductibles"})


def test_the_defaults_that_a_stored_run_has_written_out_draw_no_warning():
    stored = settings_from_json(settings_to_json(Settings.model_validate(BOOKS["planned"])))
    model = model_of(BOOKS["planned"])
    assert unused_settings(stored, model.sources, model.engine) == []


def test_nor_do_those_of_a_version_that_had_fewer_keys():
    stored = Settings.model_validate(BOOKS["planned"]).model_dump(mode="json")
    del stored["fit"]["unmatched_claims"]
    model = model_of(BOOKS["planned"])
    assert unused_settings(Settings.model_validate(stored), model.sources, model.engine) == []


def test_without_units_the_settings_of_a_book_are_named_together():
    [notice] = unused_settings(Settings.model_validate({"risk": {"level": 0.9}, "fit": {"claim_limit": 5}}))
    assert notice.message.startswith("fit.claim_limit and risk.level have no effect: there are no units")


@pytest.mark.slow
def test_an_entry_for_a_year_outside_the_data_is_named(tmp_path):
    changes = {"fit.development": {"2024": 1.1}, "fit.rate_changes": {"2022": 0.1, "2025": 0.1}}
    results = run(small_workspace(tmp_path), overrides=changes | {"plan": None})
    [message] = results.column("warnings", "message", code="setting_unused")
    assert message.startswith("fit.rate_changes.2022 has no effect")


_OF_FIT = (
    "severity frequency claim_limit mean method deductibles body splice_point credibility_claims years "
    "claim_inflation frequency_trend premium_trend rate_changes development"
)
# For each table, the keys that a rule watches, and those that act, are refused or bound something wherever
# they can be written. Those of [stress], [schedule] and [compute] are for other commands than a run.
JUDGED = {
    "seed": ("seed", ""),
    "currency": ("", "currency"),
    "data": (
        f"{' '.join(REASONS)} columns units only valuation_date",
        "policies claims totals scenarios path unit year rows triangle periods sample perspective "
        "origins lags_in",
    ),
    "fit": (f"{_OF_FIT} plan_year unmatched_claims", ""),
    "reserves": ("method basis tail correlation discount_rate", "factor sigma standard_error"),
    "other_risks": ("", "name loss family correlation"),
    "solvency": ("own_funds min_ratio", "assets other_liabilities"),
    "standard_formula": (
        "min_ratio catastrophe lapse health_lapse health_slt health_catastrophe banks debtors",
        "rules market interest equity property spread currency concentration rates_fall non_life health life "
        "default cash credit_step overdue other intangible_assets operational add_on tax_relief rate cap "
        "mcr_floor segments premium_sigma reserve_sigma mcr_reserve mcr_premium non_proportional",
    ),
    "business_plan": ("", "years investment_return tax_rate payout"),
    "risk": ("kappa threshold", "measure level basis"),
    "plan": (
        "other_capital change rate_change max_share level kappa threshold",
        "capital objective risk_limits measure basis min_premium max_premium groups name units gap "
        "time_limit frontier_points new_units cost_of_capital",
    ),
    "dependence": ("correlation df theta tau between count_correlation units", "copula shared_claims"),
    "simulation": ("scenarios scrambles", ""),
    "units": (
        f"{_OF_FIT} reserve_method basis tail min max lot max_share expense_ratio fixed_cost "
        "price_elasticity expected_loss_ratio year_variance rate_change segment later_premium "
        "payment_pattern",
        "factor sigma standard_error reserve sd premium contracts count renewals contract_loss family shock "
        "part_of",
    ),
    "treaties": (
        "optional",
        "name kind units retention limit share commission price principle rate_on_line rate in_force beside "
        "after up_to annual_deductible annual_limit reinstatements sliding_commission profit_commission "
        "expenses loss_corridor low high programme reinsurer credit_step",
    ),
    "transfer": (
        "",
        "parties name measure level upper_level cost_of_capital recovery_rate price principle capacity loss "
        "family sample weights premium_budget max_deficit frontier_levels",
    ),
    "stress": ("named set losses reserves inflation loss reinsurer_fails", "samples interval year"),
    "schedule": ("timezone", "cron settle_seconds"),
    "compute": ("", "engine workers address share_figures"),
}


def test_every_key_has_been_judged():
    """List each new key. One that can be idle needs a rule in assemble/unused.py or inputs/checks.py."""
    keys = {(key[0], key[-1]) for key in _all_keys(Settings) if "columns" not in key[:-1]}
    judged = {(table, key) for table, both in JUDGED.items() for key in (table, *" ".join(both).split())}
    assert keys == judged
