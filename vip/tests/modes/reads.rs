//! Where a read ends: `read_multiple`, and what the log says of one that is cut short.

use norvip::Level::High;

use crate::bench::CLEAN;
use crate::frame::{Frame, bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, DATA, IM, address_and, chip, dual_io, is_executed, quad_io};

/// Each kind of read up to its data, with its `start` and the clocks of four bytes.
fn headers() -> [(&'static str, Frame, usize); 7] {
    let double = |opcode| double_read(opcode, (4, &address_and(0xFF)), 7, (4, 0));
    [
        ("standby", op(0x03).address(1, AT), 32),
        ("standby", dual_io(op(0xBB), 0xFF), 16),
        ("standby", quad_io(op(0xEB), 0xFF), 8),
        ("continuous-quad", quad_io(bare(), 0xA0), 8),
        ("qpi", qpi(0x0B).address(4, AT).dummy(2), 8),
        ("standby", double(op(0xED)), 4),
        ("qpi", double(qpi(0xED)), 4),
    ]
}

#[test]
fn a_read_of_whole_words_passes_and_one_clock_more_or_less_does_not() {
    for (start, header, word) in headers() {
        let mut bench = chip(IM, &[("start", start), ("read_multiple", "4")]);
        for clocks in [word, 2 * word, 100 * word] {
            bench.send(header.clone().dummy(clocks)).is_clean((start, clocks));
            for off in [clocks - 2, clocks - 1, clocks + 1, clocks + 2] {
                bench.send(header.clone().dummy(off)).only("read-length");
            }
        }
    }
}

#[test]
fn whole_words_pass_in_mode_3_too() {
    for (start, header, word) in headers() {
        let mut bench = chip(IM, &[("start", start), ("read_multiple", "4")]);
        bench.send(header.clone().dummy(word).in_mode_3()).is_clean((start, word));
        bench.send(header.dummy(word + 2).in_mode_3()).only("read-length");
    }
}

#[test]
fn without_read_multiple_a_read_may_end_anywhere() {
    for (start, header, word) in headers() {
        let (first, whole) = (header.clocks.len(), header.dummy(word));
        for clocks in first + 1..whole.clocks.len() {
            chip(IM, &[("start", start)]).send(whole.clone().cut_to(clocks)).is_clean(clocks);
        }
    }
}

#[test]
fn read_multiple_is_only_for_reads_of_the_array() {
    let mut bench = chip(IM, &[("start", "continuous-quad"), ("read_multiple", "32")]);
    bench.send(bare().steady(&[High], 16)).send(op(0x9F).read(1, 3)).send(op(0x05).read(1, 1));
    bench.send(op(0x5A).address(1, 0).dummy(8).read(1, 5));
    bench.send(op(0x48).address(1, 0x1000).dummy(8).read(1, 5));
    bench.complete(op(0x02).address(1, 0).write(1, &[1, 2, 3])).expect(&CLEAN);
}

#[test]
fn a_read_that_ends_before_its_data_is_no_violation_and_is_not_logged_as_executed() {
    let cases = [
        ("standby", op(0x03).address(1, AT), 8),
        ("standby", op(0x0B).address(1, AT).dummy(8), 8),
        ("standby", quad_io(op(0xEB), 0xFF), 8),
        ("continuous-quad", quad_io(bare(), 0xA0), 1),
        ("qpi", qpi(0x0B).address(4, AT).dummy(2), 2),
    ];
    for (start, header, opcode) in cases {
        for clocks in opcode..header.clocks.len() {
            let cut = || header.clone().cut_to(clocks);
            chip(IM, &[("start", start)]).send(cut()).is_clean((start, clocks));
            let frame = chip(IM, &[("start", start)]).send(cut()).logged();
            assert!(!is_executed(&frame) && frame.data_out.is_empty(), "{frame:?}");
        }
    }
}

#[test]
fn the_log_has_the_address_and_the_whole_bytes_of_every_kind_of_read() {
    for (start, header, word) in headers() {
        let frame = chip(IM, &[("start", start)]).send(header.dummy(word)).logged();
        assert!(is_executed(&frame), "{frame:?}");
        assert_eq!((frame.address, &frame.data_out[..]), (Some(AT), &DATA[..4]));
    }
}
