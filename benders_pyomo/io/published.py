"""Files whose format says where everything is: benchmark instances, and routing services'."""

from ..core.errors import InputError
from .benchmarks.detect import Guess, read_benchmark
from .draft import Draft
from .routing import read_routing
from .settings import Settings
from .source import decode, encoding_of

_TABLE_KEYWORDS = ("layout", "transpose", "labels", "ignore_sheet")


def read_published(
    content: bytes, settings: Settings, *, likely_table: bool = False
) -> Draft | Guess | None:
    """For other files, the likeliest order of their bare numbers, or else None."""
    text = decode(content, encoding_of(content, settings.encoding))
    if settings.format != "routing":
        found = read_benchmark(text, settings, likely_table=likely_table)
        if isinstance(found, Draft) and settings.layout and not settings.format:
            return None
        if isinstance(found, Draft):
            settings.refuse([*_TABLE_KEYWORDS, "cost_column"], "a benchmark format")
        if found is not None:
            return found
    if (draft := read_routing(text, settings)) is not None:
        settings.refuse([*_TABLE_KEYWORDS, "sheet"], "a routing service's matrix")
    elif settings.format == "routing":
        raise InputError("this is not a matrix from OSRM, Google or Valhalla")
    return draft
