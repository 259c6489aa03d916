//! An SPI bus is source-synchronous: every delay refers to a clock generated at the port of C.

use norvip::Pin;

use super::script::{Script, check_name, frequency, ns, objects};
use super::{Constraints, Design, Figure};

const CLOCK: &str = "flash_clk";

/// The figures of the data lines at one edge of the clock.
struct Edge {
    setup: Figure,
    hold: Figure,
    valid: Figure,
    stays: Figure,
}

impl Edge {
    fn new(figure: impl Fn(&str) -> Result<Figure, String>) -> Result<Edge, String> {
        Ok(Edge {
            setup: figure("tDVCH")?,
            hold: figure("tCHDX")?,
            valid: figure("tCLQV")?,
            stays: figure("tCLQX")?,
        })
    }

    /// What meets both: a controller with DTR still sends opcodes and reads status at single rate.
    fn stricter(self, other: &Edge) -> Edge {
        let longer =
            |own: Figure, other: &Figure| if other.ps > own.ps { other.clone() } else { own };
        Edge {
            setup: longer(self.setup, &other.setup),
            hold: longer(self.hold, &other.hold),
            valid: longer(self.valid, &other.valid),
            stays: if other.stays.ps < self.stays.ps { other.stays.clone() } else { self.stays },
        }
    }
}

struct Writer<'a> {
    design: &'a Design,
    script: &'a mut Script,
    /// Clocks of the controller in one of the flash.
    ratio: i64,
}

pub(super) fn write(
    design: &Design,
    flags: &Constraints,
    script: &mut Script,
) -> Result<(), String> {
    let ratio = i64::from(flags.divide_by);
    if ratio > 1 && ratio % 2 == 1 {
        return Err(format!("--divide-by {ratio}: expected 1, or an even number"));
    }
    let at_double_rate = |symbol: &str| {
        let limit = design.part.double_rate_limit(symbol);
        let figure = limit.map(|limit| Figure::of(limit, " at double rate"));
        figure.ok_or_else(|| format!("--dtr: the {} has no such instructions", design.part.name()))
    };
    let mut single = Edge::new(|symbol| design.figure(symbol))?;
    let double = flags.dtr.then(|| Edge::new(at_double_rate)).transpose()?;
    if let Some(double) = &double {
        single = single.stricter(double);
    }
    let mut writer = Writer { design, script, ratio };
    writer.clock(flags.source.as_deref())?;
    writer.judge_clock(|symbol| design.figure(symbol))?;
    if flags.dtr {
        writer.judge_clock(at_double_rate)?;
    }
    writer.select()?;
    writer.data_out(&single, double.as_ref());
    writer.data_in(&single, double.as_ref(), flags.sample_delay.unwrap_or(0))
}

