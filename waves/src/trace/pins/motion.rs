//! Finds the pins of an SPI bus by how its lines move.
//!
//! S, C and D are the lines that make frames of whole bytes which start with known opcodes. Q moves
//! where a chip answers and nowhere else, and DQ2 and DQ3 move in quad frames.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use norvip::{Part, Pin, Pins, Settings, Time, Wiring};

use super::groups::Group;
use super::layout::{Layout, Port, Side, Slot, Tap, Taps};
use super::names::{self, Mark, Role};
use super::survey::Survey;
use super::{Choice, Chooser, several};
use crate::trace::header::{FS_PER_PS, Header};
use crate::trace::trial::{Nets, Trial};

/// Opcodes that most chips share, whichever part the user has named.
const READS: [u8; 3] = [0x9F, 0x05, 0xAB];
const ADDRESSED_READS: [u8; 8] = [0x03, 0x0B, 0x5A, 0x90, 0x3B, 0x6B, 0x13, 0x0C];
const WRITES: [u8; 11] = [0x06, 0x01, 0x02, 0x0A, 0x12, 0x20, 0x21, 0x52, 0xD8, 0xDB, 0xDC];
const QUAD: [u8; 12] = [0x6B, 0xEB, 0x6C, 0xEC, 0xE7, 0xE3, 0xED, 0xEE, 0x6D, 0x32, 0x34, 0x38];

/// The busiest lines, which are tried as the clock.
const CLOCKS: usize = 8;
/// The stamps that are tried first, and that usually settle S, C and D.
const GLANCE: usize = 1 << 14;

const SELECT: Slot = (Port::Control(Pin::S), 0);
const CLOCK: Slot = (Port::Control(Pin::C), 0);

const fn net(line: u8) -> Slot {
    (Port::Data(Side::Net), line)
}

/// Which line each pin is.
type Reading = Vec<(Slot, usize)>;

/// The traffic as it looks with one line for S and one for C.
struct Frames {
    /// The levels of all lines at each rising clock while S is low.
    samples: Vec<u64>,
    /// Each frame's samples, and whether both its ends are recorded.
    frames: Vec<(Range<usize>, bool)>,
}

impl Frames {
    fn new(stamps: &[(u64, u64)], select: usize, clock: usize) -> Self {
        let (mut samples, mut frames, mut start) = (Vec::new(), Vec::new(), None);
        for pair in stamps.windows(2) {
            let (old, new) = (pair[0].1, pair[1].1);
            if (old & !new) >> select & 1 == 1 {
                start = Some(samples.len());
            }
            if (!old & new) >> clock & 1 == 1 && (old & new) >> select & 1 == 0 {
                samples.push(new);
            }
            if (!old & new) >> select & 1 == 1 {
                frames.push((start.unwrap_or(0)..samples.len(), start.is_some()));
            }
        }
        if stamps.last().is_some_and(|(_, levels)| levels >> select & 1 == 0) {
            frames.push((start.unwrap_or(0)..samples.len(), false));
        }
        Self { samples, frames }
    }

    /// The frames that have an opcode on this line, with their samples.
    fn opcodes(&self, data: usize) -> impl Iterator<Item = (u8, &[u64])> {
        self.frames.iter().filter_map(move |(range, _)| {
            let samples = &self.samples[range.clone()];
            let bits = samples.get(..8)?.iter().map(|levels| (levels >> data & 1) as u8);
            Some((bits.fold(0, |byte, bit| byte << 1 | bit), samples))
        })
    }

    /// How much the frames' lengths look like SPI.
    fn shape(&self) -> i64 {
        let whole = self.frames.iter().filter(|(range, is_whole)| *is_whole && !range.is_empty());
        let score = |clocks: usize| match clocks {
            _ if clocks.is_multiple_of(8) => 1,
            _ => -i64::from(clocks < 8) - (clocks % 2) as i64,
        };
        whole.map(|(range, _)| score(range.len())).sum()
    }
}

fn toggles(levels: impl Iterator<Item = u64>, line: usize) -> i64 {
    let mut last = None;
    levels
        .filter(|levels| {
            last.replace(levels >> line & 1).is_some_and(|old| old != levels >> line & 1)
        })
        .count() as i64
}

/// The items with the highest key.
fn best<T, K: Ord>(items: impl IntoIterator<Item = (K, T)>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort_by(|a, b| b.0.cmp(&a.0));
    let count = items.iter().take_while(|(key, _)| *key == items[0].0).count();
    items.into_iter().take(count).map(|(_, item)| item).collect()
}

struct Finder<'a> {
    survey: &'a Survey,
    header: &'a Header,
    layout: &'a Layout,
    opcodes: BTreeSet<u8>,
    /// The lines that no flag names, each once however many probes it has.
    free: Vec<usize>,
    /// How often each line changes.
    toggles: Vec<i64>,
}

