"""One solve in progress, which a formulation and a method share."""
