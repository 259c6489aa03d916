//! Plays SPI traffic into the core, for `make bench` to count instructions, allocations and memory.
//!
//! usage: edges TRAFFIC EDGES step|poll|none
//!        edges start TIMES SIZE
//!
//! `traffic.rs` names the kinds of traffic. `step` gives the model each edge, `poll` also asks for
//! its outputs and deadline, and `none` runs the same loop without it, so that the loop's own cost
//! can be taken off.

#[path = "../../bench/traffic.rs"]
mod traffic;

use std::hint::black_box;
use std::time::Instant;

use norvip::{Event, Flash, Part, Settings, Time, Watch, Wiring};
use traffic::{Traffic, play};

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
    let (kind, edges, mode) =
        (argument(0, "read"), argument(1, "10000000").parse::<usize>()?, argument(2, "step"));
    if kind == "start" {
        return start(edges, mode);
    }
    let Traffic { part, settings, image, opening, repeated } = Traffic::named(kind)?;
    let mut flash = Flash::new(&part, &settings, Wiring::LIVE)?;
    let mut watch = Watch::default();
    watch.hints = true;
    flash.watch(watch);
    flash.write(0, &image)?;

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
                flash
                    .step(time, pins)
                    .map(|()| _ = black_box((flash.outputs(), flash.next_deadline())))
            })?,
            // Passing the time on keeps the loop, and adds the one store that `step` makes of it too.
            _ => play(&repeated, &mut now, |time, _| Ok::<_, norvip::Error>(_ = black_box(time)))?,
        }
        count(&mut flash);
    }
    flash.finish();
    count(&mut flash);
    let edges = rounds * repeated.len();
    let each = started.elapsed().as_nanos() as f64 / edges as f64;
    println!("{edges} edges, {violations} violations, {each:.2} ns an edge");
    if mode != "none" && (violations > 0) != kind.starts_with("faulty") {
        return Err(format!("the {kind} traffic raised {violations} violations").into());
    }
    Ok(())
}
