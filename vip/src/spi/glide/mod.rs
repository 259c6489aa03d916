//! The one short cut. A *glide* only lists harmless edges, and has them judged in one go.
//!
//! An edge is harmless if only C and plain data change with it, and if it comes late enough to break
//! no new rule and set no new margin (`gates`). A glide spans one phase (`takeoff`, `landing`), or a
//! whole short frame that is expected (`course`, `lap`). It ends at the first step that is no such
//! edge, and then does for all its edges what [`Engine::judge`](super::Engine::judge) would have done
//! for each. A property test holds it to that, so a reader who wants the rules can skip this folder.

mod course;
mod gates;
mod landing;
mod lap;
mod takeoff;

use std::ops::Range;

use self::course::{Course, HABITS, Habit};
use self::gates::{Gate, Pace, Pattern, Purpose, Weave};
use self::lap::Leg;
use super::layout::{Code, FLOAT, NEVER, Phase, Role, both};
use super::wire::driver::Forecast;
use super::wire::levels;
use crate::base::Time;

const C: u64 = levels::C as u64;
/// The last place of the list.
const END: usize = u8::MAX as usize;
/// Where the codes begin, so that those of a byte that is partly out fit before them.
const PADDING: usize = 8;
/// How many beats come in with one list: whole bytes on any lines, with room for a poll's lap before.
const MOST_BEATS: usize = 104;

/// A change of the data between two edges. It counts if it is later than its place's edge.
#[derive(Clone, Copy, Default)]
struct Move {
    at: Time,
    /// The levels at that edge.
    from: u64,
}

#[repr(C)] // The arrays of every step come first, where one register reaches them all.
pub(crate) struct Glide {
    /// The glide began after the place `first`; `last` is 0 if there is none.
    last: u8,
    first: u8,
    /// For each step its time, the levels that stand until the next, and the gate to that.
    times: [Time; END + 2],
    levels: [u64; END + 2],
    watched: [u64; END + 1],
    expected: [u64; END + 1],
    least: [i64; END + 1],
    moves: Box<[Move; END + 1]>,
    has_moves: bool,
    /// The gates of these places have this weave, but for the first of the last phase, which was this.
    laid: (Range<usize>, Option<Weave>),
    first_gate: (usize, Gate),
    phase: Phase,
    pace: Pace,
    purpose: Purpose,
    /// The lines that may move at all, those that may between edges, and the last beat before the
    /// glide.
    plain: u64,
    free: u64,
    latched_at: Time,
    /// The lines of an answer that come back to the flash. It cannot glide if they come back later
    /// than the edge.
    echo: u64,
    is_echo_late: bool,
    /// It takes whole bytes in, and ends with C as it began.
    rolls: bool,
    /// The last glide was full, and its answer goes on.
    is_renewable: bool,
    /// The bytes being moved, and the codes that launch them from the place `first_launch` on: one
    /// for each place at double rate, and for each two if `single` is 1.
    bytes: [u8; END + 1],
    codes: [Code; END + 1 + 2 * PADDING],
    first_launch: usize,
    single: u8,
    /// The outputs until that first launch, and the delays of each.
    opening: Forecast,
    delays: [Time; 2],
    /// The frame that may come again, and whether its gates are in the list.
    lap: Option<Course>,
    is_lap_laid: bool,
    leg: Leg,
    /// The address and mode bits of the open lap, and until when the status is that of the last.
    sent: [u32; 2],
    steady_until: Time,
    habits: Box<[Habit; HABITS]>,
}

impl Glide {
    pub(crate) fn new() -> Glide {
        Glide {
            last: 0,
            first: 0,
            times: [Time::ZERO; _],
            levels: [0; _],
            watched: [0; _],
            expected: [C; _],
            least: [0; _],
            moves: Box::new([Move::default(); _]),
            has_moves: false,
            laid: (0..0, None),
            first_gate: (0, Gate::CLOSED),
            phase: Phase::bytes(Role::Rest, 1, 0),
            pace: Pace::default(),
            purpose: Purpose::NONE,
            plain: 0,
            free: 0,
            echo: 0,
            is_echo_late: false,
            rolls: false,
            latched_at: NEVER,
            is_renewable: false,
            bytes: [0; _],
            codes: [FLOAT; _],
            first_launch: 0,
            single: 1,
            opening: Forecast::default(),
            delays: [Time::ZERO; 2],
            lap: None,
            is_lap_laid: false,
            leg: Leg::None,
            sent: [0; 2],
            steady_until: NEVER,
            habits: Box::new([Habit::default(); _]),
        }
    }

