//! The short cut, which only lists harmless edges, against judging each edge in the plain way.

use norvip::{
    Bits, Error, Event, Flash, Level, Outputs, Part, Pin, Pins, Settings, Time, Watch, Wiring,
};

use crate::bench::*;
use crate::released::Dice;

/// Lines, and whether both clock edges count.
type Width = (u32, bool);
const X1: Width = (1, false);
const X2: Width = (2, false);
const X4: Width = (4, false);
const D1: Width = (1, true);
const D4: Width = (4, true);

/// An opcode, its bytes of address and mode bits and their width, its dummy clocks, the width of its
/// data, and whether that goes in.
type Shape = (u8, usize, Width, usize, Width, bool);

const STATUS: Shape = (RDSR, 0, X1, 0, X1, false);
const ENABLE: Shape = (WREN, 0, X1, 0, X1, true);
const QUAD_IO: Shape = (0xEB, 4, X4, 4, X4, false);
const PLAIN: &[Shape] = &[
    STATUS,
    (READ, 3, X1, 0, X1, false),
    (FAST_READ, 3, X1, 8, X1, false),
    (PP, 3, X1, 0, X1, true),
];
const QUAD: &[Shape] = &[
    STATUS,
    QUAD_IO,
    QUAD_IO,
    (READ, 3, X1, 0, X1, false),
    (0x3B, 3, X1, 8, X2, false),
    (0xBB, 4, X2, 0, X2, false),
    (0x0D, 3, D1, 6, D1, false),
    (0xED, 4, D4, 7, D4, false),
    (0x32, 3, X1, 0, X4, true),
    (0x3E, 3, D4, 0, D4, true),
    (0x77, 3, X4, 0, X4, true),
];
const QPI: &[Shape] =
    &[(RDSR, 0, X4, 0, X4, false), (FAST_READ, 3, X4, 2, X4, false), (PP, 3, X4, 0, X4, true)];
const MICRON: &[Shape] =
    &[(0x70, 0, X1, 0, X1, false), (0xEB, 4, X4, 8, X4, false), (PP, 3, X1, 0, X1, true)];

const WITH_DTR_PROGRAM: &str = "extends = 'W25Q128JV-IM'
[instructions]
PP_DTR = { opcode = 0x3E, action = 'program', lines = '1-4-4', dtr = true, cycle = 'tPP' }";

type Chip = (usize, &'static [(&'static str, &'static str)], &'static [Shape]);

const CHIPS: &[Chip] = &[
    (0, &[], PLAIN),
    (0, &[("sample_delay", "6ns")], PLAIN),
    (1, &[("board_delay", "45ns"), ("sample_delay", "48ns")], PLAIN),
    (1, &[("board_delay", "3ns"), ("read_multiple", "4")], PLAIN),
    (2, &[("quad_enable", "true")], QUAD),
    (2, &[("quad_enable", "true"), ("pull_up", "true")], QUAD),
    (2, &[("quad_enable", "true"), ("continuous_read", "false"), ("sample_delay", "1ns")], QUAD),
    (2, &[], QUAD),
    (2, &[("start", "qpi")], QPI),
    (3, &[], MICRON),
    (4, &[], PLAIN),
];

/// When a controller changes its data at single rate.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    WithFall,
    /// In a second step with the same time.
    InNextDelta,
    AfterFall,
    AfterRise,
}

/// Plays a seeded controller, and notes all that a caller can see.
struct Player {
    flash: Flash,
    /// A pin that no SPI part has changes at each time stamp, which rules out the short cut.
    is_thorough: bool,
    dice: Dice,
    now: Time,
    pins: Pins,
    driven: Outputs,
    halves: [u64; 2],
    style: Style,
    /// It moves time on with one step, and changes the pins with the next.
    is_wary: bool,
    /// One step in so many is upset.
    calm: u64,
    answers: Vec<String>,
    events: Vec<String>,
    notes: Vec<(Time, String)>,
    listed: usize,
}

impl Player {
    /// A controller that is never upset.
    fn steady(flash: Flash, dice: Dice) -> Player {
        Player {
            flash,
            is_thorough: false,
            dice,
            now: Time::ZERO,
            pins: Pins::default().with(Pin::S, true),
            driven: Outputs::FLOATING,
            halves: [20_000; 2],
            style: Style::WithFall,
            is_wary: false,
            calm: u64::MAX,
            answers: Vec::new(),
            events: Vec::new(),
            notes: Vec::new(),
            listed: 0,
        }
    }

