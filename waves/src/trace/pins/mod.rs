//! Decides which of a trace's signals are the flash's pins.

mod candidates;
mod flags;
mod groups;
mod layout;
mod motion;
mod names;
mod near;
mod survey;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt::Write;

use super::header::{Header, Var};
use flags::Given;
pub(super) use flags::{pasteable, signal_names};
use groups::Group;
pub(super) use layout::{Layout, Port, Side, Tap, Taps};
pub use names::stems_of;
pub(super) use survey::Survey;

/// No list in a message is longer.
const LISTED: usize = 12;

/// The connections of one check.
pub(super) struct Choice {
    pub(super) taps: Taps,
    /// Buses further down the hierarchy. They are taken for other names of the chosen one, until
    /// their strobes are seen to differ from it.
    pub(super) twins: Vec<Twin>,
    /// What was chosen and what was left out, for the user.
    pub(super) text: String,
    /// What the reports must say of it too.
    pub(super) notes: Vec<String>,
}

pub(super) struct Twin {
    pub(super) taps: Taps,
    /// It has the chosen bus's names, so it gives way if it differs, as a register before a pad does.
    pub(super) yields: bool,
}

/// Says what is missing or in doubt, and which flags would settle it.
pub(super) enum Refusal {
    Final(String),
    /// No bus has all its names, but its movements may tell.
    Unnamed(Given, String),
}

pub(super) fn choose(
    header: &Header,
    layout: &Layout,
    flags: &[String],
) -> Result<Choice, Refusal> {
    let given = Given::parse(flags, layout, header).map_err(Refusal::Final)?;
    let chooser = Chooser { header, layout, given };
    let mut buses = chooser.whole_buses();
    // The fullest first, and of those the outermost.
    buses.sort_by_cached_key(|bus| {
        (Reverse(pins_of(&bus.taps)), header.ancestry(bus.scope).count())
    });
    let scopes: BTreeSet<_> = buses.iter().map(|bus| bus.scope).collect();
    let is_outermost =
        |bus: &&Group| !(header.ancestry(bus.scope).skip(1)).any(|s| scopes.contains(&s));
    let mut outermost = chooser.distinct(buses.iter().filter(is_outermost));
    if header.is_on_chip {
        let depth = |bus: &Group| {
            bus.taps[&layout.select()].var().map(|var| header.depth(&header.vars[var]))
        };
        let least = outermost.iter().map(|bus| depth(bus)).min();
        outermost.retain(|bus| Some(depth(bus)) == least);
    }
    let top = match outermost[..] {
        [] => {
            let text = candidates::explain(header, layout, &chooser.given.taps);
            return Err(Refusal::Unnamed(chooser.given, text));
        }
        [top] => top,
        _ => {
            let taps = chooser.distinct(&buses).into_iter().map(|bus| &bus.taps);
            let cause = "the trace has more than one bus that could be the flash's";
            return Err(Refusal::Final(several(cause, taps, layout, header)));
        }
    };
    let is_top = |bus: &&Group| chooser.strobes(bus) == chooser.strobes(top);
    let chosen = buses.iter().find(is_top).unwrap_or(top);
    // What the top level calls the flash's, or what ends at a flash model's ports, is the flash's,
    // whatever other buses there are inside.
    let has_model = buses.iter().filter(is_top).any(|bus| chooser.is_model(bus));
    let is_rival = |bus: &&Group| match (has_model, top.bus.contains("flash")) {
        (true, _) => chooser.is_model(bus),
        (false, true) => bus.bus.contains("flash") && bus.bus != top.bus,
        (false, false) => true,
    };
    let twins = chooser.distinct(buses.iter().filter(|bus| !is_top(bus)).filter(is_rival));
    let twin = |bus: &Group| {
        let is_alike = header.is_on_chip || bus.bus.is_empty() || bus.bus == top.bus;
        let yields = is_alike && (!chooser.is_model(bus) || chooser.is_model(top));
        Twin { taps: bus.taps.clone(), yields }
    };
    Ok(chooser.choice("pins:", chosen, twins.into_iter().map(twin).collect()))
}

/// The error for a choice between whole buses.
pub(super) fn several<'a>(
    cause: &str,
    buses: impl ExactSizeIterator<Item = &'a Taps>,
    layout: &Layout,
    header: &Header,
) -> String {
    let more = buses.len().saturating_sub(LISTED);
    let mut text = format!("{cause}; add one of these lines to the command:");
    for taps in buses.take(LISTED) {
        let _ = write!(text, "\n  {}", flags::pasteable(taps, layout, header));
    }
    if more > 0 {
        let _ = write!(text, "\n  and {more} more");
    }
    text
}

/// How many of the flash's pins are connected, and whether by the wires themselves.
fn pins_of(taps: &Taps) -> (usize, bool) {
    let pins: BTreeSet<_> = (taps.keys())
        .map(|&(port, line)| match port {
            Port::Data(_) => (Port::Data(Side::Net), line),
            _ => (port, line),
        })
        .collect();
    (pins.len(), pins.len() == taps.len())
}

struct Chooser<'a> {
    header: &'a Header,
    layout: &'a Layout,
    given: Given,
}

