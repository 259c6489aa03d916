//! The tasks and functions that a testbench calls on an instance.

use norvip::{Bits, Fault, Rule, Severity};
use norvip_waves::Session;

use super::Failure;

/// One call. Each task uses the arguments that it needs.
pub(crate) struct Call<'a> {
    pub task: &'a str,
    pub address: Bits,
    pub data: Bits,
    pub text: &'a str,
}

impl Call<'_> {
    /// Returns the function's value, or 0 for a task.
    pub fn run(&self, session: &mut Session) -> Result<u32, Failure> {
        let outcome = self.dispatch(session);
        outcome.map_err(|error| format!("{}(): {error}", self.task).into())
    }

    fn dispatch(&self, session: &mut Session) -> Result<u32, Failure> {
        let address = known(self.address, "the address")?;
        let data = known(self.data, "the value")?;
        match self.task {
            "read" => return Ok(session.flash().read(address, 1)?[0].into()),
            "write" => session.flash_mut().write(address, &[data as u8])?,
            "load" => {
                let mut options = session.options().settings.image_options.clone();
                options.offset = address;
                session.load(self.text, &options)?;
            }
            "dump" => session.dump(self.text)?,
            "set_power" => session.set_power(data != 0),
            "inject" => session.flash_mut().inject(self.text.parse::<Fault>()?)?,
            "violation_count" => return Ok(saturated(session.violation_count(self.text)?)),
            "hint_count" => return Ok(saturated(hint_count(session, self.text)?)),
            other => return Err(super::mismatch(&format!("task {other}"))),
        }
        Ok(0)
    }
}

/// How often a hint, or `all` of them, has been seen.
fn hint_count(session: &Session, which: &str) -> Result<u64, Failure> {
    let hints = session.hints().into_iter();
    if which.trim().eq_ignore_ascii_case("all") {
        return Ok(hints.map(|hint| hint.count).sum());
    }
    let rule: Rule = which.parse()?;
    if rule.severity() != Severity::Hint {
        return Err(format!("{} is no hint: ask violation_count", rule.id()).into());
    }
    Ok(hints.filter(|hint| hint.rule == rule.id()).map(|hint| hint.count).sum())
}

fn known(bits: Bits, what: &str) -> Result<u32, Failure> {
    match bits.unknown {
        0 => Ok(bits.value),
        _ => Err(format!("{what} has X or Z bits").into()),
    }
}

/// A count as a Verilog `integer`.
fn saturated(count: u64) -> u32 {
    count.min(i32::MAX.unsigned_abs().into()) as u32
}

#[cfg(test)]
mod tests {
    use norvip::{Hint, Part, Time, Wiring};

    use super::*;

    #[test]
    fn each_occurrence_of_a_hint_counts() {
        let part = Part::find("M25P16").unwrap();
        let mut session = Session::new(&part, Default::default(), Wiring::LIVE).unwrap();
        session.capture_console();
        for id in ["spi-mode", "lost-clocks", "spi-mode"] {
            session.hint(Hint::new(id.parse().unwrap(), Time::ZERO, "seen".to_owned()));
        }
        let count = |which| hint_count(&session, which).unwrap();
        assert_eq!(["ALL", "spi-mode", "dummy-clocks"].map(count), [3, 2, 0]);
    }
}
