//! Turns changes of a trace's signals into the levels of the flash's pins.

use norvip::{Bits, Level, Pin, Pins, Wiring};

use super::changes::{Fault, SignalId, Value, excerpt};
use super::header::Header;
use super::pins::{Choice, Layout, Port, Side, Tap};

/// Where a bit goes.
#[derive(Clone, Copy)]
enum Target {
    Pin(Pin),
    Address(u8),
    Data(Side, u8),
    /// An index into [`Levels::twins`].
    Twin(usize),
    /// Rises with the first sample of each window of an on-chip analyser.
    Window,
}

struct Wire {
    target: Target,
    position: u32,
    inverted: bool,
}

/// A signal that feeds pins.
struct Watched {
    path: String,
    width: u32,
    wires: Vec<Wire>,
    /// Its one wire leads straight to this pin, as nearly every signal's does.
    direct: Option<Pin>,
}

/// A strobe of a bus that is taken for another name of the chosen one.
struct Twin {
    bus: usize,
    pin: Pin,
    level: Level,
}

pub(super) struct Probe {
    /// For each signal, its index in `watched`, or [`UNWATCHED`].
    slots: Vec<u32>,
    watched: Vec<Watched>,
    levels: Levels,
    wiring: Wiring,
}

const UNWATCHED: u32 = u32::MAX;

struct Levels {
    pins: Pins,
    /// The data lines from each [`Side`].
    data: [Bits; 4],
    /// The data lines whose net is recorded.
    nets: u32,
    /// Those of them that count as the flash's own output too, where X is no contention.
    answers: u32,
    /// Plain SPI, where line 0 only goes to the flash and line 1 only comes from it.
    one_way: bool,
    twins: Vec<Twin>,
    /// The strobes of twins that are still followed.
    followed: Vec<usize>,
    /// Whether a window has opened, if there are windows.
    new_window: Option<bool>,
}

impl Probe {
    pub(super) fn new(header: &Header, layout: &Layout, choice: &Choice) -> Self {
        let lines = |side| {
            let slots = choice.taps.keys().filter(|(port, _)| *port == Port::Data(side));
            slots.fold(0_u32, |mask, (_, line)| mask | 1 << line)
        };
        let (nets, to_flash) = (lines(Side::Net), lines(Side::ToFlash));
        let split = to_flash | lines(Side::FromFlash) != 0;
        let mut wiring = Wiring::RECORDED.with_shared_data(layout.is_bidirectional() && !split);
        wiring.enable_unknown = split && (nets != 0 || to_flash & !lines(Side::Enable) != 0);
        wiring.all_data = (nets | to_flash) & 0b1100 == 0b1100;
        let mut pins = Pins::default();
        pins.set(Pin::A, Level::Low);
        let mut probe = Self {
            slots: vec![UNWATCHED; header.signals],
            watched: Vec::new(),
            levels: Levels {
                pins,
                data: [Bits::Z, Bits::Z, Bits::known(!0), Bits::Z],
                nets,
                answers: match (wiring.shared_data, nets) {
                    (false, _) => nets,
                    // D and Q alone: only the flash drives Q.
                    (true, 0b11) => 0b10,
                    (true, _) => 0,
                },
                one_way: !layout.is_bidirectional(),
                twins: Vec::new(),
                followed: Vec::new(),
                new_window: None,
            },
            wiring,
        };
        for (&(port, line), &tap) in &choice.taps {
            let target = match port {
                Port::Control(pin) => Target::Pin(pin),
                Port::Address => Target::Address(line),
                Port::Data(Side::Net) if !split && !layout.is_bidirectional() => {
                    Target::Pin([Pin::D, Pin::Q][usize::from(line)])
                }
                Port::Data(side) => Target::Data(side, line),
            };
            probe.connect(header, tap, target);
        }
        // On a quad part W and HOLD are DQ2 and DQ3, whichever name the recording has for them.
        for (pin, line) in [(Pin::W, 2), (Pin::Hold, 3)] {
            let is_free = wiring.shared_data && !layout.parallel && nets >> line & 1 == 0;
            if let Some(&tap) = choice.taps.get(&(Port::Control(pin), 0)).filter(|_| is_free) {
                probe.levels.nets |= 1 << line;
                probe.connect(header, tap, Target::Data(Side::Net, line));
            }
        }
        for (bus, twin) in choice.twins.iter().enumerate() {
            for &pin in layout.strobes() {
                let target = Target::Twin(probe.levels.twins.len());
                probe.levels.twins.push(Twin { bus, pin, level: Level::X });
                probe.connect(header, twin.taps[&(Port::Control(pin), 0)], target);
            }
        }
        probe.levels.followed = (0..probe.levels.twins.len()).collect();
        if let Some(var) = header.window {
            probe.connect(header, Tap::Bit { var, position: 0, inverted: false }, Target::Window);
        }
        probe
    }

    fn connect(&mut self, header: &Header, tap: Tap, target: Target) {
        let (var, position, inverted) = match tap {
            Tap::Tied(high) => return self.levels.set(target, high.into()),
            Tap::Bit { var, position, inverted } => (&header.vars[var], position, inverted),
        };
        self.levels.set(target, Level::X);
        let slot = &mut self.slots[var.signal as usize];
        if *slot == UNWATCHED {
            *slot = self.watched.len() as u32;
            let path = header.path(var);
            self.watched.push(Watched { path, width: 0, wires: Vec::new(), direct: None });
        }
        let watched = &mut self.watched[*slot as usize];
        watched.width = watched.width.max(var.width);
        watched.wires.push(Wire { target, position, inverted });
        watched.direct = match watched.wires[..] {
            [Wire { target: Target::Pin(pin), position: 0, inverted: false }] => Some(pin),
            _ => None,
        };
    }

