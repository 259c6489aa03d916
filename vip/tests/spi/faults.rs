//! Power loss, faults and wear.

use norvip::{Fault, Pin, Time};

use crate::bench::*;

/// Cuts the power so far into an instruction's cycle, and returns its page.
fn interrupted(seed: &str, opcode: u8, data: &[u8], after_us: u64) -> Vec<u8> {
    let mut bench = Bench::with("M45PE20", &[("seed", seed)]).filled_with(0x3C);
    bench.start(opcode, 0x100, data);
    bench.wait(Time::from_us(after_us));
    bench.flash.set_power(false);
    assert_eq!(bench.rules(), ["cycle-aborted"]);
    let around = bench.flash.read(0, 0x300).unwrap();
    assert_eq!([&around[..0x100], &around[0x200..]], [[0x3C; 256]; 2], "nothing else changes");
    around[0x100..0x200].to_vec()
}

fn ones(page: &[u8]) -> u32 {
    page.iter().map(|byte| byte.count_ones()).sum()
}

#[test]
fn an_interrupted_program_has_cleared_some_of_its_bits() {
    let [early, late] = [10, 700].map(|after| interrupted("1", PP, &[0x30; 256], after));
    assert!(early.iter().chain(&late).all(|byte| byte & 0xF3 == 0x30));
    assert!(512 < ones(&late) && ones(&late) < ones(&early) && ones(&early) < 1024);
}

#[test]
fn an_interrupted_erase_has_set_some_of_its_bits() {
    let [early, late] = [100, 9_000].map(|after| interrupted("1", PE, &[], after));
    assert!(early.iter().chain(&late).all(|byte| byte & 0x3C == 0x3C));
    assert!(1024 < ones(&early) && ones(&early) < ones(&late) && ones(&late) < 2048);
}

#[test]
fn an_interrupted_page_write_damages_bytes_that_it_was_not_writing() {
    for after in [2_000, 9_000] {
        assert!(
            interrupted("1", PW, &[0], after)[1..].iter().filter(|&&byte| byte != 0x3C).count()
                > 64
        );
    }
}

#[test]
fn the_damage_repeats_with_its_seed() {
    assert_eq!(interrupted("7", PE, &[], 5_000), interrupted("7", PE, &[], 5_000));
    assert_ne!(interrupted("7", PE, &[], 5_000), interrupted("8", PE, &[], 5_000));
}

#[test]
fn power_loss_after_a_cycle_harms_nothing_and_the_power_up_rules_apply_again() {
    let mut bench = Bench::new("M45PE20");
    bench.complete(PP, 0, &[0x12]);
    bench.send([WREN]);
    bench.send([DP]);
    bench.set(Pin::Vcc, false);
    assert_eq!((bench.status(), bench.rules()), (0xFF, vec![]));
    bench.set(Pin::Vcc, true);
    assert_eq!((bench.status(), bench.rules()), (0xFF, vec!["tVSL"]));
    bench.wait(Time::from_us(30));
    assert_eq!((bench.status(), bench.read(0, 1), bench.rules()), (0, vec![0x12], vec![]));
    bench.send([WREN]);
    assert_eq!((bench.status(), bench.rules()), (0, vec!["tPUW"]));
}

#[test]
fn stuck_bits_outlast_erase_and_program_until_the_fault_is_removed() {
    let mut bench = Bench::with("M45PE20", &[("faults", "stuck:0x10:0=0, stuck:0x11:7=1")]);
    bench.complete(SE, 0, &[]);
    assert_eq!(bench.read(0x10, 2), [0xFE, 0xFF]);
    bench.complete(PW, 0x10, &[0x01, 0x00]);
    assert_eq!(bench.read(0x10, 2), [0x00, 0x80]);
    bench.flash.inject(Fault::None).unwrap();
    bench.complete(PW, 0x10, &[0x01, 0x00]);
    assert_eq!(bench.read(0x10, 2), [0x01, 0x00]);
}

#[test]
fn read_flips_come_at_their_rate_and_leave_the_array_alone() {
    let read = || {
        let mut bench = Bench::with("M45PE20", &[("faults", "flip:0.01")]).filled_with(0);
        let data = bench.read(0, 2_500);
        assert_eq!(bench.flash.read(0, 2_500).unwrap(), [0; 2_500]);
        data
    };
    assert!((140..260).contains(&ones(&read())));
    assert_eq!(read(), read());
}

#[test]
fn a_failing_cycle_ends_on_time_with_its_cells_half_done() {
    let mut bench = Bench::with("M45PE20", &[("faults", "fail:2")]);
    let zeros = |page: u32| {
        bench.complete(PP, page << 8, &[0; 256]);
        2048 - ones(&bench.read(page << 8, 256))
    };
    let [first, second, third] = [0, 1, 2].map(zeros);
    assert!(first == 2048 && (800..1250).contains(&second) && third == 2048);
}

#[test]
fn a_hanging_cycle_ends_only_with_the_power() {
    let mut bench = Bench::new("M45PE20");
    bench.flash.inject("hang".parse().unwrap()).unwrap();
    bench.start(PE, 0, &[]);
    bench.wait(Time::from_ms(1_000_000));
    assert_eq!(bench.status() & 1, 1);
    bench.flash.set_power(false);
    bench.flash.set_power(true);
    bench.wait(Time::from_us(30));
    assert_eq!((bench.status(), bench.rules()), (0, vec!["cycle-aborted"]));
}

#[test]
fn an_absent_chip_answers_nothing() {
    let mut bench = Bench::with("M45PE20", &[("faults", "absent")]);
    bench.start(PP, 0, &[0]);
    assert_eq!(
        (bench.ask([RDID], 3), bench.rules(), bench.flash.read(0, 1).unwrap()),
        (vec![0xFF; 3], vec![], vec![0xFF])
    );
    assert_eq!(bench.flash.transaction_count(), 3);
}

#[test]
fn wear_counts_each_page_and_warns_once_past_the_rating() {
    let mut bench = Bench::with("M45PE20", &[("faults", "worn:99998")]);
    bench.complete(SE, 0, &[]);
    bench.complete(PW, 0x300, &[0]);
    bench.complete(PP, 0x300, &[0]);
    assert_eq!(bench.rules(), NONE);
    bench.complete(PE, 0x300, &[]);
    bench.complete(PE, 0x300, &[]);
    assert_eq!(bench.rules(), ["wear-out"]);
    let wear = bench.flash.wear();
    assert_eq!(
        (wear.len(), wear[0].address, wear[0].size, wear[0].erases, wear[1].erases),
        (256, 0x300, 256, 100_002, 99_999)
    );
}

#[test]
fn impossible_faults_and_backdoor_accesses_are_refused() {
    let mut flash = Bench::new("M45PE20").flash;
    for text in ["stuck:0:8=1", "flip:2", "fail:0", "melt"] {
        assert!(text.parse::<Fault>().unwrap_err().to_string().contains("stuck:ADDRESS:BIT=LEVEL"));
    }
    assert!(flash.inject(Fault::Flip(f64::NAN)).is_err());
    assert!(flash.inject("stuck:0x40000:0=1".parse().unwrap()).is_err());
    let error = flash.write(0x3_FFFF, &[0, 0]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "2 bytes at 3FFFFh do not fit in the array, which ends at 3FFFFh"
    );
    assert_eq!(flash.read(0x3_FFFF, 1).unwrap(), [0xFF]);
    assert!(flash.read(u32::MAX, usize::MAX).is_err());
}
