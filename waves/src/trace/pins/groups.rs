//! Sorts a trace's signals into buses: the signals of one scope and one prefix.

use std::collections::{BTreeMap, BTreeSet};

use norvip::Pin;

use super::layout::{Layout, Port, Side, Slot, Tap, Taps};
use super::names::{self, Mark, Reading, Role};
use crate::trace::header::{Header, ScopeId};

/// Words that mark a register or its next value, which is a copy of a pin and not the pin.
const INTERNAL: [&str; 14] =
    ["d", "q", "r", "reg", "ff", "next", "nxt", "int", "sync", "prev", "last", "dly", "old", "pre"];

/// A variable whose name suggests a pin.
struct Member {
    var: usize,
    reading: Reading,
}

/// A line that a member could be. The lowest rank wins.
struct Offer {
    slot: Slot,
    tap: Tap,
    rank: [bool; 3],
}

/// One way to connect the flash.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub(super) scope: ScopeId,
    /// The prefix and suffix that its names share.
    pub(super) bus: String,
    pub(super) taps: Taps,
    /// Signals that may be pins, or may be something else.
    pub(super) doubts: Vec<(Slot, Tap)>,
    /// The controller's side of the pads, with its enables, where the nets were taken instead.
    pub(super) beside_nets: Taps,
    /// It looks like a piece of logic, and counts only if no other bus is whole.
    pub(super) unlikely: bool,
}

/// Every bus, whole or not, and once for each of its chip selects.
///
/// They come one scope at a time, since a large design has too many to hold.
pub(super) fn groups<'a>(
    header: &'a Header,
    layout: &'a Layout,
) -> impl Iterator<Item = Group> + 'a {
    let var = |index: u32| &header.vars[index as usize];
    let mut order: Vec<u32> = (0..header.vars.len() as u32)
        .filter(|&index| var(index).width > 0 && !var(index).constant)
        .collect();
    order.sort_unstable_by_key(|&index| (var(index).scope, index));
    let mut order = order.into_iter().peekable();
    let scopes = std::iter::from_fn(move || {
        let scope = var(*order.peek()?).scope;
        let vars = std::iter::from_fn(|| order.next_if(|&index| var(index).scope == scope));
        Some(groups_of_scope(header, layout, scope, vars.map(|index| index as usize)))
    });
    scopes.flatten()
}

fn groups_of_scope(
    header: &Header,
    layout: &Layout,
    scope: ScopeId,
    vars: impl Iterator<Item = usize>,
) -> Vec<Group> {
    let mut sorted: BTreeMap<String, Vec<Member>> = BTreeMap::new();
    let mut clocks = Vec::new();
    for var in vars {
        let (name, width) = (header.name(&header.vars[var]), header.vars[var].width);
        let lower = name.to_ascii_lowercase();
        if width == 1 && (lower.contains("clk") || lower.contains("clock")) {
            clocks.push(var);
        }
        if let Some(reading) = names::read(name, layout) {
            for bus in buses(&reading, width, layout) {
                sorted.entry(bus).or_default().push(Member { var, reading: reading.clone() });
            }
        }
    }
    let has =
        |members: &[Member], pin| members.iter().any(|m| m.reading.role == Role::Control(pin));
    let stray_clock = (sorted.iter())
        .any(|(bus, members)| is_flash_word(bus) && has(members, Pin::C) && !has(members, Pin::S));
    let connect = |(bus, members): (String, Vec<Member>)| {
        let (prefixed, clocks, members) = (!bus.is_empty(), &clocks, &members);
        let context = Context { header, layout, members, prefixed, clocks, stray_clock };
        context.connect(Group { scope, bus, ..Group::default() })
    };
    sorted.into_iter().flat_map(connect).collect()
}

fn is_flash_word(bus: &str) -> bool {
    ["spi", "flash", "ser", "nor"].iter().any(|word| bus.contains(word))
}

/// The buses that a name may belong to. `cs_1` may go with `sck_1`, or with a shared `sck`.
fn buses(reading: &Reading, width: u32, layout: &Layout) -> Vec<String> {
    let join = |words: &[&str]| {
        let words = words.iter().copied().filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("_")
    };
    let plain = join(&[&reading.prefix, &reading.suffix]);
    let Some(number) = reading.number else {
        return vec![plain];
    };
    let numbered = join(&[&plain, &number.to_string()]);
    match reading.role {
        Role::Address | Role::Data if width == 1 => vec![plain],
        Role::Control(pin) if pin == layout.strobes()[0] => vec![plain, numbered],
        _ => vec![numbered],
    }
}

/// One bus's members, and what else its scope holds.
struct Context<'a> {
    header: &'a Header,
    layout: &'a Layout,
    members: &'a [Member],
    prefixed: bool,
    /// Every variable of the scope that is named like a clock.
    clocks: &'a [usize],
    /// The scope has a clock such as `spi_clk` with no chip select of that prefix.
    stray_clock: bool,
}

