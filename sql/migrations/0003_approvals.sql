CREATE TABLE results.approvals (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    approved_at TIMESTAMP NOT NULL,
    after_run INTEGER NOT NULL
);
COMMENT ON TABLE results.approvals IS 'One row each time that a run was approved. The last is the approved plan.';
COMMENT ON COLUMN results.approvals.position IS 'The order of the approvals, from 1.';
COMMENT ON COLUMN results.approvals.approved_at IS 'When the run was approved, in UTC.';
COMMENT ON COLUMN results.approvals.after_run IS 'The newest run at that time. The approved run is the baseline until a later one replaces it.';
