//! The M28W431's instructions, sentence by sentence.

use norvip::Pin::{A9Vid, E, G, Rp, RpVhh, Vcc, Vpp, W, Wp};
use norvip::{Bits, Outcome};

use crate::bench::{Bench, PS, ms, ns, us};

const MAIN: u32 = 0x2_0000;
const OTHER: u32 = 0x6_0000;
const BOOT: u32 = 0x7_C000;

fn bench() -> Bench {
    Bench::new("M28W431-100")
        .holding(MAIN, &[0x5A; 64])
        .holding(OTHER, &[0x3C])
        .holding(BOOT, &[0x77])
}

fn status(bench: &mut Bench) -> u8 {
    bench.write(0, 0x70).read(0)
}

#[test]
fn signature_comes_by_command_or_by_a9_and_depends_on_a0_alone() {
    let mut bench = bench();
    bench.write(0x1234, 0x90);
    assert_eq!([0x7_FFFE, 0x4_3211].map(|at| bench.read(at)), [0x20, 0xF7]);
    assert_eq!(bench.write(0, 0xFF).read(MAIN), 0x5A);
    assert_eq!([MAIN, MAIN + 1].map(|at| bench.high(A9Vid).read(at)), [0x20, 0xF7]);
    bench.assert_clean();
}

#[test]
fn program_takes_11_us_and_reads_give_the_status_until_the_read_command() {
    for (command, wait, first) in [(0x40, us(11) - PS, 0x00), (0x10, us(11), 0x80)] {
        let mut bench = bench();
        bench.write(0, command).write(0x100, 0x12);
        assert_eq!(bench.read_after(wait + ns(200), 0x100), first);
        assert_eq!(bench.read(0x100), 0x80);
        assert_eq!(bench.write(0, 0xFF).read(0x100), 0x12);
        bench.assert_clean();
    }
}

#[test]
fn the_address_is_latched_when_the_write_ends() {
    let mut bench = bench();
    bench
        .write(0, 0x40)
        .wait(us(1))
        .address(0x100)
        .data(0x12)
        .low(E)
        .low(W)
        .wait(ns(35))
        .address(0x200);
    bench.wait(ns(95)).high(W).wait(ns(10)).high(E).address(0x300).assert_clean();
    assert_eq!([0x100, 0x200, 0x300].map(|at| bench.cell(at)), [0xFF, 0x12, 0xFF]);
}

#[test]
fn commands_do_not_use_the_address() {
    let mut bench = bench();
    assert_eq!(bench.write_bits(Bits::X, Bits::known(0x90)).read(1), 0xF7);
    bench.assert_clean();
    assert_eq!(bench.write(0, 0x40).write_bits(Bits::X, Bits::known(0)).rules(), ["unknown-level"]);
}

#[test]
fn the_status_is_latched_until_e_or_g_falls_again() {
    let mut bench = bench();
    bench.program(0x100, 0x12).wait(ns(100)).low(E).low(G).wait(us(20)).address(0x200);
    assert_eq!(bench.wait(us(1)).output(), Some(0x00));
    assert_eq!(bench.high(G).wait(ns(50)).low(G).wait(ns(50)).output(), Some(0x80));
}

#[test]
fn program_only_clears_bits() {
    let mut bench = bench();
    assert_eq!(bench.program(MAIN, 0xFF).wait(us(11)).read(0), 0x80);
    bench.assert_clean();
    assert_eq!(bench.program(MAIN, 0x0F).wait(us(11)).read(0), 0x80);
    assert_eq!((bench.rules(), bench.cell(MAIN)), (vec!["program-not-erased"], 0x0A));
}

