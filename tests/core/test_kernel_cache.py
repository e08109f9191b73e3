"""A kernel cache that is damaged, full or read-only costs time, never the solve."""

import errno
import gc
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import caching

from benders_pyomo.cli.progress import COMPILING
from benders_pyomo.core.kernel_cache import KERNEL_FILES, on_trouble
from tests.surroundings.common import EUCLIDEAN, run, write

SOURCE = """from benders_pyomo.core.jit import kernel
@kernel
def triple(x):
    return 3 * x
"""
SOLVER = """def solve(instance, options):
    import benders_pyomo as bp
    return bp.solve(instance, seed=triple(1))
"""
DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "garbage": lambda content: bytes(range(255, 0, -1)) * 9,
    "zeros inside": lambda content: content[:-300] + bytes(100) + content[-200:],
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def call(monkeypatch, tmp_path):
    """Load the kernel afresh, for its answer, whether it came from disk, and the reports."""
    write({"small.py": SOURCE})
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def call(argument=2):
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        monkeypatch.setitem(sys.modules, "small", module := importlib.util.module_from_spec(spec))
        exec(compile(Path("small.py").read_text(), spec.origin, "exec"), vars(module))
        with on_trouble((reports := []).append):
            return module.triple(argument), bool(module.triple.stats.cache_hits), reports

    return call


def fail_with(number):
    def fail(*_):
        raise OSError(number, errno.errorcode[number])

    return fail


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [*(("nbc", damage) for damage in DAMAGE), *(("nbi", damage) for damage in list(DAMAGE)[:3])],
)
def test_a_damaged_cache_is_reported_and_repaired(call, suffix, damage):
    assert [call(), call()] == [(6, False, []), (6, True, [])]
    (file,) = Path("cache").rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    value, loaded, reports = call()
    assert (value, loaded, len(reports)) == (6, False, 1) and str(file.parent) in reports[0]
    assert call() == (6, True, [])


def test_a_full_disk_leaves_no_stale_kernel(call, monkeypatch):
    call()
    write({"small.py": SOURCE.replace("3 *", "30 *")})
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", fail_with(errno.ENOSPC))
        value, _, reports = call()
    assert value == 60 and "cannot be written (ENOSPC)" in reports[0]
    assert [call(), call()] == [(60, False, []), (60, True, [])]


def test_no_folder_can_be_written(call, monkeypatch, capfd):
    monkeypatch.setattr(caching.tempfile, "TemporaryFile", lambda **_: fail_with(errno.EROFS)())
    value, _, reports = call()
    assert value == 6 and "NUMBA_CACHE_DIR" in reports[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_the_command_solves_without_a_cache_and_says_so_once(command):
    write({"file": ""})
    nowhere = {
        "NUMBA_CACHE_DIR": str(Path("file/cache").absolute()),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    done = run(command, EUCLIDEAN, "--method", "classical", "--json", **nowhere)
    answer = json.loads(done.stdout)
    assert done.returncode == 0 and answer.get("runs", [answer])[0]["objective"] == 189
    assert done.stderr.count(b"warning: The kernel cache") == 1 and b"once" not in done.stderr


def test_an_edit_to_any_kernel_outdates_the_cache():
    sources = KERNEL_FILES[0].parents[1].rglob("*.py")
    assert {path for path in sources if "\n@kernel\n" in path.read_text()} < set(KERNEL_FILES)


CALLER = (
    SOURCE.replace("triple", "times")
    + """@kernel
def triple(x):
    return times(x)
"""
)


def test_a_callee_is_compiled_only_into_its_caller_until_python_calls_it(call):
    write({"small.py": CALLER})
    assert [call(), call()] == [(6, False, []), (6, True, [])]
    assert len(list(Path("cache").rglob("*.nbc"))) == 1
    assert sys.modules["small"].times(5) == 15


@pytest.mark.parametrize(
    "changed",
    ["Kernel.__init__", "_Library._optimize_functions", "_CalleeLibrary._optimize_final_module"],
)
def test_plain_numba_takes_over_if_its_internals_change(call, monkeypatch, changed):
    write({"small.py": CALLER})
    monkeypatch.setattr(f"benders_pyomo.core.kernel_compiler.{changed}", lambda *_, **__: _.gone)
    assert [call(), call()] == [(6, False, []), (6, True, [])]


@pytest.mark.parametrize("enabled", [False, True])
def test_compiling_keeps_the_state_of_the_garbage_collector(call, enabled):
    frozen = gc.get_freeze_count()
    (gc.enable if enabled else gc.disable)()
    try:
        call()
        assert (gc.isenabled(), bool(gc.get_freeze_count())) == (enabled, bool(frozen))
    finally:
        gc.enable()


def test_loading_kernels_does_not_import_the_compiler():
    script = "import sys, small; print(small.triple(2), 'numba.np.arraymath' in sys.modules)"
    write({"small.py": SOURCE})
    environment = os.environ | {"PYTHONPATH": str(KERNEL_FILES[0].parents[2])}
    outputs = [
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    ]
    assert outputs[1].split() == [b"6", b"False"]


def test_compiling_in_a_worker_process_is_announced_once():
    write({"peer.py": SOURCE + SOLVER})
    command = [sys.executable, "-m", "benders_pyomo", "compare", str(EUCLIDEAN)]
    command += ["--methods", "peer.py:solve"]
    assert subprocess.run(command, capture_output=True, text=True).stderr.count(COMPILING) == 1
