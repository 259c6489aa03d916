//! Reads and writes `--pin PIN=SIGNAL`.

use std::collections::BTreeSet;

use norvip::Pin;

use super::layout::{Layout, Port, Side, Slot, Tap, Taps};
use super::near::near_signals;
use crate::base::words::one_line;
use crate::trace::header::Header;
use crate::trace::reference::split_range;

/// What the user said about the pins.
#[derive(Default)]
pub(in crate::trace) struct Given {
    pub(super) taps: Taps,
    /// Lines given as `none`.
    pub(super) unconnected: BTreeSet<Slot>,
}

impl Given {
    pub(super) fn parse(
        flags: &[String],
        layout: &Layout,
        header: &Header,
    ) -> Result<Self, String> {
        let mut given = Self::default();
        for flag in flags {
            (given.add(flag, layout, header))
                .map_err(|cause| format!("--pin {}: {cause}", one_line(flag)))?;
        }
        Ok(given)
    }

    fn add(&mut self, flag: &str, layout: &Layout, header: &Header) -> Result<(), String> {
        let (pin, source) = (flag.split_once('='))
            .ok_or("expected PIN=SIGNAL, such as S=tb.dut.cs_n or D=tb.io[0]")?;
        let (port, lines) = pin_lines(pin.trim(), layout)?;
        let whole = lines.is_none();
        let lines = lines.unwrap_or_else(|| (0..layout.lines(port)).collect());
        if let Some(&line) = (lines.iter()).find(|&&line| self.mentions((port, line))) {
            return Err(format!("{} is given twice", layout.lines_name((port, line), 1)));
        }
        if source.trim().eq_ignore_ascii_case("none") {
            self.unconnected.extend(lines.iter().map(|&line| (port, line)));
            return Ok(());
        }
        let mut taps = Vec::new();
        for item in source.rsplit(',') {
            taps.extend(item_taps(item.trim(), header)?);
        }
        if let [tap] = taps[..]
            && (port == Port::Data(Side::Enable) || matches!(tap, Tap::Tied(_)))
        {
            taps.resize(lines.len(), tap);
        }
        // As at a Verilog port, a whole bus may be wider or narrower than the flash's.
        if taps.len() != lines.len() && (!whole || lines.len() == 1) {
            let example = taps[0].var().map_or(String::new(), |var| {
                let var = &header.vars[var];
                format!("; choose bits as in {}[{}]", header.path(var), var.index(0))
            });
            return Err(format!(
                "the signal has {} bits and the pin has {}{example}",
                taps.len(),
                lines.len()
            ));
        }
        let slots = lines.into_iter().map(|line| (port, line));
        self.taps.extend(slots.zip(taps));
        Ok(())
    }

    pub(super) fn mentions(&self, slot: Slot) -> bool {
        self.taps.contains_key(&slot) || self.unconnected.contains(&slot)
    }

    /// What was found by name, with what the user gave in its place.
    pub(super) fn over(&self, found: &Taps) -> Taps {
        let on = |side, line| self.mentions((Port::Data(side), line));
        let mut taps = found.clone();
        taps.retain(|&(port, line), _| match port {
            _ if self.mentions((port, line)) => false,
            Port::Data(Side::Net) => !on(Side::ToFlash, line) && !on(Side::FromFlash, line),
            Port::Data(_) => !on(Side::Net, line),
            _ => true,
        });
        taps.extend(&self.taps);
        taps
    }
}

/// The port, and its lines from the right if the name picks some.
fn pin_lines(text: &str, layout: &Layout) -> Result<(Port, Option<Vec<u8>>), String> {
    let mut ports: Vec<Port> = layout.controls.iter().map(|&pin| Port::Control(pin)).collect();
    ports.extend(layout.parallel.then_some(Port::Address));
    ports.extend([Side::Net, Side::ToFlash, Side::Enable, Side::FromFlash].map(Port::Data));
    let named = |name: &str| {
        (ports.iter().copied()).find(|&port| Layout::port_name(port).eq_ignore_ascii_case(name))
    };
    let serial = [Pin::D, Pin::Q].map(Pin::name);
    let serial = if layout.parallel { &[][..] } else { &serial };
    if let Some(line) = (serial.iter()).position(|name| name.eq_ignore_ascii_case(text)) {
        return Ok((Port::Data(Side::Net), Some(vec![line as u8])));
    }
    if let Some(port) = named(text) {
        return Ok((port, None));
    }
    let picked = split_range(text).or_else(|| {
        let (name, number) = trailing_number(text)?;
        Some((name, (number, number)))
    });
    let Some((port, (left, right))) = picked.and_then(|(name, range)| Some((named(name)?, range)))
    else {
        let names: Vec<&str> = ports.iter().map(|&port| Layout::port_name(port)).collect();
        return Err(format!(
            "this part has no pin {}; it has {}",
            one_line(text),
            [&names[..layout.strobes().len()], serial, &names[layout.strobes().len()..]]
                .concat()
                .join(", ")
        ));
    };
    let count = i32::from(layout.lines(port));
    if left.min(right) < 0 || left.max(right) >= count {
        let name = Layout::port_name(port);
        return Err(format!("{name} has the lines 0 to {}", count - 1));
    }
    Ok((port, Some(from_right(left, right).map(|n| n as u8).collect())))
}