    /// Lists a step, if there is a glide and the step is its next edge.
    #[inline(always)] // A call would cost a third as much again as all of it.
    pub(crate) fn take(&mut self, time: Time, levels: u64) -> bool {
        let last = usize::from(self.last);
        // Written first, so that the test may use them up.
        self.levels[last + 1] = levels;
        if !self.gate(last).admits(levels ^ self.levels[last], time.since(self.times[last])) {
            std::hint::cold_path();
            return false;
        }
        (self.times[last + 1], self.last) = (time, self.last.wrapping_add(1));
        true
    }

    /// The levels of the step that [`Glide::take`] has just refused.
    #[inline]
    pub(crate) fn refused(&self) -> u64 {
        self.levels[usize::from(self.last) + 1]
    }

    #[inline]
    fn list(&mut self, time: Time, levels: u64) {
        let next = usize::from(self.last) + 1;
        (self.times[next], self.levels[next], self.last) = (time, levels, next as u8);
    }

    #[inline]
    fn gate(&self, place: usize) -> Gate {
        let place = place & END;
        Gate {
            watched: self.watched[place],
            expected: self.expected[place],
            least: self.least[place],
        }
    }

    #[inline]
    fn set_gate(&mut self, place: usize, gate: Gate) {
        let place = place & END;
        (self.watched[place], self.expected[place], self.least[place]) =
            (gate.watched, gate.expected, gate.least);
    }

    /// Lays the gates of these places, and of a few around them.
    #[inline(never)]
    fn lay(&mut self, places: Range<usize>, pattern: &Pattern) {
        let fours = places.start / 4..places.end.div_ceil(4).min(END / 4 + 1);
        let Pattern {
            watched: [w0, w1, w2, w3],
            expected: [e0, e1, e2, e3],
            least: [l0, l1, l2, l3],
        } = *pattern;
        for four in fours {
            self.watched.as_chunks_mut().0[four] = [w0, w1, w2, w3];
            self.expected.as_chunks_mut().0[four] = [e0, e1, e2, e3];
            self.least.as_chunks_mut().0[four] = [l0, l1, l2, l3];
        }
    }

