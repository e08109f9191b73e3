"""From a path to bytes and text: size limits, gzip, zip and encodings, for every reader."""

import bz2
import codecs
import gzip
import json
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from io import BytesIO
from pathlib import Path
from typing import Any

from ..core.atomic import note_input
from ..core.errors import InputError

MAX_BYTES = 500_000_000
MAX_ENTRIES = 50_000_000
GEOPACKAGE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_SIGNATURES = {
    b"PK\x03\x04": "excel",
    b"PAR1\x15": "parquet",
    b"\xd0\xcf\x11\xe0": "xls",
    GEOPACKAGE: "geopackage",
    SHAPEFILE: "shapefile",
}
_XML = rb"(?s)(\xef\xbb\xbf)?(?>\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+"
_NETWORKS = {
    "pbf": re.compile(rb"(?s)\0\0.{4}OSMHeader"),
    "osm": re.compile(_XML + rb"<osm[\s>]"),
    "graphml": re.compile(_XML + rb"<graphml[\s>]"),
    "dimacs": re.compile(rb"(\xef\xbb\xbf)?(?>\s+|c\b[^\r\n]*)*+p\s+sp\s+\d{1,15}\s+\d"),
}
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
SQLITE_LOGS = ("-wal", "-journal")

_ALWAYS_UNPACKED = 20_000_000
_MAX_PACKING_RATIO = 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SAMPLE = 65_536


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before the input errors raised inside, unless they already have one."""
    try:
        yield
    except InputError as error:
        if "source" not in vars(error):
            vars(error)["source"], error.args = name, (f"{name}: {error.args[0]}",)
        raise


def check_entries(count: int, what: str) -> None:
    """Refuse a table of costs that is too large, before it is allocated."""
    if count > MAX_ENTRIES:
        raise InputError(f"{what} would need {count:,} costs; the limit is {MAX_ENTRIES:,}")


def check_text(size: int) -> None:
    """Refuse a table whose repeated texts, once written out, pass the limit for a file."""
    if size > MAX_BYTES:
        raise InputError(f"the table's text unpacks to over the limit of {MAX_BYTES // 10**6} MB")


def check_unpacked(packed: int, unpacked: int) -> None:
    """Refuse an archive that grows past the size limit, or far more than data do."""
    limit = min(MAX_BYTES, max(_ALWAYS_UNPACKED, _MAX_PACKING_RATIO * packed))
    if unpacked > limit:
        raise InputError(
            f"the file unpacks to over {limit // 10**6:,} MB; the limits are "
            f"{MAX_BYTES // 10**6} MB and {_MAX_PACKING_RATIO} times the packed size"
        )


class Archive(zipfile.ZipFile):
    """A zip file within the limits, whose members are read no further than their stated size."""

    def __init__(self, content: bytes) -> None:
        super().__init__(BytesIO(content))
        check_unpacked(len(content), sum(member.file_size for member in self.infolist()))
        for member in self.infolist():
            if member.compress_type == zipfile.ZIP_BZIP2:  # of which one piece may hold gigabytes
                raw = copy(member)
                raw.compress_type, raw.file_size = zipfile.ZIP_STORED, member.compress_size
                del raw.CRC
                unpacked = bz2.BZ2Decompressor().decompress(self.read(raw), member.file_size + 1)
                if len(unpacked) > member.file_size:
                    raise zipfile.BadZipFile(f"{member.filename} is larger than it says")

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        with self.open(name, pwd=pwd) as file:
            return b"".join(iter(lambda: file.read(4096), b""))


def read_bytes(path: Path) -> bytes:
    """The content of a file or a pipe, unpacked if it is in gzip or bzip2."""
    note_input(path)
    try:
        too_large = path.stat().st_size > MAX_BYTES
        content = b"" if too_large else _read_up_to_limit(path)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if too_large or len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    if content.startswith(b"\x1f\x8b"):
        content = _unpack(content, gzip, "gzip")
    elif re.match(rb"BZh\d1AY&SY", content):
        content = _unpack(content, bz2, "bzip2")
    if not content:
        raise InputError("the file is empty")
    return content


def read_text(path: Path) -> str:
    """The text of a model file. It falls back on Latin-1, so that a name may hold any byte."""
    content = read_bytes(path)
    return decode(content, encoding_of(content, "latin-1"))


def parse_json(text: str, kind: str = "GeoJSON") -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        cause = "it is nested too deeply"
    except ValueError as error:
        cause = str(error) if hasattr(error, "lineno") else "a number has thousands of digits"
    raise InputError(f"this is not valid {kind}: {cause}")


def plain_name(path: Path) -> Path:
    """The name that a file has once it is unpacked."""
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2") else path


def plain_suffix(path: Path) -> str:
    """The suffix that a file has once it is unpacked, in lower case."""
    return plain_name(path).suffix.lower()


def is_description(path: Path) -> bool:
    return plain_suffix(path) == ".toml"


def beginning(content: bytes) -> list[str]:
    """The first lines of a text, made short and printable. A binary file, or JSON, has none."""
    if binary_format(content) or re.match(rb"[\s\[]*\{", content):
        return []
    text = content[:_SAMPLE].decode(encoding_of(content, None), errors="replace")
    lines = [" ".join(line.split()) for line in text.splitlines() if line.strip()][:4]
    lines = ["".join(filter(str.isprintable, line)) for line in lines]
    return [line if len(line) <= 90 else f"{line[:86]} ..." for line in lines]


def sidecars(path: Path) -> list[Path]:
    """The files that belong to this one: a shapefile's parts, a graph's coordinates, or logs."""
    if plain_suffix(path) == ".gr":
        stem = plain_name(path).with_suffix("")
        return [*filter(Path.is_file, (Path(f"{stem}.co{end}") for end in ("", ".gz")))][:1]
    if path.suffix.lower() != ".shp":
        real = path.resolve() if path.is_symlink() else path
        return [Path(log) for end in SQLITE_LOGS if os.path.isfile(log := f"{real}{end}")]
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
    return sorted(file for file in beside if file.suffix.lower() in SHAPEFILE_PARTS)


def _read_up_to_limit(path: Path) -> bytes:
    content = BytesIO()
    with path.open("rb") as file:
        while content.tell() <= MAX_BYTES and (piece := file.read(1 << 20)):
            content.write(piece)
    return content.getvalue()


def _unpack(packed: bytes, module: Any, name: str) -> bytes:
    try:
        with module.open(BytesIO(packed)) as file:  # measured first, with nothing kept
            while file.read(1 << 20):
                check_unpacked(len(packed), file.tell())
        return module.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the {name} file is damaged or cut short: {error}") from None


def encoding_of(content: bytes, chosen: str | None) -> str:
    """The encoding that the content shows; failing that the user's choice, or Windows-1252."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:_SAMPLE:2], content[1:_SAMPLE:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return chosen or "cp1252"
    return chosen if chosen and b"\0" in even + odd else "utf-8"


