"""Which signals cocotbext.norvip takes for which pins. It needs no simulator for that."""

import importlib
from types import SimpleNamespace

import pytest

from support.wheel import installed_wheel

USUAL = {
    "SpiFlashBus": {
        "s": "s cs_n csn csb cs_b ncs n_cs ss_n ssb nss s_n cs ss ssel sel_n ce_n ce chip_select_n",
        "c": "c sck sclk clk clock dclk",
        "d": "d mosi copi pico sdi si di din io0 dq0",
        "q": "q miso cipo poci sdo so do dout io1 dq1",
        "w": "w wp_n wpb nwp w_n wp",
        "reset": "reset reset_n resetb nreset rst_n rstb nrst rst",
        "hold": "hold hold_n holdb nhold",
        "vcc": "vcc",
    },
    "ParallelFlashBus": {
        "a": "a addr address adr",
        "dq": "dq io sio qio sd data dat d",
        "e": "e ce_n ceb nce cs_n ncs cs e_n ce",
        "g": "g oe_n oeb noe rd_n g_n oe",
        "w": "w we_n web nwe wr_n w_n we",
        "rp": "rp rp_n rpb nrp reset_n rst_n",
        "wp": "wp wp_n wpb nwp",
        "vpp": "vpp",
        "rp_vhh": "rp_vhh",
    },
}


@pytest.fixture(scope="module")
def package():
    installed_wheel()
    importlib.invalidate_caches()
    return importlib.import_module("cocotbext.norvip")


def scope(*names, wide=()):
    """A stand-in for a scope of the design, whose signals are 1 or 8 bits wide."""

    def signal(name):
        width = 8 if name in wide else 1
        facts = {"get_const": False, "get_type_string": "GPI_NET", "get_num_elems": width}
        inner = SimpleNamespace(**{key: lambda fact=fact: fact for key, fact in facts.items()})
        return SimpleNamespace(_handle=inner, name=name)

    return SimpleNamespace(**{f"flash_{name}": signal(name) for name in names})


@pytest.mark.parametrize("kind", USUAL)
def test_every_usual_name_is_found(package, kind):
    for pin, names in USUAL[kind].items():
        for name in names.split():
            pins = {**{other: other for other in USUAL[kind]}, pin: name}
            entity = scope(*pins.values(), wide=(pins.get("a"), pins.get("dq")))
            bus = getattr(package, kind).from_prefix(entity, "flash")
            assert {each: getattr(bus, each).name for each in pins} == pins


def test_a_name_that_other_things_have_comes_last(package):
    bus = package.SpiFlashBus.from_prefix(scope("enable", "s", "clk", "ck", "c", "d"), "flash")
    assert (bus.s.name, bus.c.name) == ("s", "c")


def test_a_reset_that_may_be_active_high_is_not_rp(package):
    entity = scope("a", "dq", "e", "g", "w", "reset", wide=("a", "dq"))
    assert package.ParallelFlashBus.from_prefix(entity, "flash").rp is None
