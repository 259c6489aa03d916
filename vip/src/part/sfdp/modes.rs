//! The registers and modes: status, quad enable, QPI, four-byte addresses, suspend, sleep, reset.

use super::draft::{Draft, Protocol};
use super::tables::Tables;
use super::wide::Wide;
use super::{cycles, reads};

/// What three address bytes reach.
const SEGMENT: u32 = 16 << 20;

/// What every chip has, and no table lists.
pub(super) fn basics(draft: &mut Draft) {
    draft.plain("WREN", 0x06, "write-enable", "");
    draft.plain("WRDI", 0x04, "write-disable", "");
    draft.plain("RDID", 0x9F, "read-identity", "");
    draft.plain("RDSR", 0x05, "read-status", "");
    draft.row(Protocol::Spi, "READ_SFDP", 0x5A, "action = \"read-sfdp\", dummy = 8");
}

pub(super) fn four_byte_addresses(tables: &Tables, size: u32, draft: &mut Draft) -> Wide {
    let (stated, ways) = (tables.features.bits(18, 17), tables.basic.filled(16));
    if size > SEGMENT && !matches!(stated, 1 | 2) {
        draft.note(format!(
            "The table claims three-byte addresses only, which cannot reach {} MiB: the chip is \
             taken to have four-byte ones too.",
            size >> 20
        ));
    } else if !matches!(stated, 1 | 2) {
        return Wide::None;
    }
    let is_fixed = stated == 2 || ways.is_some_and(|ways| ways.bit(30));
    let has = |bit| ways.is_some_and(|ways| ways.bit(bit));
    let lines: Vec<String> = (24..size.ilog2()).map(|line| format!("A{line}")).collect();
    // The bank register has the mode in its top bit. Without it, no instruction reads the mode.
    let (has_bank, has_extension) = (has(27) && !is_fixed, has(26) && !is_fixed);
    let register = if has_bank { "registers.BANK" } else { "registers.ADDRESS" };
    let mut names = ["-"; 8];
    names[7] = "ADS";
    if has_bank {
        names.iter_mut().zip(&lines).for_each(|(name, line)| *name = line);
        draft.set(register, "writable", format!("{:#04X}", 0x80 | ((1 << lines.len()) - 1)));
        draft.plain("READ_BANK", 0x16, "read-status", ", register = \"BANK\"");
        draft.plain("WRITE_BANK", 0x17, "write-status", ", register = \"BANK\", wel = false");
    } else if has_extension && !lines.is_empty() {
        draft.set("registers.EAR", "names", format!("\"{}\"", lines.join(" ")));
        draft.set("registers.EAR", "writable", format!("{:#04X}", (1 << lines.len()) - 1));
        draft.set("registers.EAR", "volatile", "0xFF");
        draft.plain("READ_EAR", 0xC8, "read-status", ", register = \"EAR\"");
        draft.plain("WRITE_EAR", 0xC5, "write-status", ", register = \"EAR\", wel = false");
    }
    if (has_bank || has_extension) && !lines.is_empty() {
        draft.set("modes", "extended_address", format!("{lines:?}"));
    }
    draft.set(register, "names", format!("\"{}\"", names.join(" ")));
    draft.set(register, "volatile", "0xFF");
    draft.set("modes", "four_byte", "\"ADS\"");
    if is_fixed {
        draft.set(register, "initial", "0x80");
    } else if has(24) || has(25) || !(has_bank || has_extension) {
        if !has(24) && !has(25) {
            draft.note(
                "The table has no way into four-byte mode: B7h and E9h are taken to switch it.",
            );
        }
        // Each has a bit for the plain instruction, and one for it after WREN.
        for (name, opcode, set, bit) in
            [("ENTER_4B", 0xB7, "ADS", 24), ("EXIT_4B", 0xE9, "!ADS", 14)]
        {
            let wel = if has(bit + 1) && !has(bit) { ", wel = true" } else { "" };
            draft.plain(name, opcode, "set-bits", &format!(", set = \"{set}\"{wel}"));
        }
    }
    match tables.four_byte.word(1).zip(tables.four_byte.word(2)) {
        Some((support, opcodes)) => Wide::Listed(support, opcodes),
        None if has(29) || ways.is_none() => {
            draft.note(
                "The table does not list its four-byte instructions: the usual ones are taken.",
            );
            Wide::Usual
        }
        None => Wide::None,
    }
}

