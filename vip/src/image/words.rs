//! Memory words written as numbers in any radix, as the FPGA tools' files have them.

use super::characters::quote;
use super::{ByteOrder, ImageOptions};

/// Why a text is no word.
pub(super) enum Misfit {
    NotANumber,
    TooWide,
}

/// Appends the bytes of a word of `bits` bits. A negative number is its two's complement.
pub(super) fn push(
    out: &mut Vec<u8>,
    text: &str,
    radix: u32,
    bits: usize,
    order: ByteOrder,
) -> Result<(), Misfit> {
    let (negative, digits) = text.strip_prefix('-').map_or((false, text), |rest| (true, rest));
    let digits = match digits.split_at_checked(2) {
        Some(("0x" | "0X", rest)) if radix == 16 => rest,
        _ => digits,
    };
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(Misfit::NotANumber);
    }
    let start = out.len();
    out.resize(start + bits.div_ceil(8), 0);
    let word = &mut out[start..];
    for digit in digits.trim_start_matches('0').chars().filter_map(|c| c.to_digit(radix)) {
        if multiply_add(word, radix, digit) != 0 {
            return Err(Misfit::TooWide);
        }
    }
    let (last, used) = (word.len() - 1, 0xFF_u8 >> (8 * word.len() - bits));
    if word[last] & !used != 0 {
        return Err(Misfit::TooWide);
    }
    if negative && word.iter().any(|&byte| byte != 0) {
        word.iter_mut().for_each(|byte| *byte = !*byte);
        multiply_add(word, 1, 1);
        word[last] &= used;
        // The sign bit is clear if the number lay below the most negative one.
        if word[last] <= used >> 1 {
            return Err(Misfit::TooWide);
        }
    }
    if order == ByteOrder::Big {
        word.reverse();
    }
    Ok(())
}

/// Returns what is carried out of the word, whose low byte comes first.
fn multiply_add(word: &mut [u8], factor: u32, addend: u32) -> u32 {
    word.iter_mut().fold(addend, |carry, byte| {
        let sum = u32::from(*byte) * factor + carry;
        *byte = sum as u8;
        sum >> 8
    })
}

/// The message for a word of so many `bytes`, where `image_width` is `width`.
pub(super) fn too_wide(text: &str, bytes: usize, width: usize) -> String {
    let advice = if bytes <= usize::from(ImageOptions::MAX_WIDTH) {
        format!("set image_width to {bytes}, and image_byte_order to little or big")
    } else {
        "separate words with spaces".into()
    };
    format!("the word {} has {bytes} bytes, but image_width is {width}; {advice}", quote(text))
}