fn trailing_number(name: &str) -> Option<(&str, i32)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, name[stem.len()..].parse().ok()?))
}

fn from_right(left: i32, right: i32) -> impl Iterator<Item = i64> {
    let step = if left < right { -1 } else { 1 };
    (0..=i64::from(left.abs_diff(right))).map(move |n| i64::from(right) + n * step)
}

/// No port is wider, so no more of a signal's bits are looked at.
const MAX_BITS: u32 = 64;

/// The bits of one item of a list, from the right.
fn item_taps(item: &str, header: &Header) -> Result<Vec<Tap>, String> {
    // An analyser's channels may be called 0 and 1, or ~CS.
    match (signal_taps(item, header), item.strip_prefix(['~', '!'])) {
        (Ok(taps), _) => Ok(taps),
        (Err(_), None) if matches!(item, "0" | "1") => Ok(vec![Tap::Tied(item == "1")]),
        (Err(cause), None) => Err(cause),
        (Err(_), Some(rest)) => {
            let mut taps = signal_taps(rest.trim(), header)?;
            for tap in &mut taps {
                if let Tap::Bit { inverted, .. } = tap {
                    *inverted = true;
                }
            }
            Ok(taps)
        }
    }
}

fn signal_taps(text: &str, header: &Header) -> Result<Vec<Tap>, String> {
    let (path, range) = match split_range(text) {
        Some((path, range)) if find(text, header)?.is_empty() => (path, Some(range)),
        _ => (text, None),
    };
    let vars = find(path, header)?;
    let Some(&first) = vars.first() else {
        return Err(format!(
            "the trace has no signal {}{}",
            one_line(path),
            near_signals(path, header)
        ));
    };
    let full_path = header.path(&header.vars[first]);
    let bit = |var, position| Tap::Bit { var, position, inverted: false };
    let pick = |index: i64| {
        let found =
            (vars.iter()).find_map(|&var| Some(bit(var, header.vars[var].position(index)?)));
        found.ok_or_else(|| format!("{full_path} has no bit {index}"))
    };
    match (header.vars[first].width, range) {
        (0, _) => Err(format!("{full_path} holds text, a real number or an event, not bits")),
        (_, Some((left, right))) => {
            (from_right(left, right).take(MAX_BITS as usize)).map(pick).collect()
        }
        // ModelSim declares each bit of a net by itself.
        (1, None) => {
            let indices: BTreeSet<i64> =
                vars.iter().map(|&var| header.vars[var].index(0)).collect();
            indices.into_iter().map(pick).collect()
        }
        (width, None) => Ok((0..width.min(MAX_BITS)).map(|n| bit(first, n)).collect()),
    }
}

/// The variables with this path, or failing that with the one path that ends in it.
fn find(path: &str, header: &Header) -> Result<Vec<usize>, String> {
    let lower = path.to_ascii_lowercase();
    let paths: Vec<(usize, String)> = (header.vars.iter().enumerate())
        .filter(|(_, var)| {
            let name = header.name(var).as_bytes();
            let shared = name.len().min(path.len());
            name[name.len() - shared..]
                .eq_ignore_ascii_case(&path.as_bytes()[path.len() - shared..])
        })
        .map(|(index, var)| (index, header.path(var)))
        .collect();
    let ends = |full: &str, end: &str| full.strip_suffix(end).is_some_and(|s| s.ends_with('.'));
    let tests: [&dyn Fn(&str) -> bool; 4] = [
        &|full| full == path,
        &|full| ends(full, path),
        &|full| full.eq_ignore_ascii_case(path),
        &|full| ends(&full.to_ascii_lowercase(), &lower),
    ];
    for test in tests {
        let found: Vec<&(usize, String)> = paths.iter().filter(|(_, full)| test(full)).collect();
        let Some((first, first_path)) = found.first() else {
            continue;
        };
        let (same, others): (Vec<&(usize, String)>, Vec<_>) =
            found.iter().partition(|(_, full)| full == first_path);
        let signal = |var: usize| header.vars[var].signal;
        if let Some((_, other)) = others.iter().find(|(var, _)| signal(*var) != signal(*first)) {
            return Err(format!(
                "{} could be {first_path} or {other}; give the whole path",
                one_line(path)
            ));
        }
        return Ok(same.into_iter().map(|&(var, _)| var).collect());
    }
    Ok(Vec::new())
}

