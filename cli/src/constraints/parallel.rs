//! A parallel flash has no clock. The controller counts its own, and the pads get what is left.

use norvip::Pin;

use super::script::{Script, ns};
use super::{Constraints, Design};

const CLOCK: &str = "flash_bus";

/// What a read leaves for the way out of the controller and back in, unless its length is stated.
const USUAL_PADS: i64 = 10_000;

/// The intervals of a write that W controls, and of the turn-around after a read.
const COUNTED: [&str; 11] = [
    "tELWL", "tAVWL", "tAVWH", "tDVWH", "tWLWH", "tWLAX", "tWHAX", "tWHDX", "tWHEH", "tWHWL",
    "tGHQZ",
];

pub(super) fn write(
    design: &Design,
    flags: &Constraints,
    script: &mut Script,
) -> Result<(), String> {
    let spi_only = [
        ("--dtr", flags.dtr),
        ("--source", flags.source.is_some()),
        ("--clock-delay", flags.clock_delay.is_some()),
    ];
    if let Some((flag, _)) = spi_only.iter().find(|(_, given)| *given) {
        return Err(format!("{flag} is for SPI parts, and the {} is parallel", design.part.name()));
    }
    let Design { period, data_delay: board, ports, .. } = design;
    let clocks_for = |time: i64| (time + period - 1) / period;
    let [address, enable] = [design.figure("tAVQV")?, design.figure("tELQV")?];
    let access = if enable.ps > address.ps { enable } else { address };
    let trip = access.ps + 2 * board.max;
    let clocks = match flags.sample_delay {
        None => clocks_for(trip + USUAL_PADS),
        Some(sample) => (sample + period / 20) / period,
    };
    if clocks == 0 {
        return Err("--sample-delay: a read takes one clock or more".into());
    }
    let left = clocks * period - trip;
    let out = (left / 2).clamp(0, *period);

    script.section("A virtual clock that stands for the controller's own.");
    script.command(&format!("create_clock -name {CLOCK} -period {}", ns(*period)));

    script.section(&format!(
        "A read is sampled {clocks} clocks after it starts. {} and the board's {} each way leave \
         {} for the pads. The outputs get {} of it.",
        access.citation,
        ns(board.max),
        ns(left),
        ns(out)
    ));
    if left < 0 {
        let short = ns(-left);
        script.fault(format!("the data comes {short} ns after it is sampled; add a wait state"));
    }
    let outputs = ports.of(&[Pin::A, Pin::Dq, Pin::E, Pin::G, Pin::W]);
    for (bound, delay) in [("max", period - out), ("min", 0)] {
        script
            .command(&format!("set_output_delay -clock {CLOCK} -{bound} {} {outputs}", ns(delay)));
    }

    let (stays, data) = (design.figure("tAXQX")?, ports.of(&[Pin::Dq]));
    script.section("Data from the flash.");
    for (bound, figure, delay) in
        [("max", &access, out + trip), ("min", &stays, stays.ps + 2 * board.min)]
    {
        script.comment(&figure.citation);
        script.command(&format!("set_input_delay -clock {CLOCK} -{bound} {} {data}", ns(delay)));
    }
    script.command(&format!("set_multicycle_path -setup -end {clocks} -from {data}"));
    script.command(&format!("set_multicycle_path -hold -end {} -from {data}", clocks - 1));

    let skew = out + board.max - board.min;
    script.section(&format!(
        "Two lines can be {} apart at the flash, so the controller must count at least:",
        ns(skew)
    ));
    for figure in COUNTED.into_iter().filter_map(|symbol| design.figure(symbol).ok()) {
        script.comment(&format!("{} for {}", clocks_for(figure.ps + skew), figure.citation));
    }
    Ok(())
}
