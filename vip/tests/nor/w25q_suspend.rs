//! The W25Q128JV's suspend and resume: sections 8.2.19 and 8.2.20.

use crate::bench::{Bench, CLEAN, program};
use crate::frame::{Edge, Frame, MS, NS, SECOND, US, op};

const SUSPEND: u8 = 0x75;
const RESUME: u8 = 0x7A;

fn erase(opcode: u8, address: u32) -> Frame {
    op(opcode).address(1, address)
}

/// BUSY and SUS.
#[track_caller]
fn state(bench: &mut Bench) -> (bool, bool) {
    (bench.status() & 0x01 != 0, bench.register(0x35) & 0x80 != 0)
}

fn suspended(frame: Frame) -> Bench {
    let mut bench = Bench::quad().holding(0, &[0xF0]).holding(0x10_0000, &[0x5A]);
    bench.begin(frame).after(100 * US).send(op(SUSPEND)).after(20 * US);
    bench
}

#[test]
fn a_block_erase_or_a_page_program_pauses_for_reads_elsewhere() {
    for (frame, result) in [
        (erase(0x20, 0), 0xFF),
        (erase(0x52, 0), 0xFF),
        (erase(0xD8, 0), 0xFF),
        (program(0, &[0x30]), 0x30),
        (op(0x32).address(1, 0).write(4, &[0x30]), 0x30),
    ] {
        let mut bench = suspended(frame);
        assert_eq!(bench.read(0x10_0000, 1), [0x5A]);
        assert_eq!(state(bench.after(10 * SECOND)), (false, true));
        assert_eq!(state(bench.send(op(RESUME))), (true, false));
        assert_eq!(state(bench.after(200 * MS)), (false, false));
        assert_eq!((bench.status(), bench.read(0, 1)), (0x00, vec![result]));
        bench.expect(&CLEAN);
    }
}

#[test]
fn sus_is_set_at_once_and_busy_lasts_for_20_us() {
    let mut bench = Bench::quad();
    assert_eq!(state(bench.begin(erase(0x20, 0)).send(op(SUSPEND))), (true, true));
    for (time, rules) in [(20 * US, &CLEAN[..]), (20 * US - 1, &["busy"])] {
        let (mut bench, next) = (Bench::quad(), op(0x9F));
        bench.begin(erase(0x20, 0)).send(op(SUSPEND)).after(time - next.time_of(Edge::Rise(7)));
        let mut found = bench.send(next).rules();
        found.retain(|&rule| rule != "unconfirmed-ready");
        assert_eq!(found, rules);
    }
}

#[test]
fn a_resumed_erase_needs_only_the_rest_of_its_time() {
    let mut bench = Bench::quad();
    bench.begin(erase(0x20, 0)).after(30 * MS).send(op(SUSPEND)).after(SECOND).send(op(RESUME));
    assert_eq!(state(bench.after(14_900 * US)), (true, false));
    assert_eq!(state(bench.after(200 * US)), (false, false));
    bench.expect(&CLEAN);
}

#[test]
fn another_sector_can_be_programmed_during_an_erase_suspend() {
    let mut bench = suspended(erase(0x20, 0));
    // That program cannot be suspended in turn, and a resume during it is ignored.
    bench.begin(program(0x1000, &[0x42])).send(op(SUSPEND)).send(op(RESUME));
    assert_eq!(state(bench.after(30 * US)), (true, true));
    assert_eq!(state(bench.after(MS)), (false, true));
    assert_eq!(state(bench.send(op(RESUME)).after(45 * MS)), (false, false));
    assert_eq!([bench.read(0, 1), bench.read(0x1000, 1)], [[0xFF], [0x42]]);
    assert!(bench.rules().iter().all(|&rule| rule == "busy"));
}