impl Writer<'_> {
    fn clock(&mut self, source: Option<&str>) -> Result<(), String> {
        let (period, ratio) = (self.design.period, self.ratio);
        let Design { clock_delay: clock, data_delay: data, .. } = self.design;
        self.script.comment(&format!(
            "The board takes {} to {} on the clock line, and {} to {} on the others.",
            ns(clock.min),
            ns(clock.max),
            ns(data.min),
            ns(data.max)
        ));
        let own = format!("The controller's clock has a period of {}.", ns(period / ratio));
        self.script.section(&own);
        let from = objects(&[check_name(source.unwrap_or("clk"))?]);
        if source.is_none() {
            self.script
                .command(&format!("create_clock -name clk -period {} {from}", ns(period / ratio)));
        }
        let port = self.design.ports.of(&[Pin::C]);
        self.script.command(&format!(
            "create_generated_clock -name {CLOCK} -source {from} -divide_by {ratio} {port}"
        ));
        if let Some(slow) = self.design.figure("fR").ok().filter(|limit| period < limit.ps) {
            let citation = slow.citation;
            self.script.comment(&format!("Use a fast read: READ (03h) is limited to {citation}."));
        }
        Ok(())
    }

    fn judge_clock(
        &mut self,
        figure: impl Fn(&str) -> Result<Figure, String>,
    ) -> Result<(), String> {
        let period = self.design.period;
        let limits =
            [(figure("fC")?, period), (figure("tCH")?, period / 2), (figure("tCL")?, period / 2)];
        match limits.iter().find(|(limit, time)| *time < limit.ps) {
            Some((limit, _)) => {
                self.script.fault(format!(
                    "a clock of {} breaks {}",
                    frequency(period),
                    limit.citation
                ));
            }
            None => self.script.comment(&format!("The clock meets {}.", limits[0].0.citation)),
        }
        Ok(())
    }

    /// What a line must meet at the flash, seen from the pads: the clock crosses the board too.
    fn output(&mut self, flags: &str, setup: &Figure, hold: &Figure, pin: Pin) {
        let Design { clock_delay: clock, data_delay: data, ports, .. } = self.design;
        for (bound, figure, delay) in [
            ("max", setup, setup.ps + data.max - clock.min),
            ("min", hold, data.min - clock.max - hold.ps),
        ] {
            self.script.comment(&figure.citation);
            let (delay, ports) = (ns(delay), ports.of(&[pin]));
            self.script.command(&format!(
                "set_output_delay -clock {CLOCK}{flags} -{bound} {delay} {ports}"
            ));
        }
    }

    /// Counts in the controller's clocks, which lie at the `start` or the `end` of the paths.
    fn multicycle(&mut self, side: &str, setup: i64, clocks_a_bit: i64, pin: Pin) {
        let paths = if side == "start" { "to" } else { "from" };
        let ports = self.design.ports.of(&[pin]);
        for (check, count, usual) in [("setup", setup, 1), ("hold", clocks_a_bit - 1, 0)] {
            if count > usual {
                let command =
                    format!("set_multicycle_path -{check} -{side} {count} -{paths} {ports}");
                self.script.command(&command);
            }
        }
    }

    fn select(&mut self) -> Result<(), String> {
        let figure = |symbol| self.design.figure(symbol);
        let [slch, chsl, shch, chsh] = ["tSLCH", "tCHSL", "tSHCH", "tCHSH"].map(figure);
        self.script.section("Chip select, taken to change as the clock falls.");
        self.output(" -fall", &slch?, &chsl?, Pin::S);
        self.output(" -rise", &shch?, &chsh?, Pin::S);
        self.multicycle("start", self.ratio / 2, self.ratio, Pin::S);
        Ok(())
    }

    fn data_out(&mut self, single: &Edge, double: Option<&Edge>) {
        let (pin, _) = self.design.ports.data();
        self.script.section(match double {
            None => "Data to the flash, taken to change as the clock falls.",
            Some(_) => "Data to the flash, taken to change midway between the edges of the clock.",
        });
        self.output("", &single.setup, &single.hold, pin);
        if let Some(double) = double {
            self.output(" -clock_fall -add_delay", &double.setup, &double.hold, pin);
        }
        let clocks_a_bit = self.ratio / if double.is_some() { 2 } else { 1 };
        self.multicycle("start", (clocks_a_bit + 1) / 2, clocks_a_bit, pin);
    }

    fn data_in(&mut self, single: &Edge, double: Option<&Edge>, sample: i64) -> Result<(), String> {
        let Design { clock_delay: clock, data_delay: data, ports, period, .. } = self.design;
        // A register takes the data on one of the two edges of the controller's clock.
        let steps = (2 * self.ratio * sample) as f64 / *period as f64;
        let step = ns(period / (2 * self.ratio));
        if (steps - steps.round()).abs() > 0.05 {
            return Err(format!(
                "--sample-delay: the controller's clock has an edge every {step} ns, so the delay \
                 is a multiple of that; --divide-by sets that clock"
            ));
        } else if double.is_some() && self.ratio == 1 && sample > 0 {
            return Err("--sample-delay with --dtr needs a --divide-by of 2 or more".into());
        }
        let (_, pin) = ports.data();
        self.script.section(&match sample {
            0 => "Data from the flash, sampled at the next edge of the clock.".into(),
            _ => format!(
                "Data from the flash, sampled {} after the next edge of the clock.",
                ns(sample)
            ),
        });
        let edges = [(" -clock_fall", Some(single)), (" -add_delay", double)];
        for (flags, edge) in edges.into_iter().filter_map(|(flags, edge)| Some((flags, edge?))) {
            for (bound, figure, board) in [
                ("max", &edge.valid, clock.max + data.max),
                ("min", &edge.stays, clock.min + data.min),
            ] {
                self.script.comment(&figure.citation);
                let (delay, ports) = (ns(figure.ps + board), ports.of(&[pin]));
                let command =
                    format!("set_input_delay -clock {CLOCK}{flags} -{bound} {delay} {ports}");
                self.script.command(&command);
            }
        }
        let half_clocks = self.ratio + steps.round() as i64;
        let clocks_a_bit = self.ratio / if double.is_some() { 2 } else { 1 };
        self.multicycle("end", (half_clocks + 1) / 2, clocks_a_bit, pin);
        match period / 2 + sample - single.valid.ps - clock.max - data.max {
            left @ 0.. => self.script.comment(&format!(
                "That leaves {} for the clock's way out of the controller and the data's way in.",
                ns(left)
            )),
            short => self.script.fault(format!(
                "by tCLQV and the board alone, the data comes {} ns after it is sampled; slow the \
                 clock, or sample later and say so with --sample-delay",
                ns(-short)
            )),
        }
        Ok(())
    }
}
