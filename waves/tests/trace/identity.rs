//! `--part auto`.

use crate::buses::signature;
use crate::running::{assert_says, check};
use crate::script::{SPI, Script};

#[test]
fn the_part_is_the_one_with_the_recorded_identity() {
    // A chip that is asleep does not answer the first time.
    let asleep = Script::spi().frame(1000, &[0x9F], &[0xFF; 3]);
    for (trace, part) in [
        (Script::hasty().vcd(SPI), "M45PE20-75"),
        (asleep.frame(1000, &[0x9F], &[0x20, 0x20, 0x15]).vcd("cs=S sck=C dq=IO"), "M25P16"),
        (signature(0xE2).vcd("e=E g=G w=W a=A dq=DQ"), "M29F040-70"),
    ] {
        let run = check(trace, "part=auto");
        assert_says(&run.console, &[&format!("the part is {part}")]);
        assert_eq!(run.report()["part"], part);
    }
}

#[test]
fn an_unknown_chip_is_made_from_its_sfdp_table() {
    // JESD216: one table of nine words at 10h, for 1 MiB with 4 KiB erases by 20h.
    let header = [*b"SFDP", [0, 1, 0, 0xFF], [0, 0, 1, 9], [0x10, 0, 0, 0xFF]].concat();
    let words = [0xFF80_20E5_u32, 0x007F_FFFF, 0, 0, 0xFFFF_FFEE, 0xFFFF, 0xFFFF, 0x200C, 0];
    let script = (Script::spi().frame(1000, &[0x9F], &[0x0B, 0x40, 0x14]))
        .frame(1000, &[0x5A, 0, 0, 0, 0], &header)
        .frame(1000, &[0x5A, 0, 0, 0x10, 0], words.map(u32::to_le_bytes).as_flattened());
    let run = check(script.vcd(SPI), "part=auto dump=all.bin");
    assert_eq!(run.rules(), [""; 0]);
    assert_says(&run.console, &["0B 40 14 is no built-in part's", "from the recorded SFDP table"]);
    assert_eq!(run.folder.path().join("all.bin").metadata().unwrap().len(), 1 << 20);
}

#[test]
fn with_neither_the_parts_that_fit_the_traffic_are_listed() {
    // Only the page-erasable parts have DBh.
    let script = Script::spi().frame(1000, &[0x06], &[]).frame(1000, &[0xDB, 0, 0, 0], &[]);
    let run = check(script.vcd(SPI), "part=auto");
    assert_says(
        run.error(),
        &["no read of the chip's identity", "fit the traffic: M45PE20-75, M45PE40-75"],
    );
    assert!(!run.error().contains("M25P16"));
}

#[test]
fn a_chip_that_never_gives_its_identity_is_named_as_the_cause() {
    let run = check(Script::spi().frame(1000, &[0x9F], &[0xFF; 3]).vcd(SPI), "part=auto");
    assert_says(run.error(), &["identity reads as FFh or 00h", "asleep, busy or absent"]);
}
