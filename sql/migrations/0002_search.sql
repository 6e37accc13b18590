ALTER TABLE results.solve ADD COLUMN searched JSON;
COMMENT ON COLUMN results.solve.searched IS 'The treaties that tie units, whose options were only searched. Every plan that buys none of them is proven no better than this one, to within the gap. NULL where a bound covers all plans, or none.';
