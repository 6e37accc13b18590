"""The SQL that groups policies and claims for the fit. No sum in it depends on the order of rows."""

from ...models.fitting.sample import BIN_WIDTH, DEDUCTIBLE_BIN_WIDTH, EXACT_CLAIMS
from ...models.fitting.trend import BUSY

# Whole numbers add up alike in any order, so amounts are summed in this many steps of the largest.
_STEPS = "(2.0::DOUBLE ** 62)"
# An exposure above 1 is several contracts, unless it comes from a long term.
_AT_ONCE = "if(end_date > start_date + 366, least(exposure, 1), exposure)"

# The years of the units that have no policies, each as one row.
VOLUMES = """
    CREATE TEMP TABLE fit_volumes AS
    SELECT unnest($1::VARCHAR[]) AS unit, unnest($2::INTEGER[]) AS year, unnest($3::DOUBLE[]) AS contracts,
        unnest($4::DOUBLE[]) AS exposure, unnest($5::DOUBLE[]) AS premium
"""

# A policy's rows of one year are one policy-year. A row without a policy number is a policy of its own.
POLICY_YEARS = f"""
    CREATE TEMP TABLE fit_policy_years AS
    SELECT unit, policy, year, exposure, premium,
        coalesce(contracts, greatest(round(at_once), 1)) AS contracts,
        dense_rank() OVER (PARTITION BY unit ORDER BY policy, nameless)::INTEGER - 1 AS number
    FROM (
        SELECT unit, policy, year, 0 AS nameless,
            sum(exposure ORDER BY exposure) AS exposure, sum(premium ORDER BY premium) AS premium,
            CASE WHEN count(contracts) > 0 THEN least(sum(contracts ORDER BY contracts),
                greatest(max(contracts), sum(exposure ORDER BY exposure))) END AS contracts,
            round(sum({_AT_ONCE}), 9) AS at_once
        FROM policies WHERE policy IS NOT NULL GROUP BY unit, policy, year
        UNION ALL
        SELECT unit, policy, year, row_number() OVER (ORDER BY unit, year, exposure, premium),
            exposure, premium, contracts, {_AT_ONCE}
        FROM policies WHERE policy IS NULL
        UNION ALL
        SELECT unit, NULL, year, year, exposure, premium, contracts, NULL FROM fit_volumes)
"""

WRITTEN = """
    SELECT unit, year, sum(contracts ORDER BY contracts) FILTER (exposure > 0)::DOUBLE AS contracts,
        sum(exposure ORDER BY exposure) AS exposure, coalesce(sum(premium ORDER BY premium), 'nan') AS premium
    FROM fit_policy_years GROUP BY unit, year HAVING max(exposure) > 0 ORDER BY unit, year
"""

# Terms of earlier years that were still to be renewed on the last day that the policies tell of.
# Short terms, which count for their part of a year, are those written in the year before that day.
STILL_IN_FORCE = """
    SELECT unit, sum(contracts) FROM (
        SELECT unit, max(coalesce(contracts, 1)) AS contracts
        FROM policies CROSS JOIN (SELECT coalesce((FROM valuation), max(start_date)) AS day FROM policies)
        ANTI JOIN (FROM policies WHERE year = $1) USING (unit, policy)
        WHERE year < $1 AND exposure > 0 AND (end_date >= day OR contracts < 1 AND start_date > day - 365)
        GROUP BY unit, coalesce(policy, uuid()::VARCHAR))
    GROUP BY unit
"""

SCENARIO_UNITS = "SELECT DISTINCT unit FROM scenarios"

CLAIMS_BY_YEAR = "SELECT unit, year, count(*) FROM claims GROUP BY ALL"

# One row for each unit and year that is fitted. `unit_limit` is the claim limit of the settings.
LEVELS = """
    CREATE OR REPLACE TEMP TABLE fit_levels AS
    SELECT unnest($1::INTEGER[]) AS place, unnest($2::VARCHAR[]) AS unit, unnest($3::INTEGER[]) AS year,
        unnest($4::DOUBLE[]) AS inflation, unnest($5::DOUBLE[]) AS development,
        unnest($6::DOUBLE[]) AS unit_limit, unnest($7::BOOLEAN[]) AS truncated
"""

# Claims of a policy number that has no row in their unit and year.
UNMATCHED = """
    CREATE TEMP TABLE fit_unmatched AS
    SELECT claim_id, unit, net_amount FROM claims ANTI JOIN policies USING (policy, unit, year)
    SEMI JOIN (SELECT unit, year FROM policies GROUP BY ALL HAVING count(policy) = count(*))
        USING (unit, year)
    WHERE policy IS NOT NULL AND $1
"""

LEFT_OUT = "SELECT count(*), sum(net_amount ORDER BY net_amount) FROM fit_unmatched"

