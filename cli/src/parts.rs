//! `norvip parts`.

use norvip::{Bus, Part, Pin};

use crate::table::table;

pub(crate) fn list() -> String {
    let heading = ["PART", "BUS", "SIZE", "DESCRIPTION"].map(String::from);
    let rows = Part::builtin().into_iter().map(|part| {
        let borrows = part.limits().iter().any(|limit| limit.source.contains("borrowed"));
        let remark = if borrows { " (with borrowed figures)" } else { "" };
        let description = format!("{}{remark}", part.description());
        [part.name().into(), bus(&part).into(), size(&part), description]
    });
    table("", [heading].into_iter().chain(rows))
        + "\nA name without a grade means the fastest. `norvip parts PART` shows a part's figures."
}

pub(crate) fn describe(part: &Part) -> String {
    let pins =
        part.pins().into_iter().filter(|&pin| pin != Pin::DqOut).map(|pin| match part.width(pin) {
            1 => pin.to_string(),
            lines => format!("{pin}[{}:0]", lines - 1),
        });
    let instructions = (part.instructions().into_iter())
        .map(|row| [format!("{:02X}h", row.opcode), row.name.into(), row.summary]);
    let limits = (part.limits().iter())
        .map(|limit| [limit.symbol, limit.text, limit.source].map(String::from));
    let cycles = part.cycles().iter().map(|cycle| {
        let times = format!("{} typical, {} at most", cycle.typ, cycle.max);
        [cycle.symbol.into(), times, cycle.source.into()]
    });
    let sections = [
        ("Instructions", table("  ", instructions)),
        ("Limits", table("  ", limits)),
        ("Cycles", table("  ", cycles)),
        ("Notes", table("  ", part.notes().iter().map(|note| [note.to_string()]))),
    ];
    let sections = sections.iter().filter(|(_, body)| !body.is_empty());
    format!(
        "{}: {}\n{}, {}, rated for {} erases\nPins: {}\n{}",
        part.name(),
        part.description(),
        bus(part),
        size(part),
        part.endurance(),
        pins.collect::<Vec<_>>().join(" "),
        sections.map(|(title, body)| format!("\n{title}\n{body}")).collect::<String>()
    )
}

fn bus(part: &Part) -> &'static str {
    match part.bus() {
        Bus::Parallel => "parallel",
        _ if part.pins().contains(&Pin::Dq) => "quad SPI",
        _ => "SPI",
    }
}

fn size(part: &Part) -> String {
    match part.size() {
        bytes @ ..0x400 => format!("{bytes} bytes"),
        bytes @ ..0x10_0000 => format!("{} KiB", bytes >> 10),
        bytes => format!("{} MiB", bytes >> 20),
    }
}
