//! Quad and parallel data lines: nets or split signals, vectors or single bits.

use crate::running::{assert_says, check};
use crate::script::{Script, each_bit};

const QUAD: &str = "part=W25Q128JV quad_enable=1";

/// Reads address 0 twice: the first byte on four lines with 6Bh, the second on one with 03h.
pub fn quad_reads(first: u8, second: u8, late: &str) -> Script {
    let dummies = Script::spi().begin(1000, &[0x6B, 0, 0, 0]);
    (0..8)
        .fold(dummies, |script, _| script.clock("zzzz", "zzzz"))
        .clock(late, &format!("{:04b}", first >> 4))
        .clock("zzzz", &format!("{:04b}", first & 15))
        .end()
        .frame(1000, &[0x03, 0, 0, 0], &[second])
}

fn quad_namings() -> Vec<String> {
    let lines = |pattern| each_bit(pattern, 4);
    let data = [
        "q_dq[3:0]=IO".into(),
        lines("q_io#=IO.#"),
        lines("q_sio[#]=IO.#"),
        "q_mosi=IO.0 q_miso=IO.1 q_wp_n=IO.2 q_hold_n=IO.3".into(),
        "q_dq_o=OUT q_dq_oe=OE q_dq_i=IN".into(),
        "q_sd_o=OUT q_sd_en_o=OE q_sd_i=IO".into(),
        "q_dq_in=OUT q_dq_in_en=OE q_dq_out=IN q_dq_out_en=0000".into(),
        "o_q_dat=OUT i_q_dat=IN".into(),
        lines("q_io#_do=OUT.# q_io#_oeb=~OE.# q_io#_di=IN.#"),
        lines("q_io#_o=OUT.# q_io#_t=~OE.# q_io#_i=IO.#"),
        lines("q_sdo#=OUT.# q_oe#=OE.# q_sdi#=IN.#"),
        lines("q_dq_#_o=OUT.# q_dq_#_oe=OE.# q_dq_#_i=IN.#"),
    ];
    data.map(|data: String| format!("clk=0 q_cs_n=S q_sck=C {data}")).into()
}

#[test]
fn quad_data_is_compared_under_every_naming() {
    for signals in quad_namings() {
        let run = check(quad_reads(0xA6, 0xA6, "zzzz").vcd(&signals), QUAD);
        assert_eq!(run.rules(), [""; 0], "{}", run.console);
        assert_eq!(run.logged("data_out"), ["a6", "a6"], "{}", run.console);
        let run = check(quad_reads(0x26, 0xA6, "zzzz").vcd(&signals), QUAD);
        assert_eq!(run.rules(), ["data-mismatch"], "{}", run.console);
    }
}

#[test]
fn an_enable_that_stays_on_into_the_answer_is_contention() {
    let trace = quad_reads(0xA6, 0xA6, "zzz0").vcd("cs=S sck=C dq_o=OUT dq_oe=OE dq_i=IN");
    assert_eq!(check(trace, QUAD).rules(), ["bus-contention"]);
}

#[test]
fn the_flags_that_show_all_contention_are_printed_where_the_net_is_taken() {
    let trace = quad_reads(0xA6, 0xA6, "zzz0").vcd("cs=S sck=C dq=IO dq_o=OUT dq_oe=OE");
    let run = check(trace.clone(), QUAD);
    assert_eq!(run.rules(), [""; 0]);
    let (_, hint) = run.console.split_once("to see all of it: ").unwrap();
    let flags = hint.lines().next().unwrap().replace("--pin ", "").replace('\'', "");
    let run = check(trace, &format!("{QUAD} {flags}"));
    assert_eq!(run.rules(), ["bus-contention"], "{}", run.console);
    assert!(!run.console.contains("to see all of it"));
}

#[test]
fn x_in_a_known_answer_is_contention_on_a_net_and_nothing_on_q() {
    let script = (Script::spi().begin(1000, &[0x9F]).clock("zzzz", "zzxz")).end();
    assert_eq!(check(script.vcd("cs=S sck=C dq=IO"), QUAD).rules(), ["bus-contention"]);
    assert_eq!(check(script.vcd("cs=S sck=C mosi=D miso=Q"), QUAD).rules(), [""; 0]);
}

#[test]
fn a_plain_spi_part_takes_d_and_q_from_a_quad_controller() {
    for signals in quad_namings() {
        check(Script::hasty().vcd(&signals), "").assert_hasty();
        let wrong = Script::spi().frame(1000, &[0x9F], &[0x21]);
        assert_eq!(check(wrong.vcd(&signals), "").rules(), ["data-mismatch"], "{signals}");
    }
}

