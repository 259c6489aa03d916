//! The page of the built-in parts.

use norvip::{Bus, Part, Pin};

use super::{assert_current, code, table};

const SPI_LIMITS: [&str; 9] =
    ["fC", "fR", "tSLCH", "tCHSH", "tSHSL", "tDVCH", "tCHDX", "tCLQV", "tCLQX"];
const PARALLEL_LIMITS: [&str; 7] = ["tAVQV", "tELQV", "tGLQV", "tGHQZ", "tWLWH", "tWHWL", "tDVWH"];

#[test]
fn the_parts_page_is_current() {
    let mut parts = Part::builtin();
    parts.sort_by_key(|part| {
        (part.bus() == Bus::Parallel, part.vendor().to_lowercase(), part.size())
    });
    let mut body = String::from(
        "Letter case is ignored in a part's name, and a full ordering code finds its part. \
         For another chip, make a part file [from its SFDP table](sfdp.md) or \
         [write one](part-files.md).\n\n",
    );
    let commands = [
        ["norvip parts", "This list. `--vendor`, `--size` and `--identity` narrow it"],
        [
            "norvip parts PART",
            "A part's instructions, what is not modelled, and each figure with its datasheet table",
        ],
        ["norvip parts PART --toml", "The same as a part file"],
    ];
    body +=
        &table(&["Command", "Prints"], commands.map(|[line, what]| vec![code(line), what.into()]));
    let heading = ["Part", "Vendor", "Size", "Identity", "Lines", "Description"];
    body += &table(&heading, parts.iter().map(overview));
    for (title, bus, symbols) in
        [("SPI", Bus::Spi, &SPI_LIMITS[..]), ("Parallel", Bus::Parallel, &PARALLEL_LIMITS)]
    {
        let rows = parts.iter().filter(|part| part.bus() == bus).map(|part| {
            let limits = symbols.iter().map(|symbol| part.limit(symbol).unwrap().text.into());
            [code(part.name())].into_iter().chain(limits).collect()
        });
        body += &format!("## {title} parts: the main limits\n\n");
        body += &table(&[&["Part"], symbols].concat(), rows);
    }
    body += "## Notes\n\n";
    body += &table(&["Parts", "Note"], notes(&parts));
    assert_current("parts.md", "Parts", &body);
}

fn overview(part: &Part) -> Vec<String> {
    let size = match part.size() >> 10 {
        kib @ ..1024 => format!("{kib} KiB"),
        kib => format!("{} MiB", kib >> 10),
    };
    let identity: Vec<_> =
        part.identity().iter().take(3).map(|byte| format!("{byte:02X}")).collect();
    let lines = if part.pins().contains(&Pin::Dq) { part.width(Pin::Dq) } else { 1 };
    let rate = if part.double_rate_limit("fC").is_some() { ", DTR" } else { "" };
    let (identity, lines) = (code(identity.join(" ")), format!("{lines}{rate}"));
    vec![code(part.name()), part.vendor().into(), size, identity, lines, part.description().into()]
}

/// Each note once, with the parts that have it.
fn notes(parts: &[Part]) -> Vec<Vec<String>> {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for (part, note) in
        parts.iter().flat_map(|part| part.notes().iter().map(move |note| (part, note)))
    {
        match rows.iter_mut().find(|row| row[1] == *note) {
            Some(row) => row[0] += &format!(" {}", code(part.name())),
            None => rows.push(vec![code(part.name()), note.to_string()]),
        }
    }
    rows
}
