//! What a recording teaches the model about registers, locks and suspends, and what stays open.

use norvip::Pin;

use crate::bench::*;
use crate::wave::{US, Wave};

const WINBOND: &str = "W25Q128JV";
const MACRONIX: &str = "MX25L12845G";
const MISMATCH: [&str; 1] = ["data-mismatch"];

fn trace() -> Wave {
    Wave::new().recorded()
}

fn unknown() -> Wave {
    trace().setting("start", "unknown")
}

impl Wave {
    fn status(self, opcode: u8, shown: u8) -> Wave {
        self.exchange(&[opcode], &[shown])
    }

    fn power_cycle(self) -> Wave {
        self.set(Pin::Vcc, false).wait(US).set(Pin::Vcc, true).wait(10_000 * US)
    }

    /// The rules broken in it and in what follows a gap after it.
    fn gap_and(self, part: &str, rest: impl Fn(Wave) -> Wave) -> Vec<&'static str> {
        let mut flash = self.flash(part);
        self.play(&mut flash);
        flash.forget();
        let idle = Wave::blank().wait(self.now + 1).set(Pin::S, true).set(Pin::C, false);
        rest(idle.wait(US)).play(&mut flash);
        flash.finish();
        ids(&violations(flash.events()))
    }
}

#[test]
fn sus_and_reserved_bits_are_never_compared() {
    let second = |shown| trace().status(0x35, 0x02).status(0x35, shown).rules(WINBOND);
    assert_eq!([second(0x82), second(0x06)], [NONE; 2]);
}

#[test]
fn a_chip_that_shows_ready_and_no_sus_had_finished_before_the_suspend() {
    let suspended = || trace().frame(&[WREN]).frame(&addressed(0x20, 0, &[])).frame(&[0x75]);
    let read = |wave: Wave| wave.exchange(&addressed(READ, 0, &[]), &[0xFF]).rules(WINBOND);
    let stopped = || suspended().wait(20 * US).status(RDSR, 0);
    assert_eq!(read(stopped().status(0x35, 0x02)), NONE);
    assert_eq!(read(stopped().status(0x35, 0x82)), ["busy"]);
    // SUS rises only once the chip has stopped.
    assert_eq!(read(suspended().status(0x35, 0x02).wait(20 * US).status(RDSR, 0)), ["busy"]);
}

#[test]
fn a_read_teaches_no_bit_that_is_known_and_no_volatile_bit_for_good() {
    let known = trace().status(0x35, 0x02).status(0x35, 0x42).status(0x35, 0x02);
    assert_eq!(known.rules(WINBOND), MISMATCH);
    // In Macronix's configuration register TB is stored, and the dummy count is not.
    let restarted = |shown| trace().status(0x15, 0x48).power_cycle().status(0x15, shown);
    assert_eq!(restarted(0x08).rules(MACRONIX), NONE);
    assert_eq!(restarted(0x48).rules(MACRONIX), MISMATCH);
}

#[test]
fn a_chip_that_was_seen_with_qe_clear_can_clear_it_again() {
    let write = |wave: Wave, value| wave.frame(&[WREN]).frame(&[0x31, value]).wait(15_000 * US);
    let cleared = write(write(trace().status(0x35, 0x00), 0x02), 0x00);
    assert_eq!(cleared.status(0x35, 0x00).rules(WINBOND), NONE);
}

#[test]
fn a_volatile_write_needs_no_wel_to_be_certain() {
    let written = unknown().frame(&[0x50]).frame(&[0x11, 0x20]);
    assert_eq!(written.status(0x15, 0x60).rules(WINBOND), MISMATCH);
}

#[test]
fn a_status_write_that_may_have_lacked_wren_settles_no_bit_that_was_open() {
    let written = unknown().frame(&[0x11, 0x20]).wait(15_000 * US).status(RDSR, 0);
    assert_eq!(written.status(0x15, 0x60).rules(WINBOND), NONE);
}

