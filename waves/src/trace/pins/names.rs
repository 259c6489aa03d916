//! Reads a signal's name: which pin it stands for, and which bus it belongs to.
//!
//! `o_flash_io2_oe_n` is a direction mark, the bus `flash`, the stem `io`, the line 2, and the
//! marks of an active-low enable.

use norvip::{Bus, Pin};

use super::layout::Layout;

/// What a stem stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Control(Pin),
    Address,
    /// The data lines, or one of them if the name has a number.
    Data,
    /// The one line of plain SPI that carries data to the flash (0) or from it (1).
    Serial(u8),
}

/// The direction that a name claims, as seen from the module that it was written for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Mark {
    #[default]
    None,
    In,
    Out,
    /// Enables the module's outputs.
    Enable,
    /// Tells the module that its inputs are driven.
    InEnable,
}

struct Stems {
    role: Role,
    mark: Mark,
    /// Names that belong to flash pins.
    specific: &'static [&'static str],
    /// Names that other things have too.
    generic: &'static [&'static str],
}

const fn stems(
    role: Role,
    mark: Mark,
    specific: &'static [&'static str],
    generic: &'static [&'static str],
) -> Stems {
    Stems { role, mark, specific, generic }
}

const fn control(
    pin: Pin,
    specific: &'static [&'static str],
    generic: &'static [&'static str],
) -> Stems {
    stems(Role::Control(pin), Mark::None, specific, generic)
}

#[rustfmt::skip]
const SPI: &[Stems] = &[
    control(Pin::S, &["s", "cs", "ss", "csel", "ssel", "scs", "cso", "chipselect", "slaveselect"],
        &["ce", "sel", "select", "enable"]),
    control(Pin::C, &["c", "sck", "sclk", "dclk", "cclk", "sclock"], &["clk", "clock", "ck"]),
    control(Pin::W, &["w", "wp", "writeprotect"], &[]),
    control(Pin::Hold, &["hold", "hld"], &[]),
    control(Pin::Reset, &[], &["reset", "rst"]),
    stems(Role::Serial(0), Mark::None, &["mosi", "copi", "pico", "simo", "asdo", "asdi"], &[]),
    stems(Role::Serial(1), Mark::None, &["miso", "cipo", "poci", "somi", "q"], &[]),
    stems(Role::Data, Mark::None, &["dq", "io", "sio", "sd", "sdio", "sdat", "dio", "qio"], &["d", "dat", "data"]),
    stems(Role::Data, Mark::In, &["si", "sdi"], &["di", "din"]),
    stems(Role::Data, Mark::Out, &["so", "sdo"], &["do", "dout"]),
    stems(Role::Data, Mark::Enable, &["oe", "sdoe", "doe"], &[]),
];

#[rustfmt::skip]
const PARALLEL: &[Stems] = &[
    control(Pin::E, &["e", "ce", "chipenable"], &["cs"]),
    control(Pin::G, &["g", "oe", "outputenable"], &["rd", "re"]),
    control(Pin::W, &["w", "we", "writeenable"], &["wr"]),
    control(Pin::Rp, &["rp"], &["reset", "rst"]),
    control(Pin::Wp, &["wp", "writeprotect"], &[]),
    stems(Role::Address, Mark::None, &["a"], &["addr", "address", "adr"]),
    stems(Role::Data, Mark::None, &["dq", "io", "dio"], &["d", "dat", "data", "db"]),
    stems(Role::Data, Mark::In, &["dqi", "dqin"], &["di", "din", "rdata"]),
    stems(Role::Data, Mark::Out, &["dqo", "dqout"], &["do", "dout", "wdata"]),
    stems(Role::Data, Mark::Enable, &["dqoe", "doe"], &[]),
];

