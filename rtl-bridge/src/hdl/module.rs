//! The modules of `sv/norvip.sv` and the entities of `vhdl/norvip.vhd`, and their ports.

use norvip::{Bus, Part, Pin, Wiring};

use super::Failure;

/// The one-bit inputs of the serial modules, in the order in which a step takes them.
const SERIAL_CONTROLS: &[(&str, Pin)] =
    &[("C", Pin::C), ("S", Pin::S), ("RESET", Pin::Reset), ("W", Pin::W), ("HOLD", Pin::Hold)];

/// The same for the parallel modules.
const PARALLEL_CONTROLS: &[(&str, Pin)] = &[
    ("E", Pin::E),
    ("G", Pin::G),
    ("W", Pin::W),
    ("RP", Pin::Rp),
    ("WP", Pin::Wp),
    ("VPP", Pin::Vpp),
    ("A9_VID", Pin::A9Vid),
    ("G_VID", Pin::GVid),
    ("E_VID", Pin::EVid),
    ("RP_VHH", Pin::RpVhh),
];

#[derive(Clone, Copy)]
pub(crate) struct Module {
    name: &'static str,
    pub parallel: bool,
    /// The data lines are inout nets.
    pub shared: bool,
    pub controls: &'static [(&'static str, Pin)],
}

const MODULES: [Module; 6] = [
    Module::serial("norvip_spi_flash", false, 5),
    Module::serial("norvip_qspi_flash", true, 3),
    Module::serial("norvip_qspi_flash_vector", true, 3),
    Module::serial("norvip_qspi_flash_split", false, 3),
    Module::parallel("norvip_parallel_flash", true),
    Module::parallel("norvip_parallel_flash_split", false),
];

impl Module {
    const fn serial(name: &'static str, shared: bool, controls: usize) -> Self {
        Self { name, parallel: false, shared, controls: SERIAL_CONTROLS.split_at(controls).0 }
    }

    const fn parallel(name: &'static str, shared: bool) -> Self {
        Self { name, parallel: true, shared, controls: PARALLEL_CONTROLS }
    }

    pub fn named(name: &str) -> Result<Self, Failure> {
        let found = MODULES.into_iter().find(|module| module.name == name);
        found.ok_or_else(|| super::mismatch(&format!("module {name}")))
    }

    /// Whether the flash answers on a pin Q, which other devices may share.
    pub fn has_q(self) -> bool {
        self.name == "norvip_spi_flash"
    }

    pub(super) fn wiring(self) -> Wiring {
        let mut wiring = Wiring::LIVE.with_shared_data(self.shared);
        wiring.all_data = !self.parallel && !self.has_q();
        wiring
    }

    /// Refuses a part that has other pins than this module.
    pub(super) fn check(self, part: &Part) -> Result<(), Failure> {
        let (bus, instead) = match (part.bus() == Bus::Parallel, self.parallel) {
            (true, false) => ("a parallel", "norvip_parallel_flash"),
            (false, true) => ("a serial", "norvip_spi_flash or norvip_qspi_flash"),
            _ => return Ok(()),
        };
        let (part, module) = (part.name(), self.name);
        Err(format!("{part} is {bus} part, so it does not fit {module}: use {instead}").into())
    }
}
