//! Pins and taps as Python gives them.

use norvip::{Bits, Part, Pin, suggest};
use norvip_bridge::vpi::{Role, Tap};
use norvip_waves::trace::stems_of;
use pyo3::prelude::*;

use crate::error;

/// The role, the first line, the signal's path, its first bit, and the width.
pub type TapRow = (String, u32, String, u32, u32);

pub fn tap((role, line, path, offset, width): &TapRow) -> PyResult<Tap> {
    let role = match role.as_str() {
        "inout" => Role::Inout,
        "enable" => Role::Enable { active_low: false },
        "enable_n" => Role::Enable { active_low: true },
        "output" => Role::Output,
        "output_enable" => Role::OutputEnable,
        pin => Role::Input(pin.parse().map_err(error)?),
    };
    Ok(Tap::new(role, *width).from_line(*line).at_bit(*offset).named(path))
}

/// One of the part's inputs, with a level that fits it.
pub fn input(part: &Part, (name, value, unknown): &(String, u32, u32)) -> PyResult<(Pin, Bits)> {
    let mut inputs = part.pins();
    inputs.retain(|pin| !matches!(pin, Pin::Q | Pin::DqOut));
    let Some(&pin) = inputs.iter().find(|pin| pin.name().eq_ignore_ascii_case(name)) else {
        let plain = name.to_ascii_lowercase().replace(['_', '#'], "");
        let bare = [Some(&*plain), plain.strip_suffix(['n', 'b']), plain.strip_prefix('n')];
        let is_meant = |pin: &&Pin| {
            let (specific, generic) = stems_of(**pin, part.bus());
            specific.into_iter().chain(generic).any(|stem| bare.contains(&Some(stem)))
        };
        let nearest = inputs.iter().find(is_meant).map(|pin| format!("did you mean {pin}?"));
        let hint =
            nearest.unwrap_or_else(|| suggest::hint(name, inputs.iter().map(|pin| pin.name())));
        return Err(error(format!("{} has no input {name}; {hint}", part.name())));
    };
    // A board's address bus may be wider than the chip's.
    let width = if pin == Pin::A { 32 } else { part.width(pin) };
    if u64::from(value & !unknown) >> width != 0 {
        return Err(error(format!("{value:#x} does not fit {pin}, which is {width} bit wide")));
    }
    Ok((pin, Bits { value: *value, unknown: *unknown }))
}
