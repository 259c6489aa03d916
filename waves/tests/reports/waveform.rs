//! The annotated VCD, read back, and the viewers' save files.

use std::collections::HashMap;

use norvip::{Bits, Pin};
use vcd::{Command, Parser, ScopeItem};

use crate::bench::*;

/// The changes of each signal, as picoseconds and text. Known vectors are in hex.
pub struct Waves {
    changes: HashMap<String, Vec<(u64, String)>>,
    end_ps: u64,
}

impl Waves {
    pub fn of(bench: &mut Bench) -> Self {
        let text = bench.text("w.vcd");
        let mut parser = Parser::new(text.as_bytes());
        let header = parser.parse_header().unwrap();
        assert_eq!(header.timescale, Some((1, vcd::TimescaleUnit::PS)));
        let mut names = HashMap::new();
        for item in &header.items {
            let ScopeItem::Scope(scope) = item else { continue };
            for item in &scope.items {
                let ScopeItem::Var(var) = item else { continue };
                names.insert(var.code, format!("{}.{}", scope.identifier, var.reference));
            }
        }
        let (mut changes, mut now) = (HashMap::<_, Vec<_>>::new(), None);
        for command in parser {
            let (id, value) = match command.unwrap() {
                Command::Timestamp(time) => {
                    assert!(now.replace(time) < Some(time), "time does not advance at {time}");
                    continue;
                }
                Command::ChangeScalar(id, level) => (id, level.to_string()),
                Command::ChangeString(id, text) => (id, text),
                Command::ChangeVector(id, bits) => {
                    match u32::from_str_radix(&bits.to_string(), 2) {
                        Ok(number) => (id, format!("{number:X}")),
                        Err(_) => (id, bits.to_string()),
                    }
                }
                other => panic!("{other:?}"),
            };
            changes.entry(names[&id].clone()).or_default().push((now.unwrap(), value));
        }
        assert!(names.values().all(|name| changes[name][0].0 == 0), "a signal has no first value");
        Self { changes, end_ps: now.unwrap() }
    }

    /// The changes after the first value, in nanoseconds.
    pub fn after_start(&self, name: &str) -> Vec<(u64, &str)> {
        self.changes[name][1..].iter().map(|(ps, value)| (ps / 1000, value.as_str())).collect()
    }

    fn at(&self, name: &str, ns: u64) -> &str {
        self.at_ps(name, ns * 1000)
    }

    pub fn at_ps(&self, name: &str, time: u64) -> &str {
        let changes = &self.changes[name];
        &changes[changes.partition_point(|(ps, _)| *ps <= time) - 1].1
    }
}

fn bench(part: &str) -> Bench {
    Bench::of(part, &[("annotate", "w.vcd")])
}

#[test]
fn a_violation_that_is_known_late_stands_at_its_true_time() {
    let mut bench = bench("M45PE20-75");
    bench.break_tshsl();
    bench.after(5000);
    let waves = Waves::of(&mut bench);
    assert_eq!(waves.after_start("pins.S"), [(1000, "0"), (1425, "1"), (1465, "0"), (2290, "1")]);
    assert_eq!(waves.after_start("norvip.violation"), [(1465, "1"), (1466, "0")]);
    assert_eq!(waves.after_start("norvip.rule"), [(1465, "tSHSL")]);
    assert_eq!(waves.after_start("norvip.violation_count"), [(1465, "1")]);
    assert_eq!(waves.end_ps, 7_290_000);
}

#[test]
fn q_follows_the_datasheets_delays_though_no_deadline_is_stepped() {
    let mut bench = bench("M45PE20-75");
    bench.session.flash_mut().write(0, &[0b1011_1111, 0xFF]).unwrap();
    bench.send(&[READ, 0, 0, 0, 0]);
    bench.after(100);
    let waves = Waves::of(&mut bench);
    // The 32nd falling C is at 2600 ns, and S rises at 3025 ns.
    let q = [2599, 2607, 2608, 2657, 2658, 3033].map(|ns| waves.at("pins.Q", ns));
    assert_eq!(q, ["z", "x", "1", "x", "0", "z"]);
    assert_ne!(waves.at("pins.Q", 3032), "z");
}