# A claim and a negative one of the same size, policy and year are an entry and its reversal, and both go.
REVERSED = """
    CREATE TEMP TABLE fit_reversed AS
    SELECT entry, unit, year, amount FROM (
        SELECT claim_id AS entry, unit, year, amount,
            row_number() OVER (
                PARTITION BY unit, year, policy, amount ORDER BY deductible, claim_limit) AS turn,
            least(count_if(amount > 0) OVER alike, count_if(amount < 0) OVER alike) AS pairs
        FROM claims SEMI JOIN (FROM claims WHERE amount < 0) AS negative
            ON claims.unit = negative.unit AND claims.year = negative.year
            AND claims.policy IS NOT DISTINCT FROM negative.policy AND abs(claims.amount) = -negative.amount
        WINDOW alike AS (PARTITION BY unit, year, policy, abs(amount)))
    WHERE turn <= pairs;
    CREATE TEMP VIEW fit_unreversed AS
    FROM claims ANTI JOIN fit_reversed ON claim_id = entry ANTI JOIN fit_unmatched USING (claim_id)
"""

ANY_NEGATIVE = "SELECT 1 FROM claims WHERE amount < 0 LIMIT 1"

# Where every claim counts, the queries below are spared the two joins.
NONE_REVERSED = "CREATE TEMP VIEW fit_unreversed AS FROM claims"

# Inflation acts on the ground-up amount, and deductibles stay. Where small claims go unreported, nobody knows
# those that inflation would lift over the deductible, so there the deductible rises too.
PAID = """
    CREATE TEMP VIEW fit_paid AS
    SELECT place, unit, year, policy, claim_limit, pooled,
        if(truncated, deductible * inflation * development, 0) AS deductible,
        least(ultimate, claim_limit) AS amount,
        coalesce(ultimate >= claim_limit * (1 - 1e-12), false)
            OR abs(net_amount / unit_limit - 1) < 1e-12 AS censored
    FROM (
        SELECT *, development
            * if(truncated, (amount - deductible) * inflation, amount * inflation - deductible) AS ultimate
        FROM fit_unreversed JOIN fit_levels USING (unit, year) WHERE amount > 0)
    WHERE ultimate > 1e-12 * deductible
"""

# One busy policy's claims are alike, and come and go together, so they count as no more than a few.
# It is a table, so that DuckDB knows it to be small, and does not hold all claims in memory to join it.
BUSY_POLICIES = f"""
    CREATE TEMP TABLE fit_busy AS
    WITH counts AS (
        SELECT unit, year, policy, claims / greatest(exposure, 1) AS claims
        FROM (SELECT unit, year, policy, count(*) AS claims FROM fit_unreversed WHERE amount > 0 GROUP BY ALL)
        JOIN fit_policy_years USING (unit, year, policy))
    SELECT unit, year, policy, most / claims AS weight
    FROM counts JOIN (SELECT unit, {BUSY} * greatest(median(claims), 1) AS most FROM counts GROUP BY unit)
        USING (unit)
    WHERE claims > most
"""

# What the trend of claim sizes is fitted to: ground-up claims at their own year's prices, in narrow bins.
_BIN = 0.01
SIZES = f"""
    WITH sizes AS NOT MATERIALIZED (
        SELECT place, unit, year, policy, if(truncated, 0, deductible) AS floor,
            floor + development * (amount - deductible) AS size,
            floor + coalesce(least(claim_limit, unit_limit), 'inf') AS ceiling
        FROM fit_unreversed JOIN fit_levels USING (unit, year) WHERE amount > 0 AND size > 0)
    SELECT place, year, sqrt(min(size) * max(size)) AS amount, max(floor) AS floor, min(ceiling) AS ceiling,
        sum((coalesce(weight, 1) * 1e9)::BIGINT)::DOUBLE / 1e9 AS claims
    FROM sizes JOIN (SELECT place, max(size) AS largest FROM sizes GROUP BY place) USING (place)
    LEFT JOIN fit_busy USING (unit, year, policy)
    GROUP BY place, year, size > floor, round(ln(size / largest) / {_BIN}),
        round(ln(nullif(floor, 0) / largest) / {DEDUCTIBLE_BIN_WIDTH}),
        round(ln(least(ceiling, 10 * largest) / largest) / {DEDUCTIBLE_BIN_WIDTH})
    ORDER BY ALL
"""

LOSSES = f"""
    WITH paid AS NOT MATERIALIZED (
        SELECT place, least(amount, unit_limit) AS amount FROM fit_paid JOIN fit_levels USING (place, year))
    SELECT place, sum((amount / largest * {_STEPS})::BIGINT)::DOUBLE / {_STEPS} * max(largest)
    FROM paid JOIN (SELECT place, max(amount) AS largest FROM paid GROUP BY place) USING (place)
    GROUP BY place
"""

# Claims up to a unit's `edge` are binned.
EDGES = f"""
    CREATE TEMP TABLE fit_edges AS
    SELECT place, coalesce(max(amount, {EXACT_CLAIMS + 1})[{EXACT_CLAIMS + 1}], 0) AS edge
    FROM fit_paid GROUP BY place
"""

