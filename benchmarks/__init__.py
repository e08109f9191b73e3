"""Scripts that time the product beside its peers. They are not installed."""
