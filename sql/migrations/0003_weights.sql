-- The warnings of format 1 have no weight, and get the one that format 2 gave to their code.
UPDATE results.warnings SET weight = CASE
    WHEN code IN (
        'all_units_lose', 'annual_premium', 'capital_uncertain', 'claims_without_policy_unit',
        'claims_without_policy_year', 'contracts_fell', 'current_over_limit', 'few_samples', 'few_scenarios',
        'fewer_periods', 'fewer_samples', 'grid_too_coarse', 'identifier_as_amount', 'independent_units',
        'limits_go_with_size', 'margin_uncertain', 'mean_losses', 'mixed_currencies', 'no_capital',
        'no_premium', 'objective_changed', 'overlapping_files', 'periods_assumed', 'plan_over_limit',
        'possible_total', 'scale_in_title', 'tail_in_doubt', 'thin_tail', 'time_limit', 'transfer_low_level',
        'transfer_thin_tail', 'treaty_price_remote', 'unit_left_out', 'unit_without_claims',
        'unlimited_heavy_tail', 'year_without_claims', 'years_with_few_claims', 'zero_exposure'
    ) THEN 'act'
    WHEN code IN (
        'borrowed_shape', 'copied_file', 'counts_by_year', 'encoding_assumed', 'event_sd_lowered',
        'events_simulated', 'large_book_no_capital', 'negative_amount', 'negative_premium',
        'no_allocated_capital', 'reversed_claims', 'samples_left_out', 'simpler_frequency', 'totals_row',
        'transfer_tie', 'treaty_comparison', 'unit_assumed', 'zero_claims'
    ) THEN 'note'
    ELSE 'check'
END WHERE weight IS NULL;
