//! Each dummy count gives the data at its own clock, and has its own clock limit.

use super::{DATA, FL256L, FL512S, MT25QL, MT25QU, N25Q128, N25Q256, on};
use crate::bench::{Bench, CLEAN};
use crate::frame::op;
use crate::wires::{double_read, mhz, period, slowed};

/// Checks a read of `DATA` from address 0, with `mode` bytes of ones after the address.
#[track_caller]
fn assert_read(bench: &mut Bench, opcode: u8, mode: usize, dummy: usize, limit: i64) {
    let (address, data) = match opcode >> 4 {
        0x0 => (1, 1),
        0x3 => (1, 2),
        0xB => (2, 2),
        0x6 => (1, 4),
        _ => (4, 4),
    };
    let sent = &[0, 0, 0, 0xFF][..3 + mode];
    let double = opcode & 0x0F == 0x0D;
    let frame = slowed(match double {
        true => double_read(op(opcode), (address, sent), dummy, (data, 2)),
        false => op(opcode).write(address, sent).dummy(dummy).read(data, 2),
    });
    let (fastest, case) = (period(frame.clone(), mhz(limit)), format!("{opcode:02X}h, {dummy}"));
    bench.flash.write(0, &DATA).unwrap();
    let answer = if double { bench.ask_double(fastest, data) } else { bench.try_ask(fastest) };
    assert_eq!(answer, Some(DATA.to_vec()), "{case}");
    let violations = bench.expect(&CLEAN).send(period(frame, mhz(limit) - 1)).violations();
    let found: Vec<_> = violations.iter().map(|v| (v.rule.id(), v.limit_ps)).collect();
    assert_eq!(found, [("fC", Some(mhz(limit)))], "{case}");
}

/// Checks columns of a table whose rows count from 1 clock. The last figure holds up to 14.
#[track_caller]
fn assert_micron(part: &str, columns: &[(u8, &[i64])]) {
    let bench = &mut Bench::new(part);
    for &(opcode, limits) in columns {
        for count in (1..=limits.len()).chain([14]) {
            bench.begin(on(1, &[0x81, (count as u8) << 4 | 0x0B]));
            assert_read(bench, opcode, 0, count, limits[count.min(limits.len()) - 1]);
        }
    }
}

#[test]
fn n25q_tables_13_and_14() {
    for part in [N25Q128, N25Q256] {
        assert_micron(part, &[(0x0B, &[90, 100, 108]), (0x3B, &[80, 90, 100, 105, 108])]);
        assert_micron(part, &[(0xBB, &[50, 70, 80, 90, 100, 105, 108])]);
        assert_micron(part, &[(0xEB, &[30, 40, 50, 60, 70, 80, 86, 95, 105, 108])]);
    }
    assert_micron(N25Q128, &[(0x6B, &[43, 60, 75, 90, 100, 105, 108])]);
    let columns: [(u8, &[i64]); 6] = [
        (0x6B, &[60, 75, 90, 100, 94, 105, 108]),
        (0x0D, &[45, 50, 54]),
        (0x3D, &[40, 45, 50, 53, 54]),
        (0xBD, &[25, 35, 40, 45, 50, 53, 54]),
        (0x6D, &[30, 38, 45, 47, 50, 53, 54]),
        (0xED, &[15, 20, 25, 30, 35, 40, 43, 48, 53, 54]),
    ];
    assert_micron(N25Q256, &columns);
}

#[test]
fn mt25ql512_tables_10_to_13() {
    let columns: [(u8, &[i64]); 10] = [
        (0x0B, &[94, 112, 129, 133]),
        (0x3B, &[79, 97, 106, 115, 125, 133]),
        (0xBB, &[60, 77, 86, 97, 106, 115, 125, 133]),
        (0x6B, &[44, 61, 78, 97, 106, 115, 125, 133]),
        (0xEB, &[39, 48, 58, 69, 78, 86, 97, 106, 115, 125, 133]),
        (0x0D, &[59, 73, 82, 90]),
        (0x3D, &[45, 59, 68, 76, 83, 90]),
        (0xBD, &[40, 49, 59, 65, 75, 83, 90]),
        (0x6D, &[26, 40, 59, 65, 75, 83, 90]),
        (0xED, &[20, 30, 39, 49, 58, 68, 78, 85, 90]),
    ];
    assert_micron(MT25QL, &columns);
    let hot: [(u8, &[i64]); 4] = [
        (0x6B, &[44, 61, 78, 97, 106, 108]),
        (0xEB, &[39, 48, 58, 69, 78, 86, 97, 106, 108]),
        (0x6D, &[26, 40, 59, 65, 75, 80]),
        (0xED, &[20, 30, 39, 49, 58, 68, 78, 80]),
    ];
    assert_micron("MT25QL512-UT", &hot);
}

