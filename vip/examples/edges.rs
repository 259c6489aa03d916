//! Plays SPI traffic into the core, for `make bench` to count instructions, allocations and memory.
//!
//! usage: edges read|quad|program|violate EDGES step|poll|none
//!        edges start TIMES SIZE
//!
//! `step` gives the model each edge, `poll` also asks for its outputs and deadline, and `none` runs
//! the same loop without it, so that the loop's own cost can be taken off.

use std::hint::black_box;
use std::time::Instant;

use norvip::{Bits, Error, Event, Flash, Part, Pin, Pins, Settings, Time, Wiring};

/// The levels of each edge, with the time that they last.
type Wave = Vec<(Pins, Time)>;

struct Traffic {
    wave: Wave,
    pins: Pins,
    half: Time,
}

impl Traffic {
    fn hold(&mut self, pin: Pin, level: bool, time: Time) {
        self.pins.set(pin, level);
        self.wave.push((self.pins, time));
    }

    fn clocks(&mut self, count: usize) {
        for _ in 0..count {
            self.hold(Pin::C, false, self.half);
            self.hold(Pin::C, true, self.half);
        }
    }

    fn bytes(&mut self, bytes: impl IntoIterator<Item = u8>) {
        for byte in bytes {
            for bit in (0..8).rev() {
                self.pins.set(Pin::D, byte >> bit & 1 != 0);
                self.clocks(1);
            }
        }
    }

    fn frame(&mut self, bytes: impl IntoIterator<Item = u8>, rest: Time) {
        self.hold(Pin::S, false, self.half);
        self.bytes(bytes);
        self.hold(Pin::S, true, rest);
    }
}

fn pattern(length: u32) -> impl Iterator<Item = u8> {
    (0..length).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8)
}

/// The edges that come once, and those that repeat.
fn traffic(scenario: &str) -> (Wave, Wave) {
    let half = Time::from_ps(if scenario == "violate" { 5_000 } else { 10_000 });
    let mut traffic = Traffic { wave: Wave::new(), pins: Pins::default().with(Pin::C, true), half };
    traffic.hold(Pin::S, true, Time::from_us(1));
    if scenario != "program" {
        traffic.hold(Pin::S, false, half);
        traffic.bytes([if scenario == "quad" { 0x6B } else { 0x0B }, 0, 0, 0, 0]);
    }
    let opening = std::mem::take(&mut traffic.wave);
    if scenario == "program" {
        traffic.frame([0x06], Time::from_us(1));
        traffic.frame([0x02, 0, 1, 0].into_iter().chain(pattern(256)), Time::from_ms(1));
        traffic.frame([0x05, 0], Time::from_us(1));
    } else {
        if scenario == "quad" {
            traffic.pins.set_bits(Pin::Dq, Bits::Z);
        }
        traffic.clocks(2048);
    }
    (opening, traffic.wave)
}

#[inline(never)]
fn play(
    wave: &Wave,
    now: &mut Time,
    mut edge: impl FnMut(Time, Pins) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut time = *now;
    for &(pins, length) in wave {
        edge(time, pins)?;
        time += length;
    }
    *now = time;
    Ok(())
}

/// Reads a W25Q128JV of this size and makes a chip of it, so many times.
fn start(times: usize, size: &str) -> Result<(), Box<dyn std::error::Error>> {
    for _ in 0..times {
        let part = Part::parse(&format!("extends = 'W25Q128JV'\nsize = '{size}'"), "sized.toml")?;
        black_box(Flash::new(&part, &Settings::default(), Wiring::LIVE)?);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let argument = |index: usize, default| arguments.get(index).map_or(default, String::as_str);
    let (scenario, edges, mode) =
        (argument(0, "read"), argument(1, "10000000").parse::<usize>()?, argument(2, "step"));

    if scenario == "start" {
        return start(edges, mode);
    }
    let part = Part::find(if scenario == "quad" { "W25Q128JV" } else { "M45PE20-75" })?;
    let mut flash = Flash::new(&part, &Settings::default(), Wiring::LIVE)?;
    if scenario != "program" {
        flash.write(0, &pattern(1 << 18).collect::<Vec<_>>())?;
    }
    let (opening, repeated) = traffic(scenario);
    let (mut now, mut violations, started) = (Time::ZERO, 0, Instant::now());
    let mut count = |flash: &mut Flash| {
        violations += flash.events().filter(|event| matches!(event, Event::Violation(_))).count()
    };
    play(&opening, &mut now, |time, pins| flash.step(time, pins))?;
    let rounds = edges.div_ceil(repeated.len());
    for _ in 0..rounds {
        match mode {
            "step" => play(&repeated, &mut now, |time, pins| flash.step(time, pins))?,
            "poll" => play(&repeated, &mut now, |time, pins| {
                flash.step(time, pins)?;
                black_box((flash.outputs(), flash.next_deadline()));
                Ok(())
            })?,
            // Passing the time on keeps the loop, and adds the one store that `step` makes of it too.
            _ => play(&repeated, &mut now, |time, _| {
                black_box(time);
                Ok(())
            })?,
        }
        count(&mut flash);
    }
    flash.finish();
    count(&mut flash);
    let edges = rounds * repeated.len();
    println!(
        "{edges} edges, {violations} violations, {:.2} ns an edge",
        started.elapsed().as_nanos() as f64 / edges as f64
    );
    if mode != "none" && (violations > 0) != (scenario == "violate") {
        return Err(format!("the {scenario} traffic raised {violations} violations").into());
    }
    Ok(())
}
