//! Which frame a lap expects, and what it needs to know of it.
//!
//! A controller repeats itself: it fetches or polls again, polls after a program, and enables writes
//! after a poll that showed ready. So the next frame is expected to be the one that has twice come
//! after a frame like the last, or else the last again.

use super::gates::{Pace, Purpose};
use super::{C, END, Glide};
use crate::base::Time;
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::journal::Passage;
use crate::spi::layout::{Phase, Role, both};
use crate::spi::wire::levels;
use crate::spi::wire::timing::Timing;

/// The place of the first rising C. S falls one place before it in mode 0, and two in mode 3.
pub(super) const FIRST_RISE: usize = 3;

/// A frame that may come again.
#[derive(Clone, Copy)]
pub(super) struct Course {
    /// The frame as it was, and the number of its plan among those of this epoch.
    pub passage: Passage,
    pub plan: usize,
    epoch: u64,
    /// It is like the frame just before it.
    pub is_repeat: bool,
    /// Its opcode and the lines of that, unless it goes on without one.
    pub opcode: Option<(u8, u8)>,
    pub address: Option<Phase>,
    pub mode: Option<(Phase, u32)>,
    pub answer: Phase,
    /// The places of the last rising C of its opcode and of its head, and how many bytes it fetches:
    /// none if it is only an opcode.
    pub stops: [usize; 2],
    pub bytes: usize,
    /// The last place that those bytes reach. If a status byte begins like the one before it, that
    /// includes the launch of its first bits.
    pub end: usize,
    /// The places at which its address, mode bits, dummy clocks and data begin.
    pub marks: [usize; 4],
    /// These three are for the fields of the [`Glide`].
    pub pace: Pace,
    pub purpose: Purpose,
    pub delays: [Time; 2],
    /// The levels once S has fallen, but for the lines that are plain data: in the opcode, in the
    /// head, and in the answer.
    pub selected: u64,
    pub free: [u64; 3],
    /// The lines that must stand still at a falling C in each, and those that come back.
    pub watched: [u64; 3],
    pub echo: u64,
    /// The harmless times for S to be high, before the first rising C, and after the last.
    pub pause: i64,
    pub lead: i64,
    pub lag: i64,
}

/// What came after some kind of frame the last time, and its course if it had come before too.
#[derive(Clone, Copy, Default)]
pub(super) struct Habit {
    kinds: [usize; 2],
    course: Option<Course>,
}

/// How many kinds of frame have a habit.
pub(super) const HABITS: usize = 13;

/// A number for what a frame was.
#[inline]
fn kind(passage: &Passage) -> usize {
    passage.op.map_or(0, |(op, _)| 2 * usize::from(op) + 2 + usize::from(passage.is_continued))
}

/// The same, with what a poll showed.
#[inline]
fn cue(passage: &Passage) -> usize {
    2 * kind(passage) + usize::from(passage.showed_ready == Some(true))
}

impl Glide {
    /// Whatever comes next is not known to be like any earlier frame.
    pub(crate) fn forget_laps(&mut self) {
        self.lap = None;
        self.habits.iter_mut().for_each(|habit| habit.course = None);
    }
}

impl Engine {
    /// Judges a time stamp in the plain way, and tells whether it has ended a frame. Prepares a lap
    /// if the next frame is known then.
    #[inline(always)] // As a call it costs a page program 200 instructions.
    pub(crate) fn judge_and_plan(
        &mut self,
        glide: &mut Glide,
        chip: &mut Chip,
        at: Time,
        pins: u64,
    ) -> bool {
        let changed = pins ^ self.wire.pins();
        if glide.lap.as_ref().is_some_and(|lap| changed & !(lap.free[0] | C) != 0) {
            glide.lap = None;
        }
        self.judge(chip, at, pins);
        if self.has_ended && changed != 0 {
            self.learn(glide, chip);
        }
        self.has_ended
    }

    /// A frame has ended in the plain way.
    #[inline(never)]
    fn learn(&self, glide: &mut Glide, chip: &Chip) {
        let (now, before) = (self.exchange.journal().now(), self.exchange.journal().before());
        let (habit, kinds) = (&mut glide.habits[cue(before) % HABITS], [cue(before), kind(now)]);
        let (is_repeat, is_habit) = (kind(before) == kind(now), habit.kinds == kinds);
        (habit.kinds, habit.course, glide.lap) = (kinds, None, None);
        if (is_repeat || is_habit)
            && !glide.is_echo_late
            && let Some(plan) = self.exchange.repeatable(chip)
        {
            let course = if is_repeat { &mut glide.lap } else { &mut habit.course };
            *course = self.course(chip, plan, &glide.pace);
        }
        glide.is_lap_laid = false;
        self.follow_habit(glide, chip);
    }

    /// A lap has ended that was not quite like the frame before it.
    #[inline(never)]
    pub(super) fn expect_after_lap(&self, glide: &mut Glide, chip: &Chip) {
        if !self.follow_habit(glide, chip)
            && let Some(lap) = &mut glide.lap
        {
            (lap.is_repeat, lap.pause) = (true, self.pause(chip));
            glide.lap.take_if(|lap| lap.bytes == 0);
        }
    }

