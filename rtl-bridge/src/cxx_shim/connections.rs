//! Checks a testbench's list of pins against the part, and turns it into [`Ports`].

#![allow(unsafe_code, reason = "the ports are C++ variables")]

use std::ptr;

use norvip::{Bus, Part, Pin, Wiring};

use super::Result;
use super::ffi::{Connection, Form, Port};
use super::ports::{Carries, Input, Lane, Output, Ports};
use super::slate::ZERO;

/// What a list of pins comes to.
pub(super) struct Connected {
    pub ports: Ports,
    pub wiring: Wiring,
    /// The names that the testbench gave its signals.
    pub names: Vec<(Pin, String)>,
    pub remarks: Vec<String>,
}

/// The ports that `connections` name. With `pull_up`, each output is 1 while it is not driven.
///
/// # Safety
///
/// Each port must be a live, writable integer of its size for as long as the result is used.
pub(super) unsafe fn connect(
    part: &Part,
    connections: &[Connection],
    pull_up: bool,
) -> Result<Connected> {
    let mut board = Board { pull_up, ..Board::default() };
    let (mut names, mut remarks) = (Vec::new(), Vec::new());
    for connection in connections {
        let name = &connection.name;
        let (pin, line, width) = find(part, name)?;
        board
            .add(part, connection, pin, line, width)
            .map_err(|error| format!("pin {name}: {error}"))?;
        names.extend(signal_names(connection, pin).map(|name| (line, name)));
        remarks.extend(unchecked_lines(part, connection, pin, width));
    }
    if board.separate && !board.enables.is_empty() {
        return Err("norvip::inout cannot be mixed with other connections of the data lines".into());
    }
    for pin in part.pins().into_iter().filter(|pin| pin.is_required(part.bus())) {
        let connected = match pin {
            Pin::D | Pin::Dq => board.lines & ones(part.width(pin)) == ones(part.width(pin)),
            _ => board.pins.contains(&pin),
        };
        if !connected {
            return Err(format!("{} needs pin {pin} to be connected", part.name()).into());
        }
    }
    let ports = Ports::new(board.inputs, board.outputs, board.enables, board.always_driven);
    let mut wiring = Wiring::LIVE.with_shared_data(ports.is_shared());
    wiring.all_data = part.bus() == Bus::Spi && board.lines & 0b1100 == 0b1100;
    names.sort_by_key(|&(line, _)| line);
    let names = names.into_iter().map(|(_, name)| name).collect();
    Ok(Connected { ports, wiring, names, remarks })
}

/// The names of a connection's signals, for those that have one.
fn signal_names(connection: &Connection, pin: Pin) -> impl Iterator<Item = (Pin, String)> {
    let from_flash = connection.ports.get(2).filter(|_| connection.form == Form::Split);
    [(pin, connection.ports.first()), (Pin::DqOut, from_flash)].into_iter().filter_map(
        |(pin, port)| Some((pin, port.filter(|port| !port.name.is_empty())?.name.clone())),
    )
}

/// Tells of a data bus that is wider than the part's, unless the testbench has picked its bits.
fn unchecked_lines(part: &Part, connection: &Connection, pin: Pin, width: u32) -> Option<String> {
    let is_wide = |port: &Port| !port.has_width && port.size > 1;
    (pin == Pin::Dq && connection.ports.iter().any(is_wide)).then(|| {
        format!(
            "the port of {} has more than 8 bits, and {} is checked on its lowest {width} only: \
             give the others a flash of their own, or choose those with \
             norvip::bits(port, 0, {width})",
            connection.name,
            part.name()
        )
    })
}

/// The pin that a name stands for, with the first and the number of its lines.
fn find(part: &Part, name: &str) -> Result<(Pin, u32, u32)> {
    let mut known = Vec::new();
    for pin in part.pins().into_iter().filter(|&pin| pin != Pin::DqOut) {
        let width = part.width(pin);
        known.push((pin.to_string(), (pin, u32::from(pin == Pin::Q), width)));
        if pin == Pin::Dq {
            known.extend((0..width).map(|line| (format!("{pin}{line}"), (pin, line, 1))));
        }
    }
    let found = known.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|found| found.1).ok_or_else(|| {
        let names: Vec<&str> = known.iter().map(|(name, _)| name.as_str()).collect();
        format!("{} has no pin {name}; it has {}", part.name(), names.join(" ")).into()
    })
}

fn ones(count: u32) -> u32 {
    u32::MAX >> (32 - count)
}

/// The connections so far. Only [`connect`] makes one, so its promise holds for every port here.
#[derive(Default)]
struct Board {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    /// The ports for the flash's enables, on a shared net.
    enables: Vec<Output>,
    /// The connected pins, other than data lines.
    pins: Vec<Pin>,
    /// The connected data lines.
    lines: u32,
    always_driven: u32,
    /// Whether a data line is connected other than by a shared net.
    separate: bool,
    pull_up: bool,
}

