"""Experiments: a spec crosses instances with settings, and each run becomes a row of a table.

`spec` turns a spec into jobs, `runner` hands them to a `pool` of `worker` processes, here or on
a `cluster`, and `folder` keeps what `measure` found. `statistics` reads the table.
"""

from .runner import experiment

__all__ = ["experiment"]