/// The stems of a pin's usual names: those of flash pins alone, and those that other things have.
#[doc(hidden)]
pub fn stems_of(pin: Pin, bus: Bus) -> (Vec<&'static str>, Vec<&'static str>) {
    let wanted: &[(Role, Mark)] = match (pin, bus) {
        (Pin::A, _) => &[(Role::Address, Mark::None)],
        (Pin::Dq, _) => &[(Role::Data, Mark::None)],
        (Pin::D, Bus::Spi) => &[(Role::Serial(0), Mark::None), (Role::Data, Mark::In)],
        (Pin::Q, Bus::Spi) => &[(Role::Serial(1), Mark::None), (Role::Data, Mark::Out)],
        _ => &[(Role::Control(pin), Mark::None)],
    };
    let table = if bus == Bus::Parallel { PARALLEL } else { SPI };
    let rows = || table.iter().filter(|row| wanted.contains(&(row.role, row.mark)));
    let specific = rows().flat_map(|row| row.specific).copied().collect();
    (specific, rows().flat_map(|row| row.generic).copied().collect())
}

/// Prefixes that are often written with nothing between them and the stem.
const GLUED: [&str; 3] = ["flash", "qspi", "spi"];

/// What a name says.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Reading {
    pub(super) role: Role,
    pub(super) mark: Mark,
    pub(super) generic: bool,
    pub(super) active_low: bool,
    pub(super) number: Option<u32>,
    /// The words before and after the pin's own, which name its bus.
    pub(super) prefix: String,
    pub(super) suffix: String,
    /// The stem is the datasheet's name for the pin.
    pub(super) datasheet: bool,
}

/// The best reading: the stem that leaves the fewest words after it, and of those the first.
pub(super) fn read(name: &str, layout: &Layout) -> Option<Reading> {
    // ScanaStudio puts the channel's number before its label: `CH1 MOSI`.
    let labelled = name.split_once([' ', ':']).filter(|(channel, _)| is_channel(channel));
    let name = labelled.map_or(name, |(_, label)| label);
    // Channels of an analyser get both of a pin's names: `WP#/IO2`, `DI (IO0)`.
    if let Some((first, second)) = name.split_once(['/', '('])
        && let (Some(first), Some(second)) = (read_one(first, layout), read_one(second, layout))
        && second.prefix.is_empty()
    {
        let numbered = second.role == Role::Data && second.number.is_some() && !second.generic;
        return Some(match numbered {
            true => Reading { prefix: first.prefix, ..second },
            false => first,
        });
    }
    read_one(name, layout)
}

/// Whether this is a name that an analyser gives a channel until the user renames it.
pub(super) fn is_channel(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let known = ["", "d", "dio", "ch", "chan", "channel", "probe", "digital"];
    stem.len() < name.len()
        && known.iter().any(|known| known.eq_ignore_ascii_case(stem.trim_end_matches([' ', '_'])))
}

fn read_one(name: &str, layout: &Layout) -> Option<Reading> {
    /// No pin has a name this long, and reading one takes time in the square of its length.
    const MAX_WORDS: usize = 24;
    let words = words(name);
    if words.len() > MAX_WORDS {
        return None;
    }
    let mut best: Option<(usize, Reading)> = None;
    for start in 0..words.len() {
        for end in (start + 1..=words.len().min(start + 3)).rev() {
            // `q_io0` is a line of the bus `q`.
            let word = words[start..end].concat();
            let is_apart = word == "qio" && end - start > 1;
            let Some(mut reading) = stem(&word, layout).filter(|_| !is_apart) else {
                continue;
            };
            let left = reading.read_tail(&words[end..]);
            reading.read_head(&words[..start]);
            if best.as_ref().is_none_or(|(fewest, _)| left < *fewest) {
                best = Some((left, reading));
            }
        }
    }
    best.map(|(_, reading)| reading)
}

/// Splits at punctuation, at capitals and around numbers. A sign of negation becomes `n`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in name.chars() {
        match c {
            '#' | '~' | '!' | '*' => spaced.push_str(" n "),
            _ if c.is_ascii_alphanumeric() => {
                if c.is_ascii_digit() != previous.is_ascii_digit()
                    || c.is_ascii_uppercase() && previous.is_ascii_lowercase()
                {
                    spaced.push(' ');
                }
                spaced.push(c.to_ascii_lowercase());
            }
            _ => spaced.push(' '),
        }
        previous = c;
    }
    let unglued = spaced.split_whitespace().flat_map(|word| {
        let prefix = GLUED.iter().find(|prefix| word.starts_with(**prefix));
        let (prefix, rest) = word.split_at(prefix.map_or(0, |prefix| prefix.len()));
        [prefix, rest]
    });
    let kept = unglued.filter(|word| !word.is_empty());
    kept.map(String::from).collect()
}