#[test]
fn only_the_register_that_holds_wel_shows_it() {
    let ready = || unknown().status(0x70, 0x80);
    let erase = |wave: Wave| wave.frame(&addressed(0xD8, 0, &[])).rules("N25Q256A11");
    assert_eq!(erase(ready()), NONE);
    assert_eq!(erase(ready().status(RDSR, 0)), ["wel-not-set"]);
}

#[test]
fn with_an_unknown_start_modes_and_error_bits_are_open_until_they_are_seen() {
    let flags = |wave: Wave| wave.status(0x70, 0xB3).rules("N25Q256A11");
    assert_eq!((flags(unknown()), flags(trace())), (vec![], MISMATCH.to_vec()));
    // What the settings say holds until there is a gap.
    let given = || unknown().setting("status", "0x0200");
    assert_eq!(given().status(RDSR, 0x04).rules(WINBOND), MISMATCH);
    assert_eq!(given().gap_and(WINBOND, |wave| wave.status(RDSR, 0x04)), NONE);
}

#[test]
fn a_gap_ends_every_wait_and_shows_no_bit() {
    assert_eq!(trace().frame(&[DP]).gap_and(WINBOND, |wave| wave.status(RDSR, 0)), NONE);
    assert_eq!(trace().gap_and(WINBOND, |wave| wave.status(RDSR, 0x04)), NONE);
}

#[test]
fn a_lock_is_compared_in_its_own_bit_and_only_if_it_is_known() {
    let lock = |shown| trace().exchange(&addressed(0x3D, 0, &[]), &[shown]).rules(WINBOND);
    assert_eq!((lock(0xFF), lock(0xFE)), (vec![], MISMATCH.to_vec()));
    // After power-up every write lock of Microchip's is set, and no read lock.
    let locks = |wave: Wave| wave.status(RDSR, 0).exchange(&[0x72], &[0; 10]).rules("SST26VF032B");
    assert_eq!((locks(unknown()), locks(trace())), (vec![], MISMATCH.to_vec()));
}

#[test]
fn a_register_that_is_being_written_may_show_either_value() {
    let idle = || trace().status(RDSR, 0).frame(&[WREN]);
    assert_eq!(idle().frame(&[0x01, 0x04]).status(RDSR, 0x03).rules(WINBOND), NONE);
    let erasing = idle().frame(&addressed(0x20, 0, &[]));
    assert_eq!(erasing.status(RDSR, 0x07).rules(WINBOND), MISMATCH);
}

#[test]
fn a_flag_status_shows_busy_as_0() {
    let polled = |shown| unknown().status(0x70, shown).frame(&[WREN]).rules("N25Q256A11");
    assert_eq!((polled(0x80), polled(0x00)), (vec![], vec!["busy"]));
}

#[test]
fn the_first_status_is_believed_whatever_came_before_and_no_later_one_is() {
    let identified = || unknown().exchange(&[RDID], &[0x20, 0x40, 0x12]).frame(&[WRDI]);
    let erase = |wave: Wave| wave.frame(&addressed(PE, 0, &[])).rules("M45PE20");
    assert_eq!(erase(identified().status(RDSR, 0x02)), NONE);
    assert_eq!(erase(identified().status(RDSR, 0x00).status(RDSR, 0x02)), ["wel-not-set"]);
}

#[test]
fn a_silent_chip_teaches_nothing_about_cells_that_are_known_or_were_not_read() {
    let mut flash = unknown().flash("M45PE20");
    flash.write(1, &[0x5A]).unwrap();
    let read = unknown().exchange(&addressed(READ, 0, &[]), &[0x00; 2]);
    read.exchange(&[RDID], &[0x00; 5]).play(&mut flash);
    assert_eq!(flash.read(0, 5).unwrap(), [0x00, 0x5A, 0xFF, 0xFF, 0xFF]);
}

#[test]
fn another_register_does_not_count_as_the_first_status() {
    let identified = unknown().exchange(&[RDID], &[0xEF, 0x40, 0x18]).frame(&[WRDI]);
    let enabled = identified.status(0x35, 0x02).status(RDSR, 0x02);
    assert_eq!(enabled.frame(&addressed(0x20, 0, &[])).rules(WINBOND), NONE);
}
