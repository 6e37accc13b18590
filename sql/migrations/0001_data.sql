CREATE TABLE results.loads (
    run_id INTEGER,
    file VARCHAR NOT NULL,
    rows_read BIGINT,
    rows_kept BIGINT,
    rows_left_out BIGINT,
    amount DOUBLE,
    net_amount DOUBLE
);
COMMENT ON TABLE results.loads IS 'Reconciles each data file with what was loaded from it.';
COMMENT ON COLUMN results.loads.run_id IS 'The run that used the file; NULL after `rorac load`, until a run does.';
COMMENT ON COLUMN results.loads.file IS 'The file, relative to the workspace.';
COMMENT ON COLUMN results.loads.rows_read IS 'Rows below the header.';
COMMENT ON COLUMN results.loads.rows_kept IS 'Rows that were loaded.';
COMMENT ON COLUMN results.loads.rows_left_out IS 'Rows that were not loaded; a warning says why.';
COMMENT ON COLUMN results.loads.amount IS 'Sum over the rows kept: premiums, ground-up claims or scenario losses.';
COMMENT ON COLUMN results.loads.net_amount IS 'The same sum after deductibles and claim limits.';

CREATE TABLE policies (policy VARCHAR, year INTEGER, unit VARCHAR, premium DOUBLE, exposure DOUBLE);
COMMENT ON TABLE policies IS 'The policies loaded last: one row a contract and year.';
COMMENT ON COLUMN policies.policy IS 'The policy number, as text.';
COMMENT ON COLUMN policies.year IS 'The year of cover.';
COMMENT ON COLUMN policies.unit IS 'The unit that wrote the contract.';
COMMENT ON COLUMN policies.premium IS 'The premium of the contract in that year.';
COMMENT ON COLUMN policies.exposure IS 'The part of the year that was covered.';

CREATE TABLE claims (
    policy VARCHAR,
    year INTEGER,
    unit VARCHAR,
    amount DOUBLE,
    deductible DOUBLE,
    claim_limit DOUBLE,
    net_amount DOUBLE
);
COMMENT ON TABLE claims IS 'The claims loaded last: one row a claim.';
COMMENT ON COLUMN claims.policy IS 'The policy number, as text.';
COMMENT ON COLUMN claims.year IS 'The year of the claim.';
COMMENT ON COLUMN claims.unit IS 'The unit that bears the claim.';
COMMENT ON COLUMN claims.amount IS 'The ground-up amount; negative for a recovery.';
COMMENT ON COLUMN claims.deductible IS 'The part that the policyholder bears; 0 if the file gives none.';
COMMENT ON COLUMN claims.claim_limit IS 'The most that is paid on the claim; NULL if the file gives none.';
COMMENT ON COLUMN claims.net_amount IS 'The amount above the deductible, up to the claim limit.';

CREATE TABLE scenarios (period BIGINT, unit VARCHAR, loss DOUBLE, weight DOUBLE);
COMMENT ON TABLE scenarios IS 'The scenario table loaded last: one row a loss. Absent periods lost nothing.';
COMMENT ON COLUMN scenarios.period IS 'The simulated year, from 1.';
COMMENT ON COLUMN scenarios.unit IS 'The unit that bears the loss.';
COMMENT ON COLUMN scenarios.loss IS 'The loss of one event.';
COMMENT ON COLUMN scenarios.weight IS 'The probability of the period; NULL if all are equally likely.';

CREATE TABLE store.loaded (data_hash VARCHAR NOT NULL, loaded_at TIMESTAMP NOT NULL, kept_as VARCHAR NOT NULL);
COMMENT ON TABLE store.loaded IS 'Which data are in policies, claims and scenarios.';
COMMENT ON COLUMN store.loaded.data_hash IS 'Identifies the data, as in runs.';
COMMENT ON COLUMN store.loaded.loaded_at IS 'When the files were read, in UTC.';
COMMENT ON COLUMN store.loaded.kept_as IS 'Their file in .rorac/data. Another version may read them differently.';
