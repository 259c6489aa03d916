//! The exchange: joins the frame to the device. Fields go one way, and layouts and bytes the other.

mod answer;
mod ending;
mod repeat;
mod strays;

use self::answer::Answer;
use super::device::{Device, Effect, Plan, Refusal};
use super::frame::Frame;
use super::journal::Journal;
use super::layout::{Decoded, Lines, Phase, Role};
use super::recording::Recording;
use crate::base::Time;
use crate::chip::{Chip, Settings, Start};
use crate::part::spi::action::{Action, Source};
use crate::rules::message::{Arg, message};
use crate::rules::{Note, Rule};

/// The first X or Z among the bits that the chip uses.
#[derive(Clone, Copy)]
struct Blur {
    at: Time,
    line: u8,
    floats: bool,
    role: Role,
}

/// What is known of the open frame besides its passage.
#[derive(Clone, Copy, Default)]
struct Progress {
    plan: Option<usize>,
    /// RESET was low, and W was low, when S fell.
    in_reset: bool,
    w_low: bool,
    /// The waits have been judged.
    is_named: bool,
    /// The rule for which it is ignored, or whether the chip passes over it without one.
    rejected: Option<Rule>,
    is_passed_over: bool,
    blur: Option<Blur>,
    /// DQ0 has been other than 1 in its opcode, or in the address or mode bits of a continued read.
    dq0_fell: bool,
}

pub(super) struct Exchange {
    frame: Frame,
    device: Device,
    journal: Journal,
    progress: Progress,
    answer: Answer,
    recording: Recording,
    /// The page buffer.
    buffer: Vec<u8>,
    /// A report that waits for the end of the frame, which may show a better cause or an excuse.
    deferred: Option<(Refusal, Time)>,
    /// What the last frame did, and the rules that it broke.
    effect: Effect,
    broken: u128,
    read_multiple: Option<u32>,
}

impl Exchange {
    pub(super) fn new(device: Device, settings: &Settings, chip: &mut Chip) -> Exchange {
        let mut recording = Recording::default();
        if chip.start == Start::Unknown {
            recording.lose_track();
        }
        Exchange {
            frame: Frame::new(),
            journal: Journal::new(device.spec(), settings.continuous_read, chip),
            progress: Progress::default(),
            answer: Answer::default(),
            recording,
            buffer: vec![0xFF; device.spec().page as usize],
            deferred: None,
            effect: Effect::Nothing,
            broken: 0,
            read_multiple: settings.read_multiple.filter(|&bytes| bytes > 0),
            device,
        }
    }

    #[inline]
    pub(super) fn frame(&self) -> &Frame {
        &self.frame
    }

    #[inline]
    pub(super) fn device(&self) -> &Device {
        &self.device
    }

    #[inline]
    pub(super) fn device_mut(&mut self) -> &mut Device {
        &mut self.device
    }

    #[inline]
    pub(super) fn journal(&self) -> &Journal {
        &self.journal
    }

    /// What the last frame did, and the rules that it broke.
    #[inline]
    pub(super) fn aftermath(&self) -> (&Effect, u128) {
        (&self.effect, self.broken)
    }

    #[inline]
    pub(super) fn plan(&self) -> Option<&Plan> {
        self.progress.plan.map(|number| self.device.plan(number))
    }

