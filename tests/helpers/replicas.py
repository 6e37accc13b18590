"""Made-up rows under the headers, and with the quirks, of well-known public insurance data sets."""

import numpy as np
import pandas as pd

N = 600


class Draw:
    def __init__(self, rows=N):
        self.rng, self.rows = np.random.default_rng(1), rows

    def of(self, *values):
        return self.rng.choice(values, self.rows)

    def whole(self, low, high):
        return self.rng.integers(low, high + 1, self.rows)

    def part(self):
        return self.rng.uniform(0.05, 1, self.rows).round(4)

    def money(self, size=1000):
        return (size * self.rng.lognormal(0, 1, self.rows)).round(2)

    def counts(self, mean=0.3):
        return self.rng.poisson(mean, self.rows)

    def totals(self, counts):
        return np.array([self.rng.lognormal(7, 0.7, count).sum().round(2) for count in counts])

    def dates(self, first="2015-01-01", days=1826):
        return pd.Timestamp(first) + pd.to_timedelta(self.whole(0, days - 1), "D")

    def later(self, dates, days=500):
        return dates + pd.to_timedelta(self.whole(0, days), "D")

    def ids(self, first=1):
        return first + np.arange(self.rows)


def frame(headers, *columns):
    return pd.DataFrame(dict(zip(headers.split(","), columns, strict=True)))


def fremtpl2(d):
    counts = d.counts()
    freq = frame(
        "IDpol,ClaimNb,Exposure,Area,VehPower,VehAge,DrivAge,BonusMalus,VehGas,Density",
        *(d.ids() * 3.0, counts, d.part(), d.of(*"ABC"), d.whole(4, 15), d.whole(0, 30), d.whole(18, 90)),
        *(d.whole(50, 150), d.of("Regular", "Diesel"), d.money().round()),
    )
    policies = np.repeat(d.ids() * 3, counts)[::2]
    return {
        "freMTPL2freq": freq,
        "freMTPL2sev": frame("IDpol,ClaimAmount", policies, d.money()[: len(policies)]),
    }


def data_car(d):
    counts = d.counts()
    return frame(
        "veh_value,exposure,clm,numclaims,claimcst0,veh_body,veh_age,area,X_OBSTAT_",
        *(d.money(1), d.part(), np.minimum(counts, 1), counts, d.totals(counts), d.of("SEDAN", "UTE")),
        *(d.whole(1, 4), d.of(*"ABC"), "01101    0    0    0"),
    )


def ohlsson(d):
    counts = d.counts()
    return frame(
        "agarald,kon,zon,mcklass,fordald,bonuskl,duration,antskad,skadkost",
        *(d.whole(16, 90), d.of("M", "K"), d.whole(1, 7), d.whole(1, 7), d.whole(0, 40), d.whole(1, 7)),
        *(d.money(1), counts, d.totals(counts).round()),
    )


def motorins(d):
    insured = d.money(200)
    counts = d.counts(insured * 0.05)
    return frame(
        "Kilometres,Zone,Bonus,Make,Insured,Claims,Payment",
        *(
            d.whole(1, 5),
            d.whole(1, 7),
            d.whole(1, 7),
            d.whole(1, 9),
            insured,
            counts,
            d.totals(counts).round(),
        ),
    )


def norauto(d):
    counts = d.counts(0.6)
    return frame(
        "Male,Young,DistLimit,GeoRegion,Expo,ClaimAmount,NbClaim",
        *(d.whole(0, 1), d.whole(0, 1), d.of("8000 km", "no limit"), d.of("High+", "Low-"), d.part()),
        *(d.totals(counts) / np.maximum(counts, 1), counts),
    )


def bemtpl97(d):
    counts = d.counts()
    totals = d.totals(counts)
    return frame(
        "id,expo,claim,nclaims,amount,average,coverage,ageph,bm,fleet,postcode",
        *(
            d.ids(),
            d.part(),
            np.minimum(counts, 1),
            counts,
            totals,
            totals / np.where(counts, counts, np.nan),
        ),
        *(d.of("TPL", "TPL+"), d.whole(18, 90), d.whole(0, 22), d.whole(0, 1), d.whole(1000, 9990)),
    )


def brvehins(d):
    counts = [d.counts(0.2) for _ in range(3)]
    return frame(
        "Gender,VehYear,State,ExposTotal,ExposFireRob,PremTotal,PremFireRob,SumInsAvg,ClaimNbRob,"
        "ClaimNbPartColl,ClaimNbTotColl,ClaimAmountRob,ClaimAmountPartColl,ClaimAmountTotColl",
        *(d.of("Male", "Female"), d.whole(1990, 2011), d.of("Acre", "Bahia"), d.money(3), 0, d.money(), 0),
        *(d.money(3e4), *counts, *map(d.totals, counts)),
    )


