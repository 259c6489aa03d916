//! Intel HEX and S-records.

use crate::loader::{assert_loads, assert_refused, intel, motorola};

const END: &str = ":00000001FF\n";

#[test]
fn intel_hex_takes_linear_and_segment_addresses() {
    let file = ":020000040003F7\n:02001000A55AEF\n:020000021000EC\n:01000400C338\n\
                :0400000500000000F7\n:0400000300000000F9\n:00000001FF\n";
    assert_loads(file, &[], &[(0x3_0010, &[0xA5, 0x5A]), (0x1_0004, &[0xC3])]);
}

#[test]
fn a_record_wraps_in_a_segment_but_not_in_a_linear_address() {
    let data = intel(0, 0xFFFF, &[1, 2]) + END;
    let segmented = intel(2, 0, &[0x10, 0]) + &data;
    assert_loads(segmented, &[], &[(0x1_FFFF, &[1]), (0x1_0000, &[2])]);
    assert_loads(intel(4, 0, &[0, 1]) + &data, &[], &[(0x1_FFFF, &[1, 2])]);
}

#[test]
fn records_may_be_out_of_order_commented_and_repeated() {
    let file = [
        "; made by hand\n",
        &intel(0, 4, &[5, 6]),
        "\n# the start\n",
        &intel(0, 0, &[1, 2, 3, 4, 5]),
        ":00 0000 01 FF // done\n",
    ];
    assert_loads(file.concat(), &[], &[(0, &[1, 2, 3, 4, 5, 6])]);
}

#[test]
fn base_and_offset_place_firmware_linked_at_a_bus_address() {
    let file = intel(4, 0, &[0x90, 0]) + &intel(0, 0x20, &[7]) + END;
    assert_refused(&file, &[], Some(2), "0x90000000, set image_base");
    assert_loads(&file, &[("image_base", "0x9000_0000")], &[(0x20, &[7])]);
    let both = [("image_base", "0x90000000"), ("image_offset", "0x10000")];
    assert_loads(&file, &both, &[(0x1_0020, &[7])]);
    assert_refused(&file, &[("image_base", "0x90000021")], Some(2), "outside");
}

#[test]
fn data_that_the_offset_pushes_out_of_the_array_blames_the_offset() {
    let (low, offset) = (intel(0, 0x20, &[7]) + END, ("image_offset", "0x10000000"));
    assert_refused(&low, &[offset], Some(1), "image_offset moves the image up by 0x10000000");
    let high = intel(4, 0, &[0x90, 0]) + &low;
    assert_refused(&high, &[offset, ("image_base", "0x90000000")], Some(2), "image_offset moves");
    assert_refused(&high, &[("image_offset", "0x100")], Some(2), "0x90000000, set image_base");
}

#[test]
fn each_flaw_of_an_intel_hex_record_names_its_line() {
    let first = intel(0, 0, &[1, 2]);
    for (record, cause) in [
        (":0100100055AB\n".to_owned(), "ends in ABh, but its bytes need 9Ah"),
        (":01001000G59A\n".to_owned(), "`G` is not a hexadecimal digit"),
        (":01001000559\n".to_owned(), "odd number of digits"),
        (":020010005599\n".to_owned(), "damaged"),
        ("01001000559A\n".to_owned(), "starts with `:`"),
        (";01001000559A\n".to_owned(), "starts with `:`"),
        (intel(6, 0, &[]), "record type 06"),
        (intel(0, 1, &[3]), "0x1 is given 03h here and 02h earlier"),
    ] {
        assert_refused([&first, &record, END].concat(), &[], Some(2), cause);
    }
}

#[test]
fn data_must_end_inside_the_array() {
    let file = |data| intel(4, 0, &[0, 3]) + &intel(0, 0xFFFF, data) + END;
    assert_loads(file(&[1]), &[], &[(0x3_FFFF, &[1])]);
    assert_refused(file(&[1, 2]), &[], Some(2), "0x40000 is outside the array");
}

#[test]
fn a_file_needs_its_closing_record_and_nothing_after_it() {
    let data = intel(0, 0, &[1]);
    assert_refused(&data, &[], Some(1), "cut off");
    assert_refused([&data, END, &data].concat(), &[], Some(3), "follows");
    assert_refused(END, &[], None, "no data");
    let (data, end) = (motorola(1, &[0, 0], &[1]), "S9030000FC\n");
    assert_refused(&data, &[], Some(1), "cut off");
    assert_refused([&data, end, &data].concat(), &[], Some(3), "follows");
}

#[test]
fn s_records_take_addresses_of_every_length() {
    let file = [
        "S00600004844521B\n",
        "S1050010A55AEB\n",
        &motorola(2, &[1, 0, 0], &[2]),
        &motorola(3, &[0, 2, 0, 0], &[3]),
        "S5030003F9\n",
    ];
    let runs: [(usize, &[u8]); 3] = [(0x10, &[0xA5, 0x5A]), (0x1_0000, &[2]), (0x2_0000, &[3])];
    assert_loads(file.concat(), &[], &runs);
}

#[test]
fn each_flaw_of_an_s_record_names_its_line() {
    let first = motorola(1, &[0, 0], &[1, 2]);
    for (record, cause) in [
        ("S1050010A55AEC\n".to_owned(), "ends in ECh, but its bytes need EBh"),
        ("S1060010A55AEA\n".to_owned(), "length"),
        (motorola(3, &[0, 0], &[]), "length"),
        (motorola(4, &[0, 0], &[]), "starts with S0"),
        (motorola(5, &[0, 2], &[]), "counts 2 data records, but 1"),
        (motorola(1, &[0, 1], &[3]), "overlap"),
        (motorola(2, &[4, 0, 0], &[3]), "outside the array"),
    ] {
        let file = [&first, &record, "S9030000FC\n"].concat();
        assert_refused(file, &[], Some(2), cause);
    }
}
