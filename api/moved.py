"""The one table of moved names, which keeps the imports of every release working."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# A module's new path, and under "module:name" that of a name which went elsewhere or is called otherwise.
MOVED = {
    "flows.artifact": "flows.runtime.artifact",
    "flows.book": "flows.assemble.book",
    "flows.book:Source": "flows.assemble.book:UnitSource",
    "flows.book_views": "flows.results.books",
    "flows.book_views:rorac": "flows.results.returns",
    "flows.changes": "flows.runtime.changes",
    "flows.clusters": "flows.runtime.clusters",
    "flows.dependence": "flows.assemble.dependence",
    "flows.doubts": "flows.results.doubts",
    "flows.engine": "flows.runtime.runner",
    "flows.engine:Engine": "flows.runtime.runner:Runner",
    "flows.environment": "flows.runtime.environment",
    "flows.fit.results": "flows.assemble.fitted",
    "flows.fit.views": "flows.results.fits",
    "flows.fit.warnings": "flows.results.fit_warnings",
    "flows.launch": "flows.runtime.launch",
    "flows.measure:measure_study": "flows.measure:measure_model",
    "flows.naming": "flows.assemble.naming",
    "flows.parent": "flows.studies.parent",
    "flows.plan_views": "flows.results.plans",
    "flows.problem": "flows.assemble.problem",
    "flows.processes": "flows.runtime.processes",
    "flows.publish:Run": "flows.publish:RunRequest",
    "flows.reuse": "flows.fit.reuse",
    "flows.server": "flows.runtime.server",
    "flows.server:shown": "flows.runtime.client",
    "flows.server_process": "flows.runtime.server_process",
    "flows.stress.steps:launch_stress": "flows.runtime.launch",
    "flows.stress.trial:Reading": "flows.stress.trial:Measurement",
    "flows.stress:launch_stress": "flows.runtime.launch",
    "flows.study": "flows.assemble.model",
    "flows.study:Study": "flows.assemble.model:BookModel",
    "flows.study:build_study": "flows.assemble.model:build_model",
    "flows.tasks": "flows.runtime.tasks",
    "flows.tasks:PrefectEngine": "flows.runtime.tasks:PrefectRunner",
    "flows.transfer": "flows.results.transfer",
    "flows.treaties": "flows.assemble.treaties",
    "flows.treaties:past_recoveries": "flows.results.past_recoveries",
    "flows.treaty_comparison": "flows.results.treaty_comparison",
    "flows.validate": "flows.validation.exact_sums",
    "flows.what_if": "flows.studies.what_if",
    "inputs.data:DataNotice": "text.notices:Notice",
    "inputs.errors": "text.errors",
    "inputs.guess": "inputs.starter.guess",
    "inputs.guess_file": "inputs.starter.entry",
    "inputs.names": "text.names",
    "inputs.names:listed": "text.words",
    "inputs.names:shortened": "text.words",
    "inputs.summary:DataNotice": "text.notices:Notice",
    "inputs.summary:counted": "text.words",
    "models.aggregate": "models.loss.aggregate",
    "models.allocation": "models.capital.allocation",
    "models.book": "models.loss.book",
    "models.capital": "models.capital.model",
    "models.capital:Anchor": "models.capital.model:Calibration",
    "models.copulas": "models.distributions.copulas",
    "models.counts": "models.distributions.counts",
    "models.engine": "models.capital.engine",
    "models.event_cover": "models.reinsurance.events",
    "models.figures": "models.capital.figures",
    "models.independent_risks": "models.transfer.independent_risks",
    "models.layered_loss": "models.transfer.layered_loss",
    "models.layers": "models.transfer.layers",
    "models.ledger": "models.reinsurance.ledger",
    "models.marginals": "models.simulation.marginals",
    "models.normal": "models.capital.normal",
    "models.notices": "text.notices",
    "models.parameters": "models.distributions.parameters",
    "models.parties": "models.transfer.parties",
    "models.positions": "models.transfer.positions",
    "models.principles": "models.reinsurance.principles",
    "models.ranks": "models.simulation.ranks",
    "models.scenarios": "models.simulation.scenarios",
    "models.simpler_layers": "models.transfer.simpler_layers",
    "models.spread": "models.capital.variance",
    "models.spread:FormulaSpread": "models.capital.variance:FormulaCovariance",
    "models.spread:ScenarioSpread": "models.capital.variance:ScenarioCovariance",
    "models.spread:Spread": "models.capital.variance:Covariance",
    "models.spread:spread_of": "models.capital.variance:covariance_of",
    "models.strata": "models.loss.strata",
    "models.treaties": "models.reinsurance.treaties",
    "models.treaty_benefit": "models.transfer.treaty_benefit",
    "models.treaty_benefit:Cover": "models.transfer.treaty_benefit:ExcessLayer",
    "models.treaty_benefit:Figures": "models.transfer.treaty_benefit:LossFigures",
    "models.treaty_formulas": "models.transfer.treaty_formulas",
    "models.year_effect": "models.loss.year_effect",
    "report.cover_sections": "report.treaties",
    "report.cover_sections:layer_section": "report.layers",
    "report.figures": "text.numbers",
    "report.results": "sql.results",
    "report.settings:flattened": "text.toml",
    "report.settings:is_set": "text.toml",
    "report.settings:key": "text.toml",
    "report.settings:overrides": "text.toml",
    "report.settings:pairs": "text.toml",
    "report.settings:spelling": "text.names:name_key",
    "report.settings:unit_settings": "report.assumptions",
    "report.settings:written": "text.toml",
    "report.words:capitalised": "text.words",
    "report.words:counted": "text.words",
    "report.words:listed": "text.words:in_prose",
    "report.words:printable": "text.words",
    "report.words:sentence": "text.words",
    "report.words:shortened": "text.words",
    "report.words:width": "text.words",
}
# Under "module:class" as it is now, the released names of members that are called otherwise.
RENAMED_MEMBERS = {
    "models.capital.model:CapitalModel": {"anchors": "calibrations", "spread": "covariance"},
    "optimise.problem:Judge": {"yardstick": "gap_base"},
}
_OLD_MODULES = {f"rorac.{old.partition(':')[0]}" for old in (*MOVED, *RENAMED_MEMBERS)}


def moved_name(module: str, name: str) -> Any:
    """What `name` in a released `module` stands for now."""
    old = module.removeprefix("rorac.")
    home, _, renamed = MOVED.get(f"{old}:{name}", MOVED.get(old, "")).partition(":")
    if home and name == "__all__":
        names = {*vars(import_module(f"rorac.{home}")), *(key.partition(f"{old}:")[2] for key in MOVED)}
        return sorted(name for name in names if name and not name.startswith("_"))
    if home and not name.startswith("__"):
        return getattr(import_module(f"rorac.{home}"), renamed or name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Loader:
    """Runs the module, if it still has a file, and lets it look up what it lacks."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._loader is not None:
            self._loader.exec_module(module)
        vars(module).setdefault("__getattr__", partial(moved_name, module.__name__))
        for path, members in RENAMED_MEMBERS.items():
            home, _, name = f"rorac.{path}".partition(":")
            for old, new in members.items() if home == module.__name__ else ():
                owner = getattr(module, name)
                method = vars(owner).get(new)
                setattr(owner, old, method if callable(method) else _alias(new))


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, value: setattr(self, name, value))


class Finder:
    """Finds the modules of the table, for `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)  # pyright: ignore[reportAttributeAccessIssue]
        return spec


def keep_old_paths() -> None:
    if Finder not in sys.meta_path:
        sys.meta_path.insert(0, Finder)  # pyright: ignore[reportArgumentType]
