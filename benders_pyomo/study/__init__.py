"""Instance families, sweeps, evaluations, comparisons, experiments, and checks of claims."""
