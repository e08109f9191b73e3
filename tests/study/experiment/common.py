"""A small spec, users' code that misbehaves, and the command in this process."""

import sys
import time
from unittest.mock import patch

import psutil
import pytest

from benders_pyomo.cli.app import main

SMALL = {"family": "euclidean", "sites": 7, "p": 2}
UNTIMED = [
    *("run", "instance", "configuration", "seed", "status", "objective", "lower_bound"),
    *("iterations", "cuts", "message"),
]

RULES = """
import os, signal, time
import numpy as np

def good(face):
    return face.high

def raises(face):
    print("about to fail")
    raise ValueError("a slip")

def hangs(face):
    while True:
        time.sleep(1)

def dies(face):
    os.kill(os.getpid(), signal.SIGKILL)

def exits(face):
    os._exit(7)

def hoards(face):
    kept = np.ones(60_000_000)
    time.sleep(30)

def outside_the_box(face):
    return face.high + 1
"""


def spec_of(instances=SMALL, **solve):
    return {"instances": instances, "solve": {"method": "record"} | solve}


def benders(*arguments):
    """The command's exit status."""
    with (
        patch.object(sys, "argv", ["benders", *map(str, arguments)]),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return end.value.code


def wait_until(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
