//! The identifier codes by which a VCD's body refers to signals.

use std::collections::HashMap;

use crate::trace::changes::SignalId;

/// Codes are written with the printable ASCII characters.
const FIRST: u8 = b'!';
const DIGITS: usize = 94;

/// Numbers codes in the order of their declaration.
#[derive(Default)]
pub(in crate::trace) struct Codes {
    /// For codes of up to three characters, which cover 839,000 signals: the id plus one.
    short: Vec<u32>,
    long: HashMap<Box<[u8]>, SignalId>,
    count: u32,
}

impl Codes {
    pub(super) fn declare(&mut self, code: &[u8]) -> SignalId {
        if let Some(signal) = self.get(code) {
            return signal;
        }
        let signal = self.count;
        self.count += 1;
        match short_index(code) {
            Some(index) => {
                if self.short.len() <= index {
                    self.short.resize(index + 1, 0);
                }
                self.short[index] = signal + 1;
            }
            None => drop(self.long.insert(code.into(), signal)),
        }
        signal
    }

    #[inline(always)]
    pub(super) fn get(&self, code: &[u8]) -> Option<SignalId> {
        match short_index(code) {
            Some(index) => self.short.get(index)?.checked_sub(1),
            None => self.get_long(code),
        }
    }

    #[inline(never)]
    fn get_long(&self, code: &[u8]) -> Option<SignalId> {
        self.long.get(code).copied()
    }
}

#[inline(always)]
fn short_index(code: &[u8]) -> Option<usize> {
    let digit = |byte: u8| {
        let value = usize::from(byte.wrapping_sub(FIRST));
        (value < DIGITS).then_some(value + 1)
    };
    match *code {
        [a] => digit(a),
        [a, b] => Some(digit(a)? + DIGITS * digit(b)?),
        [a, b, c] => Some(digit(a)? + DIGITS * (digit(b)? + DIGITS * digit(c)?)),
        _ => None,
    }
}