impl Survey {
    /// `None` if the lines do not move as a flash's do. The error has the flags of each reading.
    pub(in crate::trace) fn choose(
        self,
        header: &Header,
        layout: &Layout,
        parts: &[Part],
        settings: &Settings,
    ) -> Option<Result<Choice, String>> {
        let finder = Finder::new(&self, header, layout, parts);
        let glance = &self.stamps[..self.stamps.len().min(GLANCE)];
        let strobes = [glance, &self.stamps].into_iter().map(|stamps| finder.strobes(stamps));
        let strobes = strobes.into_iter().find(|readings| !readings.is_empty())?;
        let mut readings: Vec<_> =
            strobes.into_iter().take(12).flat_map(|found| finder.answers(found)).collect();
        if readings.len() > 1 {
            let widest = parts.iter().max_by_key(|part| part.instructions().len())?;
            let rank = |reading: &Reading| {
                (Reverse(finder.garbled(reading, widest, settings)), finder.named(reading))
            };
            readings = best(readings.into_iter().map(|reading| (rank(&reading), reading)));
        }
        let taps = |reading: &Reading| {
            self.given.over(&reading.iter().map(|&(slot, line)| (slot, self.lines[line])).collect())
        };
        let mut buses: Vec<Taps> = readings.iter().map(taps).collect();
        if buses.len() > 1 {
            let cause =
                "the pins have no telling names, and their movements fit more than one reading";
            return Some(Err(several(cause, buses.iter(), layout, header)));
        }
        let bus = Group { taps: buses.pop()?, ..Group::default() };
        let chooser = Chooser { header, layout, given: self.given };
        Some(Ok(chooser.choice("pins, found by how they move:", &bus, Vec::new())))
    }
}

impl<'a> Finder<'a> {
    fn new(survey: &'a Survey, header: &'a Header, layout: &'a Layout, parts: &[Part]) -> Self {
        let levels = || survey.stamps.iter().map(|&(_, levels)| levels);
        let toggles: Vec<i64> =
            (0..survey.lines.len()).map(|line| toggles(levels(), line)).collect();
        let is_copy = |line: usize| {
            let is_same =
                |other: usize| levels().all(|levels| (levels >> line ^ levels >> other) & 1 == 0);
            (0..line).any(|other| toggles[other] == toggles[line] && is_same(other))
        };
        let is_given =
            |line: usize| survey.given.taps.values().any(|tap| *tap == survey.lines[line]);
        let free =
            (0..survey.lines.len()).filter(|&line| !is_given(line) && !is_copy(line)).collect();
        let own = parts.iter().flat_map(Part::instructions).map(|instruction| instruction.opcode);
        let mut opcodes: BTreeSet<u8> =
            own.chain([&READS[..], &ADDRESSED_READS, &WRITES, &QUAD].concat()).collect();
        // A line that stands still spells these.
        opcodes.retain(|opcode| !matches!(opcode, 0 | 0xFF));
        Self { survey, header, layout, opcodes, free, toggles }
    }

    /// The line that a flag gives the pin, or else all that are free.
    fn candidates(&self, slot: Slot) -> Vec<usize> {
        let Survey { given, lines, .. } = self.survey;
        match given.taps.get(&slot) {
            Some(tap) => lines.iter().position(|line| line == tap).into_iter().collect(),
            None if given.unconnected.contains(&slot) => Vec::new(),
            None => self.free.clone(),
        }
    }

    /// The best readings of S, C and D, in that order.
    fn strobes(&self, stamps: &[(u64, u64)]) -> Vec<Reading> {
        let mut clocks = self.candidates(CLOCK);
        clocks.sort_by_key(|&line| Reverse(self.toggles[line]));
        let (selects, data) = (self.candidates(SELECT), self.candidates(net(0)));
        let mut found = Vec::new();
        for &clock in clocks.iter().take(CLOCKS) {
            for &select in selects.iter().filter(|&&line| self.toggles[line] < self.toggles[clock])
            {
                let frames = Frames::new(stamps, select, clock);
                let (shape, moves) = (frames.shape(), self.toggles[select] > 0);
                // Any line that stays low makes one frame, so its opcode must say more.
                let is_known = |opcode: &u8| match moves {
                    true => self.opcodes.contains(opcode),
                    false => READS.contains(opcode) || ADDRESSED_READS.contains(opcode),
                };
                for &data in data.iter().filter(|&&line| line != select && line != clock) {
                    let known =
                        frames.opcodes(data).filter(|(opcode, _)| is_known(opcode)).count() as i64;
                    if known > 0 && 4 * known + shape > 0 {
                        let reading = vec![(SELECT, select), (CLOCK, clock), (net(0), data)];
                        found.push(((4 * known + shape, moves), reading));
                    }
                }
            }
        }
        best(found)
    }

