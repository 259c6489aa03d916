"""`norvip constraints` in OpenSTA, against the slack that the datasheets' figures predict."""

import re

import pytest

from support import code_block, run

# The library's delays, and the board's, in ns.
BUFFER, CLOCK_TO_Q, SETUP, HOLD = 1.0, 0.5, 0.2, 0.1
CLOCK_MIN, CLOCK_MAX, DATA_MIN, DATA_MAX = 0.4, 0.6, 0.3, 0.9
BOARD = ["--clock-delay", "0.4ns..0.6ns", "--data-delay", "300ps..900ps"]
DATA_PATH = CLOCK_TO_Q + 2 * BUFFER


def arc(pin, attribute, kinds, ns):
    tables = "".join(f'{kind}(scalar) {{ values("{ns}"); }} ' for kind in kinds)
    return f'timing() {{ related_pin: "{pin}"; {attribute}; {tables}}}\n'


def library():
    """A buffer, and a register for each clock edge."""
    delays, checks = ("cell_rise", "cell_fall"), ("rise_constraint", "fall_constraint")
    cells = f"""cell(BUF) {{ pin(A) {{ direction: input; }} pin(Y) {{ direction: output;
        function: "A"; {arc("A", "timing_sense: positive_unate", delays, BUFFER)} }} }}\n"""
    for edge, clock in [("rising", "CK"), ("falling", "!CK")]:
        cells += f"""cell({edge}) {{ ff(IQ, IQN) {{ clocked_on: "{clock}"; next_state: "D"; }}
        pin(CK) {{ direction: input; clock: true; }}
        pin(D) {{ direction: input; {arc("CK", f"timing_type: setup_{edge}", checks, SETUP)}
            {arc("CK", f"timing_type: hold_{edge}", checks, HOLD)} }}
        pin(Q) {{ direction: output; function: "IQ";
            {arc("CK", f"timing_type: {edge}_edge", delays, CLOCK_TO_Q)} }} }}\n"""
    thresholds = "".join(
        f"{name}_threshold_pct_{edge}: {percent};\n"
        for name, percent in [("input", 50), ("output", 50), ("slew_lower", 20), ("slew_upper", 80)]
        for edge in ("rise", "fall")
    )
    return f'library(tiny) {{ delay_model: table_lookup; time_unit: "1ns";\n{thresholds}{cells}}}\n'


def netlist(ports, outputs, source, more="", launch="rising", capture="rising"):
    """A register and two buffers before each output, and a buffer and a register after `source`."""
    cells = "".join(
        f"{launch} r{n}(.CK(clk), .D(idle), .Q(q{n})); BUF a{n}(.A(q{n}), .Y(y{n}));"
        f"BUF b{n}(.A(y{n}), .Y({port}));\n"
        for n, port in enumerate(outputs)
    )
    names = ", ".join(port.split()[-1] for port in ports)
    return f"""module top(clk, {names}); input clk; {"; ".join(ports)};
        {cells} BUF pad(.A({source}), .Y(seen)); {capture} take(.CK(clk), .D(seen), .Q(taken));
        {more}
        endmodule\n"""


def spi_netlist(ratio, quad=False, **edges):
    clock = "BUF ck(.A(clk), .Y(flash_clk));"
    if ratio > 1:
        clock = "rising div(.CK(clk), .D(idle), .Q(slow)); BUF ck(.A(slow), .Y(flash_clk));"
    lines = ["inout [3:0] flash_dq"] if quad else ["output flash_mosi", "input flash_miso"]
    out, back = ("flash_dq[0]", "flash_dq[1]") if quad else ("flash_mosi", "flash_miso")
    ports = ["output flash_clk", "output flash_cs_n", *lines]
    return netlist(ports, [out, "flash_cs_n"], back, clock, **edges)


