//! The frame: walks a layout, turning beats into fields and bytes into beats. It knows no flash.

use super::layout::{Code, Layout, Phase, Role};

/// For 1, 2, 4 and 8 lines and for each byte: the codes that send it.
static CODES: [[[Code; 8]; 256]; 4] = {
    let (mut table, mut index) = ([[[0; 8]; 256]; 4], 0);
    while index < 4 * 256 * 8 {
        let (width, byte, beat) = (index / (256 * 8), index / 8 % 256, index % 8);
        let (lines, all) = (1 << width, (1 << (1 << width)) - 1);
        if beat * lines < 8 {
            let code = all << 8 | byte >> (8 - lines - beat * lines) & all;
            // One line means DQ1.
            table[width][byte][beat] = (code << (lines == 1) as usize) as Code;
        }
        index += 1;
    }
    table
};

/// For each byte, the codes that send it on so many lines.
#[inline]
pub(super) fn codes(lines: u8) -> &'static [[Code; 8]; 256] {
    &CODES[lines.trailing_zeros() as usize & 3]
}

/// What a clock edge does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Beat {
    Nothing,
    /// The chip takes bits in, of which it uses these lines.
    Latch(u8),
    /// The controller samples the bits that are out, the chip launches the next ones, or both.
    Output {
        samples: bool,
        launches: bool,
    },
}

pub(super) struct Frame {
    phase: Phase,
    layout: Layout,
    next: u8,
    /// The beats that the field or byte coming in still lacks, and its bits so far.
    left: u8,
    bits: u32,
    /// The last rising edge was a beat at double rate, so the falling one is too.
    half: bool,
    /// The byte going out and the one after it, and how many beats of the first are out, and read.
    sending: [u8; 2],
    launched: u8,
    sampled: u8,
}

impl Frame {
    pub(super) fn new() -> Frame {
        let phase = Phase::bytes(Role::Rest, 1, 0);
        let layout = [phase; _];
        Frame {
            phase,
            layout,
            next: 0,
            left: 8,
            bits: 0,
            half: false,
            sending: [0; 2],
            launched: 0,
            sampled: 0,
        }
    }

    /// Begins a frame with an opcode on so many lines.
    #[inline]
    pub(super) fn open(&mut self, lines: u8) {
        (self.half, self.launched, self.sampled) = (false, 0, 0);
        self.enter(Phase::bytes(Role::Opcode, lines, 0xFF));
    }

    #[inline]
    fn enter(&mut self, phase: Phase) {
        (self.phase, self.left, self.bits) = (phase, phase.beats, 0);
    }

    /// Takes the phases that follow the opcode. [`Frame::advance`] enters the first.
    #[inline]
    pub(super) fn follow(&mut self, layout: &Layout) {
        (self.layout, self.next) = (*layout, 0);
    }

    #[inline]
    pub(super) fn advance(&mut self) {
        self.enter(self.layout[usize::from(self.next).min(self.layout.len() - 1)]);
        self.next += 1;
    }

    /// Only counts bytes on so many lines from here on.
    #[inline]
    pub(super) fn rest(&mut self, lines: u8) {
        self.sampled = 0;
        self.enter(Phase::bytes(Role::Rest, lines, 0));
    }

    #[inline]
    pub(super) fn phase(&self) -> Phase {
        self.phase
    }

    /// The beats that the field or byte coming in still lacks.
    #[inline]
    pub(super) fn left(&self) -> u8 {
        self.left
    }

    /// How many bits of a field or byte that is not whole have come in or gone out, and those that
    /// came in.
    #[inline]
    pub(super) fn unfinished(&self) -> (u32, u32) {
        let beats = self.phase.beats - self.left + self.sampled;
        (u32::from(beats) * u32::from(self.phase.lines), self.bits)
    }

    #[inline]
    pub(super) fn beat(&self, rising: bool) -> Beat {
        let Phase { role, double, .. } = self.phase;
        if role == Role::Output {
            let samples = (rising || double) && self.is_out();
            Beat::Output { samples, launches: !rising || double && samples }
        } else if rising || double && self.half {
            Beat::Latch(self.used_after(1))
        } else {
            Beat::Nothing
        }
    }

    /// The lines that the chip uses in the last of so many beats from now.
    #[inline]
    pub(super) fn used_after(&self, beats: usize) -> u8 {
        let Phase { lines, care, beats: each, .. } = self.phase;
        // Past the end of a data byte comes another like it, whose length is a power of two.
        let left = usize::from(self.left).wrapping_sub(beats);
        let left = if beats > self.left.into() { left & usize::from(each - 1) } else { left };
        care.unbounded_shr(left as u32 * u32::from(lines)) as u8 & self.phase.mask()
    }

    /// Whether bits are out that have not been sampled.
    #[inline]
    pub(super) fn is_out(&self) -> bool {
        self.launched > self.sampled
    }

