"""Fixtures for every end-to-end test."""

import pytest

import support


@pytest.fixture(scope="session", params=support.VERILATORS, ids=lambda verilator: verilator.name)
def verilator(request):
    """Each Verilator in turn."""
    return request.param


@pytest.fixture(scope="session")
def norvip():
    """The path of the `norvip` command."""
    return support.norvip()