#[test]
fn each_of_the_seven_blocks_is_erased_alone_in_its_own_time() {
    let starts = [0, 0x2_0000, 0x4_0000, 0x6_0000, 0x7_8000, 0x7_A000, 0x7_C000, 0x8_0000];
    for (index, block) in starts.windows(2).enumerate() {
        for (corner, main, small) in [("typ", 3400, 2000), ("max", 17_000, 8600)] {
            let mut bench = Bench::with("M28W431", &[("corner", corner)]);
            let edges =
                starts.map(|start| [start, start + 0x7_FFFF].map(|at| at % 0x8_0000)).concat();
            edges.iter().for_each(|&at| bench.flash.write(at, &[0]).unwrap());
            let time = ms(if index < 4 { main } else { small });
            bench.erase(block[1] - 1);
            assert_eq!([time, time + us(1)].map(|wait| bench.read_after(wait, 0)), [0x00, 0x80]);
            for at in edges {
                assert_eq!(bench.cell(at) == 0xFF, (block[0]..block[1]).contains(&at), "{at:05X}");
            }
        }
    }
}

#[test]
fn a_running_cycle_accepts_only_status_reads_and_suspend() {
    let mut bench = bench();
    assert_eq!(status(bench.program(0x100, 0x12)), 0x00);
    assert_eq!(bench.write(0, 0xFF).write(0, 0x50).read(MAIN), 0x00);
    assert_eq!(bench.rules(), ["busy"; 2]);
    bench.wait(us(40)).erase(MAIN).write(0, 0x70).write(0, 0xFF).write(0, 0xD0).write(0, 0x90);
    assert_eq!(bench.rules(), ["busy"; 3]);
}

#[test]
fn only_a_status_that_showed_ready_confirms_a_cycle() {
    let mut bench = bench();
    bench.program(0x100, 0x12).read(0);
    bench.wait(us(12)).write(0, 0x70).write(0, 0xB0).assert_clean();
    assert_eq!(bench.write(0, 0xFF).write(0, 0xFF).rules(), ["unconfirmed-ready"]);
    bench.program(0x101, 0x12).write_after(us(40), 0, 0xFF).assert_clean();
}

#[test]
fn a_wrong_confirm_sets_b4_and_b5_and_reads_give_the_status_until_it_is_cleared() {
    let mut bench = bench();
    assert_eq!(bench.write(0, 0x20).write(MAIN, 0xFF).read(MAIN), 0xB0);
    assert_eq!(bench.write(0, 0xFF).read(MAIN), 0xB0);
    assert_eq!(bench.write(0, 0x20).write(MAIN, 0xFF).read(MAIN), 0xB0);
    assert_eq!(bench.write(0, 0x50).read(MAIN), 0x5A);
    assert_eq!((status(&mut bench), bench.rules()), (0x80, vec!["bad-sequence"; 2]));
}

#[test]
fn error_bits_stay_through_a_later_success() {
    let mut bench = bench();
    assert_eq!(bench.low(Wp).program(BOOT, 0).program(0x100, 0x12).read(0), 0x10);
    assert_eq!((bench.wait(us(11)).read(0), bench.cell(0x100)), (0x90, 0x12));
}

#[test]
fn a_reserved_command_changes_nothing() {
    let mut bench = bench();
    assert_eq!(bench.write(0, 0x00).write(0, 0xF0).read(MAIN), 0x5A);
    assert_eq!(bench.rules(), ["bad-sequence"; 2]);
}

#[test]
fn wp_low_locks_the_boot_block_unless_rp_is_at_vhh() {
    let mut bench = bench();
    assert_eq!(bench.low(Wp).program(BOOT, 0).read(0), 0x90);
    assert_eq!(bench.write(0, 0x50).erase(0x7_FFFF).read(0), 0xA0);
    assert_eq!((bench.rules(), bench.cell(BOOT)), (vec!["write-protected"; 2], 0x77));
    assert_eq!(bench.write(0, 0x50).program(BOOT - 1, 0).wait(us(11)).read(0), 0x80);
    assert_eq!(bench.high(RpVhh).program(BOOT, 0x11).wait(us(11)).read(0), 0x80);
    assert_eq!(bench.low(RpVhh).write(0, 0xFF).read(BOOT), 0x11);
    bench.assert_clean();
}