pub(super) fn write(tables: &Tables, draft: &mut Draft) {
    protocols(tables, draft);
    status(tables, draft);
    suspend(tables, draft);
    sleep_and_reset(tables, draft);
    // Many chips have these, and a table cannot say.
    let usual = [("WRSR2", 0x31), ("WRSR3", 0x11), ("UNLOCK_ALL", 0x98), ("WRITE_VCR", 0x81)];
    let by_width = match reads::has_quad(tables) {
        true => &[("PP_QUAD", 0x32), ("PP_QUAD_IO", 0x38)][..],
        false => &[("WRITE_CR2", 0x72)],
    };
    for &(name, opcode) in usual.iter().chain(by_width) {
        draft.not_modelled(name, opcode);
    }
}

fn protocols(tables: &Tables, draft: &mut Draft) {
    let [has_dual, has_qpi] = [Protocol::Dual, Protocol::Qpi].map(|it| reads::has(tables, it));
    if !has_dual && !has_qpi {
        return;
    }
    draft.set("registers.PROTOCOL", "names", "\"DPI QPI\"");
    draft.set("registers.PROTOCOL", "volatile", "0xFF");
    if has_dual {
        draft.set("modes", "dual", "\"DPI\"");
    }
    if has_qpi {
        draft.set("modes", "qpi", "\"QPI\"");
    }
    let ways = tables.basic.filled(15).filter(|_| has_qpi);
    let has = |bit| ways.is_some_and(|ways| ways.bit(bit));
    let set = |condition| format!("action = \"set-bits\", set = \"{condition}\"");
    if has(4) || has(5) {
        let quad = if has(5) { "" } else { ", quad = true" };
        draft.row(Protocol::Spi, "ENTER_QPI", 0x38, &(set("QPI") + quad));
    }
    for (bit, protocol, name, opcode, condition) in [
        (6, Protocol::Spi, "ENTER_QPI_35", 0x35, "QPI"),
        (0, Protocol::Qpi, "EXIT_QPI", 0xFF, "!QPI"),
        (1, Protocol::Qpi, "EXIT_QPI_F5", 0xF5, "!QPI"),
    ] {
        if has(bit) {
            draft.row(protocol, name, opcode, &set(condition));
        }
    }
    if has_dual || !(has(4) || has(5) || has(6)) {
        draft.note("A change of protocol through a configuration register is not modelled.");
    }
    if has_dual || has(7) || has(8) || ways.is_none() {
        draft.not_modelled("WRITE_PROTOCOL", 0x61);
        draft.not_modelled("WRITE_REGISTER", 0x71);
    }
}

