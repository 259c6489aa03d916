"""Fixtures for every end-to-end test."""

import os

import pytest

import support

# Runs that fail on purpose must not annotate the CI job that runs the tests.
for name in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", params=support.VERILATORS, ids=lambda verilator: verilator.name)
def verilator(request):
    """Each Verilator in turn."""
    return request.param


@pytest.fixture(scope="session")
def norvip():
    """The path of the `norvip` command."""
    return support.norvip()
