"""Instances, options, results and errors: the data that every other layer shares."""
