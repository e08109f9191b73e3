"""The machine that a run is on: its hardware, its libraries and its processes."""

import os
import platform
import signal
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from ... import __version__

_LIBRARIES = ("highspy", "pyomo", "numba", "numpy", "scipy", "pandas")


@cache
def environment() -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {
            "benders-pyomo": f"{__version__}+{_source_digest()}",
            "python": platform.python_version(),
        }
        | {name: version(name) for name in _LIBRARIES},
    }


def resident_bytes(pid: int) -> int:
    """The memory of a process, and of those it has started."""
    total = 0
    for process in _tree(pid):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill_tree(pid: int) -> None:
    """End a process, and those it has started."""
    for process in _tree(pid):
        with suppress(psutil.Error):
            process.kill()


def kill_session(leader: int) -> None:
    """End a process that leads its own session, and its descendants even if it is dead."""
    kill_tree(leader)
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _tree(pid: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


def _source_digest() -> str:
    """Tells an edited copy of the package from another of the same version."""
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