/// The taps as `PIN` and `SIGNAL` of the flags that would make them.
pub(super) fn spell(taps: &Taps, layout: &Layout, header: &Header) -> Vec<(String, String)> {
    let lines: Vec<(Slot, Tap)> = taps.iter().map(|(&slot, &tap)| (slot, tap)).collect();
    let continues = |&((port, line), tap): &(Slot, Tap), &(next_slot, next): &(Slot, Tap)| {
        let follows = match (tap, next) {
            (Tap::Tied(_), _) | (_, Tap::Tied(_)) => tap == next,
            _ if tap == next => port == Port::Data(Side::Enable),
            _ => {
                let [(path, index, inverted), next] = [tap, next].map(|tap| bit_name(tap, header));
                let step = index.zip(next.1).map(|(index, next)| index.abs_diff(next));
                (path, step, inverted) == (next.0, Some(1), next.2)
            }
        };
        next_slot == (port, line + 1) && follows
    };
    let spell_run = |run: &[(Slot, Tap)]| {
        let (slot, right) = run[0];
        let (path, low, inverted) = bit_name(right, header);
        let (_, high, _) = bit_name(run[run.len() - 1].1, header);
        let bits = match (high, low) {
            (Some(high), Some(low)) if high != low => format!("[{high}:{low}]"),
            (_, Some(low)) => format!("[{low}]"),
            _ => String::new(),
        };
        let sign = if inverted { "~" } else { "" };
        (layout.lines_name(slot, run.len() as u8), format!("{sign}{path}{bits}"))
    };
    lines.chunk_by(continues).map(spell_run).collect()
}

/// The signals of each pin, for the timing diagrams.
pub(in crate::trace) fn signal_names(
    taps: &Taps,
    layout: &Layout,
    header: &Header,
) -> Vec<(Pin, String)> {
    let pin = |&(port, line): &Slot| match port {
        Port::Control(pin) => Some(pin),
        Port::Address => Some(Pin::A),
        Port::Data(Side::Enable) => None,
        Port::Data(Side::FromFlash) if layout.is_bidirectional() => Some(Pin::DqOut),
        Port::Data(_) if layout.is_bidirectional() => Some(Pin::Dq),
        Port::Data(Side::Net | Side::ToFlash) if line == 0 => Some(Pin::D),
        Port::Data(Side::Net | Side::FromFlash) if line == 1 => Some(Pin::Q),
        Port::Data(_) => None,
    };
    let named = Pin::ALL.iter().flat_map(|&wanted| {
        let mut own = taps.clone();
        own.retain(|slot, tap| pin(slot) == Some(wanted) && tap.var().is_some());
        spell(&own, layout, header).into_iter().map(move |(_, signal)| (wanted, signal))
    });
    named.collect()
}

/// The path, the index if the variable has any, and whether the bit is inverted.
fn bit_name(tap: Tap, header: &Header) -> (String, Option<i64>, bool) {
    match tap {
        Tap::Tied(high) => (u8::from(high).to_string(), None, false),
        Tap::Bit { var, position, inverted } => {
            let var = &header.vars[var];
            let indexed = var.width > 1 || var.range.is_some();
            (header.path(var), indexed.then(|| var.index(position)), inverted)
        }
    }
}

/// The flags that would make these taps, ready for a shell.
pub(in crate::trace) fn pasteable(taps: &Taps, layout: &Layout, header: &Header) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_.=-".contains(c);
    let flags = spell(taps, layout, header).into_iter().map(|(pin, signal)| {
        let flag = format!("{pin}={signal}");
        match flag.chars().all(plain) {
            true => format!("--pin {flag}"),
            false => format!("--pin '{}'", flag.replace('\'', r"'\''")),
        }
    });
    flags.collect::<Vec<_>>().join(" ")
}
