//! The reference pages of the manual are generated from the code's own tables.
//!
//! `NORVIP_UPDATE_DOCS=1 cargo test -p norvip-cli --test reference` writes them.

use std::path::Path;

use norvip::{Bus, Part, Pin, Rule, Settings, Severity};
use norvip_waves::{OptionInfo, Options};

fn assert_current(page: &str, title: &str, body: &str) {
    let update = "NORVIP_UPDATE_DOCS=1 cargo test -p norvip-cli --test reference";
    let text = format!("<!-- Generated: {update} -->\n# {title}\n\n{}\n", body.trim_end());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(page);
    if std::env::var_os("NORVIP_UPDATE_DOCS").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    let stored = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    assert!(stored == text, "docs/{page} is out of date; run `{update}`");
}

fn table(heading: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let escape = |cell: String| cell.replace('|', "\\|").replace('$', "\\$").replace('<', "&lt;");
    let row = |cells: Vec<String>| {
        format!("| {} |\n", cells.into_iter().map(escape).collect::<Vec<_>>().join(" | "))
    };
    let body: String = rows.into_iter().map(row).collect();
    format!("| {} |\n{}|\n{body}\n", heading.join(" | "), "|---".repeat(heading.len()))
}

fn code(text: impl std::fmt::Display) -> String {
    format!("`{text}`")
}

#[test]
fn the_rules_page_is_current() {
    let mut body = String::from(
        "`norvip rules` prints this list, and `norvip rules RULE` adds a rule's limit on each part. \
         An error fails a run, and a warning does so under `deny_warnings`. \
         A [waiver](waivers.md) accepts a rule or changes its severity. \
         A timing rule has the datasheet's symbol, and its limits are in [parts.md](parts.md).\n\n",
    );
    let (hints, rules): (Vec<Rule>, Vec<_>) =
        Rule::ALL.iter().partition(|rule| rule.severity() == Severity::Hint);
    for (title, bus) in [
        ("Protocol", None),
        ("SPI timing", Some(Bus::Spi)),
        ("Parallel timing", Some(Bus::Parallel)),
    ] {
        let rows = rules.iter().filter(|rule| rule.bus() == bus).map(|rule| {
            vec![code(rule), rule.severity().to_string(), rule.meaning().into(), rule.fix().into()]
        });
        body += &format!("## {title}\n\n");
        body += &table(&["Rule", "Severity", "Meaning", "Usual fix"], rows);
    }
    body += "## Hints\n\nA [hint](reports.md#hints) says what is probably wrong where no rule is \
             broken, or names the cause behind violations. It changes no verdict, unless a waiver \
             gives it a severity.\n\n";
    let rows = hints.iter().map(|hint| vec![code(hint), hint.meaning().into(), hint.fix().into()]);
    body += &table(&["Hint", "When", "What to try"], rows);
    assert_current("rules.md", "Rules", &body);
}

#[test]
fn the_settings_page_is_current() {
    let (settings, reports): (Vec<_>, Vec<_>) = (Options::all().into_iter())
        .partition(|info| Settings::ALL.iter().any(|setting| setting.name == info.name));
    let merging: Vec<String> =
        reports.iter().filter(|info| info.merges).map(|info| code(info.name)).collect();
    let list = |infos: Vec<OptionInfo>| {
        let row = |info: OptionInfo| {
            vec![code(info.name), code(info.value), info.meaning.into(), info.default.into()]
        };
        table(&["Name", "Value", "Meaning", "Default"], infos.into_iter().map(row))
    };
    let spellings = [
        ["Command line", "--busy-scale 0.01"],
        ["cocotb and Python", "busy_scale=0.01"],
        ["SystemVerilog parameter", ".BUSY_SCALE(0.01)"],
        ["Plusarg", "+norvip_busy_scale=0.01"],
        ["Rust", "options.set(\"busy_scale\", \"0.01\")"],
    ];
    let body = format!(
        "Every front end takes the same names. A `TIME` needs its unit, as in `7.5ns`, and a whole \
         `NUMBER` may be hexadecimal, as in `0x1C`.\n\n{}## The chip and its board\n\n{}\
         ## Reports\n\n{}`norvip report` takes {}.",
        table(
            &["Where", "Spelling"],
            spellings.map(|[place, text]| vec![place.into(), code(text)])
        ),
        list(settings),
        list(reports),
        merging.join(", ")
    );
    assert_current("settings.md", "Settings", &body);
}