#[test]
fn the_setup_of_wp_matters_only_to_the_boot_block_and_only_without_vhh() {
    for (address, vhh) in [(0x100, 0), (BOOT, 1)] {
        let mut bench = bench();
        bench.low(Wp).bits(RpVhh, Bits::known(vhh)).write(0, 0x40).wait(us(1));
        bench
            .address(address)
            .data(0)
            .low(E)
            .low(W)
            .wait(us(1))
            .high(Wp)
            .wait(ns(1))
            .high(W)
            .assert_clean();
    }
}

#[test]
fn without_vpp_only_b3_is_set() {
    let mut bench = bench();
    assert_eq!(bench.low(Vpp).low(Wp).program(BOOT, 0).read(0), 0x88);
    assert_eq!(bench.write(0, 0x50).erase(MAIN).read(0), 0x88);
    assert_eq!((bench.write(0, 0x50).read(MAIN), bench.rules()), (0x5A, vec!["vpp-low"; 2]));
}

#[test]
fn vpp_falling_aborts_a_cycle_and_a_suspended_erase_sets_b5_too() {
    let mut bench = bench();
    assert_eq!(bench.program(0x100, 0).low(Vpp).read(0), 0x88);
    assert_eq!(bench.high(Vpp).write(0, 0x50).erase(MAIN).wait(ms(1)).low(Vpp).read(0), 0x88);
    bench.high(Vpp).write(0, 0x50).erase(MAIN).write(0, 0xB0).write(0, 0xFF);
    assert_eq!(bench.low(Vpp).read(OTHER), 0xA8);
    assert_eq!(bench.rules(), ["cycle-aborted"; 3]);
    bench.high(Vpp).write(0, 0x50).program(0x200, 0);
    assert_eq!(bench.until(bench.written + us(11)).low(Vpp).read(0), 0x80);
    bench.assert_clean();
}

#[test]
fn suspend_is_immediate_and_stops_the_erase_until_resume() {
    let mut bench = bench();
    assert_eq!(bench.erase(MAIN).write_after(ms(3000), 0, 0xB0).read(OTHER), 0xC0);
    assert_eq!((bench.write(0, 0xFF).read(OTHER), bench.try_read(MAIN)), (0x3C, None));
    assert_eq!(status(bench.wait(ms(20_000))), 0xC0);
    bench.assert_clean();
    assert_eq!(bench.write(0, 0x40).write(0, 0x90).write(0, 0x50).rules(), ["busy"; 3]);
    bench.write(0, 0xFF).write(0, 0xD0);
    assert_eq!([ms(400), ms(401)].map(|wait| bench.read_after(wait, OTHER)), [0x00, 0x80]);
    assert_eq!(bench.write(0, 0xFF).read(MAIN), 0xFF);
    bench.assert_clean();
}

#[test]
fn suspend_after_the_erase_leaves_b6_clear() {
    let mut bench = bench();
    assert_eq!(bench.write(0, 0xB0).write(0, 0xD0).read(MAIN), 0x5A);
    assert_eq!(bench.erase(MAIN).write_after(ms(3400), 0, 0xB0).outcome(), Outcome::Ignored);
    assert_eq!(bench.read(0), 0x80);
    bench.write(0, 0xD0).write(0, 0xFF).assert_clean();
}

#[test]
fn power_down_floats_the_bus_refuses_writes_and_clears_the_status() {
    let mut bench = bench();
    bench.write(0, 0x20).write(0, 0).wait(us(1)).low(E).low(G).wait(us(1));
    assert_eq!(bench.low(Rp).flash.outputs().enable, 0);
    assert_eq!(bench.high(E).high(G).write(0, 0x90).write(0, 0x90).try_read(0), None);
    assert_eq!(bench.rules(), ["bad-sequence", "in-reset", "in-reset"]);
    assert_eq!(bench.high(Rp).wait(us(1)).read(MAIN), 0x5A);
    assert_eq!(status(&mut bench), 0x80);
    bench.assert_clean();
}

