"""GeoPackages and shapefiles, through pyogrio. GDAL is shown those two formats alone.

A GeoPackage is also opened as an SQLite database, for its logs, and to limit views that never
finish.
"""

import re
import sqlite3
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import thread_time
from typing import Any

import numpy as np
import psutil

from ....core.errors import InputError, require
from ...doubts import Reading
from ...settings import COLUMN_KEYWORDS, Settings
from ...source import (
    GEOPACKAGE,
    MAX_BYTES,
    SHAPEFILE,
    SHAPEFILE_PARTS,
    SQLITE_LOGS,
    Archive,
    check_text,
    check_unpacked,
    encoding_of,
    read_bytes,
    sidecars,
    zipped_shapefiles,
)
from ..column import Column
from ..names import LABEL_ROLES, role_of
from ..table import Table
from .book import Part
from .delimited import GARBLED
from .frames import feature_table
from .grid import MAX_CELLS, check_cells
from .shapes import add_parsed, number_lines

_SECONDS = 5  # of the processor, and one more for each MB of the file
_JOURNAL_MARK = bytes.fromhex("d9d505f920a163d7")
_COMPUTED = re.compile(r"\b(AS|DEFAULT|VIRTUAL)\b", re.IGNORECASE)  # so it may outgrow its file
_UNKNOWN_FUNCTION = re.compile(r"(?:no such|unknown) function: (\w+)")

_LANGUAGE_BYTE, _NO_LANGUAGE = slice(29, 30), (b"\0", b"\x57")  # of a .dbf: unset, and "ANSI"
_NOT_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"


def package_files(path: Path, content: bytes) -> dict[str, bytes]:
    """Contents by suffix. The logs hold saved edits, or what undoes an unfinished one."""
    files = {".gpkg": content}
    for log in sidecars(path):
        for end in SQLITE_LOGS:
            if log.name.endswith(end) and log.stat().st_size:
                files[f".gpkg{end}"] = read_bytes(log)
    # A journal that ends in its mark names another file, which SQLite would delete.
    shared = files.get(".gpkg-journal", b"").endswith(_JOURNAL_MARK)
    if shared or (len(files) > 1 and read_bytes(path) != content):
        raise InputError("an edit is under way, by its -wal or -journal file; let that finish")
    return files


def prepare(copy: Path, layer: str | None) -> None:
    """Make a private copy safe for GDAL to list, or to read this layer from.

    GDAL cannot be stopped within a query, so one that computes is tried here first, within limits.
    """
    with closing(sqlite3.connect(copy, isolation_level=None)) as database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY")
        kinds = dict(database.execute("SELECT name, type FROM sqlite_master"))
        if kinds.get("gpkg_ogr_contents") == "table":  # GDAL reads no more rows than it says
            database.execute("DROP TABLE gpkg_ogr_contents")
        trial = _Trial(database, sum(file.stat().st_size for file in copy.parent.iterdir()))
        for name in (name for name in kinds if kinds[name] == "view" and name != layer):
            if name.lower().startswith("gpkg"):  # in place of one of the format's own tables
                trial.run(name)
            elif layer is None:  # GDAL runs each view that it lists
                database.execute(f"DROP VIEW {_quoted(name)}")
                database.execute(f"CREATE VIEW {_quoted(name)} AS SELECT 1")
        if layer is not None:
            rows = database.execute("SELECT name, sql FROM sqlite_master WHERE name = tbl_name")
            made = {name.lower(): sql for name, sql in rows}
            if layer.lower() not in made:  # GDAL adds the name of one of several columns of shapes
                layer = layer.rpartition(" (")[0] or layer
            if _COMPUTED.search(made.get(layer.lower(), "AS")):
                trial.run(layer)


