//! Finding the pins by their names.

use norvip::{Bus, Pin};

use crate::running::{Run, assert_says, check};
use crate::script::Script;

fn hasty(signals: &str, arguments: &str) -> Run {
    check(Script::hasty().vcd(signals), arguments)
}

#[test]
fn usual_names_are_found_beside_the_system_clock_and_reset() {
    for [s, c, d, q] in [
        ["S", "C", "D", "Q"],
        ["cs_n", "sck", "mosi", "miso"],
        ["flash_csb", "flash_clk", "flash_io0", "flash_io1"],
        ["spi_ss", "spi_sclk", "spi_sdi", "spi_sdo"],
        ["o_spi_cs_n", "o_spi_sck", "o_spi_mosi", "i_spi_miso"],
        ["spi_cs_no", "spi_sck_o", "spi_sdo_o", "spi_sdi_i"],
        ["cs_ni", "sck_i", "sdi_i", "sdo_o"],
        ["SpiCsN", "SpiClk", "SpiCopi", "SpiCipo"],
        ["FLASH_nCS", "FLASH_SCK", "FLASH_SI", "FLASH_SO"],
        ["io_spi_ss", "io_spi_sclk", "io_spi_mosi", "io_spi_miso"],
        ["spiflash_cs_n", "spiflash_clk", "spiflash_mosi", "spiflash_miso"],
        ["spicsn", "spiclk", "spimosi", "spimiso"],
        ["cs_n_flash", "sck_flash", "mosi_flash", "miso_flash"],
        ["spi1_cs0_n", "spi1_sck", "spi1_mosi", "spi1_miso"],
        ["cs_1", "sck_1", "mosi_1", "miso_1"],
        ["nCSO", "DCLK", "ASDO", "DATA1"],
        ["CS#", "SCLK", "SI/IO0", "SO/IO1"],
    ] {
        let run =
            hasty(&format!("tb.clk=0 tb.rst_n=0' tb.{s}=S tb.{c}=C tb.{d}=D tb.{q}=Q"), "Q=none");
        assert_eq!(run.pins(), format!("S=tb.{s} C=tb.{c} D=tb.{d}"));
        run.assert_hasty();
    }
}

#[test]
fn every_name_that_cocotb_knows_is_known_here() {
    let spi = [
        (Pin::S, "S"),
        (Pin::C, "C"),
        (Pin::D, "D"),
        (Pin::Q, "Q"),
        (Pin::W, "1"),
        (Pin::Reset, "1"),
    ];
    let parallel = [(Pin::E, "E"), (Pin::G, "G"), (Pin::W, "W"), (Pin::A, "A"), (Pin::Dq, "DQ")];
    let parallel = [&parallel[..], &[(Pin::Rp, "1"), (Pin::Wp, "1"), (Pin::Vpp, "1")]].concat();
    for (bus, pins, script, part) in [
        (Bus::Spi, &spi[..], Script::spi().frame(1000, &[6], &[]), "part=M45PE20"),
        (Bus::Parallel, &parallel, Script::parallel().read(0, 0), "part=M28W431"),
    ] {
        for &(pin, _) in pins {
            let (specific, generic) = norvip_waves::trace::stems_of(pin, bus);
            let mark = if pin == Pin::Reset || pin == Pin::Rp { "_n" } else { "" };
            for alias in specific.iter().chain(&generic).map(|stem| format!("{stem}{mark}")) {
                let signal = |&(other, source): &(Pin, &str)| {
                    format!("tb.spi_{}={source} ", if other == pin { &alias } else { other.name() })
                };
                let run = check(script.vcd(&pins.iter().map(signal).collect::<String>()), part);
                assert_says(&run.pins(), &[&format!("{pin}=tb.spi_{alias}")]);
            }
        }
    }
}