impl Board {
    fn add(
        &mut self,
        part: &Part,
        connection: &Connection,
        pin: Pin,
        line: u32,
        most: u32,
    ) -> Result<()> {
        let ports = connection.ports.as_slice();
        let width = width(ports.first().ok_or("it has no port")?, most)?;
        let lines = ones(width) << line;
        let is_data = matches!(pin, Pin::D | Pin::Q | Pin::Dq);
        if self.pins.contains(&pin) || (is_data && self.lines & lines != 0) {
            return Err("it is connected already".into());
        }
        if is_data {
            self.lines |= lines;
            self.separate |= connection.form != Form::Inout;
        } else {
            self.pins.push(pin);
        }

        match (connection.form, pin, ports) {
            (Form::Plain, Pin::Dq, _) => {
                Err("Verilator overwrites a top-level inout; connect data \
                                              lines with norvip::split or norvip::inout"
                    .into())
            }
            (Form::Plain, Pin::Q, [q]) => self.output(q, line, 1),
            (Form::Plain, Pin::D, [d]) => {
                self.always_driven |= lines;
                self.input(d, Carries::Data, 1, 1)
            }
            (Form::Plain, _, [port]) => self.input(port, Carries::Pin(pin), width, 1),
            (Form::Split, Pin::Dq, [out, enable, input]) => {
                self.input(out, Carries::Data, width, 1 << line)?;
                match enables(enable, width)? {
                    1 => self.input(enable, Carries::Enable, 1, lines)?,
                    _ => self.input(enable, Carries::Enable, width, 1 << line)?,
                }
                self.output(input, line, width)
            }
            (Form::Inout, Pin::Dq, [net, out, enable]) => {
                let enables = enables(enable, width)?;
                if enables != width && part.bus() == Bus::Spi {
                    return Err("an SPI flash needs an enable for each line".into());
                }
                self.always_driven |= lines;
                self.input(net, Carries::Data, width, 1 << line)?;
                self.enables.extend(outputs(enable, line, enables, false)?);
                self.output(out, line, width)
            }
            _ => Err("only DQ and its lines go in both directions".into()),
        }
    }

    fn input(&mut self, port: &Port, carries: Carries, width: u32, spread: u32) -> Result<()> {
        for (lane, done) in lanes(port, width)? {
            self.inputs.push(Input::new(lane, carries, spread << done));
        }
        Ok(())
    }

    fn output(&mut self, port: &Port, line: u32, width: u32) -> Result<()> {
        self.outputs.extend(outputs(port, line, width, self.pull_up)?);
        Ok(())
    }
}

fn outputs(
    port: &Port,
    line: u32,
    width: u32,
    pull_up: bool,
) -> Result<impl Iterator<Item = Output>> {
    if port.address == 0 {
        return Err("the flash cannot drive a constant".into());
    }
    let output = move |(lane, done)| Output::new(lane, line + done, pull_up || port.pulled_up);
    Ok(lanes(port, width)?.into_iter().map(output))
}

/// How many of a pin's `most` lines a port carries.
fn width(port: &Port, most: u32) -> Result<u32> {
    match port.width {
        _ if !port.has_width && port.address == 0 => Ok(most),
        _ if !port.has_width => Ok(most.min(8 * port.size)),
        width if (1..=most).contains(&width) => Ok(width),
        width => Err(format!("{width} bits are given for {most} of its lines").into()),
    }
}

/// How many enables there are for `width` lines. A C++ type does not tell how wide its port is.
fn enables(port: &Port, width: u32) -> Result<u32> {
    match port.width {
        _ if !port.has_width && (width == 1 || port.address == 0) => Ok(width),
        given if given == 1 || given == width => Ok(given),
        _ => Err(format!(
            "give the enable as norvip::bit(port, 0), one for all lines, or as \
             norvip::bits(port, 0, {width}), one for each"
        )
        .into()),
    }
}

/// `width` bits of a port, split at its bytes. With each lane comes the number of bits before it.
fn lanes(port: &Port, width: u32) -> Result<Vec<(Lane, u32)>> {
    let (address, size) = match port.address {
        0 => (ptr::from_ref(&ZERO).cast_mut().cast::<u8>(), 8),
        address => (ptr::with_exposed_provenance_mut(address), port.size),
    };
    if port.has_width && port.width != width {
        return Err(format!("{} bits are given for {width} of its lines", port.width).into());
    }
    let last = port.first.saturating_add(width - 1);
    if last >= 8 * size {
        return Err(format!("bit {last} is outside a port of {} bits", 8 * size).into());
    }
    let lane = |index: u32| {
        let first = port.first.max(8 * index);
        let count = last.min(8 * index + 7) + 1 - first;
        let offset = if cfg!(target_endian = "big") { size - 1 - index } else { index };
        let byte = address.wrapping_add(offset as usize);
        // SAFETY: the byte lies within the port, for which the caller of `connect` vouches, or
        // within ZERO, which `outputs` refuses to write.
        (unsafe { Lane::new(byte, first % 8, count, port.inverted) }, first - port.first)
    };
    Ok((port.first / 8..=last / 8).map(lane).collect())
}