#[test]
fn a_suspend_refuses_status_writes_and_its_own_kind_of_cycle() {
    let (far, write_status) = (0x10_0000, || op(0x01).write(1, &[0x1C]));
    let erases = [0x20, 0x52, 0xD8].map(|opcode| erase(opcode, far));
    let others = [op(0xC7), op(0x60), erase(0x44, 0x1000), write_status()];
    let programs = [
        program(far, &[0]),
        op(0x32).address(1, far).write(4, &[0]),
        op(0x42).address(1, 0x1000).write(1, &[0]),
        write_status(),
    ];
    let in_erase = [&erases[..], &others].concat();
    for (first, refused) in [(erase(0x20, 0), in_erase), (program(0, &[0]), programs.into())] {
        for frame in refused {
            let mut bench = suspended(first.clone());
            assert_eq!(state(bench.begin(frame).expect(&["busy"])), (false, true));
            assert_eq!((bench.status() & 0xFC, bench.read(far, 1)), (0, vec![0x5A]));
        }
    }
}

#[test]
fn the_suspended_sector_itself_is_neither_read_nor_programmed_unnoticed() {
    for frame in [op(0x03).address(1, 0xFFF).read(1, 1), program(0x800, &[0])] {
        assert_eq!(suspended(erase(0x20, 0)).begin(frame).rules().len(), 1);
    }
}

#[test]
fn suspend_and_resume_are_ignored_when_they_do_not_apply() {
    let mut bench = Bench::quad();
    assert_eq!(state(bench.send(op(SUSPEND)).send(op(RESUME))), (false, false));
    bench.expect(&CLEAN);
    for frame in [op(0xC7), op(0x01).write(1, &[0]), erase(0x44, 0x1000)] {
        assert_eq!(state(&mut suspended(frame)), (true, false));
    }
}

#[test]
fn a_suspend_that_comes_just_after_the_end_is_no_fault() {
    let mut bench = Bench::quad();
    assert_eq!(state(bench.begin(erase(0x20, 0)).after(46 * MS).send(op(SUSPEND))), (false, false));
    bench.expect(&CLEAN);
}

#[test]
fn power_loss_or_reset_destroys_a_suspended_cycle() {
    let restarts: [fn(&mut Bench) -> &mut Bench; 2] =
        [Bench::power_cycle, |bench| bench.send(op(0x66)).send(op(0x99)).after(30 * US)];
    for restart in restarts {
        let mut bench = suspended(erase(0x20, 0));
        assert_eq!(state(restart(&mut bench).send(op(RESUME))), (false, false));
        bench.expect(&["cycle-aborted"]);
    }
}

#[test]
fn a_read_that_runs_into_the_suspended_sector_is_reported() {
    let mut bench = suspended(erase(0x20, 0x1000));
    bench.send(op(0x03).address(1, 0xFFE).read(1, 2)).expect(&CLEAN);
    bench.send(op(0x03).address(1, 0xFFE).read(1, 3)).expect(&["busy"]);
}

#[test]
fn a_write_enable_during_a_suspend_shows_until_the_resumed_cycle_ends() {
    let mut bench = suspended(erase(0x20, 0));
    assert_eq!(bench.send(op(0x06)).send(op(RESUME)).status(), 0x03);
}

#[test]
fn the_end_of_a_resumed_cycle_clears_wel() {
    let mut bench = suspended(erase(0x20, 0));
    assert_eq!(bench.begin(op(RESUME)).after(SECOND).status(), 0x00);
}

#[test]
fn busy_is_set_only_200_ns_after_a_resume() {
    let poll = op(0x05)
        .read(1, 1)
        .with(|f| f.clocks.iter_mut().for_each(|c| (c.low, c.high) = (6 * NS, 4 * NS)));
    for (gap, status) in [(50 * NS, 0x00), (200 * NS, 0x01)] {
        let mut bench = suspended(erase(0x20, 0));
        assert_eq!(bench.send(op(RESUME)).after(gap).ask(poll.clone())[0] & 1, status);
        bench.expect(&CLEAN);
    }
}
