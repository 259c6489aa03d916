//! What logs, waveforms, messages and coverage say about a run.

use norvip::Pin::{A9Vid, Dq, E, G, Rp, Vcc, W, Wp};
use norvip::{Bits, Note, Outcome};

use crate::bench::{Bench, ms, ns, us};

fn phases(bench: &Bench) -> String {
    let phase =
        |&(_, note): &(_, Note)| if let Note::Phase(name) = note { Some(name) } else { None };
    bench.notes.iter().filter_map(phase).collect::<Vec<_>>().join(" ")
}

fn names(bench: &Bench) -> String {
    bench.log.iter().map(|cycle| cycle.instruction).collect::<Vec<_>>().join(" ")
}

#[test]
fn an_m29f040_erase_goes_through_its_phases_and_names() {
    let mut bench = Bench::new("M29F040");
    bench.erase(0).wait(ms(1)).write(0, 0xB0).wait(us(20)).read(0x1_0000);
    bench.write(0, 0x30).wait(ms(2000)).read(0);
    bench.coded(0x90).write(0, 0xF0).assert_clean();
    assert_eq!(
        phases(&bench),
        "array unlocking unlocked erase-setup erase-window erasing suspended erasing \
         array unlocking unlocked signature array"
    );
    assert_eq!(
        names(&bench),
        "UNLOCK UNLOCK SETUP UNLOCK UNLOCK BE ES RD ER RD UNLOCK UNLOCK RSIG RST"
    );
    assert_eq!(["read-while-suspended", "multi-block-erase"].map(|bin| bench.hits(bin)), [1, 0]);
}

#[test]
fn an_m28w431_erase_goes_through_its_phases_and_names() {
    let mut bench = Bench::new("M28W431");
    bench.erase(0).write(0, 0xB0).write(0, 0xFF).read(0x4_0000);
    bench.write(0, 0xD0).wait(ms(4000)).read(0);
    bench.write(0, 0x90).write(0, 0xFF).assert_clean();
    assert_eq!(
        phases(&bench),
        "array erase-setup erasing suspended erasing status signature array"
    );
    assert_eq!(names(&bench), "EE EE ES RD RD ER RSR RSIG RD");
    assert_eq!(bench.hits("read-while-suspended"), 1);
}

#[test]
fn a_failed_program_has_a_phase_and_coverage_of_its_own() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = Bench::with(part, &[("faults", "fail:1")]);
        bench.program(0, 0x12).read(0);
        bench.read(0);
        bench.wait(ms(2)).read(0);
        bench.assert_clean();
        assert!(phases(&bench).ends_with("program-setup programming failed"), "{part}");
        assert_eq!(["poll-while-busy", "failed-cycle"].map(|bin| bench.hits(bin)), [2, 1]);
    }
}

#[test]
fn only_a_read_with_a9_at_vid_covers_that_signature() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = Bench::new(part);
        bench.read(0);
        assert_eq!(bench.hits("signature-by-A9"), 0);
        assert_eq!(bench.high(A9Vid).read(0), 0x20);
        assert_eq!(bench.hits("signature-by-A9"), 1);
    }
}

#[test]
fn a_resume_after_the_end_of_an_erase_is_logged_as_ignored() {
    for (part, resume) in [("M29F040", 0x30), ("M28W431", 0xD0)] {
        let mut bench = Bench::new(part);
        bench.erase(0).wait(ms(4000)).write(0, resume).assert_clean();
        let last = bench.log.last().unwrap();
        assert_eq!((last.instruction, last.outcome), ("ER", Outcome::Ignored));
    }
}

#[test]
fn a_short_read_names_the_board_delay_only_if_there_is_one() {
    for (delay, named) in [("0ns", false), ("8ns", true)] {
        let mut bench = Bench::with("M29F040-70", &[("board_delay", delay)]);
        let found = bench.wait(us(1)).low(E).low(G).wait(ns(50)).high(G).violations();
        assert_eq!(found[0].to_string().contains("with a board_delay of"), named);
    }
}

#[test]
fn a_read_that_the_run_cuts_short_is_not_judged() {
    for (length, data) in [(77, &[][..]), (78, &[0xFF])] {
        let mut bench = Bench::with("M29F040-70", &[("board_delay", "8ns")]);
        bench.wait(us(1)).low(E).low(G).wait(ns(length)).finish().assert_clean();
        assert_eq!(bench.log[0].data_out, data);
    }
}