    /// A step of the controller. Shared lines also show what the flash drives: as a rule at once.
    fn step(&mut self, ps: u64, pins: Pins) {
        let wiring = self.flash.wiring();
        if !wiring.shared_data {
            return self.show(ps, pins);
        }
        let on_net = |own: Outputs| {
            let (mut net, own, other) = (pins, own.dq(), pins.bits(Pin::Dq));
            let (taken, clash) =
                (!other.driven(), own.driven() & other.driven() & (own.value ^ other.value));
            let pick = |own: u32, other: u32| (own & taken | other & !taken | clash) & 0xFF;
            net.set_bits(
                Pin::Dq,
                Bits {
                    value: pick(own.value, other.value),
                    unknown: pick(own.unknown, other.unknown),
                },
            );
            net.set_bits(Pin::DqOut, own);
            net
        };
        let lag = if self.calm == 301 { ps.min(1) } else { 0 };
        self.show(ps - lag, on_net(self.driven));
        let before = std::mem::replace(&mut self.driven, self.flash.settled_outputs());
        if lag > 0 || before != self.driven {
            self.show(lag, on_net(self.driven));
        }
        self.pins = pins;
    }

    fn show(&mut self, ps: u64, pins: Pins) {
        let (flash, later) = (&mut self.flash, self.now + Time::from_ps(ps));
        let vpp = (flash.pins().get(Pin::Vpp) == Level::High) != (self.is_thorough && ps > 0);
        let before = flash.forecast();
        match flash.step_if_harmless(later, pins.with(Pin::Vpp, vpp)) {
            Some(sent) => {
                self.listed += 1;
                let told = if sent { flash.forecast_of_sent_bits() } else { before.unwrap() };
                assert_eq!(told.at(later), (flash.outputs(), flash.next_deadline()));
            }
            None => flash.step(later, pins.with(Pin::Vpp, vpp)).unwrap(),
        }
        (self.now, self.pins) = (later, pins);
        assert_eq!((flash.time(), flash.pins().with(Pin::Vpp, true)), (later, pins));
        let answer = (flash.outputs(), flash.next_deadline());
        assert!(flash.forecast().is_none_or(|forecast| forecast.at(later) == answer));
        self.answers.push(format!("{later} {answer:?} {:?}", flash.settled_outputs()));
        self.take_events();
    }

    fn take_events(&mut self) {
        for event in self.flash.events() {
            match event {
                Event::Note(time, note) => self.notes.push((time, format!("{note:?}"))),
                _ => self.events.push(format!("{event:?}")),
            }
        }
    }

    /// A step, unless something else happens with it or before it.
    fn after(&mut self, mut ps: u64, mut pins: Pins) {
        if self.is_wary {
            self.step(std::mem::take(&mut ps), self.pins);
        }
        if self.dice.below(self.calm) == 0 {
            let (pin, line) = self.dice.pick(&[
                (Pin::Dq, 0),
                (Pin::Dq, 1),
                (Pin::Dq, 3),
                (Pin::W, 0),
                (Pin::Hold, 0),
                (Pin::Reset, 0),
            ]);
            let level = self.dice.pick(&[Level::Low, Level::High, Level::High, Level::X, Level::Z]);
            let (old, early) = (self.pins, ps * self.dice.below(7) / 6);
            let mut moved = old;
            moved.set_line(pin, line, level);
            let first = match self.dice.below(10) {
                0 | 1 => {
                    ps = self.dice.pick(&[1, 999, 1_999, 4_999, 7_999, 9_999, 19_999, 1_000_000]);
                    None
                }
                2 => {
                    pins.set_line(pin, line, level);
                    None
                }
                3 => Some(moved),
                4 | 5 => Some(old),
                6 => Some(pins.with(Pin::S, true)),
                7 => self.flash.write(0x100, &[early as u8; 0x80]).map(|()| None).unwrap(),
                8 => {
                    let fault = self.dice.pick(&["flip:0.3", "none", "none", "absent"]);
                    self.flash.inject(fault.parse().unwrap()).unwrap();
                    None
                }
                _ => Some(pins),
            };
            if let Some(first) = first {
                self.step(early, first);
                ps -= early;
            }
        }
        self.step(ps, pins);
    }