/// The status registers, by where the table puts the QE bit and how it is written.
fn status(tables: &Tables, draft: &mut Draft) {
    let way = tables.basic.filled(15).map(|word| word.bits(22, 20)).filter(|&way| way != 7);
    if way.is_none() && reads::has_quad(tables) {
        draft.note("The table does not tell of a QE bit: quad instructions work without one.");
    }
    // The bit, the opcodes that read and write register 2, and what 01h does with that register.
    let (bit, read, write, more) = match way {
        None => (None, Some(0x35), None, ", registers = 2"),
        Some(0) => (None, None, None, ""),
        Some(1) => (Some(9), Some(0x35), None, ", registers = 2, short_clears = 0xFF00"),
        Some(2) => (Some(6), None, None, ", registers = 2"),
        Some(3) => (Some(15), Some(0x3F), Some(0x3E), ""),
        Some(6) => (Some(9), Some(0x35), Some(0x31), ""),
        Some(_) => (Some(9), Some(0x35), None, ", registers = 2"),
    };
    draft.set("status", "writable", if way == Some(0) { "0xFC" } else { "0xFFFC" });
    // The table says nothing of the other bits, so a recorded chip may show anything in them.
    let known = bit.map_or(0, |bit| 1 << bit) | 0x03;
    draft.set("status", "reserved", format!("{:#06X}", 0xFFFF & !known));
    if let Some(bit) = bit {
        draft.set("status", "quad_enable_bit", bit);
        draft.note("QE starts clear: if your chip comes with it set, say so with quad_enable.");
    }
    let cycle = ", cycle = \"tW\", holds_wel = true";
    draft.plain("WRSR", 0x01, "write-status", &format!("{more}{cycle}"));
    if let Some(opcode) = read {
        draft.plain("RDSR2", opcode, "read-status", ", register = 2");
    }
    if let Some(opcode) = write {
        draft.plain("WRSR2", opcode, "write-status", &format!(", register = 2{cycle}"));
    }
    if tables.basic.filled(16).is_none_or(|word| word.bit(2) || word.bit(3)) {
        draft.plain("WREN_VOLATILE", 0x50, "write-enable-volatile", "");
    }
    if tables.basic.filled(14).is_some_and(|word| word.bit(3)) {
        draft.set("registers.FLAGS", "names", "\"- - - - - - - READY\"");
        draft.set("registers.FLAGS", "reserved", "0x7F");
        draft.set("flags", "ready", "[\"READY\"]");
        draft.plain("READ_FLAGS", 0x70, "read-status", ", register = \"FLAGS\"");
    }
}

fn suspend(tables: &Tables, draft: &mut Draft) {
    let words = tables.basic.word(12).zip(tables.basic.word(13));
    let Some((times, opcodes)) = words.filter(|(times, _)| !times.bit(31)) else { return };
    draft.set("limits", "tSUS", stated(cycles::delay(times, 24)));
    // Programs may have opcodes of their own.
    for (name, action, low) in [("SUSPEND", "suspend", 24), ("RESUME", "resume", 16)] {
        let (erase, program) = (opcodes.opcode(low), opcodes.opcode(low - 16));
        let program = program.filter(|&program| Some(program) != erase);
        let only = if program.is_some() { ", only = \"erase\"" } else { "" };
        if let Some(opcode) = erase {
            draft.plain(name, opcode, action, only);
        }
        if let Some(opcode) = program {
            draft.plain(&format!("{name}_PROGRAM"), opcode, action, ", only = \"program\"");
        }
    }
}

fn stated(time: String) -> String {
    format!("{{ value = {time}, source = \"the SFDP table\" }}")
}

fn sleep_and_reset(tables: &Tables, draft: &mut Draft) {
    let sleep = match tables.basic.word(14) {
        None => Some((0xB9, 0xAB, "\"30us\"".into())),
        Some(word) if word.bit(31) => None,
        Some(word) => (word.opcode(23).zip(word.opcode(15)))
            .map(|(enter, exit)| (enter, exit, stated(cycles::delay(word, 8)))),
    };
    if let Some((enter, exit, delay)) = sleep {
        draft.set("limits", "tDP", "\"10us\"");
        draft.set("limits", "tRDP", delay);
        draft.plain("DP", enter, "power-down", "");
        draft.plain("RDP", exit, "release-read-signature", ", dummy = 24");
    }
    draft.set("limits", "tRST", "\"40us\"");
    let ways = tables.basic.filled(16);
    if ways.is_none_or(|ways| ways.bit(12)) {
        draft.plain("RESET_ENABLE", 0x66, "reset-enable", "");
        draft.plain("RESET", 0x99, "reset", "");
    }
    if ways.is_some_and(|ways| ways.bit(11)) {
        draft.plain("RESET_F0", 0xF0, "reset", ", needs_enable = false");
    }
    draft.row(Protocol::Spi, "MODE_RESET", 0xFF, "action = \"mode-reset\"");
}
