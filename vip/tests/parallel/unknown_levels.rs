//! X and Z on the inputs.

use norvip::Bits;
use norvip::Pin::{A, E, G, RpVhh, Vpp, W, Wp};

use crate::bench::{Bench, ms, us};

/// An address with X on some lines.
fn with_x(address: u32, unknown: u32) -> Bits {
    Bits { value: address | unknown, unknown }
}

#[test]
fn unknown_levels_count_only_after_the_first_valid_one() {
    let mut bench = Bench::new("M29F040");
    bench.bits(E, Bits::X).bits(G, Bits::Z).bits(W, Bits::X).bits(A, Bits::X).wait(us(1));
    bench.low(E).high(G).high(W).wait(us(1)).low(G).wait(us(1)).high(G).address(0).assert_clean();
    assert_eq!(
        bench.bits(W, Bits::X).wait(us(1)).address(1).wait(us(1)).rules(),
        ["unknown-level"]
    );
    bench.high(W).wait(us(1)).bits(A, Bits::X).low(G).wait(us(1));
    assert_eq!(bench.output(), None);
    assert_eq!(bench.high(G).rules(), ["unknown-level"]);
}

#[test]
fn unknown_levels_in_a_write_count_only_on_the_lines_that_it_uses() {
    let mut bench = Bench::new("M29F040").holding(0x100, &[0x12]);
    bench.write_bits(Bits::X, Bits::known(0xF0));
    bench.write_bits(Bits { value: 0x5555, unknown: 0x7_8000 }, Bits::known(0xAA)).assert_clean();
    bench.write_bits(Bits { value: 0x2AAA, unknown: 0x4000 }, Bits::known(0x55));
    assert_eq!(bench.rules(), ["unknown-level"]);
    bench.coded(0xA0).write_bits(Bits::known(0x100), Bits::Z);
    assert_eq!((bench.rules(), bench.read(0x100)), (vec!["unknown-level"], 0x12));
    bench.coded(0xA0).write_bits(with_x(0x100, 1), Bits::known(0));
    assert_eq!((bench.rules(), bench.read(0x100)), (vec!["unknown-level"], 0x12));
}

#[test]
fn a_strobe_is_reported_once_each_time_that_it_becomes_unknown() {
    let mut bench = Bench::new("M29F040");
    for level in [Bits::X, Bits::Z] {
        let at = bench.wait(us(1)).bits(E, level).now;
        let found =
            bench.wait(us(1)).address(1).wait(us(1)).address(2).wait(us(1)).high(E).violations();
        let found: Vec<_> = found.iter().map(|found| (found.rule.id(), found.time)).collect();
        assert_eq!(found, [("unknown-level", at)]);
    }
}

#[test]
fn a_block_erase_uses_only_the_lines_that_choose_the_block() {
    for (part, lowest, confirm) in [("M29F040", 16, 0x30), ("M28W431", 13, 0xD0)] {
        let mut bench = Bench::new(part).holding(0x7_8000, &[0]);
        let erase = |bench: &mut Bench, unknown| {
            if bench.is_coded() {
                bench.coded(0x80).unlock()
            } else {
                bench.write(0, 0x20)
            };
            bench.write_bits(with_x(0x7_8000, unknown), Bits::known(confirm)).wait(ms(4000));
        };
        erase(&mut bench, 1 << lowest | 1);
        assert!(bench.message().starts_with(&format!("A{lowest} was X or Z")), "{part}");
        assert_eq!(bench.cell(0x7_8000), 0x00);
        erase(&mut bench, (1 << lowest) - 1);
        assert_eq!((bench.rules(), bench.cell(0x7_8000)), (vec![], 0xFF));
    }
}

#[test]
fn a_read_of_the_protection_uses_a0_a1_a6_and_the_block_address() {
    let mut bench = Bench::with("M29F040", &[("protected_blocks", "5")]);
    let read = |bench: &mut Bench, unknown| {
        let data =
            bench.wait(us(1)).bits(A, with_x(0x5_0002, unknown)).low(E).low(G).wait(us(1)).output();
        bench.high(E).high(G);
        data
    };
    assert_eq!(read(bench.coded(0x90), 0xFFBC), Some(0x01));
    bench.assert_clean();
    for line in [0, 1, 6, 16, 18] {
        assert_eq!(read(&mut bench, 1 << line | 1 << 2), None);
        assert_eq!(bench.message(), format!("A{line} was X or Z in a read"));
    }
}

#[test]
fn a_cycle_uses_vpp_and_in_the_boot_block_wp_unless_rp_is_at_vhh() {
    for (pin, address, vhh, wanted) in
        [(Vpp, 0, 0, 1), (Wp, 0, 0, 0), (Wp, 0x7_C000, 0, 1), (Wp, 0x7_C000, 1, 0)]
    {
        let mut bench = Bench::new("M28W431");
        bench.high(pin).bits(RpVhh, Bits::known(vhh)).wait(us(1)).bits(pin, Bits::X);
        assert_eq!(bench.program(address, 0x12).rules(), ["unknown-level"][..wanted]);
    }
}

#[test]
fn a_pull_up_makes_1_of_z_but_not_of_x() {
    let (z, x) = (Bits { value: 0x10, unknown: 0x0C }, Bits { value: 0x18, unknown: 0x0C });
    let mut bench = Bench::new("M29F040");
    let found = bench.coded(0xA0).write_bits(Bits::known(0), z).violations().remove(0);
    assert!(
        found.message().starts_with("DQ2 was Z in the data") && found.help().contains("pull_up")
    );

    let mut bench = Bench::with("M29F040", &[("pull_up", "true")]);
    bench.coded(0xA0).write_bits(Bits::known(0), z).wait(us(20));
    assert_eq!((bench.read(0), bench.rules()), (0x1C, vec![]));
    assert!(bench.write_bits(Bits::known(0), x).message().starts_with("DQ3 was X in the data"));
}
