//! Whether a part fits.

use norvip::Bus as Kind;
use norvip_waves::Verdict;
use serde_json::json;

use crate::bus::{Bus, SLOW};
use crate::{PARTS, fit, try_fit};

#[test]
fn another_chips_answers_are_not_compared() {
    let fitted = fit(&Bus::new(SLOW).frame(&[0x9F], &[0xEF, 0x40, 0x18]).read(), "");
    let parts = fitted.json["parts"].as_array().unwrap();
    assert_eq!(parts.len(), PARTS.iter().filter(|it| it.bus() == Kind::Spi).count());
    for part in parts {
        assert_eq!((&part["verdict"], &part["rules"]), (&json!("passed"), &json!([])), "{part:#}");
    }
    assert_eq!((fitted.verdict, &fitted.json["format"]), (Verdict::Passed, &json!(1)));
}

#[test]
fn a_dummy_count_is_taken_from_where_the_answer_began() {
    let fitted = fit(&Bus::new(SLOW).quad_read(4), "W25Q128JV MT25QL512 quad_enable=1");
    assert_eq!(fitted.part("W25Q128JV")["verdict"], "passed");
    assert_eq!(fitted.part("MT25QL512")["rules"], json!(["read-length"]));
    assert!(
        fitted.console.contains("6 dummy clocks for EBh; this chip starts with"),
        "{}",
        fitted.console
    );
    assert_eq!(fitted.verdict, Verdict::Failed);

    let fitted = fit(&Bus::new(SLOW).quad_read(8), "quad_enable=1");
    assert_eq!(fitted.part("MT25QL512")["verdict"], "passed");
    let message = &fitted.part("W25Q128JV")["differences"][0]["message"];
    assert_eq!(message, "10 dummy clocks for EBh; this chip takes 6");
    assert_eq!(fitted.part("M25P16")["rules"], json!(["unanswered-read"]));
    assert_eq!(fitted.verdict, Verdict::Passed);
    let table = fitted.console.lines().skip_while(|line| !line.starts_with("Part"));
    assert!(table.map(|line| line.chars().count()).max().is_some_and(|width| width <= 80));
}

#[test]
fn a_count_that_the_trace_does_not_show_is_said_to_be_unchecked() {
    let pulled_up = Bus::new(SLOW).quad_read(4).vcd(1.0).replace('z', "1");
    let fitted = try_fit(&pulled_up, "MT25QL512").unwrap();
    let note = fitted.part("MT25QL512")["notes"][0].as_str().unwrap();
    assert!(note.contains("10 dummy clocks for EBh; the trace does not show"), "{note}");
}

#[test]
fn the_lengths_of_the_reads_cast_doubt_on_a_count_that_the_trace_does_not_show() {
    let fetch = |bus: Bus, word: u8| {
        bus.select().send(&[0xEB]).quad(&[0, 1, 4 * word, 0xFF, 0xFF, 0xFF, 1, 2, 3, 4]).deselect()
    };
    let bus = (0..8).fold(Bus::new(SLOW), fetch);
    let fitted = fit(&bus, "W25Q128JV MT25QL512 deny_warnings=1");
    assert_eq!(fitted.part("W25Q128JV")["rules"], json!([]));
    assert_eq!(fitted.part("MT25QL512")["rules"], json!(["dummy-clocks"]));
    assert_eq!(fitted.verdict, Verdict::Passed);
    for console in [fitted.console, fit(&bus, "").console] {
        assert!(console.contains("yes?") && console.contains("dummy-clocks"), "{console}");
    }
}

#[test]
fn a_frame_that_the_trace_ends_in_counts() {
    let fitted = fit(
        &Bus::new(SLOW).select().send(&[0x0B, 0, 0, 0, 0, 0]).clock("1110").clock("1110"),
        "M25P16",
    );
    assert_eq!(
        fitted.part("M25P16")["differences"][0]["message"],
        "16 dummy clocks for 0Bh; this chip takes 8"
    );
    assert_eq!(fitted.part("M25P16")["starts"][0]["lost_opcode"], 0x0B);
}

#[test]
fn mode_bits_of_f0h_leave_a_macronix_chip_in_continuous_read() {
    let read = |bus: Bus| {
        let bus = bus.select().send(&[0xEB]).quad(&[0, 1, 0, 0xF0]);
        (0..4).fold(bus, |bus, _| bus.clock("zzzz")).quad(&[0x12; 4]).deselect()
    };
    let fitted = fit(&read(read(Bus::new(SLOW))), "W25Q128JV MX25L12845G quad_enable=1");
    assert_eq!(fitted.part("W25Q128JV")["rules"], json!([]));
    assert_eq!(fitted.part("MX25L12845G")["rules"][0], "continuous-read");
}

#[test]
fn a_quad_read_needs_qe() {
    let bus = Bus::new(SLOW).quad_read(4);
    let fitted = fit(&bus, "MX25L12845G");
    assert_eq!(fitted.part("MX25L12845G")["rules"], json!(["quad-not-enabled"]));
    assert!(fitted.console.contains("add --quad-enable"));
    assert_eq!(fit(&bus, "MX25L12845G quad_enable=1").verdict, Verdict::Passed);
}

#[test]
fn a_poll_counts_as_having_waited_if_it_ended_on_ready() {
    let polled =
        |status: &[u8]| fit(&Bus::new(SLOW).program().frame(&[0x05], status).read(), "M25P16");
    assert_eq!(polled(&[0x03, 0x03, 0x00]).part("M25P16")["rules"], json!([]));
    assert_eq!(polled(&[0x03]).part("M25P16")["rules"], json!(["busy"]));
}

#[test]
fn an_instruction_that_the_model_lacks_leaves_the_answer_open() {
    let part = PARTS.iter().find(|it| !it.not_modelled().is_empty()).unwrap();
    let fitted = fit(&Bus::new(SLOW).frame(&[part.not_modelled()[0].opcode], &[]), part.name());
    assert_eq!(fitted.verdict, Verdict::Incomplete);
    assert_eq!(fitted.part(part.name())["rules"], json!(["not-modelled"]));
}

#[test]
fn warnings_fail_on_request_and_waivers_hold() {
    let bus = Bus::new(SLOW).frame(&[0x66], &[]).read();
    assert_eq!(fit(&bus, "M25P16").verdict, Verdict::Passed);
    assert_eq!(fit(&bus, "M25P16 deny_warnings=1").verdict, Verdict::Failed);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "[[waiver]]\nrule = 'unknown-opcode'\nreason = 'for other chips'")
        .unwrap();
    let words = format!("M25P16 deny_warnings=1 waivers={}", file.path().display());
    assert_eq!(fit(&bus, &words).verdict, Verdict::Passed);
}

#[test]
fn what_cannot_be_fitted_is_refused_with_its_cause() {
    let refusal = |bus: Bus, words| try_fit(&bus.vcd(1.0), words).err().unwrap().to_string();
    assert!(refusal(Bus::new(SLOW), "").contains("never selected"));
    assert!(refusal(Bus::new(SLOW).read(), "M25P16 M29F040-70").contains("different buses"));
    assert!(refusal(Bus::new(SLOW).read(), "M25P16 start=qpi").contains("has no QPI"));
    let fitted = fit(&Bus::new(SLOW).read(), "start=four-byte");
    assert_eq!(fitted.part("M25P16")["verdict"], "incomplete");
    let message = fitted.part("W25Q256JV")["differences"][0]["message"].as_str().unwrap();
    assert!(message.contains("after 32 clocks; this chip sends it after 40"), "{message}");
}
