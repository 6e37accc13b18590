CREATE TABLE results.runs (
    run_id INTEGER NOT NULL,
    label VARCHAR,
    status VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    parent_run INTEGER,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP NOT NULL,
    settings JSON,
    overrides JSON,
    seed BIGINT,
    data_hash VARCHAR,
    version VARCHAR NOT NULL,
    message VARCHAR
);
COMMENT ON TABLE results.runs IS 'One row a run, with what is needed to reproduce it.';
COMMENT ON COLUMN results.runs.label IS 'The text given with --label.';
COMMENT ON COLUMN results.runs.status IS 'succeeded or failed.';
COMMENT ON COLUMN results.runs.cause IS 'Why the run happened: manual, schedule, or data (the data changed).';
COMMENT ON COLUMN results.runs.kind IS 'plan, or the study made of a plan: stress or what-if.';
COMMENT ON COLUMN results.runs.parent_run IS 'The run that this one studies or reproduces.';
COMMENT ON COLUMN results.runs.started_at IS 'When the run began, in UTC.';
COMMENT ON COLUMN results.runs.finished_at IS 'When the run ended, in UTC.';
COMMENT ON COLUMN results.runs.settings IS 'The settings used, overrides included; NULL if they could not be read.';
COMMENT ON COLUMN results.runs.overrides IS 'What was given with --set; NULL if nothing was.';
COMMENT ON COLUMN results.runs.seed IS 'The seed of the random numbers.';
COMMENT ON COLUMN results.runs.data_hash IS 'Identifies the contents of the data files and how they were read.';
COMMENT ON COLUMN results.runs.version IS 'The version of rorac that made the run.';
COMMENT ON COLUMN results.runs.message IS 'Why the run failed.';

CREATE TABLE results.warnings (
    run_id INTEGER NOT NULL,
    unit VARCHAR,
    code VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE results.warnings IS 'Reasons to doubt or qualify the results of a run.';
COMMENT ON COLUMN results.warnings.unit IS 'The unit concerned; NULL for the whole book.';
COMMENT ON COLUMN results.warnings.code IS 'A stable name for the kind of warning.';
COMMENT ON COLUMN results.warnings.message IS 'What is in doubt, and what to do about it.';
