"""Branch-and-cut with {0, 1/2}-cuts, for the problems on which a Lagrangian tree stalls."""
