//! The array cut into blocks of uneven sizes.

use std::ops::Range;

use crate::base::Error;
use crate::part::tree::Node;

/// Runs of equal blocks from address 0 on, each as a size and a count.
#[derive(Clone, Debug)]
pub(crate) struct Blocks(Vec<(u32, u32)>);

impl Blocks {
    /// The key `blocks`, or else the array as one block.
    pub(super) fn read(root: &Node, size: u32) -> Result<Blocks, Error> {
        let Some(node) = root.get("blocks") else { return Ok(Blocks(vec![(size, 1)])) };
        let run = |run: &Node| match run.list()? {
            [size, count] => Ok((size.unit()?, count.number(1 << 20)?)),
            _ => Err(run.error("expected a size and a count, such as [\"8KiB\", 4]")),
        };
        let runs: Vec<_> = node.list()?.iter().map(run).collect::<Result<_, Error>>()?;
        let total: u64 = runs.iter().map(|&(size, count)| u64::from(size) * u64::from(count)).sum();
        if total != u64::from(size) {
            let message = format!("the blocks add up to {total} bytes, and the array has {size}");
            return Err(node.or_user(root.need("size")?).error(message));
        }
        Ok(Blocks(runs))
    }

    /// Equal blocks, of which the first and the last are cut into sectors.
    pub(super) fn with_finer_ends(size: u32, block: u32, sector: u32) -> Blocks {
        let (block, sector) = (block.min(size), sector.min(size));
        let (end, count) = ((sector, block / sector), size / block);
        Blocks(if count == 1 { vec![end] } else { vec![end, (block, count - 2), end] })
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|&(_, count)| count as usize).sum()
    }

    /// The number and the addresses of the block that holds an address of the array.
    pub(crate) fn around(&self, address: u32) -> (usize, Range<u32>) {
        let (mut number, mut start) = (0, 0);
        for &(size, count) in &self.0 {
            let index = (address - start) / size;
            if index < count {
                let first = start + index * size;
                return ((number + index) as usize, first..first + size);
            }
            (number, start) = (number + count, start + count * size);
        }
        (number as usize, start..start)
    }

    /// The numbers of the blocks that a range touches.
    pub(crate) fn touched_by(&self, range: &Range<u32>) -> Range<usize> {
        self.around(range.start).0..self.around(range.end - 1).0 + 1
    }
}