impl Chooser<'_> {
    /// The buses that have every required pin, once the flags are counted in.
    fn whole_buses(&self) -> Vec<Group> {
        let identity = |tap: &Tap| tap.identity(self.header);
        // How well a bus agrees with the flags: by the same names, and by the same signals.
        let agreement = |group: &Group| {
            let pairs = (self.given.taps.iter())
                .filter_map(|(slot, tap)| Some((tap, group.taps.get(slot)?)));
            let same: Vec<_> = pairs.filter(|(a, b)| identity(a) == identity(b)).collect();
            (same.iter().filter(|(a, b)| a.var() == b.var()).count(), same.len())
        };
        // Where S or C is an analyser's D4, its D0 is not DQ0 for its name.
        let is_channel = |tap: &Tap| {
            tap.var().is_some_and(|var| names::is_channel(self.header.name(&self.header.vars[var])))
        };
        let has_channels = !self.layout.parallel
            && (self.given.taps.iter())
                .any(|((port, _), tap)| matches!(port, Port::Control(_)) && is_channel(tap));
        let (mut whole, mut best) = (Vec::new(), None);
        if self.layout.missing(&self.given.taps).is_empty() {
            // Only a bus that shares a signal with the flags may add pins to them.
            whole.push(Group { taps: self.given.taps.clone(), ..Group::default() });
            best = Some(((0, 0), u8::MAX));
        }
        for mut group in groups::groups(self.header, self.layout) {
            let rank = Some((agreement(&group), u8::from(!group.unlikely)));
            if has_channels {
                group.taps.retain(|_, tap| !is_channel(tap));
            }
            group.taps = self.given.over(&group.taps);
            if rank >= best && self.layout.missing(&group.taps).is_empty() {
                if rank > best {
                    whole.clear();
                    best = rank;
                }
                whole.push(group);
            }
        }
        whole
    }

    /// What tells buses apart.
    fn strobes(&self, bus: &Group) -> Vec<Option<(u32, u32)>> {
        let slots = self.layout.strobes().iter().map(|&pin| (Port::Control(pin), 0));
        let taps = slots.map(|slot| bus.taps.get(&slot)?.identity(self.header));
        taps.collect()
    }

    /// Whether its strobes have the datasheet's very names.
    fn is_model(&self, bus: &Group) -> bool {
        self.layout.strobes().iter().all(|&pin| {
            let var = bus.taps.get(&(Port::Control(pin), 0)).and_then(|tap| tap.var());
            var.is_some_and(|var| self.header.name(&self.header.vars[var]) == pin.name())
        })
    }

    fn distinct<'a>(&self, buses: impl IntoIterator<Item = &'a Group>) -> Vec<&'a Group> {
        let mut seen = BTreeSet::new();
        (buses.into_iter()).filter(|bus| seen.insert(self.strobes(bus))).collect()
    }

    fn choice(&self, title: &str, bus: &Group, twins: Vec<Twin>) -> Choice {
        let notes = self.wider_data(bus).into_iter().collect();
        Choice { text: self.describe(title, bus), taps: bus.taps.clone(), twins, notes }
    }

    /// Says so if the recorded data bus has more lines than a parallel part.
    fn wider_data(&self, bus: &Group) -> Option<String> {
        let lines = self.layout.data_lines;
        let is_last = |&(&(port, line), _): &(&(Port, u8), &Tap)| {
            matches!(port, Port::Data(side) if side != Side::Enable) && line + 1 == lines
        };
        let (&(port, _), tap) = bus.taps.iter().find(is_last).filter(|_| self.layout.parallel)?;
        let var = &self.header.vars[tap.var()?];
        let stem = |var: &Var| self.header.name(var).trim_end_matches(|c: char| c.is_ascii_digit());
        let is_sibling =
            |other: &&Var| other.scope == var.scope && other.width == 1 && stem(other) == stem(var);
        let width = match var.width {
            1 if self.given.mentions((port, 0)) => return None,
            1 => self.header.vars.iter().filter(is_sibling).count() as u32,
            width => width,
        };
        let mut taken = bus.taps.clone();
        taken.retain(|&(other, _), _| other == port);
        let taken = flags::spell(&taken, self.layout, self.header);
        let taken: Vec<String> = taken.into_iter().map(|(_, signal)| signal).collect();
        (width > lines.into()).then(|| {
            format!(
                "the data bus has {width} bits and the part has {lines}: only {} is checked; for a \
             chip on the other lines, check again and give them with --pin {}",
                taken.join(", "),
                Layout::port_name(port)
            )
        })
    }

    fn describe(&self, title: &str, bus: &Group) -> String {
        let pairs = flags::spell(&bus.taps, self.layout, self.header);
        let width = pairs.iter().map(|(pin, _)| pin.len()).max().unwrap_or(0);
        let mut text = String::from(title);
        for (pin, signal) in pairs {
            let _ = write!(text, "\n  {pin:width$} = {signal}");
        }
        let open = (bus.doubts.iter()).filter(|(slot, _)| {
            slot.1 <= 1 && !bus.taps.contains_key(slot) && !self.given.unconnected.contains(slot)
        });
        for &(slot, tap) in open.take(LISTED) {
            let flag = flags::pasteable(&Taps::from([(slot, tap)]), self.layout, self.header);
            let _ = write!(text, "\n  left out, as it may not be the flash's: {flag}");
        }
        let has_net = |&(_, line): &_| bus.taps.contains_key(&(Port::Data(Side::Net), line));
        if self.layout.is_bidirectional() && bus.beside_nets.keys().any(has_net) {
            let flags = flags::pasteable(&bus.beside_nets, self.layout, self.header);
            let _ = write!(text, "\n  a net shows contention only as X; to see all of it: {flags}");
        }
        let answers = [Side::Net, Side::FromFlash].map(|side| (Port::Data(side), 1));
        if !answers.iter().any(|slot| bus.taps.contains_key(slot)) {
            text += "\n  the flash's answers are not connected, so they are not compared";
        }
        let lines = bus.taps.keys().filter(|(port, _)| *port == Port::Address).count();
        if lines < self.layout.address_lines.into() {
            let all = self.layout.address_lines;
            let _ = write!(text, "\n  A has {lines} of its {all} lines; the others read as 0");
        }
        text
    }
}