    pub(super) fn wiring(&self) -> Wiring {
        self.wiring
    }

    #[inline(always)]
    pub(super) fn pins(&self) -> Pins {
        self.levels.pins
    }

    /// Whether an SPI frame or a parallel bus cycle is open.
    pub(super) fn is_selected(&self) -> bool {
        let low = |pin| self.levels.pins.get(pin) == Level::Low;
        low(Pin::S) || low(Pin::E) && (low(Pin::G) || low(Pin::W))
    }

    #[inline(always)]
    pub(super) fn wants(&self, signal: SignalId) -> bool {
        self.slots[signal as usize] != UNWATCHED
    }

    /// `signal` is one that the probe [wants](Self::wants).
    #[inline(always)]
    pub(super) fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        let watched = &self.watched[self.slots[signal as usize] as usize];
        if let (Some(pin), Value::Scalar(digit @ (b'0' | b'1'))) = (watched.direct, value) {
            // Setting a pin that is known at compile time needs no look-up of its place.
            match pin {
                Pin::C => self.levels.pins.set(Pin::C, digit == b'1'),
                _ => self.levels.pins.set(pin, digit == b'1'),
            }
            return Ok(());
        }
        self.levels.spread(watched, value)
    }

    /// A twin whose strobes differ from the flash's now, and so is another bus after all.
    #[inline(always)]
    pub(super) fn estranged_twin(&self) -> Option<usize> {
        let differs = |twin: &&Twin| {
            let levels = twin.level.to_bool().zip(self.levels.pins.get(twin.pin).to_bool());
            levels.is_some_and(|(its, ours)| its != ours)
        };
        let followed = self.levels.followed.iter().map(|&index| &self.levels.twins[index]);
        followed.into_iter().find(differs).map(|twin| twin.bus)
    }

    /// Stops following the twins that `is_dropped` picks by their bus.
    pub(super) fn drop_twins(&mut self, is_dropped: impl Fn(usize) -> bool) {
        let Levels { followed, twins, .. } = &mut self.levels;
        followed.retain(|&index| !is_dropped(twins[index].bus));
    }

    /// Whether a window of samples has opened since the last call.
    pub(super) fn take_new_window(&mut self) -> bool {
        self.levels.new_window.as_mut().is_some_and(std::mem::take)
    }

    /// Whether there are neither twins nor windows to look out for.
    pub(super) fn is_plain(&self) -> bool {
        self.levels.followed.is_empty() && self.levels.new_window.is_none()
    }
}

impl Levels {
    #[inline(never)]
    fn spread(&mut self, watched: &Watched, value: Value<'_>) -> Result<(), Fault> {
        let refuse = |text: &[u8], why: &str| {
            Fault::new(format!("the value {} of {} {why}", excerpt(text), watched.path))
        };
        let digits = match &value {
            Value::Scalar(digit) => std::slice::from_ref(digit),
            Value::Vector(digits) => digits,
            Value::Real(text) | Value::Text(text) => return Err(refuse(text, "is not bits")),
        };
        let excess = digits.len().saturating_sub(watched.width as usize);
        if digits[..excess].iter().any(|&digit| digit != b'0') {
            return Err(refuse(digits, &format!("has more than its {} bits", watched.width)));
        }
        // A short value is extended to the left: with 0 after a 1, else with its first digit.
        let padding = match digits.first() {
            Some(b'1') => b'0',
            Some(&first) => first,
            None => return Err(refuse(digits, "has no digits")),
        };
        for wire in &watched.wires {
            let index = digits.len().checked_sub(1 + wire.position as usize);
            let level = match index.map_or(padding, |index| digits[index]).to_ascii_lowercase() {
                b'0' | b'l' => Level::from(wire.inverted),
                b'1' | b'h' => Level::from(!wire.inverted),
                b'z' => Level::Z,
                b'x' | b'u' | b'w' | b'-' => Level::X,
                _ => return Err(refuse(digits, "is not bits")),
            };
            self.set(wire.target, level);
        }
        Ok(())
    }

    fn set(&mut self, target: Target, level: Level) {
        match target {
            Target::Pin(pin) => self.pins.set(pin, level),
            Target::Address(line) => self.pins.set_line(Pin::A, line.into(), level),
            Target::Window => self.new_window = Some(level == Level::High),
            Target::Twin(index) => self.twins[index].level = level,
            Target::Data(side, line) => {
                let bits = &mut self.data[side as usize];
                *bits = merge(1 << line, level.into(), *bits);
                let [net, to_flash, enable, from_flash] = self.data;
                let mut to_flash = merge(self.nets, net, to_flash.gated(enable));
                if self.one_way {
                    to_flash = merge(1, to_flash, Bits::Z);
                }
                self.pins.set_bits(Pin::Dq, to_flash);
                self.pins.set_bits(Pin::DqOut, merge(self.answers, net, from_flash));
            }
        }
    }
}

/// The lines of `mask` from `inside`, and the others from `outside`.
fn merge(mask: u32, inside: Bits, outside: Bits) -> Bits {
    Bits {
        value: inside.value & mask | outside.value & !mask,
        unknown: inside.unknown & mask | outside.unknown & !mask,
    }
}
