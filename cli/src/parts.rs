//! `norvip parts`.

use std::path::{Path, PathBuf};

use norvip::{Bus, Error, Instruction, Part, Pin};

use crate::Failure;
use crate::table::table;

#[derive(clap::Args)]
pub(crate) struct Parts {
    /// A part's name or ordering code, or a part file; or else the start of a name, a vendor, a
    /// size or an identity
    #[arg(conflicts_with_all = ["vendor", "size", "identity", "from_sfdp"])]
    part: Option<String>,
    /// Print it as a part file, to start your own from
    #[arg(long, requires = "part")]
    toml: bool,
    /// List only this vendor's parts
    #[arg(long, value_name = "NAME")]
    vendor: Option<String>,
    /// List only parts of this size, such as 16MiB or 128Mbit
    #[arg(long)]
    size: Option<String>,
    /// List only parts whose identity starts so, such as EF4018; with --from-sfdp, the chip's
    #[arg(long, value_name = "HEX")]
    identity: Option<String>,
    /// Print a part file for the chip whose SFDP table this is: raw, or from xxd or hexdump -C;
    /// - is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vendor", "size"])]
    from_sfdp: Option<PathBuf>,
}

/// Names that stand on older chips, and who makes those now.
const FORMER_VENDORS: [(&str, &str); 5] = [
    ("Atmel", "Renesas"),
    ("Cypress", "Infineon"),
    ("Dialog", "Renesas"),
    ("Spansion", "Infineon"),
    ("SST", "Microchip"),
];

/// What a listed part must be.
enum Wish {
    Name(String),
    Vendor(String),
    Size(u64),
    Identity(Vec<u8>),
}

impl Wish {
    fn size(text: &str) -> Result<Wish, String> {
        let lower = text.to_ascii_lowercase().replace(' ', "");
        let (digits, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
        // Datasheets count in `Mb`, and everybody else in `MB`.
        let is_bits =
            unit.contains("bit") || (text.contains(['K', 'M', 'G']) && text.ends_with('b'));
        let shift = match unit.trim_end_matches("its").trim_end_matches("it") {
            "" | "b" => Some(0),
            "kb" | "kib" => Some(10),
            "mb" | "mib" => Some(20),
            "gb" | "gib" => Some(30),
            _ => None,
        };
        let bytes =
            digits.parse::<u32>().ok().zip(shift).map(|(count, shift)| u64::from(count) << shift);
        let size = bytes.map(|bytes| Wish::Size(if is_bits { bytes / 8 } else { bytes }));
        size.ok_or_else(|| format!("--size: {text:?} is not a size, such as 16MiB or 128Mbit"))
    }

    fn identity(text: &str) -> Result<Wish, String> {
        let digits = text.to_ascii_lowercase().replace("0x", "").replace([' ', ',', ':', '_'], "");
        let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        let bytes: Option<Vec<u8>> = (0..digits.len().max(1)).step_by(2).map(byte).collect();
        let identity = bytes.map(Wish::Identity);
        identity.ok_or_else(|| format!("--identity: {text:?} is not bytes in hex, such as EF4018"))
    }

    fn is_met_by(&self, part: &Part) -> bool {
        match self {
            Wish::Name(start) => part.name().to_uppercase().starts_with(&start.to_uppercase()),
            // Makers are bought, so the name on the datasheet counts too. `ST` is not in `SST`.
            Wish::Vendor(name) => {
                let cited = part.limits().iter().filter_map(|limit| limit.source.split(' ').next());
                let former = FORMER_VENDORS.iter().filter(|(_, now)| *now == part.vendor());
                let mut vendors = cited.chain(former.map(|(then, _)| *then)).chain([part.vendor()]);
                vendors.any(|vendor| vendor.eq_ignore_ascii_case(name.trim()))
            }
            Wish::Size(bytes) => u64::from(part.size()) == *bytes,
            Wish::Identity(bytes) => {
                bytes.iter().zip(part.identity()).take(3).all(|(wanted, own)| wanted == own)
            }
        }
    }
}

impl Parts {
    pub(crate) fn answer(&self) -> Result<String, Failure> {
        if let Some(dump) = &self.from_sfdp {
            let dump = if dump == "-" { Path::new("/dev/stdin") } else { dump };
            return Ok(Part::toml_from_sfdp(dump, self.identity.as_deref())?);
        }
        let Some(name) = &self.part else { return self.search() };
        match Part::find(name) {
            Ok(part) if self.toml => Ok(part.to_toml()),
            Ok(part) => Ok(norvip_waves::harmless(&describe(&part))),
            Err(unknown @ Error::UnknownPart { .. }) if !self.toml => {
                let wishes = [
                    Ok(Wish::Name(name.clone())),
                    Ok(Wish::Vendor(name.clone())),
                    Wish::size(name),
                    Wish::identity(name),
                ];
                let mut parts = Part::builtin();
                parts.retain(|part| wishes.iter().flatten().any(|wish| wish.is_met_by(part)));
                if parts.is_empty() { Err(unknown.into()) } else { Ok(list(&parts)) }
            }
            Err(error) => Err(error.into()),
        }
    }