#[test]
fn split_lines_can_be_given_by_flags() {
    let trace = quad_reads(0xA6, 0xA6, "zzzz").vcd("a=S b=C x=OUT y=~OE z=IN");
    let run = check(trace, &format!("{QUAD} S=a C=b DQ_IN=x DQ_IN_EN=~y DQ_OUT=z"));
    assert_eq!(run.pins(), "S=a C=b DQ_IN=x[3:0] DQ_IN_EN=~y[3:0] DQ_OUT=z[3:0]");
    assert_eq!(run.logged("data_out"), ["a6", "a6"]);
}

/// Reads the M29F040's signature, which is 20h and E2h, and then the array.
pub fn signature(device: u8) -> Script {
    (Script::parallel().write(0x5555, 0xAA).write(0x2AAA, 0x55).write(0x5555, 0x90))
        .read(0, 0x20)
        .read(1, device)
        .write(0, 0xF0)
        .read(0x6_1234, 0x5A)
}

#[test]
fn a_parallel_bus_is_compared_under_every_naming() {
    let strobes = "f_ce_n=E f_oe_n=G f_we_n=W";
    let host = "clk=0 rst_n=0' wb_adr_i=0000 wb_dat_i=0000 wb_we_i=0";
    for signals in [
        "E=E G=G W=W A[18:0]=A DQ[7:0]=DQ".into(),
        format!("CE#=E OE#=G WE#=W {} {}", each_bit("A#=A.#", 19), each_bit("D#=DQ.#", 8)),
        format!("{strobes} {} {}", each_bit("f_addr[#]=A.#", 19), each_bit("f_data[#]=DQ.#", 8)),
        format!("{strobes} f_addr=A f_dq_o=OUT f_dq_oe=OE f_dq_i=IN"),
        format!("{strobes} f_adr=A f_data_out=OUT f_data_oe_n=~OE f_data_in=DQ"),
        format!("{strobes} f_addr=A f_dout=OUT f_din=IN"),
        "FL_CEn=E FL_OEn=G FL_WEn=W FL_ADDR=A FL_DQ=DQ".into(),
        "E=E G=G W=W A=A DQ_IN=OUT DQ_IN_EN=OE DQ_OUT=IN DQ_OUT_EN=0".into(),
    ] {
        let signals = format!("{host} {signals}");
        let run = check(signature(0xE2).vcd(&signals), "part=M29F040");
        assert_eq!(run.rules(), [""; 0], "{}", run.console);
        assert_eq!(run.logged("address").last().unwrap(), 0x6_1234, "{}", run.console);
        let run = check(signature(0xE3).vcd(&signals), "part=M29F040");
        assert_eq!(run.rules(), ["data-mismatch"], "{}", run.console);
    }
}

#[test]
fn a_bus_can_be_put_together_from_slices_and_bits() {
    let trace = Script::parallel()
        .read(0x6_1234, 0x5A)
        .vcd(&format!("e=E g=G a=A {}", each_bit("ch#=DQ.#", 8)));
    let flags = "W=1 A[15:0]=a[15:0] A16=0 A[18:17]=a[17],a[16] DQ=ch7,ch6,ch5,ch4,ch3,ch2,ch1,ch0";
    let run = check(trace, &format!("part=M29F040 {flags}"));
    assert_eq!(run.logged("address"), [0x4_1234]);
    assert_eq!(run.logged("data_out"), ["5a"]);
}

#[test]
fn address_lines_that_are_not_recorded_read_as_0() {
    let signals = format!("e=E g=G w=W dq=DQ {}", each_bit("a#=A.#", 16));
    let run = check(Script::parallel().read(0x6_1234, 0x5A).vcd(&signals), "part=M29F040");
    assert_says(&run.console, &["A has 16 of its 19 lines"]);
    assert_eq!(run.logged("address"), [0x1234]);
}

#[test]
fn a_data_bus_with_a_line_missing_is_refused() {
    let signals = format!("e=E g=G w=W a=A {}", each_bit("dq#=DQ.#", 7));
    let run = check(signature(0xE2).vcd(&signals), "part=M29F040");
    assert_says(run.error(), &["DQ: --pin DQ0=dq0"]);
}

#[test]
fn a_data_bus_that_is_wider_than_the_part_is_remarked() {
    let upper: String = (8..16).map(|line| format!("dq{line}=0 ")).collect();
    let bits = signature(0xE2).vcd(&format!("e=E g=G w=W a=A {} {upper}", each_bit("dq#=DQ.#", 8)));
    let vector = signature(0xE2).vcd("e=E g=G w=W a=A dq=DQ").replace("wire 8", "wire 16");
    for trace in [bits, vector] {
        let run = check(trace, "part=M29F040");
        assert_eq!(run.rules(), [""; 0]);
        assert_says(&run.report()["runs"][0]["notes"].to_string(), &["16 bits and the part has 8"]);
    }
    let narrow = check(signature(0xE2).vcd("e=E g=G w=W a=A dq=DQ"), "part=M29F040");
    assert!(!narrow.console.contains("the data bus has"));
}
