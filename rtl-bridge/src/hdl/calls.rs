//! The tasks and functions that a testbench calls on an instance.

use norvip::{Bits, Fault, Pin};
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
            "hint_count" => return Ok(saturated(session.hint_count(self.text)?)),
            "name_signals" => session.name_signals(signal_names(self.text)?),
            other => return Err(super::mismatch(&format!("task {other}"))),
        }
        Ok(0)
    }
}

/// Reads `PORT=NAME` pairs, with commas or spaces between them.
fn signal_names(text: &str) -> Result<Vec<(Pin, String)>, Failure> {
    let read = |pair: &str| {
        let (port, name) = (pair.split_once('=').filter(|(_, name)| !name.is_empty()))
            .ok_or_else(|| format!("expected PIN=NAME, such as S=cs_n, not `{pair}`"))?;
        let pin = match &*port.to_ascii_uppercase() {
            "DQ0" | "DQ1" | "DQ2" | "DQ3" | "DQ_IN" => Pin::Dq,
            _ => port.parse()?,
        };
        Ok((pin, name.to_owned()))
    };
    let mut pairs: Vec<_> = text.split([',', ' ']).filter(|pair| !pair.is_empty()).collect();
    // DQ0 goes before DQ1.
    pairs.sort_by_key(|pair| pair.to_ascii_uppercase());
    pairs.into_iter().map(read).collect()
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
