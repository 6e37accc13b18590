ALTER TABLE results.loads ADD COLUMN kind VARCHAR;
ALTER TABLE results.loads ADD COLUMN reading VARCHAR;
ALTER TABLE results.loads ADD COLUMN settings VARCHAR;
COMMENT ON COLUMN results.loads.kind IS 'The table that the file is read into: policies, claims, totals or scenarios.';
COMMENT ON COLUMN results.loads.reading IS 'How the file was read, in one line.';
COMMENT ON COLUMN results.loads.settings IS 'The settings under which it was read, stated and recognised alike, as JSON; NULL if it was left out.';