#[test]
fn q_keeps_its_old_bit_for_the_output_hold_time() {
    let mut bench = bench("W25Q128JV");
    bench.session.flash_mut().write(0, &[0b1011_1111, 0xFF]).unwrap();
    bench.send(&[READ, 0, 0, 0, 0]);
    let waves = Waves::of(&mut bench);
    // The 33rd falling C is at 2650 ns. Section 9.6 gives 1.5 ns for tCLQX and 6 ns for tCLQV.
    let q = [1_499, 1_500, 5_999, 6_000].map(|ps| waves.at_ps("pins.Q", 2_650_000 + ps));
    assert_eq!(q, ["1", "x", "x", "0"]);
}

#[test]
fn the_annotations_follow_a_program_and_a_power_down() {
    let mut bench = bench("M45PE20-75");
    bench.send(&[WREN]);
    bench.send(&[PP, 0x01, 0x23, 0x45, 0xA5, 0x3C]);
    bench.after(5_000_000);
    bench.send(&[DP]);
    bench.after(10_000);
    let waves = Waves::of(&mut bench);
    // PP is selected from 2425 ns to 4850 ns, and each of its bytes takes 400 ns.
    assert_eq!(
        [1400, 2000, 4000].map(|ns| waves.at("norvip.instruction", ns)),
        ["WREN", "-", "PP"]
    );
    let phases = [2600, 3400, 4900].map(|ns| waves.at("norvip.phase", ns));
    assert_eq!(phases, ["opcode", "address", "idle"]);
    assert_eq!(waves.at("norvip.address", 4100), "12345");
    let data: Vec<_> = waves.after_start("norvip.data").iter().map(|change| change.1).collect();
    assert_eq!(data, ["A5", "3C", "zzzzzzzz"]);
    let status = [1424, 1425, 4850, 5_000_000].map(|ns| waves.at("norvip.status", ns));
    assert_eq!(status, ["0", "2", "3", "0"]);
    let power = [500, 5000, 5_000_000, bench.now_ns].map(|ns| waves.at("norvip.power", ns));
    assert_eq!(power, ["standby", "busy", "standby", "asleep"]);
}

#[test]
fn a_long_run_loses_no_edge_and_moves_no_violation() {
    let mut bench = bench("M45PE20-75");
    let mut times = Vec::new();
    bench.send(&[WRDI]);
    for n in 0..1500 {
        times.push(bench.now_ns + 40);
        bench.rush(&[RDSR, 0, 0][..1 + n % 3]);
    }
    let waves = Waves::of(&mut bench);
    assert_eq!(waves.after_start("pins.C").len(), 16 * (1 + 3000));
    let counts = waves.after_start("norvip.violation_count");
    assert_eq!(counts.iter().map(|change| change.0).collect::<Vec<_>>(), times);
    assert_eq!(counts[1499].1, format!("{:X}", 1500));
}

#[test]
fn a_waived_violation_is_named_but_not_counted() {
    let text = "[[waiver]]\nrule = 'tSHSL'\nreason = 'known'";
    let mut bench = Bench::with_waivers(text, &[("annotate", "w.vcd")]).unwrap();
    bench.break_tshsl();
    let waves = Waves::of(&mut bench);
    assert_eq!(waves.after_start("norvip.rule"), [(1465, "tSHSL(waived)")]);
    assert_eq!(waves.after_start("norvip.violation_count"), []);
}

#[test]
fn a_quad_read_shows_both_sides_of_the_data_lines() {
    let mut bench = Bench::of("W25Q128JV", &[("annotate", "w.vcd"), ("quad_enable", "1")]);
    bench.session.flash_mut().write(0, &[0x6C]).unwrap();
    bench.set_after(1000, Pin::S, false);
    // 6Bh, a zero address, eight dummy clocks, and one byte on four lines.
    for clock in 0..42 {
        let bit = Bits::known(0x6B_u32.checked_shr(7_u32.wrapping_sub(clock)).unwrap_or(0) & 1);
        bench.pins.set_bits(Pin::D, if clock < 32 { bit } else { Bits::Z });
        bench.after(10);
        bench.set_after(15, Pin::C, true);
        bench.set_after(25, Pin::C, false);
    }
    let waves = Waves::of(&mut bench);
    assert_eq!([1075, 2700].map(|ns| waves.at("pins.DQ", ns)), ["zzz1", "zzzz"]);
    assert_eq!([2900, 3025, 3075].map(|ns| waves.at("pins.DQ_OUT", ns)), ["zzzz", "6", "C"]);
    assert_eq!([3025, 3075].map(|ns| waves.at("pins.Q", ns)), ["1", "0"]);
}

