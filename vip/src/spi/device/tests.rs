//! The device alone: instructions in, layouts and outcomes out.

use super::{Command, Device, Effect};
use crate::base::{Time, Wiring};
use crate::chip::{Chip, Settings};
use crate::part::{Part, Spec};
use crate::rules::{Outcome, Rule};
use crate::spi::layout::Role::{self, *};

struct Bench(Device, Chip);

impl Bench {
    fn new(name: &str) -> Bench {
        let (part, settings) = (Part::find(name).unwrap(), Settings::default());
        let (Spec::Spi(spec), mut chip) = (part.spec(), Chip::new(&part, &settings, Wiring::LIVE))
        else {
            panic!("{name} is no SPI part")
        };
        Bench(Device::new(&part, spec, &settings, &mut chip).unwrap(), chip)
    }

    fn execute(&mut self, opcode: u8, data: u8) -> Result<Outcome, Rule> {
        let Bench(device, chip) = self;
        let (plan, at) = (device.find(opcode).unwrap(), Time::ZERO);
        device.admit(chip, plan, at).map_err(|refusal| refusal.0)?;
        let command =
            Command { plan, address: 0, buffer: &[data; 256], count: 1, w_low: false, at };
        let outcome = device.execute(chip, &command, &mut Effect::Nothing).map_err(|it| it.0);
        device.refresh();
        outcome
    }

    /// Each phase before the data, with its lines and beats.
    fn head(&mut self, opcode: u8) -> Vec<(Role, u8, u8)> {
        let plan = self.0.find(opcode).unwrap();
        let phases = self.0.plan(plan).layout.into_iter().take_while(|phase| phase.role < Input);
        phases.map(|phase| (phase.role, phase.lines, phase.beats)).collect()
    }
}

#[test]
fn four_byte_mode_needs_wren_and_lengthens_all_addresses_but_sfdp() {
    let mut bench = Bench::new("N25Q256A11");
    assert_eq!(bench.execute(0xB7, 0), Err(Rule::WEL_NOT_SET));
    assert_eq!(bench.head(0x03), [(Address, 1, 24)]);
    bench.execute(0x06, 0).and_then(|_| bench.execute(0xB7, 0)).unwrap();
    assert_eq!(bench.head(0x03), [(Address, 1, 32)]);
    assert_eq!(bench.head(0x5A), [(Address, 1, 24), (Dummy, 0, 8)]);
}

#[test]
fn a_register_sets_the_dummy_count_which_includes_the_mode_bit() {
    let mut bench = Bench::new("N25Q256A11");
    assert_eq!(bench.head(0xEB), [(Address, 4, 6), (Mode, 4, 1), (Dummy, 0, 9)]);
    bench.execute(0x06, 0).and_then(|_| bench.execute(0x81, 0x4B)).unwrap();
    assert_eq!(bench.head(0xEB), [(Address, 4, 6), (Mode, 4, 1), (Dummy, 0, 3)]);
}

#[test]
fn qpi_has_its_own_instructions_and_no_reset_on_dq3() {
    let mut bench = Bench::new("MX25L12845G");
    assert!(bench.0.roles().dq3_resets && bench.0.find(0xF5).is_none());
    assert_eq!(bench.execute(0x35, 0), Ok(Outcome::Executed));
    assert_eq!((bench.0.mode().lines, bench.0.roles().dq3_resets), (4, false));
    assert_eq!((bench.head(0x02), bench.0.find(0x03)), (vec![(Address, 4, 6)], None));
}
