"""The one way in: any supported file or DataFrame, as an instance."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

from ..problem.errors import InputError
from .benchmarks.detect import read_benchmark
from .draft import finish
from .settings import Settings
from .source import decode, encoding_of, naming, read_bytes

_MODEL_SUFFIXES = (".py", ".mps", ".lp")


def read(source: Any, **keywords: Any) -> Any:
    """Read an `Instance` from a file, whose format is recognised from its content."""
    settings = Settings.from_keywords(keywords)
    if not isinstance(source, str | PathLike):
        raise InputError(f"read takes a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    plain = Path(path.name.removesuffix(".gz"))
    if settings.format is None and plain.suffix.lower() in _MODEL_SUFFIXES:
        from .models import read_model

        settings.refuse([field.name for field in fields(settings)], f"the model in {path}")
        return read_model(path)
    with naming(path):
        content = read_bytes(path)
        text = decode(content, encoding_of(content, settings.encoding))
        draft = read_benchmark(text, settings, named_as_table=False)
        if draft is None:
            raise InputError("the format is not recognised; name it with --format")
        return finish(draft, settings, path.name)
