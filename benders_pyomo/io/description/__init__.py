"""A description: a TOML file that says where each part of an instance is."""
