"""A seeded synthetic book to try the product on."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..inputs.config import SETTINGS_FILE
from ..sql.files import draft_folder, put_in_place, store_path
from ..text.errors import InputError

SEED = 7
YEARS = range(2018, 2026)
_GROWTH = 0.03
_YEAR_SD = 0.07  # of the factor that a good or bad year puts on every unit's claim frequency
_CLAIM_LIMIT = 2e6
_PAID_BY_LAG = (0.22, 0.24, 0.19, 0.14, 0.1, 0.06, 0.035, 0.015)  # of the long-tail line's ultimate loss


@dataclass(frozen=True)
class _Line:
    """A line of business: its size in the last year, its claims a contract, and their lognormal size."""

    name: str
    contracts: int
    premium: float
    frequency: float
    median_claim: float
    sigma: float
    deductible: int


_LINES = (
    _Line("Motor", 5000, 700, 0.14, 2200, 1.0, 300),
    _Line("Home", 3000, 425, 0.08, 1900, 1.3, 250),
    _Line("Commercial", 800, 7200, 0.22, 8000, 1.5, 1000),
    _Line("Liability", 600, 6250, 0.12, 9000, 1.7, 1000),
    _Line("Marine", 300, 11300, 0.30, 8000, 1.5, 2000),
)


def write_demo(workspace: Path) -> bool:
    """Write those of the demo's files that are missing, and return whether any was. None is overwritten."""
    settings = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    names = (SETTINGS_FILE, "policies.csv", "claims.csv", "triangle.csv")
    if not _begins_with(workspace / SETTINGS_FILE, settings.partition(".")[0]):
        for path in (*(workspace / name for name in names), store_path(workspace)):
            if path.exists():
                raise InputError(f"{path} is not the demo's. Give the demo a new folder: `rorac demo DIR`.")
    if all((workspace / name).exists() for name in names):
        return False
    with draft_folder(workspace, "demo") as folder:
        for name, text in zip(names, (settings, *_book(), _triangle()), strict=True):
            if not (workspace / name).exists():
                (folder / name).write_text(text, encoding="utf-8")
                put_in_place(folder / name, workspace / name)
    return True


def _begins_with(path: Path, text: str) -> bool:
    return path.is_file() and text.encode() in path.read_bytes().partition(b"\n")[0]


def _book() -> tuple[str, str]:
    """The text of the policy file and of the claim file."""
    policies, claims = ["policy,year,unit,premium\n"], ["policy,date,unit,amount,deductible\n"]
    random = np.random.default_rng(SEED)
    for year in YEARS:
        year_effect = random.gamma(_YEAR_SD**-2, _YEAR_SD**2)
        for line in _LINES:
            count = round(line.contracts * (1 + _GROWTH) ** (year - YEARS[-1]))
            numbers = np.array([f"{line.name[:3].upper()}-{index + 1:05}" for index in range(count)])
            risks = random.gamma(4, 1 / 4, count)  # contracts differ, and their premiums show it
            policies += (
                f"{number},{year},{line.name},{line.premium * (1 + risk) / 2:.2f}\n"
                for number, risk in zip(numbers, risks, strict=True)
            )
            claimants = np.repeat(numbers, random.poisson(line.frequency * year_effect * risks))
            claims += _claims(line, year, claimants, random)
    return "".join(policies), "".join(claims)


def _triangle() -> str:
    """The paid losses of a long-tail line that is known only by its totals."""
    random, rows = np.random.default_rng([SEED, 1]), ["unit,year,lag,premium,paid\n"]
    for year in YEARS:
        premium = 4e6 * (1 + _GROWTH) ** (year - YEARS[-1])
        ultimate = premium * 0.68 * random.lognormal(0, _YEAR_SD)
        paid = np.cumsum(ultimate * np.array(_PAID_BY_LAG) * random.lognormal(0, 0.1, len(_PAID_BY_LAG)))
        known = enumerate(paid[: YEARS[-1] - year + 1], 1)
        rows += (f"Accident,{year},{lag},{premium:.0f},{amount:.0f}\n" for lag, amount in known)
    return "".join(rows)


def _claims(line: _Line, year: int, claimants: np.ndarray, random: np.random.Generator) -> Iterator[str]:
    days = np.datetime64(f"{year}-01-01") + random.integers(365, size=len(claimants))
    paid = np.minimum(random.lognormal(np.log(line.median_claim), line.sigma, len(claimants)), _CLAIM_LIMIT)
    for number, day, amount in zip(claimants, days, paid + line.deductible, strict=True):
        yield f"{number},{day},{line.name},{amount:.2f},{line.deductible}\n"