def slacks(folder, verilog, constraints, *queries):
    """The setup and the hold slack of each query, such as `-from r0`."""
    reports = "".join(
        f"report_checks -path_delay {bound} -digits 3 {query}\n"
        for query in queries
        for bound in ("max", "min")
    )
    script = "read_liberty tiny.lib\nread_verilog top.v\nlink_design top\nread_sdc flash.sdc\n"
    script += f"set_propagated_clock [get_clocks *clk]\n{reports}exit\n"
    files = {"tiny.lib": library(), "top.v": verilog, "flash.sdc": constraints, "run.tcl": script}
    for name, text in files.items():
        (folder / name).write_text(text)
    output = run(["sta", "-no_splash", "-no_init", "run.tcl"], cwd=folder).output
    assert not re.search("Error|flash.sdc", output), output
    return [float(slack) for slack in re.findall(r"(-?[\d.]+)\s+slack", output)]


def predicted(bit, lead, sampled, clock_path, to_flash, from_flash):
    """Setup and hold at the flash for data that leaves `lead` before its edge, and then at the
    controller for data that is sampled so long after its own."""
    (setup, hold), (valid, stays) = to_flash, from_flash
    early, late = clock_path + CLOCK_MIN, clock_path + CLOCK_MAX
    return [
        lead + early - DATA_PATH - DATA_MAX - setup,
        bit - lead + DATA_PATH + DATA_MIN - late - hold,
        sampled - late - valid - DATA_MAX - BUFFER - SETUP,
        bit - sampled + early + stays + DATA_MIN + BUFFER - HOLD,
    ]


@pytest.mark.parametrize(
    ("ratio", "sample", "edges"),
    [
        (2, 0, {}),
        (2, 10, {"capture": "falling"}),
        (2, 20, {}),
        (8, 5, {}),
        (1, 0, {"launch": "falling"}),
        (1, 20, {"launch": "falling", "capture": "falling"}),
    ],
)
def test_single_rate_slack(norvip, tmp_path, ratio, sample, edges):
    flags = ["--clock", "25MHz", "--divide-by", ratio, "--sample-delay", f"{sample}ns", *BOARD]
    text = run([norvip, "constraints", "--part", "M45PE20-25", *flags]).stdout
    queries = ["-to flash_mosi", "-from flash_miso", "-to flash_cs_n"]
    found = slacks(tmp_path, spi_netlist(ratio, **edges), text, *queries)
    # Table 12: tDVCH and tCHDX 5 ns, tCLQV 15 ns, tCLQX 0, and 10 ns around each edge of S.
    path = BUFFER + CLOCK_TO_Q * (ratio > 1)
    data = predicted(40, 20, 20 + sample, path, (5, 5), (15, 0))
    select = predicted(40, 20, 20, path, (10, 10), (0, 0))[:2]
    assert found == pytest.approx(data + select, abs=0.002)
    for symbol in ["tDVCH", "tCHDX", "tCLQV", "tCLQX", "tSLCH", "tCHSH", "tCHSL", "tSHCH"]:
        assert re.search(rf"^# {symbol} = .*Table 12.*\nset_", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("ratio", "sample", "edges"), [(2, 0, {"launch": "falling"}), (4, 0, {}), (8, 5, {})]
)
def test_double_rate_slack(norvip, tmp_path, ratio, sample, edges):
    flags = ["--clock", "25MHz", "--divide-by", ratio, "--sample-delay", f"{sample}ns", *BOARD]
    text = run([norvip, "constraints", "--part", "W25Q128JV-IM", "--dtr", *flags]).stdout
    found = slacks(tmp_path, spi_netlist(ratio, True, **edges), text, "-from r0", "-to take/D")
    # Section 9.6: tDVCH 1 ns, tCHDX 2 ns, tCLQV 6 ns, tCLQX 1.5 ns.
    wanted = predicted(20, 10, 20 + sample, BUFFER + CLOCK_TO_Q, (1, 2), (6, 1.5))
    assert found == pytest.approx(wanted, abs=0.002)


