//! Cuts a trace into SPI frames, and keeps what the recorded chip's answers show of each.

use norvip::{Bits, Bus, Level, Pin, Pins, Replayed, Time, Wiring};

/// The clocks at the start of a frame that can lie before its data, and those at its end that are kept.
const HEAD: usize = 64;
const TAIL: u64 = 16;

/// A stretch of the controller's side.
#[derive(Default)]
pub(super) struct Batch {
    pub stamps: Vec<(Time, Pins)>,
    /// What happens after so many of the stamps.
    pub marks: Vec<(usize, Mark)>,
}

#[allow(clippy::large_enum_variant, reason = "gaps are rare")]
pub(super) enum Mark {
    End(Seen),
    Gap,
}

/// A frame as it was recorded, whatever a chip makes of it.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub start: Time,
    clocks: u64,
    /// The rising edges at which an opcode on four, two and one line is whole.
    decided: [Time; 3],
    /// DQ0 at the first eight.
    pub serial: u8,
    /// Bit n: DQ1 stopped floating after n clocks; and the same if the trace holds the delays.
    onsets: u64,
    late_onsets: u64,
    /// For each of the first clocks, the lines of a shared net that were X.
    clashes: [u8; HEAD],
    /// DQ3 to DQ0 in the last clocks, the last one lowest, and which of them were X or Z.
    tail: [u64; 2],
}

impl Seen {
    pub(super) fn opcode_end(&self, frame: &Replayed) -> Time {
        let place = frame.opcode_clocks.checked_ilog2();
        place.map_or(self.start, |log| self.decided[log as usize - 1].max(self.start))
    }

    /// Whether the frame goes on past the dummy clocks.
    pub(super) fn has_data(&self, frame: &Replayed) -> bool {
        self.clocks > frame.lead().into()
    }

    /// After how many clocks the recorded answer began, if a floating line shows it.
    pub(super) fn lead(&self, frame: &Replayed) -> Option<u32> {
        let from = |clock: u32| self.onsets & u64::MAX.unbounded_shl(clock);
        let address_end = frame.opcode_clocks + frame.address_clocks;
        // No fast read has no dummy clock: that is a model which drives through them.
        let after_address = from(address_end + u32::from(frame.dummy_clocks > 0));
        if (self.onsets | self.late_onsets).unbounded_shr(frame.lead()) & 1 == 1 {
            return Some(frame.lead());
        }
        if after_address != 0 {
            return Some(after_address.trailing_zeros());
        }
        // On more lines, the controller itself drives DQ1 in the address.
        let inside_address = from(frame.opcode_clocks + 1) & !from(address_end);
        inside_address.checked_ilog2().filter(|_| frame.address_lines == 1)
    }

    /// Whether the controller still drove the net when this chip's answer would begin. A chip that
    /// sends X does so on all its lines, so it takes two drivers to make only some X.
    pub(super) fn clashes(&self, frame: &Replayed) -> bool {
        let all = u8::MAX.unbounded_shr(8 - u32::from(frame.answer_lines));
        let mut first = self.clashes.iter().skip(frame.lead() as usize).take(2);
        first.any(|lines| ![0, all].contains(&(lines & all)))
    }

    /// The last whole byte of the answer, and its number.
    pub(super) fn last_byte(&self, frame: &Replayed) -> Option<(u8, u64)> {
        let lines = u64::from(frame.answer_lines);
        let (beats, sent) =
            (8u64.checked_div(lines)?, self.clocks.checked_sub(frame.lead().into())?);
        let gather = |nibbles: u64| {
            let beat =
                |n: u64| nibbles >> (4 * ((sent % beats + n) % TAIL) + u64::from(lines == 1));
            (0..beats).fold(0, |byte, n| byte | (beat(n) & ((1 << lines) - 1)) << (n * lines))
        };
        let number = (sent / beats).checked_sub(1)?;
        (gather(self.tail[1]) == 0).then(|| (gather(self.tail[0]) as u8, number))
    }
}