def auto_claims(d):
    return frame(
        "STATE,CLASS,GENDER,AGE,PAID", d.of("S1", "S2"), d.of("C6 ", "F7"), "M", d.whole(50, 97), d.money()
    )


def auto_bi(d):
    return frame(
        "CASENUM,ATTORNEY,CLMSEX,MARITAL,CLMINSUR,SEATBELT,CLMAGE,LOSS",
        *(
            d.ids() * 7,
            d.whole(1, 2),
            d.whole(1, 2),
            d.whole(1, 4),
            d.whole(1, 2),
            d.whole(1, 2),
            d.whole(0, 95),
        ),
        d.money(3),
    )


def ausauto_bi(d):
    dates = d.dates("1993-01-01").to_period("M").to_timestamp()
    return frame(
        "AccDate,ReportDate,FinDate,AccMth,ReportMth,FinMth,OpTime,InjType1,InjNb,Legal,AggClaim",
        *(
            dates,
            d.later(dates, 30),
            d.later(dates + pd.Timedelta(days=30)),
            d.whole(1, 115),
            d.whole(1, 116),
        ),
        *(d.whole(49, 117), d.money(20), d.of("minor", "high"), d.whole(1, 5), d.of("Yes", "No"), d.money()),
    )


def norfire(d):
    loss = d.money().round() + 500
    return frame("Year,Loss,Loss2012", d.whole(1972, 1992), loss, loss * d.rng.uniform(1.5, 7, N))


def group_medical(d):
    paid = [d.money() for _ in range(3)]
    return frame(
        "CLAIMYR,CLAIMANT,RELATION,PATBRTYR,HOSPDCHG,PHYPDCHG,OTHPDCHG,TOTCVCHG,TOTPDCHG",
        *(d.whole(1997, 1999), d.ids(), d.of(*"ESD"), d.whole(1930, 1997), *paid, 1.3 * sum(paid), sum(paid)),
    )


def nfip(d):
    dates = d.dates()
    return frame(
        "asOfDate,policyCount,dateOfLoss,originalConstructionDate,amountPaidOnBuildingClaim,"
        "amountPaidOnContentsClaim,totalBuildingInsuranceCoverage,yearOfLoss,buildingDamageAmount,"
        "buildingDeductibleCode,netBuildingPaymentAmount,occupancyType,state,id",
        *("2024-01-05T00:00:00.000Z", 1, dates.strftime("%Y-%m-%dT00:00:00.000Z"), d.dates("1950-01-01")),
        *(
            d.money(),
            np.where(d.whole(0, 1), d.money(), np.nan),
            250000,
            dates.year,
            d.money(),
            d.of(*"01259F"),
        ),
        *(d.money(), d.whole(1, 4), d.of("FL", "TX"), [f"5e{i:06x}-a" for i in d.ids()]),
    )


def singapore(d):
    exposure = d.part()
    return frame(
        "SexInsured,Female,VehicleType,PC,Clm_Count,Exp_weights,LNWEIGHT,NCD,AgeCat",
        *(d.of("U", "M"), d.whole(0, 1), d.of(*"TAG"), d.whole(0, 1), d.counts(), exposure, np.log(exposure)),
        *(d.of(0, 10, 50), d.whole(0, 7)),
    )


def kaggle_fraud(d):
    parts = [d.money().round() for _ in range(3)]
    return frame(
        "months_as_customer,policy_number,policy_bind_date,policy_state,policy_deductable,policy_annual_premium,"
        "umbrella_limit,incident_date,incident_severity,total_claim_amount,injury_claim,property_claim,"
        "vehicle_claim,auto_year",
        *(
            d.whole(0, 400),
            d.ids(100000),
            d.dates("1995-01-01"),
            d.of("OH", "IL"),
            d.of(500, 1000),
            d.money(),
        ),
        *(d.of(0, 5e6), d.dates("2015-01-01", 60), d.of("Total Loss", "Minor"), sum(parts), *parts),
        d.whole(1995, 2015),
    )


def spanish_motor(d):
    start, counts = d.dates(), d.counts()
    days = (
        dates.strftime("%d/%m/%Y") for dates in (d.dates("2000-01-01"), start, start + pd.DateOffset(years=1))
    )
    return frame(
        "ID,Date_start_contract,Date_last_renewal,Date_next_renewal,Distribution_channel,Policies_in_force,"
        "Payment,Premium,Cost_claims_year,N_claims_year,N_claims_history,Type_risk,Year_matriculation",
        *(
            d.ids(),
            *days,
            d.whole(0, 1),
            d.whole(1, 4),
            d.whole(0, 1),
            d.money(300),
            d.totals(counts),
            counts,
        ),
        *(counts + d.counts(2), d.whole(1, 4), d.whole(1980, 2015)),
    )