#[test]
fn mt25qu256_table_10() {
    let columns: [(u8, &[i64]); 5] = [
        (0x0B, &[94, 112, 129, 146, 162, 166]),
        (0x3B, &[79, 97, 106, 115, 125, 134, 143, 152, 162, 166]),
        (0xBB, &[60, 77, 86, 97, 106, 115, 125, 134, 143, 152, 162, 166]),
        (0x6B, &[44, 61, 78, 97, 106, 115, 125, 134, 143, 152, 162, 166]),
        (0xEB, &[39, 48, 58, 69, 78, 86, 97, 106, 115, 125, 134, 143, 156, 166]),
    ];
    assert_micron(MT25QU, &columns);
}

#[test]
fn the_delivered_counts_do_not_reach_the_mt25qs_top_speed() {
    assert_read(&mut Bench::new(MT25QL), 0xEB, 0, 10, 125);
    assert_read(&mut Bench::new(MT25QL), 0xED, 0, 8, 85);
    assert_read(&mut Bench::new(MT25QU), 0x6B, 0, 8, 134);
}

#[test]
fn s25fl_l_table_20() {
    let quad_lines = [35, 45, 55, 65, 75, 85, 95, 108, 115, 115, 120, 120, 133];
    let columns: [(u8, usize, &[i64]); 6] = [
        (0x0B, 0, &[50, 65, 75, 85, 95, 108, 108, 108, 133]),
        (0x3B, 0, &[50, 65, 75, 85, 95, 105, 108, 108, 133]),
        (0xBB, 1, &[75, 85, 95, 108, 108, 108, 133]),
        (0x6B, 0, &quad_lines),
        (0xEB, 1, &quad_lines),
        (0xED, 1, &[20, 25, 35, 45, 55, 60, 66]),
    ];
    let bench = &mut Bench::new(FL256L);
    for (opcode, mode, limits) in columns {
        for code in 0..16 {
            bench.send(op(0x50)).send(on(1, &[0x01, 0x00, 0x02, 0x60, 0x70 | code]));
            let count = if code == 0 { 8 } else { usize::from(code) };
            assert_read(bench, opcode, mode, count, limits[count.min(limits.len()) - 1]);
        }
    }
}

#[test]
fn s25fl512s_tables_22_to_25() {
    const HPLC: &str = "S25FL512S-HPLC";
    let (multi, fast, slow) = ([80, 90, 104, 50], [80, 80, 80, 50], [66, 66, 66, 50]);
    for (part, opcode, mode, counts, limits) in [
        (FL512S, 0x0B, 0, [8, 8, 8, 0], [80, 90, 133, 50]),
        (FL512S, 0x3B, 0, [8, 8, 8, 0], multi),
        (FL512S, 0x6B, 0, [8, 8, 8, 0], multi),
        (FL512S, 0xBB, 1, [0, 1, 2, 0], multi),
        (FL512S, 0xEB, 1, [4, 4, 5, 1], multi),
        (FL512S, 0x0D, 1, [2, 4, 5, 1], fast),
        (FL512S, 0xBD, 1, [4, 5, 6, 2], fast),
        (FL512S, 0xED, 1, [6, 7, 8, 3], fast),
        ("S25FL512S-DP", 0xED, 1, [6, 7, 8, 3], slow),
        ("S25FL512S-1V8", 0xEB, 1, [4, 4, 5, 1], slow),
        (HPLC, 0xBB, 0, [4, 5, 6, 4], multi),
        (HPLC, 0x0D, 0, [5, 6, 7, 4], slow),
        (HPLC, 0xBD, 0, [6, 7, 8, 4], slow),
    ] {
        let bench = &mut Bench::new(part);
        for code in 0..4 {
            bench.complete(on(1, &[0x01, 0x00, (code as u8) << 6 | 0x02])).status();
            assert_read(bench, opcode, mode, counts[code], limits[code]);
        }
    }
}
