"""Writing a certificate: a second search, which takes only steps that `checker.py` knows.

`scaling` restates the problem in integers, `search` runs the search, `trees` keeps its steps and
writes the file, and `certify` reports on it.
"""

from .certify import certify

__all__ = ["certify"]
