//! Drives a session with READ frames, for `bench/session_rows.py`.
//!
//! Usage: `session_load FRAMES BYTES HALF_PERIOD_PS GAP_PS [bare | NAME=VALUE...]`.
//! `bare` drives the model with no session around it.

use std::error::Error;
use std::hint::black_box;
use std::process::ExitCode;

use norvip::{Flash, Part, Pin, Pins, Time, Wiring};
use norvip_waves::{Options, Session};

const READ_FROM_ZERO: u32 = 0x0300_0000;

#[inline(never)]
fn drive<E>(
    [frames, bytes, half, gap]: [u64; 4],
    mut step: impl FnMut(Time, Pins) -> Result<(), E>,
) -> Result<(), E> {
    let idle = Pins::default().with(Pin::S, true).with(Pin::C, false).with(Pin::D, false);
    let mut now = 0;
    let mut after = |ps: u64, pins: Pins| {
        now += ps;
        step(Time::from_ps(now), black_box(pins))
    };
    after(0, idle)?;
    for _ in 0..frames {
        let (mut bits, mut wait) = (READ_FROM_ZERO, gap);
        for _ in 0..32 + 8 * bytes {
            let low = idle.with(Pin::S, false).with(Pin::D, bits >> 31 == 1);
            after(wait, low)?;
            after(half, low.with(Pin::C, true))?;
            (bits, wait) = (bits << 1, half);
        }
        after(half, idle)?;
    }
    Ok(())
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let (numbers, rest) = words.split_first_chunk::<4>().ok_or("give four numbers")?;
    let shape =
        [numbers[0].parse()?, numbers[1].parse()?, numbers[2].parse()?, numbers[3].parse()?];
    let (part, mut options) = (Part::find("M45PE20-75")?, Options::default());
    let data: Vec<u8> = (0..4096_u32).map(|n| (n.wrapping_mul(0x9E37_79B1) >> 24) as u8).collect();
    if rest == ["bare"] {
        let mut flash = Flash::new(&part, &options.settings, Wiring::LIVE)?;
        flash.write(0, &data)?;
        drive(shape, |time, pins| flash.step(time, pins))?;
        return Ok(u8::from(flash.has_events()).into());
    }
    for word in rest {
        let (name, value) = word.split_once('=').ok_or("give options as NAME=VALUE")?;
        options.set(name, value)?;
    }
    let mut session = Session::new(&part, options, Wiring::LIVE)?;
    session.flash_mut().write(0, &data)?;
    drive(shape, |time, pins| session.step(time, pins))?;
    Ok(session.finish()?.exit_status().into())
}
