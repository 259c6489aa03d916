//! Registers, locks and the write enable latch, where parts differ.

use norvip::Level::{High, Low, Z};
use norvip::Pin;

use crate::bench::{CLEAN, M25P16, assert_limit, program};
use crate::frame::{MS, NS, US, bare, op};
use crate::wires::qpi;
use crate::{AT, IM, IQ, MX, N25Q, W256, chip, quad_io};

const SST: &str = "SST26VF032B";
const FL: &str = "S25FL128L";

#[test]
fn a_write_of_winbonds_extended_address_leaves_wel_set() {
    // Section 7.1.2 lists the instructions that clear it.
    assert_eq!(chip(W256, &[]).begin(op(0xC5).write(1, &[1])).status(), 0x02);
}

#[test]
fn a_lock_or_a_register_that_is_read_on_repeats() {
    let mut micron = chip(N25Q, &[]);
    micron.begin(op(0xE5).address(1, 0).write(1, &[0x01]));
    assert_eq!(micron.ask(op(0xE8).address(1, 0xFFFF).read(1, 2)), [0x01; 2]);
    // Configuration register 3 is delivered as 78h.
    assert_eq!(chip(FL, &[]).ask(op(0x65).address(1, 0x80_0004).dummy(8).read(1, 2)), [0x78; 2]);
}

#[test]
fn a_register_or_a_lock_that_the_model_lacks_is_not_the_controllers_fault() {
    // The password is at 20h.
    chip(FL, &[]).send(op(0x65).address(1, 0x20).dummy(8).read(1, 1)).only("not-modelled");
    // Bit 79 is the read lock of the top block, and bit 78 its write lock.
    let locks = |first| op(0x42).write(1, &[first, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    chip(SST, &[]).begin(locks(0x40)).expect(&CLEAN).begin(locks(0x80)).only("not-modelled");
}

#[test]
fn a_read_of_a_security_register_that_does_not_exist_is_a_bad_sequence() {
    chip(IQ, &[]).send(op(0x48).address(1, 0x4000).dummy(8).read(1, 1)).only("bad-sequence");
}

#[test]
fn a_refusal_names_the_protected_cells_and_only_bits_that_are_set() {
    let refusal = |part, status, address| {
        let mut bench = chip(part, &[("status", status)]);
        let found = bench.begin(program(address, &[0])).only("write-protected");
        format!("{}; {}", found.message(), found.help())
    };
    let text = refusal(IQ, "0x0204", 0xFF_0000);
    assert!(text.contains("FC0000h to FFFFFFh") && !text.contains("inverts"), "{text}");
    assert!(refusal(IQ, "0x4200", 0).contains("inverts"));
    assert!(refusal(IQ, "0x040200", 0).contains(": WPS is set, and its block is locked"));
    assert!(refusal(SST, "0", 0).contains(": its block is locked"));
}

#[test]
fn an_unknown_opcode_names_the_protocol_that_lacks_it() {
    let message = chip(IM, &[("start", "qpi")]).send(qpi(0x4B)).only("unknown-opcode").message();
    assert!(message.ends_with("of this part in QPI"), "{message}");
    let mut dual = chip(N25Q, &[]);
    dual.begin(op(0x61).write(1, &[0x9F])).send(bare().write(2, &[0x9F]));
    assert!(dual.only("unknown-opcode").message().ends_with("in dual protocol"));
    assert!(chip(IM, &[]).send(op(0x83)).only("unknown-opcode").message().ends_with("this part"));
}

#[test]
fn a_start_in_qpi_sets_qe_only_where_qpi_needs_it() {
    let clear = [("start", "qpi"), ("quad_enable", "false")];
    assert_eq!(chip(IM, &clear).ask(qpi(0x35).read(4, 1)), [0x02]);
    assert_eq!(chip(MX, &clear).ask(qpi(0x05).read(4, 1)), [0x00]);
}

#[test]
fn qe_can_be_cleared_outside_qpi_and_on_a_chip_whose_qpi_does_not_need_it() {
    assert_eq!(chip(IM, &[]).complete(op(0x31).write(1, &[0])).register(0x35), 0x00);
    let mut bench = chip(MX, &[("start", "qpi")]);
    bench.send(qpi(0x06)).send(qpi(0x01).write(4, &[0])).after(40 * MS);
    assert_eq!(bench.ask(qpi(0x05).read(4, 1)), [0x00]);
}

#[test]
fn w_has_timing_only_while_it_protects_the_status() {
    let write = || op(0x01).write(1, &[0x80]);
    let w = (Pin::W, 0);
    let guarded = || chip(M25P16, &[("status", "0x80")]);
    assert_limit(guarded, "tWHSL", 20 * NS, |b, t| {
        b.set(w, Low).send(op(0x06)).set(w, High).after(t).send(write())
    });
    // With QE set the pin is DQ2.
    let mut quad = chip(IQ, &[("status", "0x0280")]);
    quad.set(w, Low).send(op(0x06)).set(w, High).after(NS).send(write()).expect(&CLEAN);
}

#[test]
fn microns_xip_bit_must_be_driven_once_xip_is_enabled() {
    let mut bench = chip(N25Q, &[]);
    bench.begin(op(0x81).write(1, &[0xF3]));
    let read = |first: &[_]| op(0xEB).address(4, AT).steady(first, 1).dummy(9).read(4, 1);
    bench.send(read(&[High, Z, Z, Z])).expect(&CLEAN);
    bench.send(read(&[Z, High, High, High])).only("unknown-level");
}

#[test]
fn ones_end_microns_quad_protocol_only_as_the_end_of_the_whole_sequence() {
    let mut bench = chip(N25Q, &[("start", "qpi")]);
    bench.send(bare().steady(&[High; 4], 8));
    assert_eq!(bench.ask(qpi(0xAF).read(4, 3)), [0x20, 0xBB, 0x19]);
}

#[test]
fn without_continuous_read_the_mode_bits_are_fxh() {
    let mut bench = chip(IQ, &[("continuous_read", "false")]);
    bench.send(quad_io(op(0xEB), 0xF0).read(4, 1)).expect(&CLEAN);
    bench.send(quad_io(op(0xEB), 0xDF).read(4, 1)).only("mode-bits");
}

#[test]
fn an_erase_from_before_the_run_is_suspended_and_reset_like_any_other() {
    // Macronix's suspend takes 25 µs, and the recovery from a sector erase 12 ms.
    let busy = || chip(MX, &[("start", "busy")]);
    assert_eq!(busy().send(op(0xB0)).after(24 * US).status() & 1, 1);
    assert_eq!(busy().send(op(0xB0)).after(25 * US).status() & 1, 0);
    let mut bench = busy();
    bench.send(op(0x66)).send(op(0x99)).expect(&["cycle-aborted"]);
    assert_eq!(bench.after(MS).send(op(0x04)).only("tRST").limit_ps, Some(12 * MS));
}

#[test]
fn a_power_cycle_ends_the_wait_after_deep_power_down() {
    let (mut bench, vcc) = (chip(IQ, &[]), (Pin::Vcc, 0));
    bench.send(op(0xB9)).after(NS).set(vcc, Low).after(NS).set(vcc, High).after(20 * US).status();
    bench.expect(&CLEAN);
    assert!(bench.flash.margins().iter().all(|margin| margin.rule.id() != "tDP"));
}

#[test]
fn a_live_chip_is_in_standby_even_if_its_start_is_called_unknown() {
    chip(IQ, &[("start", "unknown")]).send(program(0, &[0])).only("wel-not-set");
}
