//! Power loss, injected faults, wear and coverage on the parallel parts.

use norvip::{Fault, Pin};

use crate::bench::{Bench, ms, us};

const PARTS: [&str; 2] = ["M29F040", "M28W431"];

fn cut_power(bench: &mut Bench) {
    bench.flash.set_power(false);
    bench.wait(us(1)).flash.set_power(true);
    bench.wait(us(50));
}

#[test]
fn power_loss_leaves_an_erase_partly_done_and_repeats_with_the_seed() {
    for part in PARTS {
        let cells = |seed| {
            let mut bench = Bench::with(part, &[("seed", seed)]).holding(0x1_FF00, &[0x0F; 512]);
            cut_power(bench.erase(0x1_FF00).wait(ms(1000)));
            assert_eq!(bench.rules(), ["cycle-aborted"]);
            assert_eq!(bench.read(0x2_0000), 0x0F);
            bench.flash.read(0x1_FF00, 512).unwrap()
        };
        let left = cells("1");
        assert!(left[..256].iter().all(|cell| cell & 0x0F == 0x0F));
        assert!(
            left[..256] != [0xFF; 256] && left[..256] != [0x0F; 256] && left[256..] == [0x0F; 256]
        );
        assert!(left == cells("1") && left != cells("2"));
    }
}

#[test]
fn power_loss_leaves_some_bits_of_a_program() {
    for part in PARTS {
        let mut bench = Bench::new(part);
        (0..16).for_each(|address| cut_power(bench.program(address, 0x03).wait(us(5))));
        assert_eq!((bench.rules(), bench.hits("power-loss")), (vec!["cycle-aborted"; 16], 16));
        let cells = bench.flash.read(0, 17).unwrap();
        assert!(cells.iter().all(|cell| cell & 0x03 == 0x03) && cells[16] == 0xFF);
        assert!(cells.iter().any(|cell| ![0x03, 0xFF].contains(cell)));
    }
}

#[test]
fn power_loss_in_the_time_out_or_after_the_cycle_changes_nothing() {
    let mut bench = Bench::new("M29F040").holding(0, &[0x12]);
    cut_power(bench.erase(0).wait(us(10)));
    cut_power(bench.program(1, 0x34).wait(us(10)));
    assert_eq!([0, 1].map(|at| bench.wait(ms(2000)).read(at)), [0x12, 0x34]);
    bench.assert_clean();
}

#[test]
fn a_failing_cycle_sets_the_error_bit_that_the_part_has() {
    let mut bench = Bench::with("M29F040", &[("faults", "fail:1,fail:2")]);
    assert_eq!(bench.program(0, 0x80).wait(us(1500)).read(0) & 0xA0, 0x20);
    assert_eq!(bench.write(0, 0xF0).erase(0).wait(ms(30_001)).read(0) & 0xA8, 0x28);
    assert_eq!(bench.write(0, 0xF0).program(1, 0x12).wait(us(11)).read(1), 0x12);
    bench.assert_clean();

    let mut bench = Bench::with("M28W431", &[("faults", "fail:1,fail:2")]);
    assert_eq!([bench.program(0, 0).read(0), bench.wait(us(40)).read(0)], [0x00, 0x90]);
    assert_eq!(bench.write(0, 0x50).erase(0).wait(ms(17_000)).read(0), 0xA0);
    assert_eq!(bench.write(0, 0x50).program(1, 0x12).wait(us(11)).read(0), 0x80);
    assert_eq!((bench.rules().len(), bench.hits("failed-cycle")), (0, 2));
}

#[test]
fn a_stuck_bit_fails_the_verification_of_a_program_or_erase() {
    let mut bench = Bench::with("M28W431", &[("faults", "stuck:0x100:0=1,stuck:0x200:1=0")]);
    assert_eq!(bench.program(0x100, 0x10).wait(us(40)).read(0), 0x90);
    assert_eq!(bench.write(0, 0x50).read(0x100), 0x11);
    assert_eq!(bench.erase(0).wait(ms(17_000)).read(0), 0xA0);
    assert_eq!(bench.write(0, 0x50).read(0x200), 0xFD);
    bench.assert_clean();
}

