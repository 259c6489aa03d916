//! Reads the decimal numbers of time stamps, eight digits at a time.

#[inline(always)]
pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    // Nineteen digits cannot overflow.
    if !(1..=19).contains(&digits.len()) {
        return None;
    }
    let (head, eights) = digits.as_rchunks::<8>();
    let (mut number, mut valid) = (0_u64, true);
    for &byte in head {
        valid &= byte.is_ascii_digit();
        number = number * 10 + u64::from(byte & 15);
    }
    for &eight in eights {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let word = u64::from_le_bytes(eight) ^ (ONES * u64::from(b'0'));
        valid &= (word | word.wrapping_add(ONES * 0x76)) & (ONES * 0x80) == 0;
        // Neighbouring digits are joined into pairs, the pairs into fours, and those into one.
        let pairs = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        let value = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
        number = number.wrapping_mul(100_000_000).wrapping_add(value);
    }
    valid.then_some(number)
}
