"""Solution methods. Each takes a formulation and a run, and leaves its answer in the run."""