    /// Expects the frame that has come after one like the last, if nothing speaks against its lap.
    #[inline(always)] // Its call costs a page program 50 instructions.
    fn follow_habit(&self, glide: &mut Glide, chip: &Chip) -> bool {
        let (cue, device) = (cue(self.exchange.journal().now()), self.exchange.device());
        let Habit { kinds, course: Some(course) } = &glide.habits[cue % HABITS] else {
            return false;
        };
        let holds = kinds[0] == cue
            && course.epoch == device.usual_limits().id
            && device.continuous().is_none()
            && device.suspended().is_empty()
            && course.opcode.is_some()
            && device.is_indifferent_to(course.plan)
            && self.idle_data(course.plan).is_some_and(|free| free == course.free[..2]);
        if holds {
            let lap = glide.lap.insert(*course);
            (lap.is_repeat, lap.pause, glide.is_lap_laid) = (false, self.pause(chip), false);
        }
        holds
    }

    /// The lines that are only data in the opcode of a plan, and after it.
    #[inline]
    fn idle_data(&self, plan: usize) -> Option<[u64; 2]> {
        let is_wide = self.exchange.device().plan(plan).is_wide;
        Some(self.wire.idle_data(is_wide)?.map(|lines| both(lines.into())))
    }

    /// How long S must stay high after the frame that has ended, for the next one to be harmless.
    #[inline]
    fn pause(&self, chip: &Chip) -> i64 {
        self.wire.timing().deselect_needs(&chip.checker)[0].max(self.wire.driver().delays().float.0)
    }

    /// The course of the frame that has ended, which had this plan, after the `last` pace.
    #[inline(never)]
    fn course(&self, chip: &Chip, number: usize, last: &Pace) -> Option<Course> {
        let (wire, checker, passage) = (&self.wire, &chip.checker, self.exchange.journal().now());
        let (device, timing, delays) =
            (self.exchange.device(), wire.timing(), wire.driver().delays());
        let plan = device.plan(number);
        let find = |role| plan.layout.into_iter().find(|phase| phase.role == role);
        let sends = plan.action.reads();
        let answer =
            find(if sends { Role::Output } else { Role::Rest }).filter(|phase| !phase.double)?;
        let opcode_clocks =
            if passage.is_continued { 0 } else { 8 / usize::from(passage.mode.lines) };
        let after = |role| {
            let earlier = plan.layout.iter().filter(|phase| phase.role <= role);
            FIRST_RISE
                + 2 * earlier.fold(opcode_clocks, |sum, phase| sum + usize::from(phase.beats))
                - 2
        };
        let stops = [Role::Opcode, Role::Dummy].map(after);
        // The last falling C launches the byte after the last.
        let bytes = match passage.address {
            Some(_) => usize::try_from(passage.count).ok()?.min(END) + 1,
            None => usize::from(sends),
        };

        let (mut needs, data) =
            (Timing::clock_needs(checker, &plan.limits), timing.data_needs(checker));
        let [valid, held] = if sends { timing.output_needs(checker) } else { [0; 2] };
        (needs.high, needs.low) = (needs.high.max(held), needs.low.max(valid));
        let pace = last.then(needs, data, timing.clock(), false)?;
        let [narrow, wide] = self.idle_data(number)?;
        let sent = both((crate::spi::frame::codes(answer.lines)[0][0] >> 8).into());
        let free = [narrow, wide, if sends { wide & !sent } else { wide }];
        let course = Course {
            passage: Passage { count: 0, showed_ready: None, ..*passage },
            plan: number,
            epoch: device.usual_limits().id,
            is_repeat: true,
            opcode: passage
                .opcode
                .filter(|_| !passage.is_continued)
                .map(|code| (code, passage.mode.lines)),
            address: find(Role::Address),
            mode: find(Role::Mode)
                .map(|it| (it, u32::from(passage.mode_bits) >> (8 - it.beats * it.lines))),
            answer,
            stops,
            bytes,
            end: stops[1]
                + 2 * bytes * usize::from(answer.beats)
                + usize::from(!sends || self.exchange.begins_alike(number)),
            marks: [stops[0], after(Role::Address), after(Role::Mode), stops[1]],
            pace,
            purpose: Purpose { era: timing.era(), sends, double: false },
            delays: [delays.hold, delays.valid],
            selected: wire.pins() & !u64::from(levels::S),
            free,
            watched: free.map(|free| pace.gate(true, free).watched),
            echo: if sends { Self::echo(chip, pace, sent, wide)? } else { 0 },
            pause: self.pause(chip),
            lead: timing.lead_need(checker),
            // The data may change as S rises.
            lag: timing.deselect_needs(checker)[1].max(if sends { held } else { pace.hold }),
        };
        let keeps_up = delays.hold == Time::ZERO || delays.valid.0 <= pace.clock.period || !sends;
        let is_short =
            passage.count <= bytes.saturating_sub(1).max(1) as u64 && course.end + 3 < END;
        (keeps_up && is_short).then_some(course)
    }
}
