"""Fixtures for every end-to-end test."""

import os
import signal

import pytest

import support
from support.wheel import installed_wheel

# Runs that fail on purpose must not annotate the CI job that runs the tests.
for name in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY"):
    os.environ.pop(name, None)

# A shell's background job ignores SIGINT, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


# Each process of a parallel run takes whole files, so the longest should not come last.
LONGEST = ["test_cmake", "test_cocotb", "test_wheel", "test_sv_routes"]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    if "PYTEST_XDIST_WORKER" in os.environ:
        items.sort(key=lambda item: item.path.stem not in LONGEST)


@pytest.fixture(scope="session", autouse=True)
def _products():
    """Some tests build copies of the sources into target/, which must not happen meanwhile."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        installed_wheel()
        support.installed("library")
        support.installed("command")


@pytest.fixture(scope="session", params=support.VERILATORS, ids=lambda verilator: verilator.name)
def verilator(request):
    """Each Verilator in turn."""
    return request.param


@pytest.fixture(scope="session")
def norvip():
    """The path of the `norvip` command."""
    return support.norvip()