#[test]
fn power_down_abandons_an_open_write_and_aborts_a_cycle() {
    let mut bench = bench();
    bench
        .wait(us(1))
        .data(0x90)
        .low(E)
        .low(W)
        .wait(ns(10))
        .low(Rp)
        .wait(ns(10))
        .high(E)
        .high(W)
        .release();
    assert_eq!(bench.wait(us(1)).high(Rp).wait(us(1)).read(MAIN), 0x5A);
    bench.assert_clean();
    assert_eq!(bench.erase(MAIN).wait(ms(1)).low(Rp).rules(), ["cycle-aborted"]);
    assert_eq!(bench.high(Rp).wait(us(1)).read(OTHER), 0x3C);
}

#[test]
fn a_write_too_soon_after_power_down_is_still_executed() {
    let mut bench = bench();
    assert_eq!(bench.low(Rp).wait(us(1)).high(Rp).write(0, 0x90).wait(us(1)).read(1), 0xF7);
    assert_eq!(bench.rules(), ["tPHWL"]);
}

#[test]
fn after_power_up_data_needs_e_to_fall_or_the_address_to_change() {
    let mut bench = Bench::with("M28W431", &[("start", "cold")]);
    assert_eq!(bench.low(E).wait(us(2)).low(G).wait(us(1)).output(), None);
    assert_eq!(bench.address(1).wait(us(1)).output(), Some(0xFF));
    assert_eq!(bench.low(Vcc).wait(us(1)).high(Vcc).wait(us(2)).output(), None);
    assert_eq!(bench.high(E).wait(us(1)).low(E).wait(us(1)).output(), Some(0xFF));
    assert_eq!(Bench::with("M28W431", &[("start", "cold")]).wait(us(2)).read(0), 0xFF);
}

#[test]
fn suspend_and_resume_are_ignored_during_a_program() {
    let mut bench = Bench::new("M28W431");
    assert_eq!(bench.program(0x100, 0x12).write(0, 0xB0).write(0, 0xD0).read(0), 0x00);
    assert_eq!(bench.wait(us(11)).read(0), 0x80);
    bench.assert_clean();
}

#[test]
fn vpp_may_rise_late_for_a_write_that_starts_no_cycle() {
    let mut bench = Bench::new("M28W431");
    bench.low(Vpp).wait(us(1)).data(0x40).low(E).low(W).wait(us(1)).high(Vpp).wait(PS).high(W);
    bench.wait(us(1)).high(E).release().write(0x100, 0x12).assert_clean();
}

#[test]
fn either_pin_may_be_the_one_that_unlocks_the_boot_block_in_time() {
    // RP is 50 ns short of tPHHWH. tWPHWH is 100 ns.
    for (wp, wanted) in [(100, 0), (90, 1)] {
        let mut bench = bench();
        bench.low(Wp).write(0, 0x40).wait(us(1)).address(BOOT).data(0).low(E).low(W).wait(us(1));
        bench.high(RpVhh).wait(ns(150 - wp)).high(Wp).wait(ns(wp)).high(W);
        assert_eq!(bench.rules(), ["tWPHWH"][..wanted]);
    }
}

#[test]
fn rp_must_stay_at_vhh_for_a_cycle_that_hangs() {
    let mut bench = Bench::with("M28W431", &[("faults", "hang")]);
    assert_eq!(
        bench.low(Wp).high(RpVhh).program(BOOT, 0).wait(ms(1)).low(RpVhh).rules(),
        ["tQVPH"]
    );
}

#[test]
fn an_operation_before_an_error_has_been_cleared_is_out_of_sequence() {
    let mut bench = bench();
    assert_eq!(bench.write(0, 0x20).write(0, 0x00).rules(), ["bad-sequence"]);
    assert!(bench.program(0x100, 0x12).message().contains("B0h, still showed an error; CLRS"));
    assert_eq!(bench.wait(us(40)).erase(0x200).rules(), ["bad-sequence"]);
    bench.wait(ms(17_000)).write(0, 0x50).program(0x100, 0x12).assert_clean();
}