#[test]
fn a_parallel_read_shows_its_buses_at_the_access_time() {
    let mut bench = bench("M29F040-70");
    bench.session.flash_mut().write(0x4_0001, &[0x9D]).unwrap();
    bench.pins.set_bits(Pin::A, Bits::known(0x4_0001));
    bench.pins.set(Pin::G, false);
    bench.set_after(1000, Pin::E, false);
    bench.set_after(200, Pin::E, true);
    bench.after(200);
    let waves = Waves::of(&mut bench);
    assert_eq!(waves.after_start("pins.A"), [(1000, "40001")]);
    let data = [999, 1069, 1070, 1400].map(|ns| waves.at("pins.DQ_OUT", ns));
    assert_eq!(data, ["zzzzzzzz", "xxxxxxxx", "9D", "zzzzzzzz"]);
}

#[test]
fn the_save_files_list_every_signal_and_mark_each_rule_first() {
    let mut bench = bench("M45PE20-75");
    bench.break_tshsl();
    (0..40).for_each(|_| bench.rush(&[WRDI]));
    bench.warn();
    let (waves, gtkwave, surfer) =
        (Waves::of(&mut bench), bench.text("w.gtkw"), bench.text("w.sucl"));
    for name in waves.changes.keys() {
        assert!(gtkwave.lines().any(|line| line.split('[').next() == Some(name)), "{name}");
        assert_contains(&surfer, &format!("variable_add {name}\n"));
    }
    assert_contains(&gtkwave, "\nnorvip.address[17:0]\n");
    let marked = gtkwave.lines().find(|line| line.starts_with('*')).unwrap();
    let marked: Vec<u64> = marked.split(' ').skip(2).map(|time| time.parse().unwrap()).collect();
    let last = bench.session.violations().pop().unwrap();
    assert_eq!((marked.len(), marked[0], marked[25]), (26, 1_465_000, last.time_ps));
    assert_contains(&gtkwave, "[markername] Zunknown-opcode\n");
    assert_contains(&surfer, "marker_set tSHSL_1 1465000\n");
}

#[test]
fn a_long_read_shows_each_byte_though_the_run_ends_inside_it() {
    let mut bench = bench("M45PE20-75");
    let bytes: Vec<u8> = (1..=100).collect();
    bench.session.flash_mut().write(0x10, &bytes).unwrap();
    bench.pins = bench.pins.with(Pin::S, false).with(Pin::D, false);
    for clock in 0..32 + 8 * 70 {
        bench.pins.set(Pin::D, clock < 32 && 0x0300_0010_u32 << clock >> 31 == 1);
        for high in [false, true] {
            bench.pins.set(Pin::C, high);
            bench.after(25);
        }
        if clock == 300 {
            bench.session.flash_mut().write(0, &[0]).unwrap();
        }
    }
    let waves = Waves::of(&mut bench);
    let rises: Vec<_> =
        waves.after_start("pins.C").into_iter().filter(|(_, level)| *level == "1").collect();
    assert_eq!(rises.len(), 32 + 8 * 70);
    for (index, clocks) in rises[32..].chunks(8).enumerate() {
        let bits: String = clocks.iter().map(|(ns, _)| waves.at("pins.Q", *ns)).collect();
        assert_eq!(bits, format!("{:08b}", bytes[index]));
        let shown = ["norvip.data", "norvip.address"].map(|name| waves.at(name, clocks[3].0));
        assert_eq!(shown, [format!("{:X}", bytes[index]), format!("{:X}", 0x10 + index)]);
    }
}