class _Trial:
    """Queries that share a limit on time and memory."""

    def __init__(self, database: sqlite3.Connection, size: int) -> None:
        self.database = database
        self.seconds, self.process = _SECONDS + size // 10**6, psutil.Process()
        self.start = self.looked = thread_time()
        self.most_memory = self.process.memory_info().rss + MAX_BYTES + 2 * size
        self.passed, self.recursive = "", False
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(MAX_BYTES, max(size, 10**5)))
        database.set_progress_handler(self._is_over, 250)
        database.set_authorizer(self._note)

    def _note(self, action: int, *_: object) -> int:
        self.recursive |= action == sqlite3.SQLITE_RECURSIVE
        return sqlite3.SQLITE_OK

    def _is_over(self) -> bool:
        if (now := thread_time()) > self.looked + 0.01:
            self.looked = now
            if now > self.start + self.seconds:
                self.passed = f"{self.seconds} s"
            elif self.process.memory_info().rss > self.most_memory:
                self.passed = f"{MAX_BYTES // 10**6} MB of memory"
        return bool(self.passed)

    def run(self, name: str) -> None:
        """A function that only GDAL has gives NULL here, so no recursion may depend on one."""
        lacking: list[str] = []
        while True:
            try:
                self._measure(name)
                break
            except sqlite3.Error as error:
                if (found := _UNKNOWN_FUNCTION.match(str(error))) and found[1] not in lacking:
                    self.database.create_function(found[1], -1, lambda *_: None, deterministic=True)
                    lacking.append(found[1])
                elif self.passed:
                    raise _endless(name, f"its query does not end within {self.passed}") from None
                elif str(error) == "interrupted":  # Ctrl-C, which arrived in `_is_over`
                    raise KeyboardInterrupt from None
                else:
                    raise InputError(f"the layer {name!r} cannot be read: {error}") from None
        if lacking and self.recursive:
            raise _endless(name, f"its query is recursive and calls {lacking[0]}")

    def _measure(self, name: str) -> None:
        rows = f"SELECT * FROM {_quoted(name)} LIMIT"
        columns = [column[0] for column in self.database.execute(f"{rows} 0").description]
        most = MAX_CELLS // max(1, len(columns) - 1) + 1  # the key is not counted
        # Numbers sort before texts and blobs, and are slow to measure.
        size = "total(CASE WHEN {0} >= '' THEN length({0}) END)"
        sizes = ", ".join(size.format(_quoted(column)) for column in columns)
        count, *lengths = self.database.execute(
            f"SELECT count(*), {sizes} FROM ({rows} {most})"
        ).fetchone()
        if count == most:
            raise _endless(name, f"it has over the limit of {MAX_CELLS:,} cells")
        check_text(int(sum(lengths)))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _endless(name: str, cause: str) -> InputError:
    return InputError(f"the layer {name!r} is too large, or is a view without an end: {cause}")


class Layers:
    """A `Book` of the layers in a GeoPackage, a shapefile, or a zip archive of shapefiles."""

    def __init__(self, path: Path, content: bytes, settings: Settings) -> None:
        self.settings, self.pyogrio = settings, require("pyogrio", "geo", "reading GIS files")
        self.files: dict[str, dict[str, bytes]]  # for each layer, contents by their suffix
        if content.startswith(GEOPACKAGE):
            package = package_files(path, content)
            with self._on_disk(package) as copy:
                prepare(copy, None)
                listed = [str(name) for name, _ in self.pyogrio.list_layers(copy)]
            self.files = {name: package for name in listed if name != "layer_styles"}
        elif content.startswith(SHAPEFILE):
            parts = {
                file.suffix.lower(): read_bytes(file)
                for file in sidecars(path)
                if file.stat().st_size
            }
            self.files = {path.stem: {".shp": content, **parts}}
        else:
            self.files = _unzipped(content)
        self.titles = list(self.files)

    def parts(self) -> list[Part]:
        return [Part(title, narrow=False) for title in self.titles]

    def table(self, title: str, *, main: bool) -> Table:
        files = self.files[title]
        if ".shp" in files and (absent := [s for s in (".shx", ".dbf") if s not in files]):
            raise InputError(f"a shapefile needs its other parts; {title}{absent[0]} is missing")
        with self._on_disk(files) as copy:
            if ".gpkg" in files:
                prepare(copy, title)
                options: dict[str, Any] = {"layer": title}
            else:
                _check_index(files)
                options = {"encoding": self._encoding(copy, files)}
            info = self.pyogrio.read_info(copy, force_feature_count=True, **options)
            check_cells(info["features"] * (len(info["fields"]) + 1))
            meta, ids, shapes, fields = self.pyogrio.raw.read(
                copy, datetime_as_string=True, return_fids=True, **options
            )
        if len(ids) == 0:  # a shapefile's own count includes its deleted records
            raise InputError(f"the layer {title!r} is empty")
        values = dict(zip(meta["fields"], fields, strict=True))
        table = feature_table(values, len(ids), self.settings)
        if ".shp" in files:
            _note_encoding(table, options["encoding"])
        if (key := info["fid_column"]) and key not in values:
            _add_key(table, Column(key, ids, 0, is_index=role_of(key) != "row number"))
        if shapes is not None:
            add_parsed(table, lambda s: s.from_wkb(shapes, on_invalid="ignore"), meta["crs"])
        if not table.columns and not number_lines(table):
            raise InputError(table.lacking or "the features have neither places nor properties")
        return table

    def _encoding(self, copy: Path, files: dict[str, bytes]) -> str | None:
        """The encoding of a shapefile's text, or None if its .cpg or .dbf declares a code page.

        An undeclared encoding is detected as that of a CSV file is.
        """
        chosen, dbf = self.settings.encoding, files[".dbf"]
        if page := _code_page(files.get(".cpg", b"")):
            copy.with_suffix(".cpg").write_bytes(page.encode())
        if page == "UTF-8" and chosen is None:
            return None
        records = dbf[int.from_bytes(dbf[8:10], "little") :].replace(b"\0", b"")
        evident = encoding_of(records, chosen)
        if page == "UTF-8" and evident != "utf-8":
            return chosen
        declared = page or dbf[_LANGUAGE_BYTE] not in _NO_LANGUAGE
        if declared and self.pyogrio.read_info(copy)["encoding"] == "UTF-8":  # so GDAL knows it
            return None
        if evident == "utf-8" and records.isascii():  # the names of the fields may not be
            return chosen
        return "latin1" if evident == "cp1252" and re.search(_NOT_CP1252, records) else evident

    @contextmanager
    def _on_disk(self, files: dict[str, bytes]) -> Iterator[Path]:
        """A private copy: GDAL writes beside what it reads, and takes some paths for addresses."""
        with TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about heights and measures, which are not read
            for suffix, content in files.items():
                Path(folder, f"layer{suffix}").write_bytes(content)
            try:
                yield Path(folder, "layer.gpkg" if ".gpkg" in files else "layer.shp")
            except InputError:
                raise
            except UnicodeDecodeError as error:
                cause = f"its text is not {error.encoding}; name its code page with --encoding"
                raise InputError(cause) from None
            except Exception as error:  # GDAL's errors, and SQLite's
                cause = str(error).replace(f"{folder}/", "")
                raise InputError(f"this is not a readable GIS file: {cause}") from None