    /// The pins with these bits on so many lines, or with the lines released.
    fn with(&self, lines: u32, bits: Option<u8>) -> Pins {
        let (mask, mut pins) = (bits.map_or(0, |_| (1 << lines) - 1), self.pins);
        pins.set_bits(Pin::Dq, Bits { value: u32::from(bits.unwrap_or(0)) & mask, unknown: !mask });
        pins
    }

    fn clock(&mut self, lines: u32, bits: Option<u8>) {
        let ([low, high], data) = (self.halves, self.with(lines, bits));
        let (lead, lag) = match self.style {
            Style::AfterRise if self.pins.get(Pin::C) == Level::High => (high / 2, None),
            Style::InNextDelta => (0, Some(0)),
            Style::AfterFall => (0, Some(low / 4)),
            _ => (0, None),
        };
        if lead > 0 {
            self.after(lead, data);
        }
        self.after(high - lead, if lag.is_some() { self.pins } else { data }.with(Pin::C, false));
        lag.into_iter().for_each(|lag| self.after(lag, data.with(Pin::C, false)));
        self.after(low - lag.unwrap_or(0), data.with(Pin::C, true));
    }

    fn send(&mut self, (lines, double): Width, bytes: &[u8]) {
        let beats =
            bytes.iter().flat_map(|byte| (0..8 / lines).rev().map(move |n| byte >> (n * lines)));
        for (number, bits) in beats.enumerate() {
            if !double {
                self.clock(lines, Some(bits));
                continue;
            }
            if number == 0 && self.pins.get(Pin::C) == Level::High {
                self.after(self.halves[1], self.pins.with(Pin::C, false));
            }
            let (half, data) = (self.halves[number % 2], self.with(lines, Some(bits)));
            let moves = data != self.pins;
            if moves {
                self.after(half / 2, data);
            }
            self.after(
                if moves { half - half / 2 } else { half },
                data.with(Pin::C, number % 2 == 0),
            );
        }
    }

    fn frame(
        &mut self,
        opcode: Option<(u8, Width)>,
        shape: Shape,
        mode_bits: u8,
        bytes: usize,
        mode_3: bool,
    ) {
        let (_, head, width, dummy, (lines, double), writes) = shape;
        let idle = self
            .pins
            .with(Pin::W, true)
            .with(Pin::Hold, true)
            .with(Pin::Reset, true)
            .with(Pin::C, mode_3);
        self.after(20_000, idle);
        let gap = if self.dice.below(self.calm / 8) == 0 { 25_000 } else { 200_000 };
        self.after(gap, idle.with(Pin::S, false));
        opcode.into_iter().for_each(|(opcode, width)| self.send(width, &[opcode]));
        let address = self.dice.pick(&[0, 0x100, 0x104, 0x11E, 0x1F3, 0xFF5, 0xFF_FFFDu32]);
        self.send(width, &(address << 8 | u32::from(mode_bits)).to_be_bytes()[..head]);
        let kept = (lines == 1).then_some(0);
        (0..dummy).for_each(|_| self.clock(1, kept));
        if writes {
            let data: Vec<u8> =
                (0..bytes).map(|_| self.dice.pick(&[0x00, 0x11, 0x5A, 0xC3, 0xFF])).collect();
            self.send((lines, double), &data);
        } else {
            for _ in 0..bytes as u32 * 8 / lines / (1 + u32::from(double)) {
                let toggles = self.calm == 300 && self.dice.below(2) == 0;
                self.clock(1, kept.map(|_| toggles.into()));
            }
        }
        let ends_with_clock = self.style == Style::InNextDelta && !double;
        self.after(self.halves[1], self.pins.with(Pin::C, mode_3).with(Pin::S, ends_with_clock));
        self.after(self.halves[0], self.pins.with(Pin::S, true));
    }