def test_the_pads_of_a_parallel_flash_share_what_a_read_leaves(norvip, tmp_path):
    flags = ["--clock", "50MHz", "--data-delay", "1ns", "--sample-delay", "80ns"]
    text = run([norvip, "constraints", "--part", "M29F040-70", *flags]).stdout
    strobes = [f"output flash_{name}_n" for name in ("ce", "oe", "we")]
    ports = ["output [18:0] flash_a", "inout [7:0] flash_dq", *strobes]
    verilog = netlist(ports, ["flash_a[0]"], "flash_dq[0]")
    own = "create_clock -name clk -period 20 [get_ports clk]\n"
    out, _, back, _ = slacks(tmp_path, verilog, own + text, "-from r0", "-to take/D")
    assert out + back == pytest.approx(80 - 70 - 2 - DATA_PATH - BUFFER - SETUP, abs=0.002)
    assert out == pytest.approx(4 - DATA_PATH, abs=0.002)
    assert "# 2 for tWLWH = 35ns" in text


def test_the_manuals_command_uses_the_designs_own_names(norvip, tmp_path):
    command = code_block("docs/constraints.md", "> flash.sdc").replace("norvip", str(norvip), 1)
    run(command, cwd=tmp_path)
    verilog = spi_netlist(2, True).replace("flash_clk", "sck").replace("flash_cs_n", "csb")
    own = "create_clock -name clk -period 10 [get_ports clk]\n"
    text = own + (tmp_path / "flash.sdc").read_text()
    found = slacks(tmp_path, verilog.replace("flash_dq", "io"), text, "-to csb", "-to take/D")
    assert [slack > 0 for slack in found] == [True] * 4


def test_the_delays_can_be_spelt_as_the_settings_are(norvip):
    def constraints(*flags):
        command = [norvip, "constraints", "--part", "M45PE20-75", "--clock", "25MHz", *flags]
        return [line for line in run(command).stdout.splitlines() if not line.startswith("#")]

    for name, value in [("board_delay", "1ns..2ns"), ("sample_delay", "20ns")]:
        dashed = constraints("--" + name.replace("_", "-"), value)
        assert constraints(f"--{name}", value) == dashed != constraints()


def test_names_stay_text(norvip, tmp_path):
    names = ["a[exit]", "$b", "c} ; exit ; {", 'd "e\\', "f;g"]
    (tmp_path / "odd.toml").write_text(
        'extends = "M25P16"\n[limits]\nsource = "x\\\\"\nfC = "50MHz"'
    )
    ports = [word for name in names for word in ("--port", f"Q={name}")]
    command = [norvip, "constraints", "--part", "odd.toml", "--clock", "1MHz", *ports]
    (tmp_path / "flash.sdc").write_text(run(command, cwd=tmp_path).stdout)
    (tmp_path / "run.tcl").write_text(
        "proc get_ports {names} { foreach name $names { puts $name } }\n"
        "foreach command {create_clock create_generated_clock set_input_delay set_output_delay "
        "set_multicycle_path} { proc $command args {} }\nsource flash.sdc\nexit\n"
    )
    seen = run(["sta", "-no_splash", "-no_init", "run.tcl"], cwd=tmp_path).output
    assert "\n".join(names) in seen
    assert "Error" not in seen


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--part M45PE20-50 --clock 51MHz --sample-delay 9.8ns", 1, "breaks fC = 50MHz"),
        ("--part M45PE20-75 --clock 75MHz", 1, "1.334 ns after it is sampled"),
        ("--part M29F040-70 --clock 50MHz --sample-delay 60ns", 1, "add a wait state"),
        ("--part M45PE20 --clock 50", 2, "such as 50MHz"),
        ("--part M45PE20 --clock 50MHz --dtr", 2, "has no such instructions"),
        ("--part M45PE20 --clock 50MHz --divide-by 3", 2, "even"),
        ("--part M45PE20 --clock 50MHz --sample-delay 3ns", 2, "every 5.000 ns"),
        ("--part M45PE20 --clock 50MHz --data-delay 2ns..1ns", 2, "least delay comes first"),
        ("--part M45PE20 --clock 50MHz --port A=addr", 2, "C, S, D, Q, DQ"),
        ("--part M45PE20 --clock 50MHz --port S=-quiet", 2, "not the name of a port"),
        ("--part M29F040 --clock 50MHz --dtr", 2, "is parallel"),
    ],
)
def test_a_design_that_cannot_work_and_bad_flags_are_named(norvip, flags, status, words):
    assert words in run([norvip, "constraints", *flags.split()], status=status).stderr
