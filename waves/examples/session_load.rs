//! Plays SPI traffic into a session, for `bench/session_rows.py`.
//!
//! Usage: `session_load TRAFFIC EDGES [bare | NAME=VALUE...]`. `traffic.rs` names the kinds of
//! traffic, and `bare` drives the model with no session around it.

#[path = "../../bench/traffic.rs"]
mod traffic;

use std::error::Error;
use std::process::ExitCode;

use norvip::{Flash, Time, Watch, Wiring};
use norvip_waves::{Options, Session};
use traffic::{Traffic, play};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let ([kind, edges], rest) =
        words.split_first_chunk().ok_or("give the traffic and its edges")?;
    let Traffic { part, settings, image, opening, repeated } = Traffic::named(kind)?;
    let rounds = edges.parse::<usize>()?.div_ceil(repeated.len());
    println!("{} edges", rounds * repeated.len());
    let (mut waves, mut now) =
        (std::iter::once(&opening).chain(std::iter::repeat_n(&repeated, rounds)), Time::ZERO);
    if rest == ["bare"] {
        let (mut flash, mut watch) =
            (Flash::new(&part, &settings, Wiring::LIVE)?, Watch::default());
        watch.hints = true;
        flash.watch(watch);
        flash.write(0, &image)?;
        waves.try_for_each(|wave| play(wave, &mut now, |time, pins| flash.step(time, pins)))?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut options = Options::default();
    options.settings = settings;
    for word in rest {
        let (name, value) = word.split_once('=').ok_or("give options as NAME=VALUE")?;
        options.set(name, value)?;
    }
    let mut session = Session::new(&part, options, Wiring::LIVE)?;
    session.flash_mut().write(0, &image)?;
    waves.try_for_each(|wave| play(wave, &mut now, |time, pins| session.step(time, pins)))?;
    Ok(session.finish()?.exit_status().into())
}
