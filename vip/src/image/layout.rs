//! Where an image's bytes go in the array.

use std::ops::Range;

use super::ImageOptions;

/// The bytes of an image at their array addresses, checked as they arrive.
pub(super) struct Layout {
    base: u64,
    offset: u32,
    /// As long as the array. Both are allocated zeroed, so only the pages in use cost anything.
    bytes: Vec<u8>,
    placed: Vec<bool>,
    /// What was placed, in the file's order.
    runs: Vec<Range<usize>>,
}

impl Layout {
    pub(super) fn new(options: &ImageOptions, size: u32) -> Self {
        Self {
            base: options.base,
            offset: options.offset,
            bytes: vec![0; size as usize],
            placed: vec![false; size as usize],
            runs: Vec::new(),
        }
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
        if data.is_empty() {
            return Ok(());
        }
        let run = self.locate(address, data.len())?;
        let (bytes, placed) = (&mut self.bytes[run.clone()], &mut self.placed[run.clone()]);
        if placed.contains(&true)
            && let Some(at) = (0..data.len()).find(|&at| placed[at] && bytes[at] != data[at])
        {
            return Err(format!(
                "conflicting overlap: address {:#x} is given {:02X}h here and {:02X}h earlier",
                u128::from(address) + at as u128,
                data[at],
                bytes[at]
            ));
        }
        bytes.copy_from_slice(data);
        placed.fill(true);
        match self.runs.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.runs.push(run),
        }
        Ok(())
    }

    /// The runs of placed bytes, in order and with gaps between them.
    pub(super) fn into_runs(mut self) -> Vec<(u32, Vec<u8>)> {
        self.runs.sort_unstable_by_key(|run| run.start);
        self.runs.dedup_by(|next, run| {
            let joins = next.start <= run.end;
            if joins {
                run.end = run.end.max(next.end);
            }
            joins
        });
        self.runs.into_iter().map(|run| (run.start as u32, self.bytes[run].to_vec())).collect()
    }

    fn locate(&self, address: u64, length: usize) -> Result<Range<usize>, String> {
        let size = self.bytes.len() as i128;
        let origin = i128::from(self.base) - i128::from(self.offset);
        let start = i128::from(address) - origin;
        if start >= 0 && start + length as i128 <= size {
            return Ok(start as usize..start as usize + length);
        }
        let outside = origin + if start < 0 { start } else { start.max(size) };
        let mut message = format!(
            "data at address {outside:#x} is outside the array, which takes {:#x} to {:#x}",
            origin.max(0),
            (origin + size - 1).max(0),
        );
        // Controllers map a flash at a multiple of its size.
        let likely_base = outside - outside % size.max(1);
        if self.runs.is_empty() && !(0..size).contains(&start) && likely_base != origin {
            message += &format!(
                "; if the flash is at bus address {likely_base:#x}, set image_base to that"
            );
        }
        Err(message)
    }
}
