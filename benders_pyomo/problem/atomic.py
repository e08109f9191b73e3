"""Writing a file so that it is either whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

# How the warnings about a file that a solve could not write begin.
UNSAVED, UNCERTIFIED = "The master is not saved", "The certificate is not saved"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if all goes well."""
    target = Path(path)
    scratch = target.with_name(f".{os.urandom(4).hex()}.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None


def check_writable(path: Path | None, *, folder: bool = False) -> None:
    """Refuse, before any solving, an output that could not be written after it."""
    if path is None:
        return
    if os.path.exists(path) and path.is_dir() != folder:
        raise InputError(f"cannot write {path}: it is a {'file' if folder else 'folder'}")
    inside = path.absolute() if folder else path.absolute().parent
    existing = next(place for place in (inside, *inside.parents) if os.path.exists(place))
    if not existing.is_dir():
        raise InputError(f"cannot write {path}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}: no permission to write in {existing}")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
