//! The W25Q128JV's status registers, cycles and resets: sections 7.1 and 8.2.

use std::collections::BTreeSet;

use norvip::Level::{High, Low};
use norvip::Pin;

use crate::bench::{Bench, CLEAN, W25Q, assert_cycle_times, program, protect_and_hold};
use crate::frame::{Frame, MS, SECOND, US, op};

fn write(opcode: u8, value: u8) -> Frame {
    op(opcode).write(1, &[value])
}

#[track_caller]
fn registers(bench: &mut Bench) -> [u8; 3] {
    [bench.register(0x05), bench.register(0x35), bench.register(0x15)]
}

fn software_reset(bench: &mut Bench) -> &mut Bench {
    bench.send(op(0x66)).send(op(0x99)).after(30 * US)
}

fn hardware_reset(bench: &mut Bench) -> &mut Bench {
    bench.set((Pin::Reset, 0), Low).set((Pin::Reset, 0), High).after(30 * US)
}

#[test]
fn the_registers_start_as_delivered_and_repeat() {
    assert_eq!(registers(&mut Bench::new(W25Q)), [0x00, 0x00, 0x60]);
    assert_eq!(Bench::quad().ask(op(0x35).read(1, 3)), [0x02; 3]);
}

#[test]
fn only_the_writable_bits_are_written() {
    let mut bench = Bench::new(W25Q);
    bench.complete(write(0x01, 0xFF)).complete(write(0x11, 0xFF)).complete(write(0x31, 0xFF));
    assert_eq!(registers(&mut bench), [0xFC, 0x7B, 0x64]);
    bench.expect(&CLEAN);
}

#[test]
fn the_first_write_instruction_takes_one_register_or_two() {
    let mut bench = Bench::new(W25Q);
    assert_eq!(registers(bench.complete(op(0x01).write(1, &[0x04, 0x42]))), [0x04, 0x42, 0x60]);
    assert_eq!(registers(bench.complete(write(0x01, 0x08))), [0x08, 0x42, 0x60]);
    bench.expect(&CLEAN);
    bench.complete(op(0x01).write(1, &[0; 3])).complete(op(0x31).write(1, &[0; 2]));
    assert_eq!(registers(bench.expect(&["extra-bytes"; 2])), [0x0A, 0x42, 0x60]);
}

