//! Each timing rule at its limit and 1 ps inside it, at every grade.

use norvip::Pin::{E, G, Rp, RpVhh, Vcc, Vpp, W, Wp};
use norvip::{Bus, Part, Pin, Rule, Time};

use crate::bench::{Bench, PS, ns, us};

const M29F040: [&str; 4] = ["M29F040-70", "M29F040-90", "M29F040-120", "M29F040-150"];
const M28W431: [&str; 4] = ["M28W431-100", "M28W431-120", "M28W431-150", "M28W431-180"];

/// Makes one interval so many picoseconds long, with the strobe that controls the write and then
/// the other one. Returns the time of the interval's later edge.
type Script = fn(&mut Bench, i64, Pin, Pin) -> Time;

/// The W-controlled and E-controlled rule, or only one; the limits in ns; the script.
type Case = (&'static str, [i64; 4], Script);

/// Tables 12, 13 and 14 of the M29F040.
const M29F040_CASES: &[Case] = &[
    ("tAVAV", [70, 90, 120, 150], cycle_time),
    ("tAVQV", [70, 90, 120, 150], address_access),
    ("tELQV", [70, 90, 120, 150], |bench, time, _, _| access(bench, time, G, E)),
    ("tGLQV", [30, 35, 50, 55], |bench, time, _, _| access(bench, time, E, G)),
    ("tWLWH tELEH", [35, 45, 50, 50], width),
    ("tDVWH tDVEH", [30, 45, 50, 50], data_setup),
    ("tWHWL tEHEL", [20; 4], gap),
    ("tWLAX tELAX", [45, 45, 50, 50], address_hold_from_start),
    ("tGHWL tGHEL", [0; 4], g_before),
    ("tWHGL tEHGL", [0; 4], g_after),
    ("tVCHEL tVCHWL", [50_000; 4], power_up),
];

/// Tables 12, 13 and 14 of the M28W431, and for G its Table 4.
const M28W431_CASES: &[Case] = &[
    ("tAVAV", [100, 120, 150, 180], cycle_time),
    ("tAVQV", [100, 120, 150, 180], address_access),
    ("tELQV", [100, 120, 150, 180], |bench, time, _, _| access(bench, time, G, E)),
    ("tGLQV", [40, 45, 60, 70], |bench, time, _, _| access(bench, time, E, G)),
    ("tPHQV", [1000; 4], read_after_power_down),
    ("tPHWL tPHEL", [1000; 4], write_after_power_down),
    ("tWLWH tELEH", [130; 4], width),
    ("tDVWH tDVEH", [130; 4], data_setup),
    ("tWHEH tEHWH", [10; 4], strobe_hold),
    ("tWHWL tEHEL", [50; 4], gap),
    ("tAVWH tAVEH", [95; 4], address_setup_to_end),
    ("tWHAX tEHAX", [10; 4], address_hold_from_end),
    ("tVPHWH tVPHEH", [200; 4], |bench, time, a, b| unlock(bench.low(Vpp), Vpp, time, a, b)),
    ("tWPHWH tWPHEH", [100, 120, 150, 180], |bench, time, a, b| {
        unlock(bench.low(Wp), Wp, time, a, b)
    }),
    ("tPHHWH tPHHEH", [200; 4], |bench, time, a, b| unlock(bench.low(Wp), RpVhh, time, a, b)),
    ("tGHWL tGHEL", [0; 4], g_before),
    ("tWHGL tEHGL", [0; 4], g_after),
    ("tQVPH", [0; 4], unlock_hold),
];

/// Limits of 0 that no order of edges breaks, because the other order is another rule's business.
/// They have margins, and a user's part can raise them.
const ZERO_CASES: &[(&[&str], &str, Script)] = &[
    (&M29F040, "tAVWL tAVEL", address_setup_to_start),
    (&M29F040, "tELWL tWLEL", strobe_setup),
    (&M28W431, "tELWL tWLEL", strobe_setup),
    (&M29F040, "tWHDX tEHDX", data_hold),
    (&M28W431, "tWHDX tEHDX", data_hold),
    (&M29F040, "tWHEH tEHWH", strobe_hold),
];

const LONG: Time = Time::from_ns(400);

fn ps(count: i64) -> Time {
    Time::from_ps(count.unsigned_abs())
}

/// The read command, which changes nothing.
fn harmless(bench: &Bench) -> u8 {
    if bench.is_coded() { 0xF0 } else { 0xFF }
}

/// Everything for a write but its controlling strobe.
fn prepare(bench: &mut Bench, other: Pin) -> &mut Bench {
    let data = harmless(bench);
    bench.address(0x100).data(data).low(other).wait(LONG)
}

fn width(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(ps(time)).high(strobe).now
}

fn gap(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).high(strobe).wait(ps(time)).low(strobe).now
}

