//! The error for a trace with no whole bus: the candidates for each required pin.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::groups::{Group, groups};
use super::layout::{Layout, Port, Side, Slot, Tap, Taps};
use super::{flags, near};
use crate::trace::header::Header;

/// The candidates that are listed for a pin, and those that are kept to choose them from.
const LISTED: usize = 6;
const KEPT: usize = 256;

pub(super) fn explain(header: &Header, layout: &Layout, given: &Taps) -> String {
    let missing = layout.missing(given);
    let mut found = vec![Vec::new(); missing.len()];
    for group in groups(header, layout) {
        // The fullest bus first, and of those the outermost.
        let depth = header.ancestry(group.scope).count();
        let rank = (group.unlikely, layout.missing(&group.taps).len(), depth);
        for (&port, found) in missing.iter().zip(&mut found) {
            found.extend(offers(&group, port, header, layout).map(|taps| (rank, taps)));
            if found.len() > 2 * KEPT {
                found.sort_by_key(|(rank, _)| *rank);
                found.truncate(KEPT);
            }
        }
    }
    let name = |&port: &Port| match port {
        Port::Data(_) if !layout.parallel => "D",
        port => Layout::port_name(port),
    };
    let names: Vec<&str> = missing.iter().map(name).collect();
    let mut text =
        format!("cannot tell which signals are {}; name them with --pin", names.join(", "));
    let mut nameless = None;
    for (name, mut found) in names.into_iter().zip(found) {
        found.sort_by_key(|(rank, _)| *rank);
        let mut seen = BTreeSet::new();
        let flags: Vec<String> = (found.iter())
            .filter(|(_, taps)| seen.insert(taps.values().next().map(|tap| tap.identity(header))))
            .take(LISTED)
            .map(|(_, taps)| flags::pasteable(taps, layout, header))
            .collect();
        if flags.is_empty() {
            nameless = nameless.or(Some(name));
            let _ = write!(text, "\n  {name}: no signal has one of its usual names");
        } else {
            let _ = write!(text, "\n  {name}: {}", flags.join("  or  "));
        }
    }
    if let Some(pin) = nameless {
        let _ = write!(text, "\n  as in --pin {pin}=SIGNAL{}", near::some_signals(header));
    }
    text
}

/// The ways in which a bus could connect one port.
fn offers(
    group: &Group,
    port: Port,
    header: &Header,
    layout: &Layout,
) -> impl Iterator<Item = Taps> {
    let wanted = move |&(other, line): &Slot| match (port, other) {
        (Port::Data(_), Port::Data(side)) => {
            layout.parallel || line == 0 && side != Side::FromFlash
        }
        _ => other == port,
    };
    let mut certain = group.taps.clone();
    certain.retain(|slot, _| wanted(slot));
    let doubts = group.doubts.iter().filter(move |(slot, _)| wanted(slot) && slot.1 == 0);
    // Line 0 of a vector stands for the lines above it too.
    let widened = doubts.filter_map(move |&((port, _), tap)| match tap {
        Tap::Bit { var, position: first, inverted } => {
            let lines = (0..layout.lines(port)).zip(first..header.vars[var].width);
            let tap = |(line, position)| ((port, line), Tap::Bit { var, position, inverted });
            Some(lines.map(tap).collect())
        }
        Tap::Tied(_) => None,
    });
    (!certain.is_empty()).then_some(certain).into_iter().chain(widened)
}
