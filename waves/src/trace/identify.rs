//! Takes the part from what the recorded chip says of itself: `--part auto`.

use norvip::{Bus, Level, Part, Pin, Pins, Settings, Time};

use super::changes::Fault;
use super::recording::{Listener, Recording};
use super::trial::{self, Stamp, Trial};
use crate::Error;

/// JEDEC's opcodes, and the command with which parallel parts show their signature.
const READ_IDENTITY: u8 = 0x9F;
const READ_SFDP: u8 = 0x5A;
const READ_SIGNATURE: u32 = 0x90;
/// The opcode, the address and the dummy byte of an SFDP read.
const SFDP_LEAD: usize = 5;
const MAX_SFDP: usize = 4096;
/// The stamps that are tried on every part, if the chip does not say what it is.
const TRIED: usize = 100_000;

/// The part, and a note that says why it was chosen.
pub(super) fn part(
    recording: &mut Recording,
    settings: &Settings,
) -> Result<(Part, String), Error> {
    let (spi, parallel): (Vec<_>, Vec<_>) =
        Part::defaults().into_iter().partition(|part| part.bus() == Bus::Spi);
    let connection =
        recording.connect(&spi).or_else(|error| recording.connect(&parallel).or(Err(error)))?;
    let mut ear = Ear { parts: &connection.parts, ..Ear::default() };
    // A fault in the trace is reported by the check, if it gets that far.
    let fault = recording.play_and_keep(&connection, &mut ear).err();
    ear.end_frame();
    let hex =
        |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ");
    let identity = ear.identity.as_deref();
    let mut known = identity.map_or(Vec::new(), Part::with_identity);
    known.retain(|part| part.bus() == connection.parts[0].bus());
    let jedec = identity.map(|bytes| &bytes[..bytes.len().min(3)]);
    let shown = hex(jedec.unwrap_or_default());
    if let [part, others @ ..] = &known[..] {
        let others = match others {
            [] => String::new(),
            _ => format!("; so has {}", names(others.iter())),
        };
        let note =
            format!("the part is {}, which has the recorded identity {shown}{others}", part.name());
        return Ok((part.clone(), note));
    }
    let mut cause = match identity {
        Some(_) => format!("the recorded identity {shown} is no built-in part's"),
        None if ear.was_silent => "the chip's identity reads as FFh or 00h, so it may be asleep, \
                                   busy or absent, or its answers not recorded"
            .into(),
        None => "the trace has no read of the chip's identity".into(),
    };
    match ear.sfdp.starts_with(b"SFDP").then(|| Part::from_sfdp(&ear.sfdp, jedec)) {
        Some(Ok(part)) => {
            return Ok((
                part,
                format!("{cause}, so the part is made from the recorded SFDP table"),
            ));
        }
        Some(Err(why)) => cause += &format!(", and the recorded SFDP table makes no part ({why})"),
        None => cause += ", and no SFDP table is recorded",
    }
    if let Some(fault) = fault {
        return Err(fault);
    }
    let settings = trial::without_image(settings);
    let run = |part| Trial::run(part, &settings, connection.wiring, ear.head.iter().copied());
    let trials: Vec<_> = connection.parts.iter().map(|part| (part, run(part))).collect();
    let faults = |trial: &Trial| trial.garbled + trial.errors;
    let sound = || trials.iter().filter(|(_, trial)| trial.sound > 0);
    let fewest = sound().map(|(_, trial)| faults(trial)).min();
    let best =
        names(sound().filter(|(_, trial)| Some(faults(trial)) == fewest).map(|(part, _)| *part));
    let advice = match fewest {
        None => "no built-in part fits the traffic".into(),
        Some(0) => format!("these parts fit the traffic: {best}"),
        Some(_) => {
            format!("no part fits the traffic with no violation, and these come closest: {best}")
        }
    };
    let message =
        format!("--part auto cannot tell the part: {cause}; name one with --part\n  {advice}");
    Err(Fault::new(message).in_file(&recording.input.path))
}

fn names<'a>(parts: impl Iterator<Item = &'a Part>) -> String {
    parts.map(Part::name).collect::<Vec<_>>().join(", ")
}

