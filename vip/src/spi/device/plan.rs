//! What the registers make of each instruction: its layout, its limits and its addresses.

use std::ops::Range;
use std::sync::Arc;

use super::registers::RegisterFile;
use crate::part::spi::Spec;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::{Dummy, Op};
use crate::part::spi::registers::{Condition, Word, byte_of};
use crate::spi::layout::{Layout, Limits, Phase, PinRoles, Role};

/// The modes that the registers choose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mode {
    /// The lines of an opcode.
    pub lines: u8,
    pub four_byte: bool,
}

/// One instruction as the chip takes it at present.
pub(in crate::spi) struct Plan {
    /// Its place in [`Spec::ops`].
    pub op: usize,
    pub row: usize,
    pub name: &'static str,
    pub opcode: u8,
    /// What it does; while the security registers lie over the array, to those.
    pub action: Action,
    pub is_overlaid: bool,
    pub layout: Layout,
    pub limits: Arc<Limits>,
    pub address_bytes: u8,
    /// The address bits that it uses, those that a register adds, and those that count up in a read.
    pub address_mask: u32,
    pub address_top: u32,
    pub counting: u32,
    /// Its mode and dummy clocks together.
    pub wait_clocks: u8,
    /// How many data bytes end it; 0 for no limit.
    pub length: u8,
    pub guarded: bool,
    /// W and HOLD play no part in it.
    pub is_wide: bool,
    pub lacks_quad_enable: bool,
    pub while_busy: bool,
    /// It only reads: nothing is left to do at its end.
    pub is_passive: bool,
    /// For a status read: the register byte that comes first, and its bits that show busy and ready.
    pub first_place: u8,
    pub shows: [u8; 2],
}

const UNPLANNED: u16 = 0;
const UNKNOWN: u16 = 1;

/// The plans made since the registers last changed.
pub(super) struct Plans {
    /// The acting and the unseen bits that they were made for.
    made_for: Option<(Word, Word)>,
    plans: Vec<Plan>,
    by_opcode: [u16; 256],
    made: u64,
    pub mode: Mode,
    pub roles: PinRoles,
    /// The cells that the block-protect bits cover.
    pub protected: Range<u32>,
    /// The limits of a frame that is no instruction.
    pub usual: Arc<Limits>,
}

impl Plans {
    pub(super) fn new(spec: &Spec, registers: &RegisterFile) -> Plans {
        let mut plans = Plans {
            made_for: None,
            plans: Vec::new(),
            by_opcode: [UNPLANNED; _],
            made: 0,
            mode: Mode::default(),
            roles: PinRoles::default(),
            protected: 0..0,
            usual: Limits::new(0, &spec.clock.usual).into(),
        };
        plans.refresh(spec, registers);
        plans
    }

    /// Starts anew if the registers have changed.
    #[inline]
    pub(super) fn refresh(&mut self, spec: &Spec, registers: &RegisterFile) {
        if self.made_for != Some((registers.acting(), registers.unseen())) {
            self.start_anew(spec, registers);
        }
    }

    #[cold]
    fn start_anew(&mut self, spec: &Spec, registers: &RegisterFile) {
        let (modes, word) = (&spec.modes, registers.acting());
        let lines = modes.lines(word);
        self.mode = Mode { lines, four_byte: modes.four_byte.holds(word) };
        let has = |condition| lines < 4 && registers.surely(condition);
        self.roles = PinRoles {
            write_protect: has(modes.write_protect),
            hold: has(modes.hold),
            dq3_resets: has(modes.reset),
        };
        self.protected = spec.protection.area(word, spec.size);
        self.made_for = Some((word, registers.unseen()));
        self.made += 1;
        self.usual = Limits::new(self.made, spec.clock.at(word)).into();
        self.plans.clear();
        self.by_opcode.fill(UNPLANNED);
    }

