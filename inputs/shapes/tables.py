"""The tables that the steps work on, and those that they leave."""

from ...text.errors import InputError
from ..database import Connection, identifier, one_row
from ..rows import Rows
from ..staging import rounded
from .selecting import FILE_STEP, Selection, in_files

MAX_POOLED_CLAIMS = 100_000_000

# `claim_years` has the part of each year that the claims of a unit without policies cover.
KEPT = {
    "policies": """policy VARCHAR, year INTEGER, unit VARCHAR, premium DOUBLE, exposure DOUBLE,
        contracts DOUBLE, start_date DATE, end_date DATE""",
    "claims": """policy VARCHAR, year INTEGER, unit VARCHAR, amount DOUBLE, deductible DOUBLE,
        claim_limit DOUBLE, net_amount DOUBLE, claim VARCHAR, claim_id BIGINT, loss_date DATE, reported DATE,
        valued DATE, paid_amount DOUBLE, pooled INTEGER""",
    "claim_history": "claim_id BIGINT, unit VARCHAR, year INTEGER, valued DATE, incurred DOUBLE, paid DOUBLE",
    "totals": """unit VARCHAR, year INTEGER, lag INTEGER, valued DATE, premium DOUBLE, incurred DOUBLE,
        paid DOUBLE, contracts DOUBLE, claims DOUBLE""",
    "claim_years": "unit VARCHAR, year INTEGER, part DOUBLE",
    "valuation": "valuation_date DATE",
    # `occurrence` is the same in all rows of one event in one period, and NULL without an event.
    "scenarios": "period BIGINT, unit VARCHAR, loss DOUBLE, weight DOUBLE, occurrence BIGINT",
}
_PLACE = "file INTEGER, position BIGINT"
# `dated` is a policy's date that may not be its start. A claim `is_dated` if its day gave its year.
WORKING = {
    "policy_rows": f"""{_PLACE}, {KEPT["policies"]}, dated DATE, claims DOUBLE, amount DOUBLE,
        deductible DOUBLE, claim_limit DOUBLE""",
    "claim_rows": f"""{_PLACE}, policy VARCHAR, claim VARCHAR, year INTEGER, unit VARCHAR,
        loss_date DATE, reported DATE, valued DATE, amount DOUBLE, paid DOUBLE, deductible DOUBLE,
        claim_limit DOUBLE, is_net BOOLEAN, is_dated BOOLEAN, pooled INTEGER""",
    "claim_steps": "position BIGINT, valued DATE, incurred DOUBLE, paid DOUBLE",
    "total_rows": f"{_PLACE}, {KEPT['totals']}",
}
_IMPLIED = {"claim_id": "rowid + 1", "pooled": "1"}


def create_tables(con: Connection) -> None:
    for tables, kind in ((KEPT, "TABLE"), (WORKING, "TEMP TABLE")):
        con.execute(
            ";".join(f"CREATE OR REPLACE {kind} {name} ({columns})" for name, columns in tables.items())
        )


def column_types(table: str) -> dict[str, str]:
    return dict(column.split() for column in KEPT[table].split(","))


def complete_tables(con: Connection) -> None:
    """Lets the data that an older version kept be read like today's, without changing their file."""
    present = dict(
        con.execute(
            """SELECT table_name, list(column_name) FROM duckdb_columns()
                WHERE database_name = current_database() GROUP BY table_name"""
        ).fetchall()
    )
    database = identifier(one_row(con, "SELECT current_database()")[0])
    for table, definition in KEPT.items():
        kinds = column_types(table)
        if table not in present:
            con.execute(f"CREATE OR REPLACE TEMP TABLE {table} ({definition})")
        elif missing := [name for name in kinds if name not in present[table]]:
            added = ", ".join(f"({_IMPLIED.get(name, 'NULL')})::{kinds[name]} AS {name}" for name in missing)
            con.execute(f"CREATE OR REPLACE TEMP VIEW {table} AS SELECT *, {added} FROM {database}.{table}")


def _net(amount: str) -> str:
    """`least` passes over a NULL limit."""
    above = f"greatest({amount} - if(is_net, 0, coalesce(deductible, 0)), 0)"
    return f"if({amount} >= 0, least({above}, claim_limit), {amount})"


