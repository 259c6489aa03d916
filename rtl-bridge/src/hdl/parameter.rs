//! The value of a parameter or generic, as the text of its setting.

use norvip_waves::Options;

/// Above this a `real` no longer holds every whole number.
const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
/// Verilog turns `"0.5"` into the number that its characters spell, which is at least this.
const QUOTED: f64 = 3e6;
/// The settings whose values are patterns of bits, so that a sign is only the top one.
const PATTERNS: [&str; 4] = ["IMAGE_OFFSET", "IMAGE_BASE", "SEED", "STATUS"];

/// The value of a parameter. `""` and -1 leave the default.
pub(crate) enum Parameter {
    Text(String),
    /// A number as a `real`, and as the lowest 64 of its `width` bits.
    Number {
        value: f64,
        bits: u64,
        width: u32,
    },
    /// It has X or Z bits.
    Unknown,
}

impl Parameter {
    pub fn real(value: f64) -> Self {
        Self::Number { value, bits: (value as i64).cast_unsigned(), width: 64 }
    }

    /// Whether the parameter of this name takes a number, and not text.
    pub fn is_number(name: &str) -> bool {
        let option = Options::all().into_iter().find(|each| each.name.eq_ignore_ascii_case(name));
        name == "STOP" || option.is_some_and(|option| option.is_flag || option.value == "NUMBER")
    }

    pub(super) fn text(&self, name: &str) -> Result<Option<String>, &'static str> {
        let is_binary = |c: char| c.is_control() && c != '\t' || c == char::REPLACEMENT_CHARACTER;
        let (value, bits, width) = match *self {
            Self::Unknown => return Err("it has X or Z bits"),
            Self::Text(ref text) if text.contains(is_binary) => {
                return Err("this is not text: write the value in double quotes");
            }
            Self::Text(ref text) => return Ok((!text.is_empty()).then(|| text.clone())),
            Self::Number { value: -1.0, .. } => return Ok(None),
            Self::Number { value, bits, width } => (value, bits, width),
        };
        let is_pattern = PATTERNS.contains(&name) && value.fract() == 0.0 && width <= 64;
        if name == "BUSY_SCALE" && value >= QUOTED {
            Err("this is too large: write the number without quotes")
        } else if value < 0.0 && is_pattern {
            Ok(Some((bits & u64::MAX >> (64 - width.max(1))).to_string()))
        } else if value < EXACT || value.is_nan() {
            Ok(Some(value.to_string()))
        } else if (bits as f64 / value - 1.0).abs() < 1e-9 {
            Ok(Some(bits.to_string()))
        } else {
            Err("this does not fit into 64 bits")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(name: &str, value: f64, bits: u64, width: u32) -> Result<Option<String>, &'static str> {
        Parameter::Number { value, bits, width }.text(name)
    }

    #[test]
    fn the_top_bit_of_a_pattern_is_no_sign() {
        let extended = 0xFFFF_FFFF_8000_0000;
        assert_eq!(text("IMAGE_BASE", -2147483648.0, extended, 32), Ok(Some("2147483648".into())));
        assert_eq!(text("STATUS", -128.0, 0xFFFF_FFFF_FFFF_FF80, 8), Ok(Some("128".into())));
        assert_eq!(text("MAX_VIOLATIONS", -5.0, !4, 32), Ok(Some("-5".into())));
    }

    #[test]
    fn sixty_four_bits_are_exact_and_more_are_refused() {
        let seed = u64::MAX - 1;
        assert_eq!(text("SEED", seed as f64, seed, 64), Ok(Some(seed.to_string())));
        assert!(text("SEED", 2_f64.powi(64) + 4096.0, 4096, 72).is_err());
    }
}
