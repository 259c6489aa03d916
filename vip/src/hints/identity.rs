//! What a read of the identity tells: bytes that no datasheet promises, or another chip.

use std::sync::OnceLock;

use super::{Frame, built_in, counted};
use crate::base::{Bus, text};
use crate::part::Part;
use crate::rules::{Hint, Rule};

/// Linux and U-Boot read so many bytes from every chip, and compare as many as their table has.
const GENERIC_PROBE: u64 = 6;

pub(super) fn see(frame: &Frame) -> Option<Hint> {
    let (passage, spec) = (frame.passage, frame.spec);
    frame.op().filter(|op| op.bytes.is_empty())?;
    if frame.broke(Rule::DATA_MISMATCH) {
        let seen = passage.data.get(..3).filter(|_| passage.count >= 3)?;
        let (message, help) = other_part(Bus::Spi, seen, frame.part, &spec.identity)?;
        let explains =
            [Rule::DATA_MISMATCH, Rule::UNKNOWN_OPCODE, Rule::UNKNOWN_WRITE, Rule::UNANSWERED_READ];
        return Some(frame.hint(Rule::OTHER_PART, message).with_help(help).explaining(explains));
    }
    let unique = if spec.unique_in_identity { spec.unique_bytes } else { 0 };
    let defined = (spec.identity.len() + unique) as u64;
    (passage.count > defined && passage.count != GENERIC_PROBE).then(|| {
        let message = format!(
            "{} read {}, and the {} defines {defined}: the model repeats them, but a real chip \
             may send anything, so a comparison of the rest can pass here and fail on a board",
            passage.name(spec),
            counted(passage.count, "byte"),
            frame.part
        );
        let help = format!("compare only the first {}", counted(defined, "byte"));
        frame.hint(Rule::UNDEFINED_BYTES, message).with_help(help)
    })
}

/// The message and the help, if `seen` is not the part's `own` identity but a built-in part's.
pub(super) fn other_part(
    bus: Bus,
    seen: &[u8],
    part: &str,
    own: &[u8],
) -> Option<(String, String)> {
    static GRADES: OnceLock<Vec<Part>> = OnceLock::new();
    // An absent chip's lines stand still.
    if own.starts_with(seen) || seen.iter().all(|&byte| byte == seen[0]) {
        return None;
    }
    let fitting = |parts: &'static [Part]| -> Vec<&str> {
        let fits = |it: &&Part| it.bus() == bus && it.identity().starts_with(seen);
        parts.iter().filter(fits).map(Part::name).collect()
    };
    let mut names = fitting(built_in());
    if names.is_empty() {
        names = fitting(GRADES.get_or_init(Part::builtin));
    }
    let help = format!("check with `--part {}`, or see which chip is on the board", names.first()?);
    let hex = |bytes: &[u8]| {
        bytes.iter().take(seen.len()).map(|it| format!("{it:02X}")).collect::<Vec<_>>().join(" ")
    };
    let message = format!(
        "the recorded chip gave the identity {}, which is that of the {}; the {part} gives {}",
        hex(seen),
        text::listed(names.iter().map(|&name| name.to_owned())),
        hex(own)
    );
    Some((message, help))
}