fn data_setup(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    let data = harmless(bench);
    prepare(bench, other)
        .data(0x0F)
        .low(strobe)
        .wait(LONG)
        .data(data)
        .wait(ps(time))
        .high(strobe)
        .now
}

fn data_hold(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).high(strobe).wait(ps(time)).release().now
}

fn strobe_setup(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).high(other).wait(LONG).low(other).wait(ps(time)).low(strobe).now
}

fn strobe_hold(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).high(strobe).wait(ps(time)).high(other).now
}

fn address_setup_to_start(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).address(0x200).wait(ps(time)).low(strobe).now
}

fn address_hold_from_start(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(ps(time)).address(0x200).now
}

fn address_setup_to_end(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).address(0x200).wait(ps(time)).high(strobe).now
}

fn address_hold_from_end(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).high(strobe).wait(ps(time)).address(0x200).now
}

/// A write with its address held for the cycle time, and then a read.
fn cycle_time(bench: &mut Bench, time: i64, _: Pin, _: Pin) -> Time {
    if bench.is_coded() {
        prepare(bench, E).address(0x200).low(W).wait(ns(50)).high(W).wait(ps(time) - ns(50));
    } else if time >= 105_000 {
        prepare(bench, E)
            .low(W)
            .wait(LONG)
            .address(0x200)
            .wait(ns(95))
            .high(W)
            .wait(ps(time) - ns(95));
    } else {
        // tAVWH and tWHAX add up to more than this grade's tAVAV, and tAVQV equals it.
        bench.low(E).low(G).wait(LONG).address(0x200).wait(ps(time));
    }
    let edge = bench.address(0x300).release().now;
    bench.low(G).wait(LONG).high(G);
    edge
}

fn address_access(bench: &mut Bench, time: i64, _: Pin, _: Pin) -> Time {
    bench.low(E).low(G).wait(LONG).address(0x100).wait(ps(time)).high(G).now
}

fn access(bench: &mut Bench, time: i64, first: Pin, last: Pin) -> Time {
    bench.address(0x100).low(first).wait(LONG).low(last).wait(ps(time)).high(last).now
}

fn g_before(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    let data = harmless(bench);
    bench.low(G).low(other).wait(LONG).low(strobe).wait(ps(time)).high(G);
    let edge = bench.now;
    bench.wait(LONG).data(data);
    edge
}

fn g_after(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench, other).low(strobe).wait(LONG).low(G).wait(ps(time)).high(strobe).release();
    let edge = bench.now;
    if strobe == E {
        bench.wait(LONG).high(W).wait(LONG).low(E);
    }
    edge
}

fn power_up(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    let edge = bench.low(Vcc).wait(LONG).high(Vcc).wait(ps(time)).now;
    prepare(bench, other).low(strobe);
    edge
}

fn read_after_power_down(bench: &mut Bench, time: i64, _: Pin, _: Pin) -> Time {
    bench.low(Rp).wait(LONG).high(Rp).low(E).low(G).wait(ps(time)).high(G).now
}

fn write_after_power_down(bench: &mut Bench, time: i64, strobe: Pin, other: Pin) -> Time {
    prepare(bench.low(Rp), other).high(Rp).wait(ps(time)).low(strobe).now
}

/// Programs the boot block, with `pin` rising so long before the end of the write.
fn unlock(bench: &mut Bench, pin: Pin, time: i64, strobe: Pin, other: Pin) -> Time {
    bench.write(0, 0x40).wait(LONG).address(0x7C000).data(0x12).low(other).wait(LONG);
    bench.low(strobe).wait(LONG).high(pin).wait(ps(time)).high(strobe).now
}

fn unlock_hold(bench: &mut Bench, time: i64, _: Pin, _: Pin) -> Time {
    bench.low(Wp).high(RpVhh).program(0x7C000, 0x12);
    bench.until(bench.written + us(11) - ps(time)).low(RpVhh).now
}

/// Runs a script, ends any bus cycle that it left open, and returns the later edge's time.
fn run(bench: &mut Bench, script: Script, time: i64, by_e: bool) -> Time {
    let (strobe, other) = if by_e { (E, W) } else { (W, E) };
    let edge = script(bench.wait(us(1)), time, strobe, other);
    bench.wait(LONG).high(strobe).wait(LONG).high(other).high(G).wait(LONG);
    edge
}

fn slack(bench: &Bench, rule: &str) -> Option<i64> {
    bench
        .flash
        .margins()
        .iter()
        .find(|margin| margin.rule.id() == rule)
        .map(|margin| margin.slack_ps)
}