TRACED = """
    CREATE TEMP TABLE fit_claims AS
    SELECT place, year, coalesce(number, -1) AS number, amount, deductible, censored,
        amount <= edge AS binned, edge, pooled
    FROM fit_paid JOIN fit_edges USING (place)
    LEFT JOIN (SELECT unit, policy, year, number FROM fit_policy_years WHERE exposure > 0)
        USING (unit, policy, year)
"""

_BINNED_SUM = f"sum(if(binned, amount / edge * {_STEPS}, 0)::BIGINT)::DOUBLE / {_STEPS} * max(edge)"

CELLS = f"""
    SELECT place, number AS policy, year, exposure, coalesce(claims, 0)::DOUBLE AS claims,
        coalesce(binned_claims, 0)::DOUBLE AS binned_claims, coalesce(binned_loss, 0) AS binned_loss,
        1.0::DOUBLE AS weight
    FROM fit_policy_years JOIN fit_levels USING (unit, year)
    LEFT JOIN (
        SELECT place, year, number, count(*) AS claims, count_if(binned) AS binned_claims,
            {_BINNED_SUM} AS binned_loss
        FROM fit_claims GROUP BY place, year, number) USING (place, year, number)
    WHERE exposure > 0 ORDER BY place, number, year
"""

CLAIMS = f"""
    SELECT place, amount, 1.0::DOUBLE AS weight, year, deductible, censored, number >= 0 AS traced,
        number AS policy, coalesce(named.policy, '') AS policy_name, pooled::DOUBLE AS pooled
    FROM fit_claims JOIN fit_levels USING (place, year)
    LEFT JOIN (SELECT unit, year, number, policy FROM fit_policy_years) AS named USING (unit, year, number)
    WHERE NOT binned
    UNION ALL
    SELECT place, if(min(amount) = max(amount), min(amount), greatest({_BINNED_SUM} / count(*), min(amount))),
        count(*), year, (min(deductible) + max(deductible)) / 2, censored, number >= 0, -1, '', pooled
    FROM fit_claims WHERE binned
    GROUP BY place, year, censored, number >= 0, pooled, round(ln(amount / edge) / {BIN_WIDTH}),
        round(ln(nullif(deductible, 0) / edge) / {DEDUCTIBLE_BIN_WIDTH})
    ORDER BY ALL
"""

COVERS = f"""
    SELECT place, (min(deductible) + max(deductible)) / 2 AS deductible,
        coalesce(max(claim_limit), 'inf') AS limit, count(*)::DOUBLE AS claims
    FROM fit_paid JOIN (SELECT place, max(amount) AS largest FROM fit_claims GROUP BY place) USING (place)
    GROUP BY place, round(ln(nullif(deductible, 0) / largest) / {DEDUCTIBLE_BIN_WIDTH}),
        round(ln(claim_limit / largest) / {BIN_WIDTH})
    ORDER BY ALL
"""

RECORDED = f"""
    SELECT place, year, count_if(net_amount > 0)::DOUBLE, count_if(amount = 0)::BIGINT,
        sum((net_amount / largest * {_STEPS})::BIGINT)::DOUBLE / {_STEPS} * max(largest),
        sum((least(net_amount, 0) / largest * {_STEPS})::BIGINT)::DOUBLE / {_STEPS} * max(largest)
    FROM fit_unreversed JOIN fit_levels USING (unit, year)
    JOIN (SELECT unit, greatest(max(abs(net_amount)), 1e-300) AS largest FROM fit_unreversed GROUP BY unit)
        USING (unit)
    GROUP BY place, year
"""

# What was never paid cannot come back. So a recovery first lowers the part of its policy's claims that
# lies beyond their limits, and it counts for no more than a limit.
RECOVERED = """
    WITH entries AS NOT MATERIALIZED (
        SELECT place, year, policy, amount, deductible, least(claim_limit, unit_limit) AS most
        FROM fit_unreversed JOIN fit_levels USING (unit, year)),
    recovered AS (
        SELECT place, year, policy, sum(-amount ORDER BY amount) AS whole,
            sum(least(-amount, most) ORDER BY amount, most) AS within_limits
        FROM entries WHERE amount < 0 GROUP BY ALL),
    unpaid AS (
        SELECT place, year, policy,
            sum(amount - deductible - most ORDER BY amount, deductible, most) AS beyond
        FROM entries SEMI JOIN recovered USING (place, year, policy)
        WHERE amount - deductible > most GROUP BY ALL)
    SELECT place, year, -sum(counted ORDER BY counted) FROM (
        SELECT place, year, least(greatest(whole - coalesce(beyond, 0), 0), within_limits) AS counted
        FROM recovered LEFT JOIN unpaid USING (place, year, policy))
    GROUP BY place, year
"""
