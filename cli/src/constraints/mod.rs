//! `norvip constraints`: a part's limits as timing constraints on the controller's pads.
//! It owns the flags; `spi` and `parallel` work out the figures, and `script` writes the Tcl.

mod parallel;
mod ports;
mod script;
mod spi;

use norvip::{Bus, Part, Time};

use self::ports::Ports;
use self::script::Script;
use crate::Failure;

/// No board and no controller comes near it.
const LONGEST_DELAY: Time = Time::from_us(10);

#[derive(clap::Args)]
pub(crate) struct Constraints {
    /// A part's name, or a part file
    #[arg(long)]
    part: String,
    /// The flash's clock, such as 50MHz; for a parallel part, the controller's
    #[arg(long, value_name = "FREQUENCY", value_parser = period)]
    clock: i64,
    /// The port of a pin, such as C=flash_sck or 'DQ=flash_io[*]'; repeat it for more ports
    #[arg(long, alias = "pin", value_name = "PIN=NAME")]
    port: Vec<String>,
    /// The port or cell pin of the controller's clock, which your own constraints define
    /// [default: a port `clk`, defined here]
    #[arg(long, value_name = "NAME")]
    source: Option<String>,
    /// Clocks of the controller in one of the flash: 1, or an even number
    #[arg(long, value_name = "NUMBER", default_value_t = 2)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    divide_by: u16,
    /// Constrain the data lines on both clock edges
    #[arg(long)]
    dtr: bool,
    /// The board's delay to the flash on the clock line, such as 0.4ns..0.6ns [default: 0]
    #[arg(long, value_name = "TIME[..TIME]", value_parser = span)]
    clock_delay: Option<Span>,
    /// The same on every other line, one way [default: 0]
    #[arg(long, value_name = "TIME[..TIME]", value_parser = span)]
    data_delay: Option<Span>,
    /// The round trip, in place of those two: each is half of it
    #[arg(long, alias = "board_delay", value_name = "TIME[..TIME]", value_parser = span)]
    #[arg(conflicts_with_all = ["clock_delay", "data_delay"])]
    board_delay: Option<Span>,
    /// How long after rising C the controller samples; for a parallel part, after the start of
    /// the read [default: 0; for a parallel part, the fewest clocks that leave 10 ns for the pads]
    #[arg(long, alias = "sample_delay", value_name = "TIME", value_parser = delay)]
    sample_delay: Option<i64>,
}

/// The least and the most of a delay. All times here are in picoseconds, and may be negative.
#[derive(Clone, Copy, Default)]
struct Span {
    min: i64,
    max: i64,
}

/// What the constraints are made from.
struct Design {
    part: Part,
    ports: Ports,
    period: i64,
    clock_delay: Span,
    data_delay: Span,
}

/// A limit of the part.
#[derive(Clone)]
struct Figure {
    ps: i64,
    /// Its symbol, value and datasheet table.
    citation: String,
}

impl Figure {
    fn of(limit: &norvip::Limit, rate: &str) -> Figure {
        let mut citation = format!("{}{rate} = {}", limit.symbol, limit.text);
        if !limit.source.is_empty() {
            citation += &format!(" ({})", limit.source);
        }
        Figure { ps: limit.time.as_ps() as i64, citation }
    }
}

impl Design {
    fn figure(&self, symbol: &str) -> Result<Figure, String> {
        let limit = self.part.limit(symbol).map(|limit| Figure::of(limit, ""));
        limit.ok_or_else(|| format!("the {} has no {symbol}", self.part.name()))
    }
}

impl Constraints {
    /// The constraints, and what no placement of the controller could mend.
    pub(crate) fn script(&self) -> Result<(String, Vec<String>), Failure> {
        let part = Part::find(&self.part)?;
        let half = self.board_delay.map(|trip| Span { min: trip.min / 2, max: (trip.max + 1) / 2 });
        let design = Design {
            ports: Ports::new(&part, &self.port)?,
            period: self.clock,
            clock_delay: self.clock_delay.or(half).unwrap_or_default(),
            data_delay: self.data_delay.or(half).unwrap_or_default(),
            part,
        };
        let mut script = Script::default();
        script.comment(&format!(
            "The pins of the {} with a clock of {}, from `norvip constraints`.\n\
             This is both SDC and XDC. Times are in ns.",
            design.part.name(),
            script::frequency(design.period)
        ));
        match design.part.bus() {
            Bus::Parallel => parallel::write(&design, self, &mut script)?,
            _ => spi::write(&design, self, &mut script)?,
        }
        Ok(script.finish())
    }
}

/// The period of a frequency, rounded down to a picosecond as the model's limits are.
fn period(text: &str) -> Result<i64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let units = [("khz", 1e9), ("mhz", 1e6), ("ghz", 1e3), ("hz", 1e12)];
    let period = units.into_iter().find_map(|(unit, ps)| {
        Some((ps / lower.strip_suffix(unit)?.trim().parse::<f64>().ok()? + 1e-6).floor())
    });
    let period = period.filter(|ps| (100.0..=1e9).contains(ps)).map(|ps| ps as i64);
    period.ok_or_else(|| "expected a frequency from 1kHz to 10GHz, such as 50MHz".into())
}

fn delay(text: &str) -> Result<i64, String> {
    match text.parse::<Time>().map_err(|error| error.to_string())? {
        time if time > LONGEST_DELAY => Err(format!("the limit is {LONGEST_DELAY}")),
        time => Ok(time.as_ps() as i64),
    }
}

fn span(text: &str) -> Result<Span, String> {
    let (min, max) = text.split_once("..").unwrap_or((text, text));
    let (min, max) = (delay(min)?, delay(max)?);
    (min <= max).then_some(Span { min, max }).ok_or_else(|| "the least delay comes first".into())
}
