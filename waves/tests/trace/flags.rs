//! `--pin`.

use crate::running::{assert_says, check};
use crate::script::{SPI, Script};

#[test]
fn a_pin_takes_a_bit_of_a_vector_by_its_declared_index() {
    // DQ0 is the rightmost bit, whatever it is called.
    for (range, bit) in
        [("", "0"), ("[3:0]", "0"), ("[7:4]", "4"), ("[0:3]", "3"), ("[2:-1]", "-1")]
    {
        let trace = Script::hasty().vcd(&format!("tb.x=S tb.y=C tb.port{range}=IO"));
        let run = check(trace, &format!("S=tb.x C=tb.y D=tb.port[{bit}]"));
        assert_eq!(run.pins(), format!("S=tb.x C=tb.y D=tb.port[{bit}]"));
        run.assert_hasty();
    }
}

#[test]
fn a_bit_is_found_in_a_vector_that_is_recorded_bit_by_bit() {
    let trace = Script::hasty().vcd("tb.p[2]=S tb.p[1]=C tb.p[0]=D");
    check(trace, "S=tb.p[2] C=tb.p[1] D=tb.p[0]").assert_hasty();
}

#[test]
fn the_end_of_a_path_is_enough_in_any_letter_case() {
    let trace = Script::hasty().vcd("top.u.One=S top.u.two=C top.u.three=D top.three=D");
    assert_eq!(
        check(trace, "S=u.one C=TWO D=three").pins(),
        "S=top.u.One C=top.u.two D=top.u.three"
    );
}

#[test]
fn a_pin_can_be_inverted_tied_or_left_open() {
    let trace = Script::hasty().vcd("tb.selected=~S tb.sck=C tb.mosi=D tb.miso=0");
    let run = check(trace, "S=~tb.selected W=1 Q=none");
    assert_eq!(run.pins(), "S=~tb.selected C=tb.sck W=1 D=tb.mosi");
    run.assert_hasty();
}

#[test]
fn channels_called_0_and_1_are_signals_and_not_levels() {
    check(Script::hasty().vcd("la.0=S la.1=C la.2=D"), "S=0 C=1 D=2").assert_hasty();
}

#[test]
fn a_wrong_flag_is_quoted_with_what_would_be_right() {
    let trace = Script::hasty()
        .vcd(&format!("{SPI} tb.port[3:0]=IO tb.a.chip_select=S tb.b.chip_select=1"));
    let trace = trace.replace("$enddefinitions", "$var real 64 ~ volts $end $enddefinitions");
    for (flag, says) in [
        ("S", "expected PIN=SIGNAL"),
        ("E=tb.S", "no pin E; it has S, C, D, Q, W, RESET"),
        ("S=tb.a.chip_selct", "no signal tb.a.chip_selct; did you mean tb.a.chip_select"),
        ("S=chip_select", "could be tb.a.chip_select or tb.b.chip_select"),
        ("D=tb.port", "has 4 bits and the pin has 1; choose bits as in tb.port[0]"),
        ("D=tb.port[4]", "tb.port has no bit 4"),
        ("D=tb.port[0:2000000000]", "tb.port has no bit 2000000000"),
        ("DQ7=tb.D", "DQ has the lines 0 to 1"),
        ("W=volts", "volts holds text, a real number or an event"),
        ("D=", "the trace has no signal"),
    ] {
        assert_says(check(&trace, flag).error(), &[&format!("--pin {flag}: "), says]);
    }
    assert_says(check(&trace, "D=tb.D DQ0=tb.C").error(), &["D is given twice"]);
}
