"""What is solved. Each formulation gives a master, a subproblem and an answer."""