def _add_key(table: Table, key: Column) -> None:
    """The primary key is a column if a flag names it, or it has labels and no other column has.

    One that counts from 1 labels the rows as they would be labelled anyway.
    """
    alone = replace(table, columns=[key])
    named = any(c.suggests(*LABEL_ROLES) or (c.holds_labels and c.distinct) for c in table.columns)
    counts = np.array_equal(key.cells, table.rows)
    if any(map(alone.flagged, COLUMN_KEYWORDS)) or not (key.distinct and (named or counts)):
        table.columns.insert(0, key)
    else:
        table.key = key


def _note_encoding(table: Table, encoding: str | None) -> None:
    chosen = table.settings.encoding
    if encoding in (None, "utf-8"):
        table.facts += ["its own encoding"] * (chosen is not None)
        return
    table.facts.append(f"encoding {encoding}")
    texts = (map(str, c.cells) for c in table.columns if c.cells.dtype == object)
    if chosen is None and any(GARBLED.search("\n".join(cells)) for cells in texts):
        table.warn(
            "no .cpg file names the code page, and the text does not read as Western European",
            Reading("Western European", {"encoding": encoding}),
            Reading("Central European, for one", {"encoding": "cp1250"}),
        )


def _code_page(declared: bytes) -> str:
    """The content of a .cpg file, as GDAL knows it. Esri's programs have more spellings."""
    page = re.sub(r"^(ANSI|OEM) *", "", declared.decode("utf-8-sig", "ignore").strip().upper())
    return (
        "UTF-8" if page in ("UTF8", "65001", "CP65001") else re.sub(r"^2859(?=\d$)", "8859", page)
    )


def _check_index(files: dict[str, bytes]) -> None:
    """The entries of a shapefile's index may all point at one large shape."""
    entries = files[".shx"][100:]
    words = np.frombuffer(entries, ">u4", len(entries) // 4)[1::2]
    check_unpacked(len(files[".shp"]), 2 * int(words.sum(dtype=np.uint64)))


def _unzipped(content: bytes) -> dict[str, dict[str, bytes]]:
    if not (names := zipped_shapefiles(content)):
        raise InputError("this is neither a GeoPackage nor a shapefile")
    try:
        archive = Archive(content)
        members = {name.lower(): name for name in archive.namelist()}
        stems, layers = Counter(Path(name).stem for name in names), {}
        for name in dict.fromkeys(names):
            found = {s: members.get(name[:-4].lower() + s) for s in SHAPEFILE_PARTS} | {
                ".shp": name
            }
            files = {suffix: archive.read(member) for suffix, member in found.items() if member}
            if not files[".shp"].startswith(SHAPEFILE):
                raise InputError(f"{name} is not a shapefile")
            layers[Path(name).stem if stems[Path(name).stem] == 1 else name[:-4]] = files
    except InputError:
        raise
    except Exception as error:  # of zip, of its compressions, and of a password
        raise InputError(f"the zip file is damaged or locked: {error}") from None
    return layers