def decode(content: bytes, encoding: str) -> str:
    """The text, with plain line ends and without byte-order or end-of-file marks."""
    sample = content[:_SAMPLE].decode(encoding, errors="ignore")
    if 20 * len(_CONTROL.findall(sample)) > len(sample):
        raise InputError("this is a binary file, and not in a format that can be read")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {encoding} text; name its encoding, as with --encoding latin-1"
        ) from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} has a NUL character: the file is binary or damaged")
    return text


def binary_format(content: bytes) -> str | None:
    found = next((name for start, name in _SIGNATURES.items() if content.startswith(start)), None)
    return "shapefile" if found == "excel" and zipped_shapefiles(content) else found


def network_format(content: bytes) -> str | None:
    """`pbf`, `osm`, `graphml` or `dimacs`, for a file that can only be a network."""
    return next(
        (name for name, start in _NETWORKS.items() if start.match(content, 0, _SAMPLE)), None
    )


def is_graph(value: object) -> bool:
    """Whether it is a graph of networkx. None can exist before that is imported."""
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def with_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of ``FILE#SHEET``."""
    if "#" not in path.name or path.exists():
        return path, None
    name, _, sheet = path.name.rpartition("#")
    return path.parent / name, sheet


def zipped_shapefiles(content: bytes) -> list[str]:
    """The names of the shapefiles in a zip archive."""
    try:
        names = zipfile.ZipFile(BytesIO(content)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []
    return [name for name in names if name.lower().endswith(".shp") and "__MACOSX" not in name]
