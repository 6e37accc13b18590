"""Speed, memory and error, as ratios within one run."""