    /// What the wire needs to know, once the frame has its name.
    #[inline]
    pub(super) fn decoded(&self) -> Option<Decoded<'_>> {
        self.progress.is_named.then(|| match self.plan() {
            Some(plan) => {
                Decoded { limits: &plan.limits, guarded: plan.guarded, is_wide: plan.is_wide }
            }
            None => Decoded { limits: self.device.usual_limits(), guarded: false, is_wide: false },
        })
    }

    /// Goes on after a gap in a recording.
    pub(super) fn lose_track(&mut self) {
        self.device.lose_track(true);
        self.recording.lose_track();
    }

    /// S falls, while C has this level.
    #[inline]
    pub(super) fn open(
        &mut self,
        chip: &mut Chip,
        clock: Option<bool>,
        in_reset: bool,
        w_low: bool,
        at: Time,
    ) {
        let mode = self.device.mode();
        self.progress = Progress { in_reset, w_low, ..Progress::default() };
        self.journal.open(at, mode);
        self.frame.open(mode.lines);
        chip.coverage.hit_any(clock.map(|high| self.journal.bins.clock_modes[usize::from(high)]));
        chip.checker.note(at, Note::Phase("opcode"));
        if let Some(opcode) = self.device.continuous() {
            chip.coverage.hit_any(self.journal.bins.continuous);
            self.journal.now_mut().is_continued = true;
            self.decode(chip, opcode, at);
        }
    }

    /// A clock edge takes in the lines, of which the chip uses some.
    #[inline]
    pub(super) fn latch(
        &mut self,
        chip: &mut Chip,
        lines: Lines,
        used: u8,
        rising: bool,
        at: Time,
    ) {
        let Phase { role, lines: width, .. } = self.frame.phase();
        let mut bits = lines.value & !lines.unknown & self.frame.phase().mask();
        if lines.unknown & used != 0 {
            let line = (lines.unknown & used).trailing_zeros() as u8;
            let floats = lines.value >> line & 1 == 0;
            self.progress.blur.get_or_insert(Blur { at, line, floats, role });
            // Drivers send ones on DQ0 alone to leave QPI and continuous read.
            if !(role == Role::Opcode && width > 1 || self.journal.now().is_continued) {
                return self.reject_blur(chip, at);
            }
            self.progress.dq0_fell |= lines.unknown & 1 != 0;
            bits |= if role == Role::Opcode { lines.unknown & used & !lines.value } else { 0 };
        }
        self.latch_known(chip, bits.into(), 1, rising, at);
    }

    /// So many beats of one field or byte, of which the last was `rising`, take in these bits.
    #[inline]
    pub(super) fn latch_known(
        &mut self,
        chip: &mut Chip,
        bits: u32,
        beats: u8,
        rising: bool,
        at: Time,
    ) {
        let Some(field) = self.frame.latch(bits, beats, rising) else { return };
        match self.frame.phase().role {
            Role::Opcode => self.take_opcode(chip, field as u8, at),
            Role::Address => self.take_address(chip, field, at),
            Role::Mode => self.take_mode_bits(chip, field, at),
            Role::Dummy => self.advance(chip, at),
            Role::Input => self.take_bytes(chip, &[field as u8], at),
            Role::Rest | Role::Output => self.take_extra_byte(chip, field as u8),
        }
    }

    #[inline]
    fn take_opcode(&mut self, chip: &mut Chip, opcode: u8, at: Time) {
        if self.progress.blur.is_some() && (opcode != 0xFF || self.progress.dq0_fell) {
            return self.reject_blur(chip, at);
        }
        self.progress.blur = None;
        self.decode(chip, opcode, at);
    }

    #[inline]
    fn decode(&mut self, chip: &mut Chip, opcode: u8, at: Time) {
        self.progress.plan = self.device.find(opcode);
        self.device.next_instruction();
        let passage = self.journal.now_mut();
        passage.opcode = Some(opcode);
        passage.is_mode_reset = opcode == 0xFF;
        if let Some(plan) = self.progress.plan.map(|number| self.device.plan(number)) {
            passage.op = Some((plan.op as u16, plan.action));
            (passage.address_bytes, passage.wait_clocks) = (plan.address_bytes, plan.wait_clocks);
            self.frame.follow(&plan.layout);
        }
        if let Some(rule) = self.name(chip, at) {
            return self.ignore(chip, Some(rule), at);
        }
        if self.device.is_asleep() && (opcode == 0xFF || self.device.spec().select_wakes) {
            return self.ignore(chip, None, at);
        }
        match self.progress.plan.map(|plan| self.device.admit(chip, plan, at)) {
            Some(Ok(())) => self.advance(chip, at),
            Some(Err(refusal)) => self.refuse(chip, *refusal, at),
            None => self.refuse(chip, self.device.refuse_unknown(opcode, at), at),
        }
    }

    /// Names the frame, and judges all that had to wait for that. Returns why it is ignored.
    #[inline]
    fn name(&mut self, chip: &mut Chip, at: Time) -> Option<Rule> {
        self.progress.is_named = true;
        let passage = self.journal.now();
        let (action, start) = (passage.action(), passage.start);
        if passage.opcode.is_some() {
            let name = self.plan().map_or("unknown", |plan| plan.name);
            chip.checker.set_frame(Some(name), passage.opcode);
            chip.checker.note(start, Note::Instruction(Some(name)));
        }
        if !self.progress.in_reset {
            return self.device.check_waits(chip, start, action);
        }
        let still_answers =
            action == Some(Action::Read(Source::Status)) && !self.device.obeys_reset(at);
        (passage.opcode.is_some() && !still_answers).then(|| {
            let message = message!("{instruction} came while RESET was low and was ignored");
            chip.checker.report(Rule::IN_RESET, at, message);
            Rule::IN_RESET
        })
    }

    /// Moves on to the next phase of the layout.
    #[inline]
    fn advance(&mut self, chip: &mut Chip, at: Time) {
        self.frame.advance();
        let (role, passage) = (self.frame.phase().role, self.journal.now_mut());
        if role < Role::Rest {
            passage.reached = role;
            passage.marks[(role as usize).clamp(1, 4) - 1] = at;
        }
        chip.checker.note(at, Note::Phase(role.label()));
        if role == Role::Output {
            self.begin_answer(chip, at);
        }
    }

    #[cold]
    fn refuse(&mut self, chip: &mut Chip, refusal: Refusal, at: Time) {
        let (rule, passage) = (refusal.0, self.journal.now());
        let is_garbled = passage.op.is_none() && passage.mode.lines > 1;
        if rule == Rule::UNKNOWN_OPCODE || is_garbled {
            self.deferred = Some((refusal, at));
        } else {
            chip.checker.report(rule, at, refusal.1);
        }
        self.ignore(chip, Some(rule), at);
    }

    #[cold]
    fn ignore(&mut self, chip: &mut Chip, rule: Option<Rule>, at: Time) {
        (self.progress.rejected, self.progress.is_passed_over) = (rule, rule.is_none());
        self.frame.rest(self.journal.now().mode.lines);
        chip.checker.note(at, Note::Phase("ignored"));
    }

    #[cold]
    fn reject_blur(&mut self, chip: &mut Chip, at: Time) {
        let Some(Blur { at: when, line, floats, role }) = self.progress.blur else { return };
        let message = message!(
            "DQ{} was {} in the {} bits, so {instruction} was ignored",
            Arg::Count(line.into()),
            if floats { "Z" } else { "X" },
            role.label()
        );
        let message = message.with_help(match (floats, role) {
            (false, _) => "",
            (true, Role::Mode) => "drive the mode bits: they are not dummy clocks, though many drivers count them so. If the board has a pull-up on the line, set `pull_up`",
            (true, _) => "drive the line; or, if the board has a pull-up on it, set `pull_up`",
        });
        let passage = self.journal.now();
        // An opcode may turn out to be a mode reset, or the address of a read at double rate.
        let may_be_other =
            passage.mode.lines > 1 || floats && self.device.spec().has(|op| op.double);
        if passage.is_continued || role == Role::Opcode && may_be_other {
            self.deferred = Some(((Rule::UNKNOWN_LEVEL, message), when));
        } else {
            chip.checker.report(Rule::UNKNOWN_LEVEL, when, message);
        }
        if !self.progress.is_named {
            self.name(chip, at);
        }
        self.ignore(chip, Some(Rule::UNKNOWN_LEVEL), at);
    }

    /// Whether DQ0 was other than 1 at a beat of this field that the chip uses.
    #[inline]
    fn has_low_dq0(phase: Phase, field: u32, beats: u8) -> bool {
        let on_dq0 = u32::MAX / u32::from(phase.mask().max(1));
        let missing = u32::from(phase.beats - beats) * u32::from(phase.lines);
        !field & on_dq0 & phase.care.unbounded_shr(missing) != 0
    }

    #[inline]
    fn take_address(&mut self, chip: &mut Chip, sent: u32, at: Time) {
        let Some(plan) = self.progress.plan else { return };
        let (address, passage) = (self.device.take_address(plan, sent), self.journal.now_mut());
        (passage.sent_address, passage.address) = (sent, Some(address));
        chip.checker.note(at, Note::Address(Some(address)));
        if passage.is_continued {
            let phase = self.frame.phase();
            self.progress.dq0_fell |= Self::has_low_dq0(phase, sent, phase.beats);
            // The mode bits must be heard, whatever the address.
            return self.advance(chip, at);
        }
        match self.device.check_address(self.device.plan(plan), address) {
            Some(refusal) => self.refuse(chip, refusal, at),
            None => self.advance(chip, at),
        }
    }

    #[inline]
    fn take_mode_bits(&mut self, chip: &mut Chip, field: u32, at: Time) {
        let (Some(plan), phase) = (self.progress.plan, self.frame.phase()) else { return };
        let missing = 8 - phase.beats * phase.lines;
        let (bits, passage) = ((field << missing) as u8, self.journal.now_mut());
        passage.mode_bits = bits;
        let mut refusal = None;
        if passage.is_continued {
            self.progress.dq0_fell |= Self::has_low_dq0(phase, field, phase.beats);
            passage.is_mode_reset = !self.progress.dq0_fell;
            if self.progress.blur.is_some() {
                self.device.leave_continuous();
                return if self.progress.dq0_fell {
                    self.reject_blur(chip, at)
                } else {
                    self.ignore(chip, None, at)
                };
            }
            refusal = passage
                .address
                .and_then(|address| self.device.check_address(self.device.plan(plan), address));
        }
        if let Some((rule, message)) = self.device.take_mode_bits(plan, bits, phase) {
            chip.checker.report(rule, at, message);
        }
        match refusal {
            Some(refusal) => self.refuse(chip, refusal, at),
            None => self.advance(chip, at),
        }
    }

    /// Whole data bytes have come in. All but the last are a page's.
    pub(super) fn take_bytes(&mut self, chip: &mut Chip, bytes: &[u8], at: Time) {
        self.store_bytes(chip, bytes);
        chip.checker.note(at, Note::Data(bytes.last().copied()));
        if self.plan().is_some_and(|plan| u64::from(plan.length) == self.journal.now().count) {
            self.advance(chip, at);
        }
    }

    /// The same for bytes that nobody notes, and that all are a page's.
    #[inline(always)] // As a call it costs twice as much.
    pub(super) fn store_bytes(&mut self, chip: &Chip, bytes: &[u8]) {
        let (passage, size) = (self.journal.now(), self.buffer.len());
        let place = (passage.address.unwrap_or(0) as usize).wrapping_add(passage.count as usize)
            & (size - 1);
        match self.buffer.get_mut(place..place + bytes.len()) {
            Some(room) => room.copy_from_slice(bytes),
            None => self.wrap_round(place, bytes),
        }
        self.journal.count(chip, bytes, false);
    }

    #[cold]
    fn wrap_round(&mut self, first: usize, bytes: &[u8]) {
        let size = self.buffer.len();
        (first..).zip(bytes).for_each(|(place, &byte)| self.buffer[place & (size - 1)] = byte);
    }

    fn take_extra_byte(&mut self, chip: &Chip, byte: u8) {
        let passage = self.journal.now_mut();
        if passage.count + passage.extra == 0 {
            passage.data[0] = byte;
        }
        passage.extra += 1;
        if self.progress.blur.is_none() {
            self.journal.log(chip, &[byte], false);
        }
    }

    /// Whether only known bits have come, so that more can be taken in bulk.
    #[inline]
    pub(super) fn is_clear(&self) -> bool {
        self.progress.blur.is_none()
    }
}
