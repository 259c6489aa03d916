//! The outputs of a read at double rate on one line, live and recorded.

use norvip::{Level, Pin};

use crate::wave::{HALF, US, Wave};

/// 0Dh from address 0, with its 6 dummy clocks.
fn header(wave: Wave) -> Wave {
    wave.select().bytes(&[0x0D]).clock(false, HALF, HALF).bits(&[0; 3], 11 + 6, HALF, HALF)
}

/// Table 42 gives tCLQV as 7 ns, and 8 ns at double rate.
#[test]
fn microns_data_is_valid_later_than_at_single_rate() {
    let q_after = |ps| {
        let wave = header(Wave::new()).set(Pin::C, false).wait(ps);
        let mut flash = wave.flash("N25Q256A11");
        wave.play(&mut flash);
        flash.outputs().q()
    };
    assert_eq!([q_after(7_999), q_after(8_000)], [Level::X, Level::High]);
}

/// Winbond's tCLQX is 1.5 ns.
#[test]
fn a_recorded_bit_is_compared_if_it_is_sampled_before_it_goes() {
    let rules = |delay| {
        let read = |wave: Wave, q| header(wave).set(Pin::Q, q).bits(&[0], 4, HALF, HALF);
        let ended = |wave: Wave| wave.deselect().wait(US);
        let wave = Wave::new().recorded().setting("sample_delay", delay);
        ended(read(ended(read(wave, false)), true)).rules("W25Q128JV-IM")
    };
    assert_eq!(rules("1ns"), ["data-mismatch"]);
    assert_eq!(rules("2ns"), ["tCLQX"; 2]);
}
