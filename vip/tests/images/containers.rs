//! UF2, Xilinx `.bit` and DFU files.

use crate::loader::{array, assert_loads, assert_noted, assert_refused, noise};

const XIP: [(&str, &str); 1] = [("image_base", "0x10000000")];
const QSPI: [(&str, &str); 1] = [("image_base", "0x90000000")];

/// One block. A family that is not 0 sets its flag.
pub fn uf2(family: u32, address: u32, (number, total): (u32, u32), data: &[u8]) -> Vec<u8> {
    let flags = if family == 0 { 0 } else { 0x2000 };
    let header =
        [0x0A32_4655, 0x9E5D_5157, flags, address, data.len() as u32, number, total, family];
    let mut block = [&header.map(u32::to_le_bytes).concat(), data].concat();
    block.resize(508, 0);
    [block, 0x0AB1_6F30_u32.to_le_bytes().into()].concat()
}

pub fn bit(bitstream: &[u8]) -> Vec<u8> {
    let header = b"\x00\x09\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\x00\x00\x01\
                   a\x00\x04top\x00b\x00\x067a35t\x00c\x00\x01\x00d\x00\x01\x00e";
    [header, &(bitstream.len() as u32).to_be_bytes()[..], bitstream].concat()
}

/// Targets of elements, with no suffix.
pub fn dfuse(targets: &[&[(u32, &[u8])]]) -> Vec<u8> {
    let mut file = [b"DfuSe\x01\0\0\0\0", &[targets.len() as u8][..]].concat();
    for elements in targets {
        file.extend([b"Target", &[0; 264][..], &(elements.len() as u32).to_le_bytes()].concat());
        for (address, data) in *elements {
            file.extend([address.to_le_bytes(), (data.len() as u32).to_le_bytes()].concat());
            file.extend(*data);
        }
    }
    file
}

fn with_suffix(body: &[u8]) -> Vec<u8> {
    let file = [body, b"\xff\xff\x11\xdf\x83\x04\x1a\x01UFD\x10"].concat();
    let shift = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 };
    let crc = file.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    [file, crc.to_le_bytes().into()].concat()
}

#[test]
fn uf2_blocks_go_to_their_bus_addresses_in_any_order() {
    let (data, arm) = (noise(476), 0xE48B_FF59);
    let mut comment = uf2(arm, 0x2000_0000, (2, 3), b"not for the flash");
    comment[8] |= 1;
    let file = [
        uf2(0xE48B_FF57, 0x10FF_FF00, (0, 2), &[0xEF; 256]),
        uf2(arm, 0x1000_1000, (1, 3), &data),
        uf2(arm, 0x1000_0000, (0, 3), &data[..256]),
        comment,
    ];
    assert_loads(file.concat(), &XIP, &[(0, &data[..256]), (0x1000, &data)]);
    assert_refused(file.concat(), &[], None, "0x10000000, set image_base");
}

#[test]
fn a_flawed_uf2_file_names_the_offset() {
    let first = uf2(1, 0, (0, 2), &[1]);
    let second = |at: usize, byte| {
        let mut block = uf2(1, 1, (1, 2), &[2]);
        block[at] = byte;
        block
    };
    for (second, cause) in [
        (vec![], "offset 0x200: the file is damaged or cut off: it has 1 of its 2 blocks"),
        (vec![0; 100], "offset 0x200: the file is damaged or cut off: a block needs 512"),
        (second(511, 0), "offset 0x200: this is no UF2 block"),
        (second(17, 2), "offset 0x200: the block claims 513 bytes"),
        (second(9, 0x10), "offset 0x200: this block is part of a named file"),
        (uf2(2, 0, (1, 2), &[2]), "several families"),
    ] {
        assert_refused([first.clone(), second].concat(), &[], None, cause);
    }
}

#[test]
fn a_bit_file_loses_its_header() {
    let (data, stated) = (noise(100), [("image_format", "bit")]);
    let file = bit(&data);
    assert_loads(&file, &[("image_offset", "16")], &[(16, &data)]);
    assert_loads(&file, &[("image_format", "raw")], &[(0, &file)]);
    assert_refused(&file[..100], &[], None, "offset 0x2a: the file is damaged or cut off");
    assert_refused([&file[..], &[0]].concat(), &[], None, "offset 0x8e: 1 bytes follow");
    assert_refused(&data, &stated, None, "not the header of a Xilinx");
    let dump = array(&[(0, &file)]);
    assert_loads(&dump, &[], &[(0, &dump)]);
}

#[test]
fn dfuse_elements_for_other_memories_are_left_out() {
    let flash: &[(u32, &[u8])] = &[(0x9000_0000, &[1, 2]), (0x9000_0003, &[3])];
    assert_noted("a.dfu", with_suffix(&dfuse(&[flash])), &QSPI, &[1, 2, 0xFF, 3], "");
    let both = with_suffix(&dfuse(&[&[(0x0800_0000, &[9])], flash]));
    assert_noted("a.dfu", &both, &QSPI, &[1, 2, 0xFF, 3], "0x8000000 is for another memory");
    assert_refused(&both, &[], None, "0x90000000, set image_base");
}

#[test]
fn a_dfu_suffix_is_checked_and_left_out() {
    assert_noted("a.dfu", with_suffix(&noise(50)), &[], &noise(50), "");
    let mut file = with_suffix(&dfuse(&[&[(0, &noise(50))]]));
    assert_refused(&file[..300], &[], None, "offset 0x125: the file is damaged or cut off");
    assert_refused(&file[..350], &[], None, "no DFU suffix");
    file[300] ^= 1;
    assert_refused(&file, &[], None, "offset 0x163: bad checksum");
}