    /// Whether the list takes any further step as it is.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.watched[usize::from(self.last)] != 0
    }

    /// Lists a step that the gate has refused, if it is harmless all the same. `now` is the time of
    /// the last step that was no edge.
    pub(crate) fn take_between(&mut self, time: Time, levels: u64, now: Time) -> bool {
        let last = usize::from(self.last);
        let (edge, changed) = (self.times[last], levels ^ self.levels[last]);
        if self.expected[last] == 0 && self.has_room() {
            // At double rate, bits that stay the same need no step of their own.
            self.list(Time(edge.0 + self.least[last]), self.levels[last]);
            let is_taken = self.take(time, levels);
            self.last -= u8::from(!is_taken);
            return is_taken;
        }
        self.is_echo_late |= self.echo & changed >> 8 != 0 && time > edge;
        if !self.has_room()
            || changed & !self.free != 0
            || time < now.max(edge)
            || time == Time::MAX
        {
            return false;
        }
        let mut wait = 0;
        if changed == 0 {
        } else if time == edge {
            if last == usize::from(self.first) || changed & self.watched[last - 1] != 0 {
                return false;
            }
        } else if self.moves[last].at <= edge {
            let is_high = levels & C != 0;
            let beat = if is_high || self.phase.double { last } else { last - 1 };
            let latched =
                if beat > usize::from(self.first) { self.times[beat] } else { self.latched_at };
            if time.since(latched) < self.pace.hold {
                return false;
            }
            self.moves[last] = Move { at: time, from: self.levels[last] };
            wait = self.pace.setup
                - if is_high && !self.phase.double { self.pace.clock.low } else { 0 };
        } else if self.moves[last].at != time {
            return false;
        }
        let least = time.since(edge) + wait.max(changed.min(1) as i64);
        if least > self.least[last] {
            (self.least[last], self.laid.0.end) = (least, self.laid.0.end.min(last));
            self.is_lap_laid = false;
        }
        self.has_moves |= changed != 0 && time != edge;
        self.levels[last] = levels;
        true
    }

    /// Takes a step in the time stamp of the last edge, if shared lines only come to show what the
    /// flash drives, or to be without it.
    #[inline]
    pub(crate) fn take_echo(&mut self, time: Time, levels: u64) -> bool {
        let (last, own) = (usize::from(self.last), levels >> 8);
        let floating = both((own >> 32) as u32 & !(own as u32));
        let is_echo = time == self.times[last]
            && (levels ^ self.levels[last]) & !(self.echo | self.echo << 8) == 0
            && ((levels ^ own) & !floating | levels & levels >> 32) & self.echo == 0;
        if is_echo {
            self.levels[last] = levels;
        }
        is_echo
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.last != 0
    }

    /// The time of the last edge and the levels since, if there is a glide.
    #[inline]
    pub(crate) fn latest(&self) -> Option<(Time, u64)> {
        let last = usize::from(self.last);
        (last != 0).then(|| (self.times[last], self.levels[last]))
    }

    /// Whether the last edge has launched new bits.
    #[inline]
    pub(crate) fn has_just_sent(&self) -> bool {
        self.last & self.single == 0 && usize::from(self.last) >= self.first_launch
    }

    /// The edges of the list that are later than a time, each with its levels and outputs.
    #[inline]
    pub(crate) fn edges_after(&self, time: Time) -> impl Iterator<Item = (Time, u64, Forecast)> {
        let places = usize::from(self.first) + 1..usize::from(self.last) + 1;
        let later = places.clone().rev().take_while(|&place| self.times[place] > time).count();
        // At double rate, bits that stay the same have a place too.
        (places.end - later..places.end)
            .filter(|&place| self.levels[place] != self.levels[place - 1])
            .map(|place| (self.times[place], self.levels[place], self.forecast_at(place as u8)))
    }

    /// The outputs since the last edge.
    #[inline]
    pub(crate) fn forecast(&self) -> Forecast {
        self.forecast_at(self.last)
    }

    #[inline]
    fn forecast_at(&self, place: u8) -> Forecast {
        if usize::from(place) >= self.first_launch { self.bits_at(place) } else { self.opening }
    }

    #[inline]
    pub(crate) fn sent_bits(&self) -> Forecast {
        self.bits_at(self.last)
    }

    #[inline]
    fn bits_at(&self, place: u8) -> Forecast {
        let index = usize::from(place >> self.single) + PADDING;
        let at = self.times[usize::from(place & !self.single)];
        Forecast::change(
            [self.codes[index - 1], self.codes[index]],
            at,
            self.delays[0],
            self.delays[1],
        )
    }

    /// The step of a place, and the one between that and the next.
    #[inline]
    fn steps(&self, place: usize) -> [Option<(Time, u64)>; 2] {
        let (time, Move { at, from }, levels) =
            (self.times[place], self.moves[place], self.levels[place]);
        if at > time {
            [Some((time, from)), Some((at, levels))]
        } else {
            [Some((time, levels)), None]
        }
    }

    /// The launch with this number, which is its place at double rate and half of it otherwise.
    #[inline]
    fn launch(&self, number: usize) -> (Time, Code) {
        (self.times[number << self.single & END], self.codes[(number & END) + PADDING])
    }

    /// Lays out the codes of the first so many `bytes` from this index on.
    #[inline]
    fn expand(&mut self, index: usize, bytes: usize, phase: Phase) {
        fn copy<const BEATS: usize>(codes: &mut [Code], bytes: &[u8], table: &[[Code; 8]; 256]) {
            for (codes, &byte) in codes.as_chunks_mut::<BEATS>().0.iter_mut().zip(bytes) {
                codes.copy_from_slice(&table[usize::from(byte)][..BEATS]);
            }
        }
        let (codes, bytes, table) =
            (&mut self.codes[index..], &self.bytes[..bytes], super::frame::codes(phase.lines));
        match phase.beats {
            8 => copy::<8>(codes, bytes, table),
            4 => copy::<4>(codes, bytes, table),
            2 => copy::<2>(codes, bytes, table),
            _ => copy::<1>(codes, bytes, table),
        }
    }

    /// The bits of so many beats on so many lines, which are every other place from `place` on:
    /// their values in the low half, and which were X or Z in the high half.
    #[inline]
    fn gather(&self, place: usize, beats: usize, lines: u8) -> u64 {
        let mask = both((1 << lines) - 1);
        let (pairs, shift_in) =
            (self.levels[place - 1..].as_chunks::<2>().0, |bits: u64, pair: &[u64; 2]| {
                bits << lines | pair[0] & mask
            });
        match (pairs.first_chunk::<8>(), beats, lines) {
            (Some(opcode), 8, 1) => {
                opcode.iter().fold(0, |bits, pair| bits * 2 + (pair[0] & both(1)))
            }
            _ => pairs[..beats].iter().fold(0, shift_in),
        }
    }
}