#[test]
fn a_cycle_that_hangs_stays_busy_until_the_power_goes() {
    for (part, busy) in PARTS.into_iter().zip([0x80, 0x00]) {
        let mut bench = Bench::with(part, &[("faults", "hang")]);
        assert_eq!(bench.program(0, 0x00).wait(ms(1_000_000)).read(0) & 0xBF, busy);
        cut_power(&mut bench);
        assert_eq!((bench.read(1), bench.rules()), (0xFF, vec!["cycle-aborted"]));
    }
}

#[test]
fn flipped_bits_are_the_same_on_the_pins_and_in_the_log() {
    let mut bench = Bench::with("M29F040", &[("faults", "flip:0.2")]);
    let read: Vec<u8> = (0..16).map(|address| bench.read(address)).collect();
    assert!(read != [0xFF; 16] && bench.flash.read(0, 16).unwrap() == [0xFF; 16]);
    assert_eq!(bench.log.iter().map(|cycle| cycle.data_out[0]).collect::<Vec<_>>(), read);
}

#[test]
fn an_absent_chip_hears_nothing_and_drives_nothing() {
    for part in PARTS {
        let mut bench = Bench::with(part, &[("faults", "absent")]);
        bench.program(0, 0x12).wait(us(1)).low(Pin::E).low(Pin::G).wait(us(1));
        assert_eq!((bench.flash.outputs().enable, bench.cell(0)), (0, 0xFF));
        assert!(bench.flash.transaction_count() > 0);
        assert_eq!(bench.hits("power-loss"), 0);
        bench.flash.inject(Fault::None).unwrap();
        assert_eq!(bench.address(1).wait(us(1)).output(), Some(0xFF));
        bench.assert_clean();
    }
}

#[test]
fn erases_are_counted_for_each_block_with_a_warning_past_100000() {
    for (part, size) in PARTS.into_iter().zip([0x1_0000, 0x2_0000]) {
        let mut bench = Bench::with(part, &[("faults", "worn:99999")]);
        bench.erase(0).wait(ms(31_000)).erase(0x4_0000).wait(ms(31_000)).assert_clean();
        assert_eq!(bench.erase(0x4_0001).wait(ms(31_000)).rules(), ["wear-out"]);
        let wear: Vec<_> =
            bench.flash.wear().iter().map(|unit| (unit.address, unit.size, unit.erases)).collect();
        assert_eq!(wear, [(0x4_0000, size, 100_001), (0, size, 100_000)]);
    }
}

#[test]
fn coverage_tells_what_was_tried_from_what_was_not() {
    for part in PARTS {
        let mut bench = Bench::new(part);
        assert!(bench.flash.coverage().iter().all(|bin| bin.hits == 0));
        bench.program(0, 0x12).read(0);
        for tried in ["PG", "executed", "poll-while-busy", "W-controlled-write", "tWLWH"] {
            assert!(bench.hits(tried) > 0, "{part} {tried}");
        }
        for untried in
            ["ES", "busy", "write-protected", "E-controlled-write", "power-loss", "tELEH"]
        {
            assert_eq!(bench.hits(untried), 0, "{part} {untried}");
        }
    }
}

#[test]
fn b4_stays_set_through_a_second_failure() {
    let mut bench = Bench::with("M28W431", &[("faults", "fail:1,fail:2")]);
    assert_eq!([0, 1].map(|at| bench.program(at, 0).wait(us(40)).read(0)), [0x90; 2]);
}

#[test]
fn the_shortest_power_loss_drops_an_open_write() {
    let mut bench = Bench::new("M28W431").holding(0, &[0x12]);
    bench.wait(us(1)).data(0x90).low(Pin::E).low(Pin::W).wait(us(1)).flash.set_power(false);
    bench.flash.set_power(true);
    assert_eq!(bench.wait(us(1)).high(Pin::W).wait(us(1)).high(Pin::E).release().read(0), 0x12);
}

#[test]
fn enables_tied_low_give_data_as_soon_as_the_power_is_back() {
    let mut bench = Bench::new("M29F040").holding(0, &[0x12]);
    bench.low(Pin::E).low(Pin::G).wait(us(1)).flash.set_power(false);
    assert_eq!(bench.wait(us(1)).flash.outputs().enable, 0);
    bench.flash.set_power(true);
    assert_eq!(bench.output(), Some(0x12));
}