#[test]
fn a_volatile_write_is_immediate_and_is_lost_with_power_or_reset() {
    for restart in [Bench::power_cycle, software_reset, hardware_reset] {
        let mut bench = Bench::new(W25Q);
        bench.complete(write(0x01, 0x04));
        assert_eq!(bench.send(op(0x50)).status(), 0x04, "50h does not set WEL");
        for (opcode, value) in [(0x01, 0x1C), (0x31, 0x02), (0x11, 0x04)] {
            bench.send(op(0x50)).send(write(opcode, value));
        }
        assert_eq!(registers(&mut bench), [0x1C, 0x02, 0x04]);
        assert_eq!(registers(restart(bench.send(op(0x06)))), [0x04, 0x00, 0x60]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn volatile_write_enable_serves_one_status_write_and_nothing_else() {
    let mut bench = Bench::new(W25Q);
    bench.send(op(0x50)).send(program(0, &[0])).expect(&["wel-not-set"]);
    bench.send(op(0x50)).send(write(0x01, 0x04)).send(write(0x01, 0x08)).expect(&["wel-not-set"]);
    assert_eq!(bench.status(), 0x04);
}

#[test]
fn writing_one_register_for_good_does_not_keep_anothers_volatile_value() {
    let mut bench = Bench::new(W25Q);
    bench.send(op(0x50)).send(write(0x31, 0x02)).complete(write(0x01, 0x04));
    assert_eq!(registers(&mut bench), [0x04, 0x02, 0x60]);
    assert_eq!(registers(bench.power_cycle()), [0x04, 0x00, 0x60]);
}

#[test]
fn srp_with_wp_low_guards_every_register_until_io2_is_a_data_line() {
    let [wp, _] = protect_and_hold(W25Q);
    let mut bench = Bench::new(W25Q);
    bench.set(wp, Low).complete(write(0x01, 0x80)).expect(&CLEAN);
    for opcode in [0x01, 0x31, 0x11] {
        bench.complete(write(opcode, 0x44)).send(op(0x04));
        bench.send(op(0x50)).send(write(opcode, 0x44)).expect(&["write-protected"; 2]);
    }
    assert_eq!(registers(&mut bench), [0x80, 0x00, 0x60]);
    assert!(bench.is_writable(0));
    bench.set(wp, High).complete(write(0x31, 0x02)).set(wp, Low).complete(write(0x01, 0x00));
    assert_eq!(registers(&mut bench), [0x00, 0x02, 0x60]);
    bench.expect(&CLEAN);
}

#[test]
fn srl_locks_the_registers_until_the_power_is_cycled() {
    let mut bench = Bench::new(W25Q);
    bench.complete(write(0x31, 0x01)).complete(write(0x31, 0x00)).expect(&["write-protected"]);
    software_reset(&mut bench).complete(write(0x01, 0x04)).expect(&["write-protected"]);
    assert_eq!(registers(bench.power_cycle().complete(write(0x01, 0x04))), [0x04, 0x00, 0x60]);
    bench.expect(&CLEAN);
}

#[test]
fn cycles_take_the_times_of_section_9_6() {
    let erase = |opcode| op(opcode).address(1, 0);
    for (frame, typical, longest) in [
        (write(0x01, 0), 10 * MS, 15 * MS),
        (write(0x31, 0), 10 * MS, 15 * MS),
        (write(0x11, 0), 10 * MS, 15 * MS),
        (program(0, &[0; 256]), 400 * US, 3 * MS),
        (erase(0x20), 45 * MS, 400 * MS),
        (erase(0x52), 120 * MS, 1600 * MS),
        (erase(0xD8), 150 * MS, 2000 * MS),
        (op(0xC7), 40 * SECOND, 200 * SECOND),
        (op(0x60), 40 * SECOND, 200 * SECOND),
    ] {
        assert_cycle_times(W25Q, &frame, typical, longest);
    }
}

#[test]
fn each_erase_takes_its_own_aligned_size() {
    for (opcode, size) in [(0x20, 4 << 10), (0x52, 32 << 10), (0xD8, 64 << 10)] {
        let mut bench = Bench::new(W25Q).holding(3 * size - 1, &vec![0; size as usize + 2]);
        bench.complete(op(opcode).address(1, 3 * size + size / 2 + 1));
        let edges = [bench.read(3 * size - 1, 2), bench.read(4 * size - 1, 2)];
        assert_eq!(edges, [[0, 0xFF], [0xFF, 0]]);
        bench.expect(&CLEAN);
    }
    for opcode in [0xC7, 0x60] {
        let mut bench = Bench::new(W25Q).holding(0, &[0]).holding(0xFF_FFFF, &[0]);
        assert_eq!(bench.complete(op(opcode)).read(0xFF_FFFF, 2), [0xFF; 2]);
    }
}

#[test]
fn wel_stays_set_and_the_registers_stay_readable_to_the_end_of_a_cycle() {
    let mut bench = Bench::quad();
    assert_eq!(registers(bench.begin(program(0, &[0])).after(390 * US)), [0x03, 0x02, 0x60]);
    bench.expect(&CLEAN);
    assert_eq!(bench.after(10 * US).status(), 0x00);
}

#[test]
fn a_cycle_refuses_every_other_instruction() {
    let mut bench = Bench::quad();
    bench.begin(op(0xC7));
    for opcode in [
        0x06, 0x50, 0x04, 0xAB, 0x90, 0x9F, 0x4B, 0x03, 0x0B, 0x02, 0x20, 0x52, 0xD8, 0xC7, 0x60,
        0x01, 0x31, 0x11, 0x5A, 0x44, 0x42, 0x48, 0x7E, 0x98, 0x3D, 0x36, 0x39, 0xB9, 0x3B, 0xBB,
        0x92, 0x32, 0x6B, 0x94, 0xEB, 0x77,
    ] {
        bench.send(op(opcode)).expect(&["busy"]);
    }
}

#[test]
fn only_a_read_of_the_first_register_shows_that_a_cycle_has_ended() {
    for (opcode, rules) in [(0x05, &CLEAN[..]), (0x35, &["unconfirmed-ready"])] {
        let mut bench = Bench::new(W25Q);
        bench.begin(program(0, &[0])).after(MS).register(opcode);
        bench.send(op(0x9F)).expect(rules);
    }
}

#[test]
fn reset_needs_its_enable_directly_before_it() {
    let mut bench = Bench::new(W25Q);
    assert_eq!(bench.send(op(0x06)).send(op(0x99)).status(), 0x02);
    bench.send(op(0x66)).status();
    assert_eq!(bench.send(op(0x99)).status(), 0x02);
    bench.expect(&["bad-sequence"; 2]);
    assert_eq!(software_reset(&mut bench).status(), 0x00);
}

#[test]
fn a_reset_ends_a_cycle_and_spoils_only_its_cells() {
    for reset in [software_reset, hardware_reset] {
        let mut bench = Bench::new(W25Q).holding(0xFFF, &[0; 0x1002]);
        bench.begin(op(0x20).address(1, 0x1000)).after(20 * MS);
        assert_eq!(reset(&mut bench).status(), 0x00);
        let after = bench.expect(&["cycle-aborted"]).flash.read(0xFFF, 0x1002).unwrap();
        assert_eq!([after[0], after[0x1001]], [0, 0]);
        assert!(after[1..=0x1000].iter().any(|&byte| byte != 0xFF));
    }
}

#[test]
fn power_loss_leaves_each_bit_that_a_status_write_changes_old_or_new() {
    let left = |seed: u32| {
        let mut bench = Bench::with(W25Q, &[("status", "0x2C"), ("seed", &seed.to_string())]);
        bench.begin(write(0x01, 0x34)).after(5 * MS).power_cycle();
        bench.status()
    };
    let seen: BTreeSet<u8> = (0..40).map(left).collect();
    assert_eq!(seen, [0x24, 0x2C, 0x34, 0x3C].into());
}

#[test]
fn the_reset_pin_also_ends_power_down() {
    let mut bench = Bench::new(W25Q);
    assert_eq!(hardware_reset(bench.send(op(0xB9)).after(3 * US)).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn a_software_reset_that_would_spoil_a_slower_chips_cycle_is_reported() {
    let mut bench = Bench::new(W25Q);
    software_reset(bench.begin(program(0, &[0])).after(MS)).expect(&["unconfirmed-ready"]);
}

#[test]
fn a_volatile_write_leaves_no_wel_and_a_reset_clears_its_srl() {
    let mut bench = Bench::quad();
    bench.send(op(0x06)).send(op(0x50)).send(write(0x31, 0x03));
    assert_eq!(registers(&mut bench), [0x00, 0x03, 0x60]);
    assert_eq!(registers(bench.send(op(0x66)).send(op(0x99)).after(30 * US)), [0x00, 0x02, 0x60]);
    bench.expect(&CLEAN);
}