/// Listens for the identity and the SFDP table, without a model.
#[derive(Default)]
struct Ear<'a> {
    parts: &'a [Part],
    head: Vec<Stamp>,
    pins: Pins,
    /// The clocks of the open SPI frame, with its bytes on D and on Q.
    clocks: Option<usize>,
    sent: Vec<u8>,
    answer: Vec<u8>,
    /// What a parallel part has answered at addresses 0 and 1, while it shows its signature.
    signature: Option<[Option<u8>; 2]>,
    identity: Option<Vec<u8>>,
    is_known: bool,
    /// Whether a read of the identity got no answer.
    was_silent: bool,
    /// Bytes that were not read are FFh.
    sfdp: Vec<u8>,
}

impl Ear<'_> {
    fn spi(&mut self, old: Pins, new: Pins) {
        let is_selected = new.get(Pin::S) == Level::Low;
        if is_selected && matches!(old.get(Pin::S), Level::High | Level::Z) {
            self.clocks = Some(0);
        }
        if let Some(clocks) = self.clocks.filter(|&clocks| clocks < 8 * (SFDP_LEAD + MAX_SFDP))
            && (old.get(Pin::C), new.get(Pin::C)) == (Level::Low, Level::High)
        {
            let levels = [new.get(Pin::D), answer(new, 1)];
            for (bytes, level) in [&mut self.sent, &mut self.answer].into_iter().zip(levels) {
                bytes.resize(clocks / 8 + 1, 0);
                bytes[clocks / 8] |= u8::from(level != Level::Low) << (7 - clocks % 8);
            }
            self.clocks = Some(clocks + 1);
        }
        if !is_selected {
            self.end_frame();
        }
    }

    fn end_frame(&mut self) {
        let whole = self.clocks.take().unwrap_or(0) / 8;
        let (sent, answer) = (std::mem::take(&mut self.sent), std::mem::take(&mut self.answer));
        match sent[..whole] {
            [READ_IDENTITY, _, _, _, ..] => self.learn(&answer[1..whole]),
            [READ_SFDP, 0, high, low, _, _, ..] => {
                let (from, data) =
                    (usize::from(high) << 8 | usize::from(low), &answer[SFDP_LEAD..whole]);
                self.sfdp.resize(self.sfdp.len().max(from + data.len()), 0xFF);
                self.sfdp[from..from + data.len()].copy_from_slice(data);
            }
            _ => {}
        }
    }

    fn parallel(&mut self, old: Pins, new: Pins) {
        let is_open =
            |pins: Pins, strobe| [Pin::E, strobe].iter().all(|&pin| pins.get(pin) == Level::Low);
        let address = old.bits(Pin::A);
        if is_open(old, Pin::W) && !is_open(new, Pin::W) {
            self.signature = (old.bits(Pin::Dq).value == READ_SIGNATURE).then_some([None; 2]);
        } else if let Some(bytes) = &mut self.signature
            && is_open(old, Pin::G)
            && (!is_open(new, Pin::G) || new.bits(Pin::A) != address)
            && let Some(byte) = bytes.get_mut(address.value as usize & 3)
        {
            *byte =
                Some((0..8).map(|line| u8::from(answer(old, line) != Level::Low) << line).sum());
            if let [Some(maker), Some(device)] = *bytes {
                self.learn(&[maker, device]);
            }
        }
    }

    /// A chip that is asleep, busy or absent answers with all ones or all zeros.
    fn learn(&mut self, identity: &[u8]) {
        if matches!(identity[0], 0 | 0xFF) {
            self.was_silent = true;
        } else if !self.is_known {
            self.is_known = self
                .parts
                .iter()
                .any(|part| identity.starts_with(&part.identity()[..part.identity().len().min(3)]));
            self.identity = Some(identity.into());
        }
    }
}

/// What the chip drives on a line, wherever the wiring has it.
fn answer(pins: Pins, line: u32) -> Level {
    match pins.bits(Pin::DqOut).line(line) {
        Level::Z => pins.bits(Pin::Dq).line(line),
        level => level,
    }
}

impl Listener for Ear<'_> {
    fn stamp(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.head.len() < TRIED {
            self.head.push((time, pins));
        }
        let old = std::mem::replace(&mut self.pins, pins);
        match self.parts[0].bus() {
            Bus::Parallel => self.parallel(old, pins),
            _ => self.spi(old, pins),
        }
        Ok(())
    }

    fn gap(&mut self) {
        self.end_frame();
        (self.pins, self.signature) = (Pins::default(), None);
    }

    fn goes_on(&mut self, _: u64, _: Option<u64>) -> bool {
        !self.is_known
    }
}
