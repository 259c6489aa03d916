//! The M29F040's block protection.

use norvip::Pin::{A, A9Vid, E, EVid, GVid, Vcc, W};
use norvip::{Bits, Time};

use crate::bench::{Bench, PS, ms, us};
use crate::m29f040::{BLOCK_1, BLOCK_5, DQ3, DQ6, bench, bench_with, erase_chip};

/// A write pulse with A9 and G at VID, and E too if `unprotects`.
fn pulse(bench: &mut Bench, address: u32, unprotects: bool, width: Time) -> &mut Bench {
    bench.wait(us(1)).address(address).high(A9Vid).high(GVid);
    if unprotects {
        bench.high(EVid)
    } else {
        bench.low(E)
    };
    bench.wait(us(4)).low(W).wait(width).high(W).wait(us(4));
    bench.high(E).low(EVid).low(GVid).low(A9Vid)
}

#[test]
fn a_protected_block_ignores_program_and_erase() {
    let mut bench = bench_with(&[("protected_blocks", "1")]);
    assert_eq!(bench.program(BLOCK_1, 0).read(BLOCK_1), 0x5A);
    assert_eq!(bench.erase(BLOCK_1).read_after(us(99), BLOCK_1) & !DQ6, DQ3);
    assert_eq!(bench.read_after(us(101), BLOCK_1), 0x5A);
    bench.erase(BLOCK_1).write(BLOCK_5, 0x30);
    assert_eq!([BLOCK_1, BLOCK_5].map(|at| bench.wait(ms(1501)).read(at)), [0x5A, 0xFF]);
    assert_eq!(erase_chip(&mut bench).wait(ms(8500)).read(BLOCK_1), 0x5A);
    assert_eq!(bench.rules(), ["write-protected"; 4]);
}

#[test]
fn a_pulse_of_100_us_protects_a_block_for_good() {
    let mut bench = bench();
    let short = pulse(&mut bench, BLOCK_1, false, us(100) - PS).violations();
    assert_eq!((short[0].rule.id(), short[0].limit_ps), ("tWLWH", Some(100_000_000)));
    pulse(&mut bench, BLOCK_5, false, us(100)).low(Vcc).wait(us(1)).high(Vcc).high(A9Vid);
    assert_eq!([BLOCK_1 + 2, BLOCK_5 + 2].map(|at| bench.read(at)), [0, 1]);
    bench.assert_clean();
}

#[test]
fn a_pulse_of_10_ms_unprotects_every_block() {
    let verify = |bench: &mut Bench| [0, 7].map(|block| bench.high(A9Vid).read(block << 16 | 0x42));
    let mut bench = bench_with(&[("protected_blocks", "0,1,2,3,4,5,6,7")]);
    assert_eq!(pulse(&mut bench, 0x1_1040, true, ms(10) - PS).rules(), ["tWLWH"]);
    for low in [6, 12, 16] {
        assert_eq!(pulse(&mut bench, 0x1_1040 ^ 1 << low, true, ms(10)).rules(), ["bad-sequence"]);
    }
    assert_eq!(verify(&mut bench), [1; 2]);
    pulse(&mut bench, 0x1_1040, true, ms(10)).assert_clean();
    assert_eq!(verify(&mut bench), [0; 2]);
    // All blocks must be protected first.
    assert_eq!(pulse(&mut bench, 0x1_1040, true, ms(10)).rules(), ["bad-sequence"]);
}

#[test]
fn an_erase_of_nothing_but_protected_blocks_needs_no_poll() {
    let mut bench = bench_with(&[("protected_blocks", "1")]);
    assert_eq!(bench.erase(BLOCK_1).write_after(us(101), 0, 0xF0).rules(), ["write-protected"]);
}

#[test]
fn a_recorded_erase_of_protected_blocks_may_show_its_status_for_100_us_after_the_time_out() {
    for (wait, wanted) in [(us(219), 1), (us(221), 2)] {
        let mut bench =
            Bench::recorded("M29F040", &[("protected_blocks", "0")]).holding(0, &[0x5A]);
        bench.erase(0).wait(wait).answer(0, DQ3);
        assert_eq!(bench.rules(), ["write-protected", "data-mismatch"][..wanted]);
    }
}

#[test]
fn a_pulse_during_an_erase_is_busy() {
    assert_eq!(pulse(bench().erase(BLOCK_1), BLOCK_5, false, us(100)).rules(), ["busy"]);
}

#[test]
fn a_pulse_needs_g_at_vid_from_its_start_to_its_end() {
    for (first, last) in [(0, 1), (1, 0)] {
        let mut bench = bench();
        bench.data(0xF0).high(A9Vid).bits(GVid, Bits::known(first)).low(E).wait(us(4)).low(W);
        bench.wait(us(100)).bits(GVid, Bits::known(last)).wait(us(100)).high(W).release();
        assert_eq!((bench.rules(), bench.low(GVid).read(2)), (vec!["bad-sequence"], 0));
    }
}

#[test]
fn a_pulse_uses_the_block_address_and_no_data() {
    let mut bench = bench();
    bench.release().bits(A, Bits::X).high(A9Vid).high(GVid).low(E).wait(us(4));
    assert!(bench.low(W).wait(us(100)).high(W).message().starts_with("A16 was X or Z"));
}