    /// Takes in the bits of so many beats, of which the last was `rising`, and returns the field or
    /// byte if they make it whole. They do not go past its end.
    #[inline]
    pub(super) fn latch(&mut self, bits: u32, beats: u8, rising: bool) -> Option<u32> {
        self.half = rising && self.phase.double;
        let whole = self.bits.unbounded_shl(u32::from(beats) * u32::from(self.phase.lines)) | bits;
        (self.left, self.bits) = (self.left - beats, whole);
        (self.left == 0).then(|| {
            (self.left, self.bits) = (self.phase.beats, 0);
            whole
        })
    }

    /// Gives the byte to send, of which nothing has been sampled.
    #[inline]
    pub(super) fn load(&mut self, byte: u8) {
        self.sending[0] = byte;
    }

    /// Whether the next edge will need the byte after this one, as at double rate.
    #[inline]
    pub(super) fn looks_ahead(&self) -> bool {
        self.phase.double && self.launched == self.phase.beats
    }

    pub(super) fn load_ahead(&mut self, byte: u8) {
        self.sending[1] = byte;
    }

    /// The bits that the next launch sends.
    #[inline]
    pub(super) fn upcoming(&self) -> Code {
        let is_ahead = self.launched == self.phase.beats;
        let beat = if is_ahead { 0 } else { self.launched & 7 };
        codes(self.phase.lines)[usize::from(self.sending[usize::from(is_ahead)])][usize::from(beat)]
    }

    /// How many beats of the byte being sent are out.
    #[inline]
    pub(super) fn launched(&self) -> u8 {
        self.launched
    }

    /// Counts beats going out, and returns how many bytes the samples have made whole.
    #[inline]
    pub(super) fn send(&mut self, samples: u32, launches: u32) -> u32 {
        let (sampled, shift) =
            (u32::from(self.sampled) + samples, self.phase.beats.trailing_zeros());
        let bytes = sampled >> shift;
        self.sampled = (sampled - (bytes << shift)) as u8;
        self.launched = (u32::from(self.launched) + launches - (bytes << shift)) as u8;
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_opcode(first: Phase, second: Phase) -> Frame {
        let mut frame = Frame::new();
        frame.open(1);
        assert_eq!(frame.latch(0x5A, 8, true), Some(0x5A));
        frame.follow(&[first, second, second, second, second]);
        frame.advance();
        frame
    }

    fn output(lines: u8, double: bool) -> Phase {
        Phase { double, ..Phase::bytes(Role::Output, lines, 0) }
    }

    #[test]
    fn an_opcode_takes_as_many_beats_as_its_lines_need() {
        for (lines, beats) in
            [(1, &[1, 1, 1, 0, 1, 0, 1, 1][..]), (2, &[3, 2, 2, 3]), (4, &[14, 11]), (8, &[0xEB])]
        {
            let mut frame = Frame::new();
            frame.open(lines);
            let fields: Vec<_> = beats.iter().map(|&bits| frame.latch(bits, 1, true)).collect();
            assert_eq!(fields.iter().position(Option::is_some), Some(beats.len() - 1));
            assert_eq!(fields.last(), Some(&Some(0xEB)));
        }
    }

    #[test]
    fn a_double_rate_phase_begins_on_a_rising_edge() {
        let address =
            Phase { role: Role::Address, lines: 4, double: true, beats: 6, care: 0x3F_FFFF };
        let mut frame = after_opcode(address, output(4, true));
        assert_eq!((frame.beat(false), frame.beat(true)), (Beat::Nothing, Beat::Latch(0b0011)));
        frame.latch(1, 1, true);
        assert_eq!(frame.beat(false), Beat::Latch(0b1111));
        assert_eq!(frame.unfinished(), (4, 1));
    }

    #[test]
    fn single_rate_launches_on_falling_edges_and_one_line_is_dq1() {
        let mut frame = after_opcode(output(1, false), output(1, false));
        frame.load(0x80);
        assert_eq!(frame.beat(false), Beat::Output { samples: false, launches: true });
        assert_eq!(frame.upcoming(), 0x0202);
        frame.send(0, 1);
        assert_eq!(frame.beat(true), Beat::Output { samples: true, launches: false });
        assert_eq!(frame.upcoming(), 0x0200);
        assert_eq!(frame.send(8, 7), 1);
    }

    #[test]
    fn double_rate_launches_the_next_byte_as_the_last_is_sampled() {
        let mut frame = after_opcode(output(8, true), output(8, true));
        frame.load(0x12);
        assert_eq!((frame.upcoming(), frame.send(0, 1), frame.looks_ahead()), (0xFF12, 0, true));
        frame.load_ahead(0x34);
        assert_eq!(frame.beat(true), Beat::Output { samples: true, launches: true });
        assert_eq!((frame.upcoming(), frame.send(1, 1)), (0xFF34, 1));
    }
}