#[test]
fn dq6_toggles_with_every_poll() {
    let mut bench = Bench::new("M29F040");
    bench.program(0, 0x12);
    let polls = [(); 8].map(|()| bench.read(0) & 0x40);
    assert!(polls.windows(2).all(|pair| pair[0] != pair[1]), "{polls:?}");
}

#[test]
fn the_end_of_an_m28w431_cycle_is_noted_at_its_own_time() {
    let mut bench = Bench::new("M28W431");
    bench.program(0, 0x12).wait(ms(1));
    assert!(bench.notes.contains(&(bench.written + us(11), Note::Phase("status"))));
}

#[test]
fn the_power_note_follows_e_the_cycle_rp_and_the_supply() {
    let mut bench = Bench::new("M28W431");
    bench.program(0, 0x12).wait(us(20)).low(Rp).wait(us(1)).low(Vcc).wait(us(1));
    let power =
        |&(_, note): &(_, Note)| if let Note::Power(name) = note { Some(name) } else { None };
    assert_eq!(
        bench.notes.iter().filter_map(power).collect::<Vec<_>>().join(" "),
        "standby active standby active busy standby asleep off"
    );
}

#[test]
fn a_bus_cycle_is_noted_from_its_start_to_its_end_and_read_data_from_when_it_is_valid() {
    use Note::{Address, Data, Instruction};
    let mut bench = Bench::new("M29F040-70").holding(0x100, &[0x12]);
    bench.write(0x200, 0xF0).read(0x100);
    bench.notes.retain(|(_, note)| matches!(note, Instruction(_) | Address(_) | Data(_)));
    let idle = [Instruction(None), Address(None), Data(None)];
    let wanted: [(u64, &[Note]); 5] = [
        (200, &[Instruction(Some("RST")), Address(Some(0x200)), Data(Some(0xF0))]),
        (400, &idle),
        (600, &[Instruction(Some("RD")), Address(Some(0x100))]),
        (670, &[Data(Some(0x12))]),
        (800, &idle),
    ];
    let wanted =
        wanted.iter().flat_map(|&(at, notes)| notes.iter().map(move |&note| (ns(at), note)));
    assert_eq!(bench.notes, wanted.collect::<Vec<_>>());
}

#[test]
fn a_short_write_names_the_strobe_that_ended_it() {
    for (strobe, wanted) in [(W, "until W rose"), (E, "until E rose")] {
        let mut bench = Bench::new("M29F040-70");
        bench.data(0xF0).wait(us(1)).low(E).low(W).wait(ns(34)).high(strobe);
        assert!(bench.message().contains(wanted));
    }
}

#[test]
fn coverage_counts_protection_further_blocks_and_reads_by_address() {
    let mut bench = Bench::new("M28W431");
    bench.low(Wp).program(0x7_C000, 0).read(0);
    assert_eq!(["protection", "address-controlled-read"].map(|bin| bench.hits(bin)), [1, 0]);

    let mut bench = Bench::new("M29F040");
    bench.erase(0).write(0x1_0000, 0x30).wait(ms(1));
    bench.low(E).low(G).wait(us(1)).address(1).wait(us(1)).high(G).assert_clean();
    assert_eq!(["multi-block-erase", "address-controlled-read"].map(|bin| bench.hits(bin)), [1, 1]);
}

#[test]
fn a_rejected_write_is_named_by_its_data_if_that_is_known() {
    for g in [1, 0] {
        let mut bench = Bench::new("M29F040");
        for data in [Bits::known(0x90), Bits { value: 0x90, unknown: 1 }] {
            bench.bits(G, Bits::known(g)).wait(us(1)).bits(Dq, data).low(E).low(W);
            bench.wait(us(1)).high(E).high(W).wait(us(1));
        }
        assert_eq!(names(&bench), "RSIG none");
    }
}

#[test]
fn a_wrong_write_is_told_what_was_due() {
    type Script = fn(&mut Bench) -> &mut Bench;
    let cases: [(Script, &str); 4] = [
        (|bench| bench.write(0x5555, 0xAA), "the coded cycle 55h at"),
        (|bench| bench.unlock(), "where a command at"),
        (|bench| bench.coded(0x80).unlock(), "where a block erase, or a chip erase at"),
        (|bench| bench.erase(0), "in the time-out of a block erase, and cancelled it"),
    ];
    for (script, wanted) in cases {
        let message = script(&mut Bench::new("M29F040")).write(0x5555, 0x12).message();
        assert!(message.contains(wanted), "{message}");
    }
}