fn check_boundary(part: &Part, rule: &str, limit: i64, script: Script, by_e: bool) {
    let bench = || Bench::wired(part, &[], norvip::Wiring::LIVE);
    let context = format!("{rule} of the {}", part.name());

    let mut exact = bench();
    run(&mut exact, script, limit, by_e);
    assert_eq!(exact.rules(), [""; 0], "{context}");
    // A read can follow an E-controlled write only once W has risen too.
    assert!(slack(&exact, rule) == Some(0) || rule == "tEHGL", "{context}");

    let mut short = bench();
    let edge = run(&mut short, script, limit - 1, by_e);
    let violations = short.violations();
    let found: Vec<_> =
        violations.iter().map(|v| (v.rule.id(), v.measured_ps, v.limit_ps, v.time)).collect();
    let rule = if rule == "tAVAV" && part.name() == "M28W431-100" { "tAVQV" } else { rule };
    assert_eq!(found, [(rule, Some(limit - 1), Some(limit), edge)], "{context}");
    assert_eq!(slack(&short, rule), Some(-1), "{context}");
    assert!(violations[0].help().contains("Table"), "{context}");
}

fn check_grades(grades: [&str; 4], cases: &[Case]) {
    for (grade, name) in grades.into_iter().enumerate() {
        let part = Part::find(name).unwrap();
        for (rules, limits, script) in cases {
            for (index, rule) in rules.split(' ').enumerate() {
                check_boundary(&part, rule, limits[grade] * 1000, *script, index == 1);
            }
        }
    }
}

#[test]
fn m29f040_limits_pass_when_met_and_fail_1_ps_inside() {
    check_grades(M29F040, M29F040_CASES);
}

#[test]
fn m28w431_limits_pass_when_met_and_fail_1_ps_inside() {
    check_grades(M28W431, M28W431_CASES);
}

#[test]
fn limits_of_zero_are_met_by_simultaneous_changes() {
    for (grades, rules, script) in ZERO_CASES {
        for (name, (index, rule)) in grades
            .iter()
            .flat_map(|name| rules.split(' ').enumerate().map(move |rule| (name, rule)))
        {
            // Simultaneous strobes count as W, so the E-controlled rules get 1 ps.
            let time = i64::from(["tWLEL", "tEHWH"].contains(&rule));
            let mut bench = Bench::new(name);
            run(&mut bench, *script, time, index == 1);
            bench.assert_clean();
            assert_eq!(slack(&bench, rule), Some(time), "{rule} of the {name}");
        }
    }
}

#[test]
fn limits_of_zero_are_checked_when_a_part_file_raises_them() {
    for (grades, rules, script) in ZERO_CASES {
        for (index, rule) in rules.split(' ').enumerate() {
            let text =
                format!("extends = '{}'\n[limits]\nsource = 'Table 1'\n{rule} = '7ns'", grades[0]);
            check_boundary(
                &Part::parse(&text, "slow.toml").unwrap(),
                rule,
                7000,
                *script,
                index == 1,
            );
        }
    }
}

#[test]
fn every_rule_of_every_part_has_a_case() {
    let mut covered = Vec::new();
    for part in Part::builtin().into_iter().filter(|part| part.bus() == Bus::Parallel) {
        let tables = [(M29F040, M29F040_CASES), (M28W431, M28W431_CASES)];
        let (_, cases) = tables
            .iter()
            .find(|(grades, _)| grades.contains(&part.name()))
            .expect("a part has no cases");
        let zero =
            ZERO_CASES.iter().filter(|case| case.0.contains(&part.name())).map(|case| case.1);
        let rules: Vec<_> = cases
            .iter()
            .map(|case| case.0)
            .chain(zero)
            .flat_map(|rules| rules.split(' '))
            .collect();
        for rule in Rule::ALL.iter().filter(|rule| part.limit(rule.id()).is_some()) {
            assert!(rules.contains(&rule.id()), "{rule} of the {} has no case", part.name());
        }
        covered.extend(rules);
    }
    for rule in Rule::ALL.iter().filter(|rule| rule.bus() == Some(Bus::Parallel)) {
        assert!(covered.contains(&rule.id()), "{rule} has no case");
    }
}

/// tEHQZ and tGHQZ in ns, from Table 12 of each datasheet.
#[test]
fn outputs_float_on_time_and_an_earlier_driver_is_contention() {
    let floats = [[20, 20], [20, 20], [30, 30], [35, 35], [35, 35], [40, 40], [50, 45], [60, 55]];
    for (name, floats) in M29F040.into_iter().chain(M28W431).zip(floats) {
        for (strobe, float) in [E, G].into_iter().zip(floats.map(ns)) {
            for (wait, wanted) in [(float, &[][..]), (float - PS, &["bus-contention"])] {
                let mut bench = Bench::new(name);
                bench.wait(LONG).low(E).low(G).wait(LONG).high(strobe).wait(wait);
                assert_eq!(bench.flash.outputs().enable == 0, wanted.is_empty(), "{name} {strobe}");
                assert_eq!(bench.data(0x12).wait(LONG).rules(), wanted, "{name} {strobe}");
            }
        }
    }
}
