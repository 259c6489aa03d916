//! What a cycle that fails or is cut short leaves in the registers.

use crate::bench::{CLEAN, program};
use crate::frame::{MS, op};
use crate::{IQ, MX, N25Q, chip};

const FAILS: (&str, &str) = ("faults", "fail");

#[test]
fn a_failed_cycle_sets_its_error_bit_for_longer_than_the_next_instruction() {
    // Macronix's security register, Table 12, and Micron's flag status, Table 17.
    for (part, register, shown) in [(MX, 0x2B, [0x20, 0x40]), (N25Q, 0x70, [0x90, 0xA0])] {
        for (frame, shown) in [program(0, &[0]), op(0x20).address(1, 0)].into_iter().zip(shown) {
            let mut bench = chip(part, &[FAILS]);
            assert_eq!(bench.complete(frame).register(register), shown);
            assert_eq!(bench.send(op(0x04)).register(register), shown);
            bench.expect(&CLEAN);
        }
    }
}

#[test]
fn an_error_bit_is_clear_while_its_cycle_still_runs() {
    let mut bench = chip(N25Q, &[FAILS]);
    bench.begin(op(0x20).address(1, 0));
    assert_eq!([bench.register(0x70), bench.register(0x70)], [0x00; 2]);
}

#[test]
fn after_a_failed_program_an_infineon_chip_is_busy_until_its_status_is_cleared() {
    let mut bench = chip("S25FL128L", &[FAILS]);
    bench.complete(program(0, &[0])).send(op(0x06)).expect(&["busy"]);
    assert_eq!((bench.status() & 1, bench.register(0x07)), (1, 0x20));
    assert_eq!((bench.send(op(0x30)).status(), bench.register(0x07)), (0, 0));
    bench.expect(&CLEAN);
}

#[test]
fn a_failed_status_write_changes_some_of_its_bits_and_no_others() {
    let mut seen = Vec::new();
    for seed in 0..12 {
        let mut bench = chip(IQ, &[FAILS, ("status", "0x022C"), ("seed", &seed.to_string())]);
        let status = bench.complete(op(0x01).write(1, &[0x34])).status();
        assert_eq!((status & !0x18, bench.register(0x35)), (0x24, 0x02));
        assert_eq!(bench.power_cycle().status(), status);
        seen.push(status);
    }
    seen.sort();
    seen.dedup();
    assert_eq!(seen, [0x24, 0x2C, 0x34, 0x3C]);
}

#[test]
fn an_erase_of_a_security_register_that_loses_its_power_is_half_done() {
    let mut bench = chip(IQ, &[]);
    bench.complete(op(0x42).address(1, 0x1000).write(1, &[0x0F; 8]));
    bench.begin(op(0x44).address(1, 0x1000)).after(MS).power_cycle().expect(&["cycle-aborted"]);
    let left = bench.ask(op(0x48).address(1, 0x1000).dummy(8).read(1, 8));
    assert!(left.iter().all(|byte| byte & 0x0F == 0x0F), "{left:02X?}");
    assert!(left != [0x0F; 8] && left != [0xFF; 8], "{left:02X?}");
}
