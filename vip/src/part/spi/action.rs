//! What an instruction can do.

/// Where the bytes of a read come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Array,
    /// The registers that the instruction names.
    Status,
    /// The register at the address.
    Register,
    Identity,
    /// The manufacturer's and the device's byte in turn.
    ManufacturerDevice,
    /// The device's byte alone. Reading it also ends deep power-down.
    Signature,
    UniqueId,
    Sfdp,
    Security,
    /// The lock of the block at the address, and those of all blocks.
    Lock,
    Locks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Read(Source),
    WriteEnable,
    WriteEnableVolatile,
    WriteDisable,
    WriteStatus,
    WriteRegister,
    SetBits,
    Program,
    /// Erases and programs a page in one cycle.
    Write,
    Erase,
    EraseChip,
    ProgramSecurity,
    EraseSecurity,
    Lock,
    Unlock,
    LockAll,
    UnlockAll,
    WriteLock,
    WriteLocks,
    Suspend,
    Resume,
    PowerDown,
    Release,
    ResetEnable,
    Reset,
    SetWrap,
    /// All ones, sent in case the chip is in continuous read.
    ModeReset,
    Nothing,
    /// The chip has it, and the model does not.
    NotModelled,
}

use Action::*;

pub(super) const ACTIONS: &[(&str, Action)] = &[
    ("read", Read(Source::Array)),
    ("read-status", Read(Source::Status)),
    ("read-register", Read(Source::Register)),
    ("read-identity", Read(Source::Identity)),
    ("read-manufacturer-device", Read(Source::ManufacturerDevice)),
    ("release-read-signature", Read(Source::Signature)),
    ("read-unique-id", Read(Source::UniqueId)),
    ("read-sfdp", Read(Source::Sfdp)),
    ("read-security", Read(Source::Security)),
    ("read-lock", Read(Source::Lock)),
    ("read-locks", Read(Source::Locks)),
    ("write-enable", WriteEnable),
    ("write-enable-volatile", WriteEnableVolatile),
    ("write-disable", WriteDisable),
    ("write-status", WriteStatus),
    ("write-register", WriteRegister),
    ("set-bits", SetBits),
    ("program", Program),
    ("write", Write),
    ("erase", Erase),
    ("erase-chip", EraseChip),
    ("program-security", ProgramSecurity),
    ("erase-security", EraseSecurity),
    ("lock", Lock),
    ("unlock", Unlock),
    ("lock-all", LockAll),
    ("unlock-all", UnlockAll),
    ("write-lock", WriteLock),
    ("write-locks", WriteLocks),
    ("suspend", Suspend),
    ("resume", Resume),
    ("power-down", PowerDown),
    ("release", Release),
    ("reset-enable", ResetEnable),
    ("reset", Reset),
    ("set-wrap", SetWrap),
    ("mode-reset", ModeReset),
    ("nothing", Nothing),
    ("not-modelled", NotModelled),
];

impl Action {
    pub(crate) fn name(self) -> &'static str {
        ACTIONS.iter().find(|(_, action)| *action == self).map_or("", |(name, _)| name)
    }

    pub(crate) fn has_address(self) -> bool {
        use Source::{Array, ManufacturerDevice, Register, Security, Sfdp};
        match self {
            Read(source) => matches!(
                source,
                Array | Register | ManufacturerDevice | Sfdp | Security | Source::Lock
            ),
            Erase | EraseSecurity | Lock | Unlock | WriteLock | WriteRegister => true,
            _ => self.takes_page(),
        }
    }

    #[inline]
    pub(crate) fn reads(self) -> bool {
        matches!(self, Read(_))
    }

    pub(crate) fn takes_page(self) -> bool {
        matches!(self, Program | Write | ProgramSecurity)
    }

    pub(crate) fn takes_data(self) -> bool {
        self.takes_page()
            || self.writes_register()
            || matches!(self, SetWrap | WriteLock | WriteLocks)
    }

    pub(crate) fn erases(self) -> bool {
        matches!(self, Write | Erase | EraseChip | EraseSecurity)
    }

    pub(crate) fn changes_array(self) -> bool {
        matches!(self, Program | Write | Erase | EraseChip)
    }

    pub(crate) fn changes_cells(self) -> bool {
        self.takes_page() || self.erases()
    }

    pub(crate) fn writes_register(self) -> bool {
        matches!(self, WriteStatus | WriteRegister)
    }

    pub(crate) fn changes_locks(self) -> bool {
        matches!(self, Lock | Unlock | LockAll | UnlockAll | WriteLock | WriteLocks)
    }

    pub(crate) fn wakes(self) -> bool {
        matches!(self, Release | Read(Source::Signature))
    }

    /// Whether a busy chip takes it, unless the part file says otherwise.
    pub(super) fn usually_works_while_busy(self) -> bool {
        matches!(
            self,
            Read(Source::Status | Source::Register)
                | Suspend
                | Resume
                | ResetEnable
                | Reset
                | ModeReset
        )
    }
}