    /// The best ways to add the other data lines to a reading of S, C and D.
    fn answers(&self, reading: Reading) -> Vec<Reading> {
        let [select, clock, data] = [0, 1, 2].map(|pin| reading[pin].1);
        let frames = Frames::new(&self.survey.stamps, select, clock);
        let is_quad = |opcode: &u8| QUAD.contains(opcode) || !self.opcodes.contains(opcode);
        let moves = |samples: &[u64], line| toggles(samples.iter().copied(), line);
        // A line may come to rest after each frame, and get ready for the next.
        let restless = |line: usize| {
            let pairs = self.survey.stamps.windows(2).map(|pair| (pair[0].1, pair[1].1));
            let idle =
                pairs.filter(|(old, new)| (old & new) >> select & (old ^ new) >> line & 1 == 1);
            (idle.count() as i64 - 2 * frames.frames.len() as i64).max(0)
        };
        let answering = |line: usize| {
            let score = |(opcode, samples): (u8, &[u64])| {
                let lead = match opcode {
                    _ if WRITES.contains(&opcode) => samples.len(),
                    _ if ADDRESSED_READS.contains(&opcode) => samples.len().min(32),
                    _ => 8,
                };
                2 * moves(&samples[lead - 1..], line) - moves(&samples[..lead], line)
            };
            frames.opcodes(data).filter(|(opcode, _)| !is_quad(opcode)).map(score).sum::<i64>()
        };
        let in_quad = |line: usize| {
            let quad = frames.opcodes(data).filter(|(opcode, _)| is_quad(opcode));
            quad.map(|(_, samples)| moves(&samples[7..], line)).sum::<i64>()
        };
        let ranked = |slot, reading: &Reading, score: &dyn Fn(usize) -> i64| {
            let is_used = |line: &usize| reading.iter().any(|(_, used)| used == line);
            let lines = self.candidates(slot).into_iter().filter(|line| !is_used(line));
            let scored = lines.map(|line| (score(line) - restless(line), line));
            let mut scored: Vec<_> = scored.filter(|&(score, _)| score > 0).collect();
            scored.sort_by_key(|&(score, _)| Reverse(score));
            scored
        };
        let with_q = |line| [&reading[..], &[(net(1), line)]].concat();
        let mut readings: Vec<_> =
            best(ranked(net(1), &reading, &answering)).into_iter().map(with_q).collect();
        if readings.is_empty() {
            readings.push(reading.clone());
        }
        if !self.layout.is_bidirectional()
            || !frames.opcodes(data).any(|(opcode, _)| QUAD.contains(&opcode))
        {
            return readings;
        }
        let given = &self.survey.given;
        let complete = |reading: Reading| {
            let is_open = |slot: &Slot| {
                !given.mentions(*slot) && reading.iter().all(|(used, _)| used != slot)
            };
            let slots: Vec<Slot> = (1..4).map(net).filter(is_open).collect();
            let lines = slots.first().map_or(Vec::new(), |&slot| ranked(slot, &reading, &in_quad));
            lines.iter().take(slots.len()).fold(vec![reading.clone()], |readings, &(_, line)| {
                let placed = readings.iter().flat_map(|reading| {
                    let open =
                        slots.iter().filter(|slot| reading.iter().all(|(used, _)| used != *slot));
                    open.map(move |&slot| [&reading[..], &[(slot, line)]].concat())
                });
                placed.collect()
            })
        };
        readings.into_iter().flat_map(complete).collect()
    }

    /// How often a model finds that the bytes make no sense.
    fn garbled(&self, reading: &Reading, part: &Part, settings: &Settings) -> usize {
        let lines = reading.iter().filter(|((port, _), _)| *port == net(0).0);
        let wiring = Wiring::RECORDED.with_shared_data(self.layout.is_bidirectional());
        let nets = Nets { wiring, lines: lines.map(|((_, line), _)| 1 << line).sum() };
        let stamp = |&(ticks, levels): &(u64, u64)| {
            let mut pins = Pins::default();
            for &((port, number), line) in reading {
                let level = (levels >> line & 1 == 1).into();
                match port {
                    Port::Control(pin) => pins.set(pin, level),
                    _ => nets.set(&mut pins, number.into(), level),
                }
            }
            let ps = u128::from(ticks) * u128::from(self.header.tick_fs) / u128::from(FS_PER_PS);
            (Time::from_ps(ps.try_into().unwrap_or(u64::MAX)), pins)
        };
        Trial::run(part, settings, wiring, self.survey.stamps.iter().map(stamp)).garbled
    }

    /// How many pins have a name that suits them. Numbers count only if all of them do, since an
    /// analyser's D2 may be anything.
    fn named(&self, reading: &Reading) -> usize {
        let (mut named, mut numbered) = (0, 0);
        for &((port, number), line) in reading {
            let Tap::Bit { var, position, .. } = self.survey.lines[line] else { continue };
            let var = &self.header.vars[var];
            let Some(name) = names::read(self.header.name(var), self.layout) else { continue };
            let own = if var.range.is_some() {
                u32::try_from(var.index(position)).ok()
            } else {
                name.number
            };
            match (name.role, port) {
                (Role::Control(pin), _) => named += usize::from(port == Port::Control(pin)),
                (Role::Serial(line), Port::Data(_)) => named += usize::from(line == number),
                (Role::Data, Port::Data(_)) if own == Some(number.into()) => {
                    *if name.generic && name.mark == Mark::None {
                        &mut numbered
                    } else {
                        &mut named
                    } += 1;
                }
                _ => {}
            }
        }
        named + if numbered + 2 == reading.len() { numbered } else { 0 }
    }
}
