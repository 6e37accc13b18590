ALTER TABLE results.layers ADD COLUMN tied_with JSON;
COMMENT ON COLUMN results.layers.tied_with IS 'The other parties that would carry all or part of this layer at the same cost; NULL if there are none, or if a side limit binds.';