#[test]
fn a_plain_reset_beside_a_system_clock_is_left_out_and_offered() {
    let run = hasty("tb.clk=0 tb.rst_n=0' tb.cs_n=S tb.sck=C tb.mosi=D tb.wp_n=1", "");
    assert_eq!(run.pins(), "S=tb.cs_n C=tb.sck W=tb.wp_n D=tb.mosi");
    assert_says(&run.console, &["left out", "--pin RESET=tb.rst_n"]);
    run.assert_hasty();
}

#[test]
fn a_reset_that_is_plainly_the_flashs_is_taken() {
    for (signals, reset) in [
        ("tb.clk=0 tb.rst_n=0 tb.f_cs_n=S tb.f_sck=C tb.f_mosi=D tb.f_rst_n=1", "tb.f_rst_n"),
        ("tb.clk=0 tb.rst_n=0 tb.S=S tb.C=C tb.D=D tb.RESET=1", "tb.RESET"),
        ("tb.clk=0 tb.chip.cs_n=S tb.chip.sck=C tb.chip.si=D tb.chip.reset_n=1", "tb.chip.reset_n"),
    ] {
        assert_says(&hasty(signals, "").pins(), &[&format!("RESET={reset}")]);
    }
}

#[test]
fn a_controllers_own_reset_is_not_taken_though_it_has_the_prefix() {
    for extra in ["tb.spi_clk=0 tb.spi_rst_n=0'", "tb.spi_rst=0"] {
        let run = hasty(&format!("{extra} tb.spi_cs_n=S tb.spi_sck=C tb.spi_mosi=D"), "");
        assert_eq!(run.pins(), "S=tb.spi_cs_n C=tb.spi_sck D=tb.spi_mosi");
    }
}

#[test]
fn the_system_clock_is_not_taken_when_the_flashs_has_another_prefix() {
    let signals = "tb.clk=0 tb.cs_n=S tb.spi_clk=C tb.mosi=D";
    let flags = ["S: --pin S=tb.cs_n", "--pin C=tb.spi_clk", "D: --pin D=tb.mosi"];
    assert_says(check(Script::spi().vcd(signals), "").error(), &flags);
    assert_eq!(hasty(signals, "").pins(), "S=tb.cs_n C=tb.spi_clk D=tb.mosi");
    hasty(signals, "C=tb.spi_clk").assert_hasty();
}

#[test]
fn two_buses_stop_the_check_with_flags_that_work() {
    let signals = "tb.a_cs=S tb.a_sck=C tb.a_mosi=D tb.b_cs#=S' tb.b_sck=C' tb.b_mosi=D'";
    let run = hasty(signals, "");
    let offered: Vec<&str> = run.error().lines().skip(1).map(str::trim).collect();
    assert_eq!(
        offered,
        [
            "--pin S=tb.a_cs --pin C=tb.a_sck --pin D=tb.a_mosi",
            "--pin 'S=tb.b_cs#' --pin C=tb.b_sck --pin D=tb.b_mosi"
        ]
    );
    for flags in offered {
        hasty(signals, &flags.replace("--pin ", "").replace('\'', "")).assert_hasty();
    }
    assert_eq!(hasty(signals, "S=b_cs#").pins(), "S=tb.b_cs# C=tb.b_sck D=tb.b_mosi");
}

#[test]
fn each_chip_select_of_a_shared_bus_is_offered() {
    for (selects, offers) in [
        ("tb.cs0_n=1 tb.cs1_n=S", ["S=tb.cs0_n", "S=tb.cs1_n"]),
        ("tb.ss[1:0]=11", ["'S=tb.ss[0]'", "'S=tb.ss[1]'"]),
    ] {
        assert_says(hasty(&format!("{selects} tb.sck=C tb.mosi=D"), "").error(), &offers);
    }
}

#[test]
fn of_several_names_for_one_bus_the_fullest_is_taken() {
    let run = hasty("tb.f_cs=S tb.f_sck=C tb.f_mosi=D tb.u.S=S tb.u.C=C tb.u.D=D tb.u.Q=Q", "");
    assert_eq!(run.pins(), "S=tb.u.S C=tb.u.C D=tb.u.D Q=tb.u.Q");
}

