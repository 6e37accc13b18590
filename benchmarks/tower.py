"""Wisconsin with a tower of three optional layers of three options each, beside the run without treaties."""

import tempfile
from pathlib import Path

from .books import copy_wisconsin
from .measuring import RORAC, Cost, at_most, cost_of

LAYERS = {
    "first": ("retention = [1e6, 5e5, 1.5e6]", "up_to = 2.5e6", "reinstatements = [1.0, 1.0, 1.0]"),
    "second": (
        "retention = 2.5e6",
        "limit = 5e6",
        "share = [1.0, 0.75, 0.5]",
        "reinstatements = [1.0, 1.0]",
    ),
    "third": (
        "retention = 7.5e6",
        "limit = [17.5e6, 12.5e6, 7.5e6]",
        "reinstatements = [1.0]",
    ),
}
_OF_EACH = (
    'kind = "excess"',
    "optional = true",
    "in_force = true",
    'price = { principle = "expected_value", loading = 0.3 }',
)


def tower(has_annual_terms: bool) -> str:
    lines = [
        line
        for name, terms in LAYERS.items()
        for line in ("", "[[treaties]]", f'name = "{name}"', *_OF_EACH, *terms)
    ]
    return "\n".join(line for line in lines if has_annual_terms or "reinstatements" not in line) + "\n"


def cost_with(treaties: str) -> Cost | None:
    with tempfile.TemporaryDirectory() as name:
        if not copy_wisconsin(workspace := Path(name)):
            return None
        with (workspace / "rorac.toml").open("a") as settings:
            settings.write(treaties)
        return cost_of([RORAC, "run", "--direct"], workspace)


def main() -> None:
    for called, has_annual_terms in (("With reinstatements", True), ("Without annual terms", False)):
        if not (bare := cost_with("")) or not (ceded := cost_with(tower(has_annual_terms))):
            return
        of_processor = ceded.processor_seconds / bare.processor_seconds
        print(
            f"{called}: {ceded.seconds:.1f} s, against {bare.seconds:.1f} s; {of_processor:.3g} in CPU time"
        )
        at_most("Times as long", ceded.seconds / bare.seconds, 5)
