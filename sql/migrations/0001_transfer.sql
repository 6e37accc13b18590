CREATE TABLE results.layers (
    run_id INTEGER NOT NULL,
    party VARCHAR NOT NULL,
    attachment DOUBLE NOT NULL,
    exhaustion DOUBLE,
    share DOUBLE NOT NULL,
    premium DOUBLE,
    expected_loss DOUBLE,
    attachment_probability DOUBLE,
    exhaustion_probability DOUBLE
);
COMMENT ON TABLE results.layers IS 'The cheapest split of the loss in [transfer]: who pays which layer, the holder included.';
COMMENT ON COLUMN results.layers.party IS 'Who pays the layer.';
COMMENT ON COLUMN results.layers.attachment IS 'The loss at which the layer starts.';
COMMENT ON COLUMN results.layers.exhaustion IS 'The loss at which the layer ends; NULL for no limit.';
COMMENT ON COLUMN results.layers.share IS 'The part of the layer that the party pays: 1, unless a side limit makes parties share it.';
COMMENT ON COLUMN results.layers.premium IS 'The reinsurer''s premium for the layer; NULL for the holder and for companies of the group.';
COMMENT ON COLUMN results.layers.expected_loss IS 'The mean of what the party pays for the layer; NULL if there is no mean.';
COMMENT ON COLUMN results.layers.attachment_probability IS 'The probability that the loss exceeds the attachment.';
COMMENT ON COLUMN results.layers.exhaustion_probability IS 'The probability that the loss exceeds the exhaustion.';

CREATE TABLE results.transfer (
    run_id INTEGER NOT NULL,
    stage VARCHAR NOT NULL,
    party VARCHAR NOT NULL,
    cost DOUBLE,
    capital DOUBLE,
    deficit DOUBLE,
    standalone_deficit DOUBLE,
    expected_loss DOUBLE
);
COMMENT ON TABLE results.transfer IS 'Each party before and after the layers are transferred. A figure that does not exist is NULL.';
COMMENT ON COLUMN results.transfer.stage IS 'before: the first party holds the whole loss; after: the loss is split as in layers.';
COMMENT ON COLUMN results.transfer.party IS 'The party''s name.';
COMMENT ON COLUMN results.transfer.cost IS 'Its premium, measure or risk-adjusted value. The sum over parties is what is minimised.';
COMMENT ON COLUMN results.transfer.capital IS 'Its measure of its layers, and for the holder of what defaults hand back; NULL for a reinsurer.';
COMMENT ON COLUMN results.transfer.deficit IS 'Its part of the expected policyholder deficit, which is the sum over parties; NULL for a reinsurer.';
COMMENT ON COLUMN results.transfer.standalone_deficit IS 'The mean of what it owes on its own layers beyond its capital; NULL for a reinsurer.';
COMMENT ON COLUMN results.transfer.expected_loss IS 'The mean of what it owes on its own layers.';

CREATE TABLE results.transfer_frontier (
    run_id INTEGER NOT NULL,
    level DOUBLE NOT NULL,
    premium DOUBLE,
    capital DOUBLE,
    cost DOUBLE
);
COMMENT ON TABLE results.transfer_frontier IS 'The cost-of-capital frontier: the reinsurance that is best under value at risk at each level, valued under the holder''s own regime. Side limits do not apply.';
COMMENT ON COLUMN results.transfer_frontier.level IS 'The level of value at risk for which the layers were chosen.';
COMMENT ON COLUMN results.transfer_frontier.premium IS 'The premium of all reinsurers.';
COMMENT ON COLUMN results.transfer_frontier.capital IS 'The holder''s own measure of what it keeps.';
COMMENT ON COLUMN results.transfer_frontier.cost IS 'The premium plus the holder''s cost of what it keeps; compare it with the sum of transfer.cost.';

CREATE TABLE results.treaty_comparison (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    basis VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    share DOUBLE NOT NULL,
    expected_loss DOUBLE,
    standalone DOUBLE,
    combined DOUBLE,
    benefit DOUBLE,
    benefit_over_quota_share DOUBLE,
    terms JSON
);
COMMENT ON TABLE results.treaty_comparison IS 'How well quota shares and excess covers on the units'' annual losses diversify for a reinsurer who writes them all, at equal expected loss.';
COMMENT ON COLUMN results.treaty_comparison.kind IS 'quota_share, excess (no limit) or limited_excess.';
COMMENT ON COLUMN results.treaty_comparison.measure IS 'var or es.';
COMMENT ON COLUMN results.treaty_comparison.basis IS 'loss: the measure itself; unexpected: the measure less the mean.';
COMMENT ON COLUMN results.treaty_comparison.level IS 'The level of the measure.';
COMMENT ON COLUMN results.treaty_comparison.share IS 'The part of each unit''s expected loss that is ceded.';
COMMENT ON COLUMN results.treaty_comparison.expected_loss IS 'The mean of all that is ceded; the same for each kind.';
COMMENT ON COLUMN results.treaty_comparison.standalone IS 'The sum of the measures of the single treaties.';
COMMENT ON COLUMN results.treaty_comparison.combined IS 'The measure of the sum of the treaties.';
COMMENT ON COLUMN results.treaty_comparison.benefit IS '1 - combined / standalone; NULL where standalone is 0.';
COMMENT ON COLUMN results.treaty_comparison.benefit_over_quota_share IS 'This benefit less that of the quota shares.';
COMMENT ON COLUMN results.treaty_comparison.terms IS 'The retention and limit on each unit''s annual loss; NULL for the quota share.';