    /// A few frames in turn, several times over, as in a loop that programs and polls.
    fn rounds(&mut self, shapes: &[Shape]) {
        let (width, mode_3) = (if shapes == QPI { X4 } else { X1 }, self.dice.below(3) == 0);
        let others = [(); 2].map(|()| self.dice.pick(shapes));
        let (bytes, mode_bits) = (self.dice.pick(&[1, 4]), self.dice.pick(&[0xFF, 0xFF, 0xA5]));
        let mut turns = vec![ENABLE, others[0], shapes[0], others[1]];
        turns.remove(self.dice.below(4) as usize);
        let pause = self.dice.pick(&[0, 0, 3_000_000, 60_000_000]);
        for _ in 0..5 {
            for &shape in &turns {
                let bytes = if shape == ENABLE {
                    0
                } else if shape.1 == 0 {
                    1
                } else {
                    bytes
                };
                self.frame(Some((shape.0, width)), shape, mode_bits, bytes, mode_3);
                if shape.5 && shape != ENABLE {
                    self.after(pause, self.pins);
                }
            }
            if self.dice.below(8) == 0 {
                turns.swap(0, 1);
            }
        }
    }

    /// The same frame several times over.
    fn burst(&mut self, shapes: &[Shape]) {
        let (shape, mode_3) = (self.dice.pick(shapes), self.dice.below(3) == 0);
        let (mode_bits, lengths) = (
            self.dice.pick(&[0xFF, 0xFF, 0x00, 0xA5]),
            self.dice.pick(&[[1, 1], [4, 4], [4, 4], [3, 8], [40, 150]]),
        );
        let width = if shapes == QPI { X4 } else { X1 };
        if self.dice.below(3) == 0 {
            self.halves = [(); 2].map(|()| self.dice.pick(&[3_000, 7_000, 20_000, 20_000, 25_000]));
        }
        let (repeats, continues) = (
            if lengths[0] == 40 || shape.5 { 1 } else { 6 },
            mode_bits == 0xA5 && shape.1 == 4 && shapes == QUAD,
        );
        if shape.5 {
            self.frame(Some((WREN, width)), ENABLE, 0, 0, mode_3);
        }
        for number in 0..repeats {
            let (bytes, opcode) =
                (self.dice.pick(&lengths), (number == 0 || !continues).then_some((shape.0, width)));
            self.frame(
                opcode,
                shape,
                if number + 1 == repeats { 0xFF } else { mode_bits },
                bytes,
                mode_3,
            );
        }
    }
}

fn play(parts: &[Part], seed: u64, is_thorough: bool) -> Player {
    let mut dice = Dice::new(seed);
    let ((part, chosen, shapes), mut settings) = (dice.pick(CHIPS), Settings::default());
    chosen.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    settings.busy_scale = 0.01;
    let shared = Wiring::LIVE.with_shared_data(true);
    let wiring = dice.pick(&[Wiring::LIVE, Wiring::LIVE, Wiring::LIVE, shared, Wiring::RECORDED]);
    let mut flash = Flash::new(&parts[part], &settings, wiring).unwrap();
    let pattern: Vec<u8> = (0..=255u8).map(|n| n.wrapping_mul(167)).collect();
    for start in [0, 0x100, 0xF80, flash.part().size() - 0x100] {
        flash.write(start, &pattern).unwrap();
    }
    let mut watch = Watch::default();
    (watch.hints, watch.transactions) = (true, dice.below(2) == 0);
    watch.notes = dice.below(4) == 0;
    flash.watch(watch);
    flash.keep_history();

    let style = dice.pick(&[
        Style::WithFall,
        Style::WithFall,
        Style::InNextDelta,
        Style::AfterFall,
        Style::AfterRise,
    ]);
    let (calm, is_wary) = (dice.pick(&[60, 300, 301, u64::MAX]), dice.below(6) == 0);
    let mut player = Player { is_thorough, is_wary, style, calm, ..Player::steady(flash, dice) };
    for _ in 0..4 {
        if player.dice.below(4) == 0 { player.rounds(shapes) } else { player.burst(shapes) }
    }

    player.flash.finish();
    player.take_events();
    // Notes of different kinds may come in any order.
    player.notes.sort_by_key(|(time, note)| (*time, note[..2].to_owned()));
    player.events.extend(player.notes.iter().map(|note| format!("{note:?}")));
    let flash = &mut player.flash;
    let mut history = flash.history(flash.time());
    history.iter_mut().for_each(|(_, pins)| pins.set(Pin::Vpp, true));
    history.dedup_by_key(|(_, pins)| *pins);
    player.events.extend(
        history
            .iter()
            .rev()
            .take(history.len().min(200).saturating_sub(1))
            .map(|sample| format!("{sample:?}")),
    );
    player.events.extend(flash.margins().iter().map(|margin| format!("{margin:?}")));
    let cells = [0, 0xF00, flash.part().size() - 0x200].map(|at| flash.read(at, 0x200));
    player.events.push(format!("{:?} {:?} {cells:?}", flash.coverage(), flash.scene()));
    player
}