#[test]
fn an_inner_bus_with_codes_of_its_own_is_the_same_bus_while_it_moves_alike() {
    let outer = "tb.cs=S tb.sck=C tb.mosi=D";
    let run = hasty(&format!("{outer} tb.dut.cs=S' tb.dut.sck=C' tb.dut.mosi=D'"), "");
    assert_eq!(run.pins(), "S=tb.cs C=tb.sck D=tb.mosi");
    run.assert_hasty();

    let run = hasty(&format!("{outer} tb.u.adc_cs=1 tb.u.adc_sck=C' tb.u.adc_mosi=D'"), "");
    assert_says(run.error(), &["differ at 1 µs", "--pin S=tb.cs ", "--pin S=tb.u.adc_cs "]);
    assert_eq!(run.report()["verdict"], "incomplete");
}

#[test]
fn of_signals_with_the_same_names_the_outermost_win() {
    let run = hasty("tb.cs=S tb.sck=C tb.mosi=D tb.u.cs=1 tb.u.sck=C' tb.u.mosi=D'", "");
    assert_says(&run.console, &["S = tb.cs", "differ at 1 µs", "--pin S=tb.u.cs "]);
    run.assert_hasty();
}

#[test]
fn a_top_level_bus_called_flash_wins_over_buses_inside() {
    let inner = "tb.adc.cs=1 tb.adc.sck=0 tb.adc.mosi=0";
    hasty(&format!("tb.flash_cs=S tb.flash_sck=C tb.flash_mosi=D {inner}"), "").assert_hasty();
}

#[test]
fn a_bus_that_ends_at_a_models_ports_wins_over_buses_inside() {
    let wired = "tb.cs=S tb.sck=C tb.mosi=D tb.rom.S=S tb.rom.C=C tb.rom.D=D";
    hasty(&format!("{wired} tb.u.config_cs=1 tb.u.config_sck=0 tb.u.config_mosi=0"), "")
        .assert_hasty();
    let run = hasty(&format!("{wired} tb.other.S=1 tb.other.C=0 tb.other.D=0"), "");
    assert_says(run.error(), &["two buses", "--pin S=tb.other.S "]);
}

#[test]
fn a_controllers_registers_are_not_a_second_bus() {
    let registers = "u.cs_n_q=1 u.sck_q=0 u.mosi_q=0 u.next_cs_n=1' u.next_sck=0' u.next_mosi=0'";
    hasty(&format!("{registers} u.cs_n=S u.sck=C u.mosi=D"), "").assert_hasty();
}

#[test]
fn flip_flops_are_not_buses() {
    let cells = "tb.x.clk=0 tb.x.enable=1 tb.x.d=0 tb.x.q=0 tb.y.C=0 tb.y.S=1 tb.y.CE=1 tb.y.D=0";
    hasty(&format!("{cells} tb.u.cs=S tb.u.sck=C tb.u.mosi=D"), "").assert_hasty();
    assert_says(hasty("clk=C enable=S d=0", "").error(), &["cannot tell", "--pin S=enable"]);
}

#[test]
fn of_a_pads_three_signals_the_output_is_the_pin() {
    let pads = "ss_i=1 ss_o=S ss_t=0 sck_i=0 sck_o=C sck_t=0 io0_i=0 io0_o=D io0_t=0";
    let run = hasty(pads, "");
    assert_says(&run.pins(), &["S=ss_o C=sck_o DQ_IN[0]=io0_o DQ_IN_EN[0]=~io0_t"]);
    run.assert_hasty();
}

#[test]
fn a_missing_pin_is_named_with_the_signals_there_are() {
    let run = hasty("tb.cs_n=S tb.sck=C tb.serial=0", "");
    assert_says(run.error(), &["in.vcd: ", "D: no signal has one of its usual names", "tb.serial"]);
}