#[test]
fn the_parts_page_is_current() {
    let family = |part: &Part| part.name().split('-').next().unwrap_or_default();
    let parts = Part::builtin();
    let families: Vec<&[Part]> = parts.chunk_by(|a, b| family(a) == family(b)).collect();
    let overview = families.iter().map(|grades| {
        let part = &grades[grades.len() - 1];
        let pins = part.pins().into_iter().filter(|&pin| pin != Pin::DqOut).map(Pin::name);
        vec![
            grades.iter().map(|part| code(part.name())).collect::<Vec<_>>().join(" "),
            format!("{} KiB", part.size() >> 10),
            code(pins.collect::<Vec<_>>().join(" ")),
            part.description().into(),
        ]
    });
    let mut body = String::from(
        "Letter case is ignored in a part's name, and a name without a grade means the fastest. \
         `norvip parts PART` shows each figure with the datasheet table that it came from. \
         For another chip, write a [part file](part-files.md).\n\n",
    );
    body += &table(&["Part", "Size", "Pins", "Description"], overview);
    for grades in families {
        body += &format!("## {}\n\n{}", family(&grades[0]), describe(grades));
    }
    assert_current("parts.md", "Parts", &body);
}

/// The distinct items, in the order in which they first come.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

/// A table with one column for each grade, from each grade's symbols and figures.
fn by_grade(
    title: &'static str,
    grades: &[Part],
    figures: impl Fn(&Part) -> Vec<(&str, String)>,
) -> String {
    let columns: Vec<_> = grades.iter().map(figures).collect();
    let rows =
        distinct(columns.iter().flatten().map(|(symbol, _)| *symbol)).into_iter().map(|symbol| {
            let cells = columns.iter().map(|column| {
                column
                    .iter()
                    .find(|(other, _)| *other == symbol)
                    .map_or(String::new(), |(_, text)| text.clone())
            });
            [code(symbol)].into_iter().chain(cells).collect()
        });
    table(&[title].into_iter().chain(grades.iter().map(Part::name)).collect::<Vec<_>>(), rows)
}

fn describe(grades: &[Part]) -> String {
    let notes = distinct(grades.iter().flat_map(Part::notes)).into_iter().map(|note| {
        let having = grades.iter().filter(|part| part.notes().contains(note));
        match having.map(Part::name).collect::<Vec<_>>() {
            names if names.len() == grades.len() => format!("- {note}\n"),
            names => format!("- {}: {note}\n", names.join(", ")),
        }
    });
    let notes: String = notes.collect();
    let instructions = distinct(grades.iter().flat_map(Part::instructions))
        .into_iter()
        .map(|row| vec![format!("{:02X}h", row.opcode), code(row.name), row.summary]);
    let sources = grades.iter().flat_map(|part| {
        let limits = part.limits().iter().map(|limit| limit.source);
        limits.chain(part.cycles().iter().map(|cycle| cycle.source))
    });
    [
        if notes.is_empty() { notes } else { notes + "\n" },
        table(&["Opcode", "Instruction", "What it does"], instructions),
        by_grade("Limit", grades, |part| {
            part.limits().iter().map(|limit| (limit.symbol, limit.text.into())).collect()
        }),
        by_grade("Cycle (typical, maximum)", grades, |part| {
            part.cycles().iter().map(|c| (c.symbol, format!("{}, {}", c.typ, c.max))).collect()
        }),
        format!("Sources: {}.\n\n", distinct(sources).join("; ")),
    ]
    .concat()
}
