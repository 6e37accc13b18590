CREATE SCHEMA store;
CREATE SCHEMA results;
CREATE SCHEMA latest;
CREATE SCHEMA baseline;

CREATE TABLE store.format (version INTEGER NOT NULL);
COMMENT ON TABLE store.format IS 'The layout of this file.';
COMMENT ON COLUMN store.format.version IS 'The number of the last migration applied.';
INSERT INTO store.format VALUES (0);