impl Context<'_> {
    fn connect(&self, mut group: Group) -> Vec<Group> {
        let mut by_slot: BTreeMap<Slot, Vec<Offer>> = BTreeMap::new();
        let view = self.view();
        // Beside MOSI, an analyser's D2 and D3 are just its unused channels.
        let is_data = |m: &Member| matches!(m.reading.role, Role::Data | Role::Serial(_));
        let named_data = (self.members.iter()).any(|m| {
            let reading = &m.reading;
            is_data(m)
                && !reading.generic
                && reading.mark != Mark::Enable
                && reading.role != Role::Serial(1)
        });
        for member in self.members {
            let Reading { role, mark, generic, number, .. } = member.reading;
            let is_channel = (role, mark, generic) == (Role::Data, Mark::None, true);
            if !(is_channel && number.is_some() && named_data) {
                for offer in self.offers(member, view) {
                    by_slot.entry(offer.slot).or_default().push(offer);
                }
            }
        }
        let mut selects = Vec::new();
        for (slot, offers) in by_slot {
            let best = offers.iter().map(|offer| offer.rank).min();
            let mut seen = BTreeSet::new();
            let taps: Vec<Tap> = (offers.iter())
                .filter(|offer| Some(offer.rank) == best)
                .map(|offer| offer.tap)
                .filter(|tap| seen.insert(tap.identity(self.header)))
                .collect();
            match taps[..] {
                _ if slot == self.layout.select() => selects = taps,
                [tap] => drop(group.taps.insert(slot, tap)),
                _ => group.doubts.extend(taps.iter().map(|&tap| (slot, tap))),
            }
        }
        let is_copy = group.bus.split('_').any(|word| INTERNAL.contains(&word));
        let is_flip_flop = self.is_like_a_flip_flop(&group);
        group.unlikely = is_copy || is_flip_flop;
        if is_flip_flop && self.selects().all(|m| m.reading.generic && !m.reading.active_low) {
            group.doubts.extend(selects.drain(..).map(|tap| (self.layout.select(), tap)));
        }
        self.set_aside_system_signals(&mut group);
        group.beside_nets = prefer_nets(&mut group.taps);
        if selects.is_empty() {
            return vec![group];
        }
        let with_select = |tap| {
            let mut group = group.clone();
            group.taps.insert(self.layout.select(), tap);
            group
        };
        selects.into_iter().map(with_select).collect()
    }

    /// The direction of the strobes: `Out` in a controller, `In` in a flash.
    fn view(&self) -> Mark {
        let marks = || self.selects().map(|member| member.reading.mark);
        if self.members.iter().any(|m| m.reading.mark == Mark::InEnable) {
            Mark::In
        } else if marks().any(|mark| mark == Mark::Out) {
            Mark::Out
        } else {
            marks().find(|&mark| mark == Mark::In).unwrap_or_default()
        }
    }

    fn offers(&self, member: &Member, view: Mark) -> Vec<Offer> {
        let (var, reading) = (&self.header.vars[member.var], &member.reading);
        let number = match (var.width, var.range) {
            (1, Some((index, _))) => u32::try_from(index).ok(),
            (1, None) => reading.number,
            _ => None,
        };
        let lone = var.width == 1 && number.is_none();
        let Some((port, first)) = self.port(reading, view, lone) else {
            return Vec::new();
        };
        let lines = u32::from(self.layout.lines(port));
        // Pairs of a line and a bit.
        let pairs: Vec<(u32, u32)> = match (port, number) {
            _ if (port, 0) == self.layout.select() && var.width <= 16 => {
                (0..var.width).map(|position| (0, position)).collect()
            }
            (Port::Control(_), _) if var.width > 1 => Vec::new(),
            (Port::Control(_), _) => vec![(0, 0)],
            _ if first.is_some() => {
                first.filter(|_| var.width == 1).map(|line| (line, 0)).into_iter().collect()
            }
            (Port::Data(Side::Enable), None) if lone => (0..lines).map(|line| (line, 0)).collect(),
            (_, Some(line)) => vec![(line, 0)],
            // On an SPI bus, a wide `data` is the host's.
            _ if !self.layout.parallel && reading.generic && var.width > 4 => Vec::new(),
            _ => (0..var.width.min(lines)).map(|line| (line, line)).collect(),
        };
        let enable = port == Port::Data(Side::Enable);
        let rank = match reading.role {
            Role::Control(_) => {
                let generic = reading.generic && !self.is_as_in_datasheet(member);
                [generic, !reading.active_low, reading.mark != view]
            }
            Role::Serial(_) => [false, false, reading.mark == Mark::None],
            _ => [reading.generic, true, lone],
        };
        let offer = |(line, position): (u32, u32)| Offer {
            slot: (port, line as u8),
            tap: Tap::Bit { var: member.var, position, inverted: enable && reading.active_low },
            rank,
        };
        pairs.into_iter().filter(|(line, _)| *line < lines).map(offer).collect()
    }

    /// The port, and the line where the name alone settles it.
    fn port(&self, reading: &Reading, view: Mark, lone: bool) -> Option<(Port, Option<u32>)> {
        let serial = |line| Some((Port::Data(Side::Net), Some(line)));
        let side = match (reading.role, reading.mark) {
            (Role::Control(pin), _) => return Some((Port::Control(pin), None)),
            (Role::Address, _) => return Some((Port::Address, None)),
            (Role::Serial(line), _) => return serial(line.into()),
            // SDI and SDO are named from the flash's side, unless the strobes say otherwise.
            (_, Mark::In | Mark::Out) if lone && !self.layout.parallel => {
                return serial(((reading.mark == Mark::In) == (view == Mark::Out)).into());
            }
            (_, Mark::None) => Side::Net,
            (_, Mark::InEnable) => Side::Enable,
            (_, Mark::Enable) if view == Mark::In => return None,
            (_, Mark::Enable) => Side::Enable,
            (_, mark) if (mark == Mark::In) == (view == Mark::In) => Side::ToFlash,
            _ => Side::FromFlash,
        };
        Some((Port::Data(side), None))
    }

    /// A plain `clk` or `rst_n` is often the system's and not the flash's.
    fn set_aside_system_signals(&self, group: &mut Group) {
        let member = |pin| {
            let var = group.taps.get(&(Port::Control(pin), 0))?.var()?;
            self.members.iter().find(|member| member.var == var)
        };
        let clock = member(Pin::C);
        let reset = [Pin::Reset, Pin::Rp].into_iter().find_map(|pin| Some((pin, member(pin)?)));
        let bare = !self.prefixed && !self.header.is_capture;
        let mut aside = Vec::new();
        if bare && self.stray_clock && clock.is_some_and(|clock| clock.reading.generic) {
            aside.push(Pin::C);
        }
        if let Some((pin, reset)) = reset.filter(|(_, reset)| reset.reading.generic) {
            let signal = |var: usize| self.header.vars[var].signal;
            let is_other = |var: usize| clock.is_none_or(|clock| signal(clock.var) != signal(var));
            let in_a_system = match bare {
                true => {
                    clock.is_some_and(|c| c.reading.generic)
                        || self.clocks.iter().any(|&v| is_other(v))
                }
                false => (self.members.iter())
                    .any(|m| m.reading.role == Role::Control(Pin::C) && is_other(m.var)),
            };
            let as_in_datasheet = self.is_as_in_datasheet(reset)
                && self.selects().any(|m| self.is_as_in_datasheet(m));
            let active_low =
                reset.reading.active_low || reset.reading.datasheet || self.header.is_capture;
            if !as_in_datasheet && (in_a_system || !active_low) {
                aside.push(pin);
            }
        }
        for pin in aside {
            group.doubts.extend(group.taps.remove_entry(&(Port::Control(pin), 0)));
        }
    }

    /// Whether the data line's name is as plain as one of the strobes' names, as in a flip-flop.
    fn is_like_a_flip_flop(&self, group: &Group) -> bool {
        let is_generic = |port| {
            let var = group.taps.get(&(port, 0)).and_then(|tap| tap.var());
            self.members.iter().any(|member| Some(member.var) == var && member.reading.generic)
        };
        !self.layout.parallel
            && !is_flash_word(&group.bus)
            && is_generic(Port::Data(Side::Net))
            && (is_generic(Port::Control(Pin::C)) || self.selects().any(|m| m.reading.generic))
    }

    fn is_as_in_datasheet(&self, member: &Member) -> bool {
        let name = self.header.name(&self.header.vars[member.var]);
        member.reading.datasheet && !name.contains(char::is_lowercase)
    }

    fn selects(&self) -> impl Iterator<Item = &Member> {
        let select = Role::Control(self.layout.strobes()[0]);
        self.members.iter().filter(move |member| member.reading.role == select)
    }
}

/// Takes the wire where a line has one: registers may lie between it and the controller's signals.
/// Returns those signals, with the wire for the answers, for each line that has its enable.
fn prefer_nets(taps: &mut Taps) -> Taps {
    let mut beside = Taps::new();
    for (&(_, line), &net) in taps.iter().filter(|((port, _), _)| *port == Port::Data(Side::Net)) {
        let entry =
            |side| taps.get_key_value(&(Port::Data(side), line)).map(|(&slot, &tap)| (slot, tap));
        if let (Some(drive), Some(enable)) = (entry(Side::ToFlash), entry(Side::Enable)) {
            beside.extend([drive, enable, ((Port::Data(Side::FromFlash), line), net)]);
        }
    }
    let has = |side, line| taps.contains_key(&(Port::Data(side), line));
    let spare: Vec<Slot> = (taps.keys().copied())
        .filter(|&(port, line)| match port {
            Port::Data(Side::Enable) => has(Side::Net, line) || !has(Side::ToFlash, line),
            Port::Data(Side::ToFlash | Side::FromFlash) => has(Side::Net, line),
            _ => false,
        })
        .collect();
    taps.retain(|slot, _| !spare.contains(slot));
    beside
}
