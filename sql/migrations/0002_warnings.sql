ALTER TABLE results.warnings ADD COLUMN weight VARCHAR;
COMMENT ON COLUMN results.warnings.weight IS 'act (figures may be wrong until you do), check (confirm an assumption) or note.';
