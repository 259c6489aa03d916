//! Which of the design's ports go to which pin of the flash.

use norvip::{Bus, Part, Pin};

use super::script::{check_name, is_cell_pin, objects};

/// The pins that have constraints, and their ports unless the user names others.
const SPI: &[(Pin, &str)] = &[
    (Pin::C, "flash_clk"),
    (Pin::S, "flash_cs_n"),
    (Pin::D, "flash_mosi"),
    (Pin::Q, "flash_miso"),
    (Pin::Dq, "flash_dq[*]"),
];
const PARALLEL: &[(Pin, &str)] = &[
    (Pin::A, "flash_a[*]"),
    (Pin::Dq, "flash_dq[*]"),
    (Pin::E, "flash_ce_n"),
    (Pin::G, "flash_oe_n"),
    (Pin::W, "flash_we_n"),
];

pub(super) struct Ports {
    defaults: &'static [(Pin, &'static str)],
    given: Vec<(Pin, String)>,
    /// The data lines are `DQ`, not `D` and `Q`.
    has_dq: bool,
}

impl Ports {
    pub(super) fn new(part: &Part, flags: &[String]) -> Result<Ports, String> {
        let defaults = if part.bus() == Bus::Parallel { PARALLEL } else { SPI };
        let pins: Vec<&str> = defaults.iter().map(|(pin, _)| pin.name()).collect();
        let read = |flag: &String| {
            let (pin, name) =
                flag.split_once('=').ok_or("expected PIN=NAME, such as C=flash_sck")?;
            // `DQ2` is one of the ports of `DQ`.
            let bus = pin.trim().trim_end_matches(|c: char| c.is_ascii_digit());
            let known = pins.iter().find(|known| known.eq_ignore_ascii_case(bus));
            let pin: Pin = (known.and_then(|known| known.parse().ok()))
                .ok_or_else(|| format!("the pins with constraints are {}", pins.join(", ")))?;
            if is_cell_pin(name) && pin != Pin::C {
                return Err(format!("only C can be a pin of a cell; {pin} needs a port"));
            }
            Ok((pin, check_name(name)?))
        };
        let given: Result<Vec<_>, String> = (flags.iter())
            .map(|flag| read(flag).map_err(|why| format!("--port {}: {why}", flag.escape_debug())))
            .collect();
        let given = given?;
        let names = |wanted: &[Pin]| given.iter().any(|(pin, _)| wanted.contains(pin));
        if names(&[Pin::Dq]) && names(&[Pin::D, Pin::Q]) {
            return Err("--port: name either DQ, or D and Q".into());
        }
        let has_dq =
            names(&[Pin::Dq]) || (part.pins().contains(&Pin::Dq) && !names(&[Pin::D, Pin::Q]));
        Ok(Ports { defaults, given, has_dq })
    }

    /// The pin on which data goes to the flash, and that on which it comes back.
    pub(super) fn data(&self) -> (Pin, Pin) {
        if self.has_dq { (Pin::Dq, Pin::Dq) } else { (Pin::D, Pin::Q) }
    }

    /// The Tcl that finds the ports of these pins.
    pub(super) fn of(&self, pins: &[Pin]) -> String {
        let mut names = Vec::new();
        for &(pin, default) in self.defaults.iter().filter(|(pin, _)| pins.contains(pin)) {
            let given = self.given.iter().filter(|(named, _)| *named == pin);
            let given: Vec<String> = given.map(|(_, name)| name.clone()).collect();
            names.extend(if given.is_empty() { vec![default.to_owned()] } else { given });
        }
        objects(&names)
    }
}
