"""Instance families, sweeps, comparisons and experiments."""