fn parts() -> Vec<Part> {
    let find = |name| Part::find(name).unwrap();
    vec![
        find("M45PE20-75"),
        find("M25P16"),
        Part::parse(WITH_DTR_PROGRAM, "dtr.toml").unwrap(),
        find("N25Q256A11"),
        find("MX25L12845G"),
    ]
}

#[test]
fn listing_harmless_edges_changes_no_result() {
    let seeds = std::env::var("NORVIP_SEEDS").map_or(400, |count| count.parse().unwrap());
    let (parts, mut listed, mut steps) = (parts(), 0, 0);
    for seed in 0..seeds {
        let [quick, thorough] = [false, true].map(|is_thorough| play(&parts, seed, is_thorough));
        assert_eq!(thorough.listed, 0);
        for (quick, thorough) in
            [(&quick.answers, &thorough.answers), (&quick.events, &thorough.events)]
        {
            quick
                .iter()
                .zip(thorough)
                .for_each(|(quick, thorough)| assert_eq!(quick, thorough, "seed {seed}"));
            assert_eq!(quick.len(), thorough.len(), "seed {seed}");
        }
        (listed, steps) = (listed + quick.listed, steps + quick.answers.len());
    }
    assert!(listed > steps / 5, "only {listed} of {steps} steps took the short cut");
}

/// A step that is not listed is a pause, an edge of S, an echo, or a stop to look at the bits.
#[test]
fn usual_traffic_has_only_a_few_steps_that_are_not_listed() {
    let (program, double) = ((PP, 3, X1, 0, X1, true), (0x3E, 3, D4, 0, D4, true));
    let part = Part::parse(WITH_DTR_PROGRAM, "dtr.toml").unwrap();
    for (turns, is_shared, most) in [
        (&[(STATUS, 1)][..], false, 5),
        (&[(QUAD_IO, 4)], false, 6),
        (&[(QUAD_IO, 4)], true, 16),
        (&[(QUAD_IO, 4), (STATUS, 1)], false, 11),
        (&[(ENABLE, 0), (program, 26), (STATUS, 1)], false, 19),
        (&[(ENABLE, 0), (double, 1), (STATUS, 1)], false, 24),
    ] {
        let mut settings = Settings::default();
        (settings.quad_enable, settings.busy_scale) = (Some(true), 0.0);
        let wiring = Wiring::LIVE.with_shared_data(is_shared);
        let mut player =
            Player::steady(Flash::new(&part, &settings, wiring).unwrap(), Dice::new(1));
        let mut unlisted = Vec::new();
        for _ in 0..6 {
            for &(shape, bytes) in turns {
                player.frame(Some((shape.0, X1)), shape, 0xFF, bytes, false);
            }
            unlisted.push(player.answers.len() - player.listed);
        }
        assert!(unlisted[5] - unlisted[4] <= most, "{turns:?}: {unlisted:?}");
    }
}

#[test]
fn time_cannot_go_back_from_a_pause_in_a_long_read() {
    let mut bench = Bench::new("M45PE20-75");
    bench.read(0, 1);
    let (flash, half) = (&mut bench.flash, Time::from_ns(20));
    let mut pins = flash.pins().with(Pin::S, false);
    for edge in 0..200 {
        pins = pins.with(Pin::C, edge % 2 == 1).with(Pin::D, (12..16).contains(&edge));
        flash.step(flash.time() + half, pins).unwrap();
    }
    let paused = flash.time() + Time::from_us(1);
    flash.step(paused, pins).unwrap();
    let refused = flash.step(paused - Time::from_ps(1), pins.with(Pin::C, false));
    assert!(matches!(refused, Err(Error::TimeWentBackwards { from, .. }) if from == paused));
}
