"""The initial premium of a layer with an annual deductible and two paid reinstatements, beside GEMAct."""

import math
import warnings
from functools import partial
from itertools import count

import numpy as np

from rorac.models.capital.engine import Engine
from rorac.models.distributions import Lognormal
from rorac.models.distributions.counts import NegativeBinomial
from rorac.models.loss.aggregate import ContractLoss
from rorac.models.loss.book import Book, Unit
from rorac.models.reinsurance.principles import make_principle
from rorac.models.reinsurance.treaties import Cover, Treaty

from .measuring import is_installed, timed

CLAIMS, SIZE, MEDIAN, SIGMA = 40, 10, 20, 1.5
RETENTION, LIMIT, DEDUCTIBLE, RATES = 250, 500, 200, (0.5, 1.0)
TRUTH = 190.620051895  # what ever finer grids tend to
TOLERANCES, SEEDS, REPEATS = (0.005, 0.0002), range(20), 15


def by_rorac(log2: int, seed: int = 1) -> float:
    contract = ContractLoss(Lognormal(math.log(MEDIAN), SIGMA), NegativeBinomial(CLAIMS, SIZE))
    cover = Cover(RETENTION, LIMIT, annual_deductible=DEDUCTIBLE, reinstatements=RATES)
    layer = Treaty("layer", "excess", (0,), (cover,), make_principle("expected_value", loading=0))
    engine = Engine(Book((Unit("book", 0, 1, contract),)), treaties=[layer], seed=seed, scenarios=2**log2)
    return next(engine.fresh()).accounts(engine.today)[0].prices[0]


def by_gemact(log2: int) -> float:
    import twiggy
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    twiggy.emitters.clear()  # GEMAct's log
    layer = Layer(
        cover=LIMIT,
        deductible=RETENTION,
        aggr_deductible=DEDUCTIBLE,
        n_reinst=len(RATES),
        reinst_percentage=np.array(RATES),
    )
    model = LossModel(
        Severity(dist="lognormal", par={"scale": MEDIAN, "shape": SIGMA}),
        Frequency(dist="nbinom", par={"n": SIZE, "p": SIZE / (SIZE + CLAIMS)}),
        PolicyStructure(layers=layer),
        aggr_loss_dist_method="fft",
        n_aggr_dist_nodes=2 ** (log2 + 4),
        n_sev_discr_nodes=2**log2,
        sev_discr_step=LIMIT / 2**log2,
    )
    return float(model.pure_premium_dist[0])


def rorac_error(log2: int) -> float:
    """The root mean square over seeds."""
    return math.sqrt(np.mean([(by_rorac(log2, seed) / TRUTH - 1) ** 2 for seed in SEEDS]))


def main() -> None:
    warnings.simplefilter("ignore")
    has_peer = is_installed("gemact")
    for tolerance in TOLERANCES:
        log2 = next(log2 for log2 in count(10) if rorac_error(log2) < tolerance)
        ours = timed(partial(by_rorac, log2), REPEATS)[1]
        error = rorac_error(log2)
        print(f"Within {tolerance:.2%}: rorac, 2^{log2} years: {1e3 * ours:.1f} ms, error {error:.3%}")
        if has_peer:
            log2 = next(log2 for log2 in range(4, 16) if abs(by_gemact(log2) / TRUTH - 1) < tolerance)
            premium, theirs = timed(partial(by_gemact, log2), REPEATS)
            print(f"  GEMAct, 2^{log2} steps: {1e3 * theirs:.1f} ms, error {abs(premium / TRUTH - 1):.3%}")
            print(f"  rorac's time over its time: {ours / theirs:.2f}")
