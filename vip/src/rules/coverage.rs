//! What the testbench has tried, and what it has not.

/// One thing that a testbench could try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoverPoint {
    /// `instruction`, `outcome`, `feature` or `timing`.
    pub group: &'static str,
    /// The instruction, outcome, feature or rule.
    pub name: &'static str,
    /// How often it happened. A timing rule has 1 once it has been measured.
    pub hits: u64,
}

/// The bins that a bus declares for its part.
#[derive(Default)]
pub(crate) struct Coverage {
    pub bins: Vec<CoverPoint>,
}

impl Coverage {
    /// Adds a bin, unless it is there, and returns its number for [`Coverage::hit`].
    pub(crate) fn declare(&mut self, group: &'static str, name: &'static str) -> usize {
        self.find(group, name).unwrap_or_else(|| {
            self.bins.push(CoverPoint { group, name, hits: 0 });
            self.bins.len() - 1
        })
    }

    fn find(&self, group: &str, name: &str) -> Option<usize> {
        self.bins.iter().position(|bin| bin.name == name && bin.group == group)
    }

    #[inline]
    pub(crate) fn hit(&mut self, bin: usize) {
        self.bins[bin].hits += 1;
    }

    /// Hits a bin, if there is one.
    #[inline]
    pub(crate) fn hit_any(&mut self, bin: Option<usize>) {
        if let Some(bin) = bin {
            self.hit(bin);
        }
    }

    /// Counts a rare event by name. Does nothing if the part has no such bin.
    pub(crate) fn hit_named(&mut self, group: &str, name: &str) {
        if let Some(bin) = self.find(group, name) {
            self.hit(bin);
        }
    }
}