pub(super) struct Cutter {
    pub batch: Batch,
    is_spi: bool,
    is_shared: bool,
    /// How late an answer may come.
    delay: Time,
    pins: Pins,
    /// The last levels of S and C that were no X.
    is_selected: Option<bool>,
    is_high: bool,
    pub open: Option<Seen>,
    /// The falling edge after each of the open frame's first clocks, and its last rising edge.
    falls: [Time; HEAD],
    rose: Option<Time>,
    least_period: Time,
}

impl Cutter {
    pub(super) fn new(bus: Bus, wiring: Wiring, delay: Time) -> Self {
        Self {
            batch: Batch::default(),
            is_spi: bus == Bus::Spi,
            is_shared: wiring.shared_data,
            delay,
            pins: Pins::default(),
            is_selected: None,
            is_high: false,
            open: None,
            falls: [Time::MAX; _],
            rose: None,
            least_period: Time::MAX,
        }
    }

    /// The shortest period of C inside a frame.
    pub(super) fn least_period(&self) -> Option<Time> {
        Some(self.least_period).filter(|&period| Time::ZERO < period && period < Time::MAX)
    }

    pub(super) fn gap(&mut self) {
        (self.pins, self.is_selected, self.open) = (Pins::default(), None, None);
        self.batch.marks.push((self.batch.stamps.len(), Mark::Gap));
    }

    #[inline]
    pub(super) fn stamp(&mut self, time: Time, pins: Pins) {
        if !self.is_spi {
            return self.batch.stamps.push((time, pins));
        }
        let old = std::mem::replace(&mut self.pins, pins);
        let driven = pins.with(Pin::DqOut, Level::Z);
        if driven != old.with(Pin::DqOut, Level::Z) {
            self.batch.stamps.push((time, driven));
        }
        let is_selected = match pins.get(Pin::S) {
            Level::X => self.is_selected,
            level => Some(level == Level::Low),
        };
        if (std::mem::replace(&mut self.is_selected, is_selected), is_selected)
            == (Some(false), Some(true))
        {
            let (decided, clashes) = ([Time::ZERO; _], [0; _]);
            self.open = Some(Seen {
                start: time,
                clocks: 0,
                serial: 0,
                decided,
                onsets: 0,
                late_onsets: 0,
                clashes,
                tail: [0; _],
            });
            (self.falls, self.rose) = ([Time::MAX; _], None);
        }
        let is_high = pins.get(Pin::C).to_bool().unwrap_or(self.is_high);
        let was_high = std::mem::replace(&mut self.is_high, is_high);
        let (before, after) = (self.answer(old), self.answer(pins));
        let Some(seen) = &mut self.open else { return };
        let ends = is_selected == Some(false);
        // A bit is held past the edge that sends the next, so it is surest just before that edge.
        if was_high && (!is_high || ends) && seen.clocks > 0 {
            let [value, unknown] = seen.tail;
            seen.tail = [(value, before.value), (unknown, before.unknown)]
                .map(|(earlier, lines)| earlier << 4 | u64::from(lines & 15));
            if let Some(fall) = self.falls.get_mut(seen.clocks as usize) {
                *fall = time;
                let clashing = before.value & before.unknown;
                seen.clashes[seen.clocks as usize - 1] = clashing as u8 * u8::from(self.is_shared);
            }
        }
        if ends {
            self.batch.marks.push((self.batch.stamps.len(), Mark::End(*seen)));
            self.open = None;
            return;
        }
        if is_high && !was_high {
            seen.clocks += 1;
            if seen.clocks <= 8 {
                seen.serial = seen.serial << 1 | u8::from(old.get(Pin::D) == Level::High);
            }
            if let 2 | 4 | 8 = seen.clocks {
                seen.decided[seen.clocks.ilog2() as usize - 1] = time;
            }
            if let Some(rose) = self.rose.replace(time) {
                self.least_period = self.least_period.min(time - rose);
            }
        }
        if before.line(1) == Level::Z && after.line(1) != Level::Z && seen.clocks < HEAD as u64 {
            let bit =
                |sent| self.falls.iter().rposition(|&fall| fall <= sent).map_or(0, |n| 1 << n);
            seen.onsets |= bit(time);
            seen.late_onsets |= bit(time - self.delay);
        }
    }

    #[inline]
    fn answer(&self, pins: Pins) -> Bits {
        pins.bits(if self.is_shared { Pin::Dq } else { Pin::DqOut })
    }
}
