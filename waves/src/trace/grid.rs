//! Finds the sample period of a capture that does not state it, from its first time stamps.

use std::collections::BTreeSet;

use super::changes::{Fault, Section, SignalId, Sink, Value};

const STAMPS: usize = 20_000;

/// Collects the distances between time stamps, in ticks.
#[derive(Default)]
pub(super) struct Grid {
    steps: BTreeSet<u64>,
    now: Option<u64>,
    count: usize,
}

impl Grid {
    pub(super) fn shortest(&self) -> Option<u64> {
        self.steps.first().copied()
    }

    /// The longest distance of which all the others are multiples.
    pub(super) fn exact(&self) -> u64 {
        self.steps.iter().copied().fold(0, gcd)
    }

    /// The period plus its rounding, if stamps may have been rounded to as much as `rounding`.
    ///
    /// At 24 MHz, stamps in nanoseconds lie 41, 42, 83 and 84 apart, which share no factor.
    pub(super) fn resolution(&self, rounding: u64) -> Option<u64> {
        let (exact, shortest) = (self.exact(), self.shortest()? as f64);
        if exact > rounding {
            return Some(exact);
        }
        let error = exact as f64;
        let samples =
            (1..=64).map(f64::from).take_while(|samples| shortest / samples >= 4.0 * error);
        let mut periods = samples.filter_map(|samples| {
            let (mut low, mut high) = ((shortest - error) / samples, (shortest + error) / samples);
            for step in self.steps.iter().map(|&step| step as f64) {
                let (fewest, most) =
                    (((step - error) / high).ceil(), ((step + error) / low).floor());
                if fewest > most {
                    return None;
                } else if fewest == most {
                    (low, high) = (low.max((step - error) / most), high.min((step + error) / most));
                }
            }
            Some(high)
        });
        Some(periods.next().map_or(exact, |period| period.ceil() as u64 + exact))
    }
}

impl Sink for Grid {
    fn wants(&self, _: SignalId) -> bool {
        true
    }

    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        let step = self.now.replace(ticks).map(|before| ticks - before);
        self.steps.extend(step.filter(|&step| step > 0));
        self.count += 1;
        if self.count < STAMPS { Ok(()) } else { Err(Fault::enough()) }
    }

    fn change(&mut self, _: SignalId, _: Value<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn section(&mut self, _: Section) -> Result<(), Fault> {
        Ok(())
    }
}

pub(super) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
