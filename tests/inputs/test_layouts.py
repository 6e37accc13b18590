"""One book, written in a random layout, gives the figures of its clean form with nothing but its paths."""

import numpy as np
import pandas as pd
import pytest
from further import examples
from hypothesis import given
from hypothesis import strategies as st

from rorac.api.frames import write_frame

HEADERS = {
    "policy": ["policy", "Policy No", "PolicyID", "Vertragsnummer", "Contract Ref"],
    "year": ["year", "Policy Year", "Jahr", "UW Year"],
    "unit": ["unit", "LOB", "Line of Business", "Sparte", "Product"],
    "premium": ["premium", "Earned Premium", "GWP", "Beitrag"],
    "contracts": ["contracts", "Policy Count", "Number of policies"],
    "start": ["start", "Inception Date", "Effective Date", "Beginn"],
    "end": ["end", "Expiry Date", "Ablauf"],
    "claim": ["Claim No", "claim_id", "Schadennummer", "Claim Reference"],
    "date": ["date", "Date of Loss", "Accident Date", "Schadendatum"],
    "amount": ["amount", "Claim Amount", "Loss", "Schadenbetrag"],
    "incurred": ["Incurred", "Total Incurred", "Schadenaufwand"],
    "payment": ["Paid", "Payment", "Amount"],
    "paid_on": ["Payment Date", "Transaction Date", "Zahlungsdatum"],
    "valued": ["valued", "As at", "Valuation Date", "Stichtag"],
}
MONEY = ("premium", "amount", "incurred", "payment", "Reserve")
YEARS = (2020, 2021, 2022)
FIGURES = """SELECT unit, year, exposure, premium, claims, loss
    FROM (SELECT unit, year, sum(exposure) AS exposure, sum(premium) AS premium FROM policies GROUP BY ALL)
    FULL JOIN (SELECT unit, year, count(*) AS claims, sum(net_amount) AS loss FROM claims GROUP BY ALL)
        USING (unit, year) ORDER BY ALL"""


def clean_book(rng):
    rows = [(f"P-{n:04}", year, ("Home", "Motor")[n % 2]) for year in YEARS for n in range(60)]
    policies = pd.DataFrame(rows, columns=["policy", "year", "unit"])
    policies["premium"] = rng.integers(400, 900, len(rows))
    claims = (
        policies.sample(150, replace=True, random_state=rng).drop(columns="premium").reset_index(drop=True)
    )
    days = pd.to_timedelta(rng.permutation(np.linspace(0, 364, 150).astype(int)), "D")
    claims["date"] = pd.to_datetime(claims["year"].astype(str)) + days
    claims["amount"] = 10 * np.ceil(rng.lognormal(4.5, 1, 150))
    claims["claim"] = [f"C{n:05}" for n in range(150)]
    return policies, claims


def policies_as(layout, policies):
    if layout == "grouped":
        return (
            policies.groupby(["year", "unit"])
            .agg(contracts=("policy", "size"), premium=("premium", "sum"))
            .reset_index()
        )
    if layout == "terms":
        start = pd.to_datetime(policies["year"].astype(str))
        return policies.drop(columns="year").assign(start=start, end=start + pd.offsets.YearEnd())
    if layout == "transactions":
        first = policies.assign(premium=policies["premium"] + 50, Transaction="New")
        return pd.concat([first, policies.assign(premium=-50, Transaction="Endorsement")])
    if layout == "days":
        return policies.assign(**{"Exposure Days": 365})
    return policies


def claims_as(layout, claims, rng):
    claims = claims.drop(columns="year")
    amount = claims.pop("amount") if layout != "claims" else None
    if layout in ("payments", "balances"):
        shares = np.diff(np.sort(rng.random((len(claims), 2))), prepend=0, append=1)
        paid = (amount.to_numpy()[:, None] * shares).round()
        paid[:, 2] = amount - paid[:, :2].sum(1)
        steps = [
            claims.assign(paid_on=claims["date"] + pd.Timedelta(days=20 + 150 * at), payment=paid[:, at])
            for at in range(3)
        ]
        if layout == "balances":
            steps = [
                step.assign(Reserve=(amount - paid[:, : at + 1].sum(1)).clip(0)).rename(
                    columns={"payment": "Paid"}
                )
                for at, step in enumerate(steps)
            ]
        return pd.concat(steps)
    if layout == "loss runs":
        runs = [
            claims.assign(valued=pd.Timestamp(year, 12, 31), incurred=amount * share)
            for year, share in zip((*YEARS, 2023), (0.5, 1.2, 0.9, 1), strict=True)
        ]
        return pd.concat(run[run["date"] <= run["valued"]] for run in runs)
    return claims


def write(frame, path, names, draw):
    frame = frame.sample(frac=1, random_state=0)[draw(st.permutations(list(frame.columns)))]
    names = dict(names)
    if draw(st.booleans()):
        for column in frame.columns.intersection([*MONEY, "Paid"]):
            frame[column], names[column] = frame[column] / 1000, f"{names.get(column, column)} (EUR 000s)"
    frame = frame.rename(columns=names)
    form = draw(st.sampled_from(["csv", "german", "american", "titled", "parquet", "xlsx"]))
    if form == "xlsx":
        with path.open("wb") as file:
            frame.to_excel(file, index=False, engine="xlsxwriter")
    elif form == "parquet":
        write_frame("book", frame, path)
    else:
        options = {
            "german": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "float_format": "%.4f"},
            "american": {"date_format": "%m/%d/%Y"},
        }
        text = frame.to_csv(index=False, **options.get(form, {}))
        path.write_text(
            f"Extract of the book\n\n{text}\nSource: our own system\n" if form == "titled" else text
        )


@pytest.mark.slow
@examples(8, 20)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["policies", "grouped", "terms", "transactions", "days"]),
    st.sampled_from(["claims", "payments", "balances", "loss runs"]),
    st.fixed_dictionaries({role: st.sampled_from(headers) for role, headers in HEADERS.items()}),
    st.sampled_from(["alike", "coded", "from the policy"]),
    st.data(),
)
def test_a_book_in_any_layout(
    same_after_init, tmp_path_factory, seed, of_policies, of_claims, names, units, data
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("layout")
    policies, claims = clean_book(rng)
    expected = pd.concat(
        [
            policies.groupby(["unit", "year"])["premium"].agg(["size", "sum"]),
            claims.groupby(["unit", "year"])["amount"].agg(["size", "sum"]),
        ],
        axis=1,
    )
    policies, claims = policies_as(of_policies, policies), claims_as(of_claims, claims, rng)
    if of_policies != "grouped" and units == "coded":
        policies["unit"] = policies["unit"].map({"Home": 1, "Motor": 2})
    elif of_policies != "grouped" and units == "from the policy":
        claims = claims.drop(columns="unit")
    write(policies, folder / "policies.csv", names, data.draw)
    write(claims, folder / "claims.csv", names, data.draw)

    result = same_after_init(folder, policies="policies.csv", claims="claims.csv")
    assert result.stops == {}
    assert result.rows(FIGURES) == [
        pytest.approx((*key, *row)) for key, row in zip(expected.index, expected.to_numpy(), strict=True)
    ]
