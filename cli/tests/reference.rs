//! The reference pages of the manual are generated from the code's own tables.
//!
//! `NORVIP_UPDATE_DOCS=1 cargo test -p norvip-cli --test reference` writes them.

mod parts_page;

use std::path::Path;

use norvip::{Bus, Rule, Settings, Severity};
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
         A timing rule has the datasheet's symbol, and the main limits are in [parts.md](parts.md).\n\n",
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
        ["VHDL generic", "BUSY_SCALE => 0.01"],
        ["Plusarg", "+norvip_busy_scale=0.01"],
        ["C++", "{\"busy_scale\", 0.01}"],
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
