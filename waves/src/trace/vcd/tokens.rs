//! Splits a stream into words at white space, through a buffer of fixed size.

use std::io::{self, Read};
use std::ops::Range;

use crate::trace::changes::Fault;

const CHUNK: usize = 128 << 10;
/// The longest word: the value of a vector of 16 million bits.
const MAX_WORD: usize = 16 << 20;
/// Room after the data for a closing line end, and for reading eight bytes at a time.
const PADDING: usize = 16;

pub(super) struct Tokens {
    input: Box<dyn Read>,
    buffer: Vec<u8>,
    /// The next byte to look at.
    position: usize,
    /// No word crosses this index: the byte before it is white space.
    whole: usize,
    filled: usize,
    /// The line ends that have left the buffer.
    lines: usize,
    ended: bool,
    /// The input stopped with no white space after its last word.
    unterminated: bool,
    /// What ended the input early. It is returned once the words before it are used up.
    failure: Option<Fault>,
}

impl Tokens {
    pub(super) fn new(input: Box<dyn Read>) -> Self {
        Self {
            input,
            buffer: vec![0; CHUNK + PADDING],
            position: 0,
            whole: 0,
            filled: 0,
            lines: 0,
            ended: false,
            unterminated: false,
            failure: None,
        }
    }

    /// The next word's place, which is valid until the next call.
    #[inline(always)]
    pub(super) fn next(&mut self) -> Result<Option<Range<usize>>, Fault> {
        loop {
            if let Some(word) = self.scan() {
                return Ok(Some(word));
            }
            if !self.refill(self.position)? {
                return Ok(None);
            }
        }
    }

    /// Like [`Self::next`], and keeps `earlier` valid too.
    #[inline(always)]
    pub(super) fn next_keeping(
        &mut self,
        earlier: &mut Range<usize>,
    ) -> Result<Option<Range<usize>>, Fault> {
        loop {
            if let Some(word) = self.scan() {
                return Ok(Some(word));
            }
            if !self.refill(earlier.start)? {
                return Ok(None);
            }
            *earlier = 0..earlier.len();
        }
    }

    #[inline(always)]
    pub(super) fn bytes(&self, word: Range<usize>) -> &[u8] {
        &self.buffer[word]
    }

    /// The line of the latest word. Counting waits until somebody asks.
    pub(super) fn line(&self) -> usize {
        let read = &self.buffer[..self.position.saturating_sub(1)];
        self.lines + count_lines(read) + 1
    }

    /// Whether the latest word is the last, with nothing after it.
    pub(super) fn at_stump(&self) -> bool {
        self.unterminated && self.position == self.whole
    }

    #[inline(always)]
    fn scan(&mut self) -> Option<Range<usize>> {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let mut start = self.position;
        let mut end = start;
        while end < self.whole {
            let eight = u64::from_le_bytes(*self.buffer.get(end..)?.first_chunk()?);
            // The lowest set bit marks the first byte that is a space or a control character.
            let blanks = eight.wrapping_sub(ONES * 0x21) & !eight & (ONES * 0x80);
            end += (blanks.trailing_zeros() / 8) as usize;
            if blanks != 0 {
                if end > start {
                    self.position = end + 1;
                    return Some(start..end);
                }
                end += 1;
                start = end;
            }
        }
        self.position = self.whole;
        None
    }

    /// Drops what lies before `keep` and reads on. Returns false at the end of the input.
    #[cold]
    fn refill(&mut self, keep: usize) -> Result<bool, Fault> {
        if self.ended {
            return self.failure.take().map_or(Ok(false), Err);
        }
        self.lines += count_lines(&self.buffer[..keep]);
        self.buffer.copy_within(keep..self.filled, 0);
        self.position -= keep;
        self.whole -= keep;
        self.filled -= keep;
        while self.whole == self.position && !self.ended {
            self.make_room()?;
            let before = self.filled;
            self.read();
            let fresh = &self.buffer[before..self.filled];
            if let Some(blank) = fresh.iter().rposition(|&byte| byte <= b' ') {
                self.whole = before + blank + 1;
            }
        }
        if self.ended && self.whole < self.filled {
            self.unterminated = true;
            self.buffer[self.filled] = b' ';
            self.filled += 1;
            self.whole = self.filled;
        }
        Ok(true)
    }

    fn make_room(&mut self) -> Result<(), Fault> {
        if self.filled > MAX_WORD {
            return Err(Fault::new(format!(
                "a value or name is longer than {} MiB",
                MAX_WORD >> 20
            )));
        }
        if self.buffer.len() < self.filled + CHUNK / 2 + PADDING {
            self.buffer.resize(self.filled + CHUNK + PADDING, 0);
        }
        Ok(())
    }

    fn read(&mut self) {
        let room = self.buffer.len() - PADDING;
        let free = &mut self.buffer[self.filled..room];
        match self.input.read(free) {
            Ok(0) => self.ended = true,
            // A machine that lost power leaves zeros where the data never reached the disk.
            Ok(count) => match memchr::memchr(0, &free[..count]) {
                None => self.filled += count,
                Some(zero) => {
                    self.filled += zero;
                    self.fail(Fault::cut_off("by zero bytes"));
                }
            },
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => self.fail(error.into()),
        }
    }

    fn fail(&mut self, fault: Fault) {
        self.ended = true;
        self.failure = Some(fault);
    }
}

fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', bytes).count()
}