def list_pooled_claims(con: Connection, selection: Selection) -> None:
    """Turns each policy row's count and total into as many claims, each with its share."""
    count, number = one_row(
        con, "SELECT sum(greatest(claims, 1)), min(file) FROM policy_rows WHERE amount <> 0 OR claims > 0"
    )
    if number is None:
        return
    file = selection.files[number]
    if count > MAX_POOLED_CLAIMS:
        raise InputError(
            f"{file.label} counts {count:,.0f} claims; the limit is {MAX_POOLED_CLAIMS:,}. Check "
            f"{file.entry}.columns.claims."
        )
    if twice := con.execute(
        "SELECT unit FROM policy_rows SEMI JOIN claim_rows USING (unit) WHERE amount <> 0 LIMIT 1"
    ).fetchall():
        raise InputError(
            f"{twice[0][0]} has claims both in {file.label} and under [data.claims], which would count them "
            f"twice. Remove `amount` and `claims` from {file.entry}.columns, or the claims' entry."
        )
    con.execute(
        f"""UPDATE policy_rows SET policy = 'row ' || (position % {FILE_STEP})
                || if(file > 0, ' of file ' || (file + 1), '')
            WHERE policy IS NULL AND (amount <> 0 OR claims > 0);
        INSERT INTO claim_rows BY NAME
            SELECT file, position, policy, year, unit, coalesce(amount, 0) / pooled AS amount, true AS is_net,
                false AS is_dated, pooled
            FROM (SELECT *, unnest(range(pooled)) FROM (
                SELECT *, if(amount < 0, 1, greatest(claims, 1))::INTEGER AS pooled FROM policy_rows
                    WHERE amount <> 0 OR claims > 0))"""
    )


def add_up(con: Connection, table: str, column: str, files: list[Rows]) -> None:
    """Sets the amount in `loads` of these files to that of the rows that they now have."""
    query = f"SELECT file, fsum({column}) FROM {table} WHERE {in_files(files)} GROUP BY file"
    sums = dict(con.execute(query).fetchall())
    for file in files:
        file.load["amount"] = rounded(sums.get(file.number))


def reconcile(con: Connection, selection: Selection) -> None:
    """Completes `loads`, once rows are combined."""
    policies = dict(con.execute("SELECT file, count(*) FROM policy_rows GROUP BY file").fetchall())
    query = f"SELECT file, count(*), fsum({_net('amount')}) FROM claim_rows GROUP BY file"
    claims = {number: (count, net) for number, count, net in con.execute(query).fetchall()}
    for file in (*selection.of("policies"), *selection.of("claims")):
        count, net = claims.get(file.number, (0, 0.0))
        is_policies = file.request.section == "policies"
        rows = policies.get(file.number, 0) if is_policies else count
        file.load["rows_merged"] = file.load["rows_kept"] - rows
        if file.has("amount"):
            file.load["net_amount"] = rounded(net)
            if is_policies and not file.has("premium"):
                file.load["amount"] = rounded(net)


def fill_tables(con: Connection) -> None:
    """In the order of the files and their rows."""
    con.execute(
        f"""INSERT INTO policies
            SELECT policy, year, unit, premium, exposure, contracts, start_date, end_date FROM policy_rows
                ORDER BY position;
        CREATE OR REPLACE TEMP VIEW numbered AS SELECT *, row_number() OVER (ORDER BY position) AS claim_id
            FROM claim_rows;
        INSERT INTO claims
            SELECT policy, year, unit, amount + if(is_net AND amount > 0, coalesce(deductible, 0), 0),
                coalesce(deductible, 0), claim_limit, {_net("amount")}, claim, claim_id, loss_date, reported,
                valued, {_net("paid")}, pooled
            FROM numbered ORDER BY claim_id"""
    )
    if one_row(con, "SELECT count(*) FROM claim_steps")[0]:
        con.execute(
            f"""INSERT INTO claim_history
                SELECT claim_id, unit, year, steps.valued, {_net("steps.incurred")}, {_net("steps.paid")}
                FROM claim_steps AS steps JOIN numbered USING (position) ORDER BY claim_id, steps.valued"""
        )
    con.execute("DROP VIEW numbered")