/// Finds a stem, with an `n` or `b` stuck to it or without.
fn stem(word: &str, layout: &Layout) -> Option<Reading> {
    plain_stem(word, layout).or_else(|| {
        let bare = [word.strip_suffix(['n', 'b']), word.strip_prefix('n')];
        let reading = (bare.into_iter().flatten())
            // Or `en` and `wb` would be the pins E and W.
            .filter(|bare| bare.len() > 1)
            .filter_map(|bare| plain_stem(bare, layout))
            .find(|found| matches!(found.role, Role::Control(_)) || found.mark == Mark::Enable)?;
        Some(Reading { active_low: true, ..reading })
    })
}

fn plain_stem(word: &str, layout: &Layout) -> Option<Reading> {
    let named = |pin: &Pin| {
        let letters = pin.name().bytes().filter(|&letter| letter != b'_');
        letters.map(|c| c.to_ascii_lowercase()).eq(word.bytes())
    };
    let own = layout.controls.iter().copied().find(named);
    let table = if layout.parallel { PARALLEL } else { SPI };
    let listed = table.iter().find_map(|row| {
        let generic = row.generic.contains(&word);
        (generic || row.specific.contains(&word)).then_some((row.role, row.mark, generic))
    });
    let (role, mark, generic) = listed.or(own.map(|pin| (Role::Control(pin), Mark::None, false)))?;
    Some(Reading {
        role,
        mark,
        generic,
        active_low: false,
        number: None,
        prefix: String::new(),
        suffix: String::new(),
        datasheet: own.is_some(),
    })
}

impl Reading {
    /// Takes the number and the marks after the stem. Returns how many other words there are.
    fn read_tail(&mut self, words: &[String]) -> usize {
        // The `_io` of a bidirectional port comes last. Elsewhere `io` is a stem.
        let words = match words {
            [before @ .., last] if last == "io" => before,
            _ => words,
        };
        let rest: Vec<&str> =
            (words.iter().map(String::as_str)).filter(|word| !self.take(word)).collect();
        self.suffix = rest.join("_");
        rest.len()
    }

    fn take(&mut self, word: &str) -> bool {
        let is_data = self.role == Role::Data;
        match word {
            "n" | "b" | "l" | "bar" => self.active_low = true,
            "ni" | "no" => return self.take("n") && self.take(&word[1..]),
            "i" | "in" | "di" | "din" => self.direct(Mark::In),
            "o" | "out" | "do" | "dout" => self.direct(Mark::Out),
            // Vivado names a net after its pad buffer, which shows the direction for certain.
            "ibuf" => self.mark = Mark::In,
            "obuf" | "obuft" => self.mark = Mark::Out,
            "inout" | "pad" | "pin" | "iobuf" | "bufg" => {}
            "oe" if is_data => self.mark = Mark::Enable,
            "en" | "ena" | "enable" | "drive" if is_data => {
                self.mark = match self.mark {
                    Mark::In => Mark::InEnable,
                    _ => Mark::Enable,
                };
            }
            // Xilinx's and Lattice's I/O buffers float while T is high.
            "oen" | "oeb" | "noe" | "t" | "tri" | "ts" if is_data => {
                (self.mark, self.active_low) = (Mark::Enable, true);
            }
            _ if self.number.is_none() => {
                self.number = word.parse().ok();
                return self.number.is_some();
            }
            _ => return false,
        }
        true
    }

    /// A stem's own direction and an enable count for more than a port's `_i` or `_o`.
    fn direct(&mut self, mark: Mark) {
        if self.mark == Mark::None {
            self.mark = mark;
        }
    }

    fn read_head(&mut self, mut words: &[String]) {
        if let [before @ .., last] = words
            && matches!(last.as_str(), "n" | "i" | "o")
        {
            self.take(last);
            words = before;
        }
        if let [first, after @ ..] = words
            && matches!(first.as_str(), "n" | "i" | "o" | "io" | "in" | "out")
        {
            self.take(first);
            words = after;
        }
        self.prefix = words.join("_");
    }
}
