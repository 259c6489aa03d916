//! Where an image's bytes go in the array.

use std::ops::Range;

use super::{ImageOptions, Loaded};

/// The bytes of an image at their array addresses, checked as they arrive.
pub(super) struct Layout {
    base: u64,
    offset: u32,
    /// As long as the array. Both are allocated zeroed, so only the pages in use cost anything.
    bytes: Vec<u8>,
    placed: Vec<bool>,
    /// What was placed, in the file's order.
    runs: Vec<Range<usize>>,
    /// The file has words of X or Z, so it is not empty even if it places nothing.
    has_unknown: bool,
    /// What the user should know, by kind.
    notes: Vec<(&'static str, String)>,
}

impl Layout {
    pub(super) fn new(options: &ImageOptions, size: u32) -> Self {
        Self {
            base: options.base,
            offset: options.offset,
            bytes: vec![0; size as usize],
            placed: vec![false; size as usize],
            runs: Vec::new(),
            has_unknown: false,
            notes: Vec::new(),
        }
    }

    pub(super) fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub(super) fn note(&mut self, note: String) {
        self.notes.push(("", note));
    }

    /// Keeps only the first note of a kind that every line could have.
    pub(super) fn note_once(&mut self, kind: &'static str, note: impl FnOnce() -> String) {
        if self.notes.iter().all(|(noted, _)| *noted != kind) {
            self.notes.push((kind, note()));
        }
    }

    /// A word in this line had X or Z digits.
    pub(super) fn leave_unknown(&mut self, line: usize) {
        self.has_unknown = true;
        self.note_once("unknown", || {
            format!(
                "line {line} has X or Z digits; a byte of nothing else is left as it is, and in \
                 any other they are 1, as if erased"
            )
        });
    }

    /// Places a file that has no addresses of its own.
    pub(super) fn place_whole(&mut self, data: &[u8]) -> Result<(), String> {
        let (length, offset, size) = (data.len(), self.offset, self.bytes.len());
        self.place(self.base, data).map_err(|_| {
            format!("{length} bytes from address {offset:#x} do not fit the array of {size} bytes")
        })
    }

    /// Places `data` that the file puts at `address`. Placing the same bytes twice is fine.
    pub(super) fn place(&mut self, address: u64, data: &[u8]) -> Result<(), String> {
        match self.put(address, data)? {
            None => Ok(()),
            Some((at, earlier)) => Err(format!(
                "conflicting overlap: address {:#x} is given {:02X}h here and {earlier:02X}h earlier",
                u128::from(address) + at as u128,
                data[at],
            )),
        }
    }

    /// Places `data` over whatever is there, and gives the first address whose value that changed.
    pub(super) fn replace(&mut self, address: u64, data: &[u8]) -> Result<Option<u64>, String> {
        Ok(self.put(address, data)?.map(|(at, _)| address.saturating_add(at as u64)))
    }

    /// Gives the index in `data` of the first byte that was placed otherwise, and that value.
    fn put(&mut self, address: u64, data: &[u8]) -> Result<Option<(usize, u8)>, String> {
        if data.is_empty() {
            return Ok(None);
        }
        let run = self.locate(address, data.len() as u64)?;
        let (bytes, placed) = (&mut self.bytes[run.clone()], &mut self.placed[run.clone()]);
        let differs = |&at: &usize| placed[at] && bytes[at] != data[at];
        let conflict = placed.contains(&true).then(|| (0..data.len()).find(differs)).flatten();
        let conflict = conflict.map(|at| (at, bytes[at]));
        bytes.copy_from_slice(data);
        placed.fill(true);
        match self.runs.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.runs.push(run),
        }
        Ok(conflict)
    }

    /// The runs of placed bytes, in order and with gaps between them.
    pub(super) fn finish(mut self) -> Result<Loaded, String> {
        if self.runs.is_empty() && !self.has_unknown {
            return Err("the image holds no data; leave the image out for an erased array".into());
        }
        self.runs.sort_unstable_by_key(|run| run.start);
        self.runs.dedup_by(|next, run| {
            let joins = next.start <= run.end;
            if joins {
                run.end = run.end.max(next.end);
            }
            joins
        });
        let chunks = self.runs.into_iter().map(|run| (run.start as u32, self.bytes[run].to_vec()));
        let notes = self.notes.into_iter().map(|(_, note)| note);
        Ok(Loaded { chunks: chunks.collect(), notes: notes.collect() })
    }

    /// The address that the file gives to the array's first byte.
    fn origin(&self) -> i128 {
        i128::from(self.base) - i128::from(self.offset)
    }

    /// Whether any of these bytes lie in the array.
    pub(super) fn touches(&self, address: u64, length: u64) -> bool {
        let start = i128::from(address) - self.origin();
        start < i128::from(self.size()) && start + i128::from(length) > 0
    }

    /// Where bytes of the file lie in the array, if they all do.
    pub(super) fn locate(&self, address: u64, length: u64) -> Result<Range<usize>, String> {
        let (size, origin) = (i128::from(self.size()), self.origin());
        let start = i128::from(address) - origin;
        if start >= 0 && start + i128::from(length) <= size {
            return Ok(start as usize..start as usize + length as usize);
        }
        let outside = origin + if start < 0 { start } else { start.max(size) };
        let mut message = format!(
            "data at address {outside:#x} is outside the array, which takes {:#x} to {:#x}",
            origin.max(0),
            (origin + size - 1).max(0),
        );
        // Controllers map a flash at a multiple of its size.
        let likely_base = outside - outside % size.max(1);
        let unmoved = start - i128::from(self.offset);
        if unmoved >= 0 && unmoved + i128::from(length) <= size {
            message += &format!(", since image_offset moves the image up by {:#x}", self.offset);
        } else if self.runs.is_empty()
            && ![start, unmoved].iter().any(|at| (0..size).contains(at))
            && likely_base != i128::from(self.base)
        {
            message += &format!(
                "; if the flash is at bus address {likely_base:#x}, set image_base to that"
            );
        }
        Err(message)
    }
}