    fn search(&self) -> Result<String, Failure> {
        let wishes = [
            self.vendor.clone().map(Wish::Vendor),
            self.size.as_deref().map(Wish::size).transpose()?,
            self.identity.as_deref().map(Wish::identity).transpose()?,
        ];
        let mut parts = Part::builtin();
        let mut vendors: Vec<&str> = parts.iter().map(Part::vendor).collect();
        parts.retain(|part| wishes.iter().flatten().all(|wish| wish.is_met_by(part)));
        if !parts.is_empty() {
            return Ok(list(&parts));
        }
        vendors.sort_unstable();
        vendors.dedup();
        let vendors =
            self.vendor.as_ref().map(|_| format!(" (the vendors are {})", vendors.join(", ")));
        Err(format!(
            "no built-in part is like that{}; `norvip parts --from-sfdp FILE` makes a part file \
             from any chip's SFDP table",
            vendors.unwrap_or_default()
        )
        .into())
    }
}

fn list(parts: &[Part]) -> String {
    let heading =
        ["PART", "VENDOR", "SIZE", "BUS", "SPEED", "IDENTITY", "REMARK"].map(String::from);
    let mut parts: Vec<&Part> = parts.iter().collect();
    parts.sort_by_key(|part| {
        (part.bus() == Bus::Parallel, part.vendor().to_lowercase(), part.size())
    });
    let rows = parts.into_iter().map(|part| {
        let sources = part.limits().iter().map(|limit| limit.source);
        let mut sources = sources.chain(part.cycles().iter().map(|cycle| cycle.source));
        let borrows = sources.any(|source| source.contains("borrowed"));
        let speed = part.limit("fC").or(part.limit("tAVQV")).map_or("", |limit| limit.text);
        let remark = if borrows { "borrowed figures" } else { "" };
        let (bus, size, identity) = (bus(part), size(part), identity(part, ""));
        [part.name(), part.vendor(), &size, bus, speed, &identity, remark].map(String::from)
    });
    table("", [heading].into_iter().chain(rows))
        + "\n`norvip parts PART` shows a part's figures, and which grade a bare name means.\n\
           Search with --vendor, --size or --identity. For any other chip, see --from-sfdp."
}

fn describe(part: &Part) -> String {
    let pins =
        part.pins().into_iter().filter(|&pin| pin != Pin::DqOut).map(|pin| match part.width(pin) {
            1 => pin.to_string(),
            lines => format!("{pin}[{}:0]", lines - 1),
        });
    let instructions = |rows: Vec<Instruction>| {
        let cells =
            |row: Instruction| [format!("{:02X}h", row.opcode), row.name.into(), row.summary];
        table("  ", rows.into_iter().map(cells))
    };
    let limits = (part.limits().iter())
        .map(|limit| [limit.symbol, limit.text, limit.source].map(String::from));
    let cycles = part.cycles().iter().map(|cycle| {
        let times = format!("{} typical, {} at most", cycle.typ, cycle.max);
        [cycle.symbol.into(), times, cycle.source.into()]
    });
    let sections = [
        ("Instructions", instructions(part.instructions())),
        (
            "Not modelled: a run that uses one is incomplete, by the rule not-modelled",
            instructions(part.not_modelled()),
        ),
        ("Limits", table("  ", limits)),
        ("Cycles", table("  ", cycles)),
        ("Notes", table("  ", part.notes().iter().map(|note| [note.to_string()]))),
    ];
    let sections = sections.iter().filter(|(_, body)| !body.is_empty());
    let vendor = Some(part.vendor()).filter(|vendor| !vendor.is_empty());
    format!(
        "{}: {}\n{}{}, {}, identity {}, rated for {} erases\nPins: {}\n{}",
        part.name(),
        part.description(),
        vendor.map(|vendor| format!("{vendor}, ")).unwrap_or_default(),
        bus(part),
        size(part),
        identity(part, " "),
        part.endurance(),
        pins.collect::<Vec<_>>().join(" "),
        sections.map(|(title, body)| format!("\n{title}\n{body}")).collect::<String>()
    )
}

fn identity(part: &Part, gap: &str) -> String {
    let bytes = part.identity().iter().take(3).map(|byte| format!("{byte:02X}"));
    bytes.collect::<Vec<_>>().join(gap)
}

fn bus(part: &Part) -> &'static str {
    match part.bus() {
        Bus::Parallel => "parallel",
        _ if part.double_rate_limit("fC").is_some() => "quad DTR",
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