def frempl(d):
    has = d.counts(0.2) > 0
    return frame(
        "Exposure,LicAge,RecordBeg,RecordEnd,VehUsage,ClaimAmount,ClaimNbResp,ClaimNbParking,ClaimInd",
        *(d.part(), d.whole(0, 900), d.dates("2004-01-01", 300), np.where(d.whole(0, 1), "2004-12-01", "")),
        *(d.of("Private", "Professional"), has * d.money(), d.counts(), d.counts(), has * 1),
    )


def pricing_game(d):
    counts = [d.counts(), d.counts(0.1)]
    return frame(
        "PolNum,CalYear,Type,Category,Bonus,Poldur,Value,Density,Exppdays,Numtppd,Numtpbi,Indtppd,Indtpbi",
        *(d.ids(200114978), d.whole(2009, 2010), d.of(*"ABC"), d.of("Large", "Small"), d.whole(-50, 150)),
        *(d.whole(0, 15), d.money(1e4).round(), d.money(90), np.minimum(d.whole(90, 700), 365), *counts),
        *map(d.totals, counts),
    )


def ethiopian(d):
    start = d.dates()
    days = (dates.strftime("%d-%b-%y").str.upper() for dates in (start, start + pd.Timedelta(days=364)))
    return frame(
        "SEX,INSR_BEGIN,INSR_END,INSR_TYPE,INSURED_VALUE,PREMIUM,OBJECT_ID,PROD_YEAR,USAGE,CLAIM_PAID",
        *(
            d.whole(0, 2),
            *days,
            d.of(1201, 1202),
            d.money(1e5),
            d.money(),
            d.ids(5000029885),
            d.whole(1980, 2015),
        ),
        *(d.of("Taxi", "Private"), np.where(d.counts(0.1), d.money(), np.nan)),
    )


def workers_compensation(d):
    dates = d.dates()
    return frame(
        "ClaimNumber,DateTimeOfAccident,DateReported,WeeklyWages,InitialIncurredCalimsCost,UltimateIncurredClaimCost",
        *([f"WC{i}" for i in d.ids()], dates.strftime("%Y-%m-%dT07:00:00Z"), d.later(dates), d.money(400)),
        *(d.money(), d.money()),
    )


def _pair(d, policies, claims, dates="%d.%m.%Y"):
    years, units, losses = d.whole(2015, 2019), d.of("A", "B"), d.dates()
    paid, reserve = d.money(), d.money() * d.whole(0, 1)
    return {
        "a": frame(policies, d.ids(), years, units, d.money(), d.part()),
        "b": frame(claims, d.ids(900), d.ids(), losses.strftime(dates), units, paid, reserve),
    }


def german(d):
    return _pair(
        d,
        "Vertragsnummer,Jahr,Sparte,Verdiente Prämie,Jahreseinheiten",
        "Schadennummer,Vertragsnummer,Schadendatum,Sparte,Zahlungen,Rückstellung",
    )


def french(d):
    return _pair(
        d,
        "N° police,Exercice,Branche,Prime acquise,Exposition",
        "N° de sinistre,N° police,Date de survenance,Branche,Montant réglé,Provision",
    )


def spanish(d):
    return _pair(
        d,
        "Nº Póliza,Año,Ramo,Prima devengada,Exposición",
        "Número de siniestro,Nº Póliza,Fecha de ocurrencia,Ramo,Importe pagado,Reserva",
    )


def cells(years=8):
    """The origin year, the lag and the amount to date of each cell of a triangle."""
    known = [(year, lag) for year in range(2010, 2010 + years) for lag in range(1, 2011 + years - year)]
    year, lag = np.array(known).T
    return year, lag, ((900 + 37 * (year % 5)) * (1 - 0.55**lag) + 11 * (year * lag % 3)).round()


def loss_reserving(_):
    year, lag, paid = cells()
    return frame(
        "GRCODE,GRNAME,AccidentYear,DevelopmentYear,DevelopmentLag,IncurLoss_B,CumPaidLoss_B,BulkLoss_B,"
        "EarnedPremDIR_B,EarnedPremCeded_B,EarnedPremNet_B,Single,PostedReserve97_B",
        *(43, "An Insurer", year, year + lag - 1, lag, 1000 - 9 * lag, paid, 50, 1500, 100, 1400, 0, 7777),
    )


def raa(_):
    year, lag, amount = cells()
    return frame("development,origin,values", year + lag - 1, year, amount)


def raa_wide(d):
    long = raa(d).assign(lag=lambda t: t.development - t.origin + 1)
    return long.pivot_table(index="origin", columns="lag", values="values").reset_index()