    /// The number of an opcode's plan, if it is an instruction at present.
    #[inline]
    pub(super) fn find(
        &mut self,
        spec: &Spec,
        registers: &RegisterFile,
        opcode: u8,
    ) -> Option<usize> {
        if self.by_opcode[usize::from(opcode)] == UNPLANNED {
            self.add(spec, registers, opcode);
        }
        self.found(opcode)
    }

    #[inline]
    pub(super) fn found(&self, opcode: u8) -> Option<usize> {
        usize::from(self.by_opcode[usize::from(opcode)]).checked_sub(2)
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> &Plan {
        &self.plans[number]
    }

    #[cold]
    fn add(&mut self, spec: &Spec, registers: &RegisterFile, opcode: u8) {
        let found = spec.find(opcode, self.mode.lines, registers.acting());
        self.by_opcode[usize::from(opcode)] =
            found.map_or(UNKNOWN, |_| self.plans.len() as u16 + 2);
        if let Some(index) = found {
            self.made += 1;
            let mut plan = self.plan(spec, registers, index);
            let earlier =
                self.plans.iter().map(|plan| &plan.limits).find(|it| it.is_like(&plan.limits));
            plan.limits = earlier.cloned().unwrap_or(plan.limits);
            self.plans.push(plan);
        }
    }

    fn plan(&self, spec: &Spec, registers: &RegisterFile, index: usize) -> Plan {
        let (op, word) = (&spec.ops[index], registers.acting());
        let is_overlaid = spec.security.overlay.holds(word);
        let action = match op.action {
            Action::Read(Source::Array) if is_overlaid => Action::Read(Source::Security),
            Action::Program if is_overlaid => Action::ProgramSecurity,
            action => action,
        };
        let (mut limits, mode_clocks) =
            (Limits::new(self.made, op.clock.at(word)), spec.mode_clocks(op));
        let dummy = match &op.dummy {
            Dummy::Fixed(clocks) => *clocks,
            Dummy::Table(table) => {
                let choice = table.bits.value(word);
                if let Some(&period) = table.periods.get(choice) {
                    (limits.period, limits.dummies) =
                        (period, Some((table.clocks[choice], table.clone())));
                }
                // With a count that a recording has yet to show, only the best one's limit is sure.
                if registers.doubts(table.bits.mask()) {
                    limits.period = table
                        .periods
                        .iter()
                        .copied()
                        .min_by_key(|it| it.time)
                        .unwrap_or(limits.period);
                }
                table.clocks[choice].saturating_sub(if table.counts_mode { mode_clocks } else { 0 })
            }
        };

        let address_bytes = match action.has_address() {
            true => op.address_bytes.unwrap_or(3 + u8::from(self.mode.four_byte)),
            false => 0,
        };
        let sent = u32::MAX.unbounded_shr(32 - 8 * u32::from(address_bytes));
        let is_in_array = !is_elsewhere(op.action);
        let address_mask = match action {
            Action::Read(Source::ManufacturerDevice) => 0xFF,
            _ if is_in_array => spec.size - 1,
            _ => u32::MAX,
        };
        let is_extended = is_in_array && address_bytes == 3 && op.address_bytes.is_none();
        let extension =
            if is_extended { spec.modes.extended_address.value(word) as u32 } else { 0 };
        let wrap = op.wraps.as_ref().map_or(0, |table| table.lengths[table.bits.value(word)]);
        let counting = match action {
            Action::Read(Source::Array) if wrap > 0 => wrap.min(spec.size) - 1,
            Action::Read(Source::Array) if spec.modes.reads_stay_in_segment => address_mask & sent,
            Action::Read(Source::Array) => address_mask,
            Action::Read(Source::Security) if spec.security.wraps => spec.security.size - 1,
            Action::Read(Source::Lock | Source::Register) => 0,
            _ => u32::MAX,
        };

        let has_w = !spec.modes.shares_pins || self.roles.write_protect;
        let first_place = op.places.first().copied().unwrap_or(0);
        let quad_enable = spec.registers.quad_enable;
        Plan {
            op: index,
            row: op.row,
            name: op.name,
            opcode: op.opcode,
            action,
            is_overlaid: action != op.action,
            layout: layout(
                spec,
                op,
                word,
                [address_bytes, mode_clocks, dummy],
                address_mask & sent,
            ),
            limits: limits.into(),
            address_bytes,
            address_mask,
            address_top: extension << 24 & address_mask,
            counting,
            wait_clocks: mode_clocks.saturating_add(dummy),
            length: match action {
                Action::WriteStatus => op.places.len() as u8,
                Action::WriteLocks => spec.protection.locks.bytes,
                _ => u8::from(!action.takes_page()),
            },
            guarded: op.guarded && has_w && registers.surely_set(spec.registers.protect)
                || action.changes_array() && spec.protection.w_bytes(word) > 0,
            is_wide: op.data_lines >= 4 || op.double,
            lacks_quad_enable: op.needs_quad_enable
                && quad_enable != 0
                && registers.surely(Condition { mask: quad_enable, value: 0 }),
            while_busy: op.while_busy,
            is_passive: action.reads() && !action.wakes() && op.set == Condition::ALWAYS,
            first_place,
            shows: [spec.flags.busy, spec.flags.ready].map(|bits| byte_of(bits, first_place)),
        }
    }
}

/// Whether an action's address is not one of the array.
fn is_elsewhere(action: Action) -> bool {
    matches!(
        action,
        Action::Read(
            Source::Sfdp | Source::Security | Source::Register | Source::ManufacturerDevice
        ) | Action::ProgramSecurity
            | Action::EraseSecurity
            | Action::WriteRegister
    )
}

fn layout(
    spec: &Spec,
    op: &Op,
    word: Word,
    [address_bytes, mode_clocks, dummy]: [u8; 3],
    care: u32,
) -> Layout {
    let (lines, double) = (op.address_lines, op.double);
    let address =
        Phase { role: Role::Address, lines, double, beats: address_bytes * 8 / lines, care };

    let continuous = &spec.continuous;
    let mode_is_double = double && !continuous.is_first_bit();
    let beats = (mode_clocks << u8::from(mode_is_double)).min(8 / lines);
    let care = if continuous.enabled.holds(word) { continuous.care(lines, double) } else { 0 };
    let care = u32::from(care) >> (8 - beats * lines);
    let mut mode = Phase { role: Role::Mode, lines, double: mode_is_double, beats, care };

    // With no dummy clock at double rate, the falling edge of the last mode bits launches the data.
    // If the chip needs the bits of that edge, it needs a dummy clock too.
    let mut turns = op.action.reads()
        && dummy == 0
        && if beats > 0 { mode_is_double } else { double && address_bytes > 0 };
    if turns && beats > 1 && care & u32::from(mode.mask()) == 0 {
        (mode.beats, mode.care, turns) = (beats - 1, care >> lines, false);
    }
    let dummy = Phase {
        role: Role::Dummy,
        lines: 0,
        double: false,
        beats: dummy.max(turns.into()),
        care: 0,
    };

    let data = match op.action {
        Action::Read(_) => Phase { double, ..Phase::bytes(Role::Output, op.data_lines, 0) },
        Action::SetWrap => Phase { double, ..Phase::bytes(Role::Input, op.data_lines, 0x70) },
        action if action.takes_data() => {
            Phase { double, ..Phase::bytes(Role::Input, op.data_lines, 0xFF) }
        }
        _ => Phase::bytes(Role::Rest, op.data_lines, 0),
    };
    let mut layout = [Phase::bytes(Role::Rest, op.data_lines, 0); _];
    let phases = [address, mode, dummy, data].into_iter().filter(|phase| phase.beats > 0);
    layout.iter_mut().zip(phases).for_each(|(place, phase)| *place = phase);
    layout
}
