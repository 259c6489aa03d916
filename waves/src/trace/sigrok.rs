//! Streams a sigrok session: a zip archive of a description and of raw samples.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};

use zip::ZipArchive;

use super::changes::{Ending, Fault, SignalId, Sink, Value};
use super::echo::Echo;
use super::header::{Builder, Header, sample_rate};
use super::interrupt;
use crate::base::words::one_line;

const MAX_METADATA: u64 = 1 << 20;
const MAX_SAMPLE_BYTES: u128 = 64 << 30;
const MAX_CHANNELS: usize = 64;
/// A whole number of samples of any size.
const BUFFER: usize = 840 * 128;

/// Other archives that people try, by a file in them, with what to do instead.
const FOREIGN: [(&str, &str); 4] = [
    ("meta.json", "it is a Saleae capture; export its raw data as CSV"),
    ("header", "it is a DSView session; export it as CSV, VCD or srzip"),
    ("waveform.csv", "it is a Vivado .ila file; unzip it, and check waveform.csv"),
    ("xl/workbook.xml", "it is a workbook; save the sheet as CSV"),
];

pub(super) struct Body {
    archive: ZipArchive<BufReader<File>>,
    /// The files of samples, in order.
    chunks: Vec<String>,
    /// The bytes of a sample, and the bit in it of each signal.
    unit: usize,
    bits: Vec<usize>,
    pub(super) samples: u64,
}

pub(super) fn open(file: File, echo: &mut Echo<'_>) -> Result<(Header, Body), Fault> {
    let mut archive = ZipArchive::new(BufReader::new(file))
        .map_err(|cause| Fault::new(format!("the zip archive is damaged or cut off: {cause}")))?;
    if archive.index_for_name("metadata").is_none() {
        let known = FOREIGN.iter().find(|(name, _)| archive.index_for_name(name).is_some());
        let other = "it is a zip archive with no sigrok session in it; unzip it first";
        return Err(Fault::foreign(known.map_or(other, |(_, what)| what)));
    }
    let mut text = Vec::new();
    let entry = archive.by_name("metadata").map_err(|cause| damaged("metadata", 0, &cause))?;
    let read = entry.take(MAX_METADATA + 1).read_to_end(&mut text);
    if read.map_err(|cause| damaged("metadata", text.len() as u64, &cause))? as u64 > MAX_METADATA {
        return Err(Fault::new(format!("its metadata is larger than {} MiB", MAX_METADATA >> 20)));
    }
    let device = Device::parse(&String::from_utf8_lossy(&text))?;
    let (chunks, bytes) = chunks(&mut archive, &device.stem)?;
    let channels = device.channels.values().map(|name| (name.as_str(), 1));
    let mut header = Builder::capture(channels, device.rate, echo)?;
    header.counts_samples = true;
    let (unit, bits) = (device.unit, device.channels.into_keys().collect());
    Ok((header, Body { archive, chunks, unit, bits, samples: bytes / unit as u64 }))
}

fn damaged(file: &str, offset: u64, cause: &dyn std::fmt::Display) -> Fault {
    Fault::new(one_line(&format!("{file} in the archive is damaged after {offset} bytes: {cause}")))
}

/// The first device of the metadata.
struct Device {
    /// The name of its file of samples, less the number of a chunk.
    stem: String,
    unit: usize,
    rate: Option<f64>,
    /// The names of the channels that were switched on, by their bit.
    channels: BTreeMap<usize, String>,
}

impl Device {
    fn parse(text: &str) -> Result<Self, Fault> {
        let mut device =
            Self { stem: "logic-1".into(), unit: 1, rate: None, channels: BTreeMap::new() };
        let lines = (1..).zip(text.lines().map(str::trim));
        for (number, line) in lines.take_while(|(_, line)| *line != "[device 2]") {
            let refuse = |why: &str| {
                let line = super::changes::excerpt(line.as_bytes());
                Fault::new(format!("line {number} of its metadata, {line}, {why}"))
            };
            let (key, value) = line.split_once('=').unwrap_or_default();
            let (key, value) = (key.trim(), value.trim());
            let within = |text: &str, most| text.parse().ok().filter(|n| (1..=most).contains(n));
            let too_many = || refuse(&format!("does not fit the limit of {MAX_CHANNELS} channels"));
            match (key, key.strip_prefix("probe")) {
                ("capturefile", _) => device.stem = value.into(),
                ("samplerate", _) => device.rate = sample_rate(&line.to_lowercase()),
                ("unitsize", _) => {
                    device.unit = within(value, MAX_CHANNELS / 8).ok_or_else(too_many)?;
                }
                (_, Some(channel)) => {
                    let bit = within(channel, MAX_CHANNELS).ok_or_else(too_many)? - 1;
                    let name = match value.replace("\\s", " ").trim() {
                        name if name.is_empty() || device.channels.values().any(|n| n == name) => {
                            format!("D{bit}")
                        }
                        name => name.into(),
                    };
                    device.channels.insert(bit, name);
                }
                _ => {}
            }
        }
        // Old versions stored only the channels that were on, side by side.
        if device.channels.keys().any(|&bit| bit >= 8 * device.unit) {
            device.channels = (0..8 * device.unit).zip(device.channels.into_values()).collect();
        }
        match device.channels.is_empty() {
            true => Err(Fault::new("the session has no logic channel")),
            false => Ok(device),
        }
    }
}

/// The one file of samples of an old session, or the numbered ones of a new one, and their size.
fn chunks(
    archive: &mut ZipArchive<BufReader<File>>,
    stem: &str,
) -> Result<(Vec<String>, u64), Fault> {
    let names = || archive.file_names().flatten();
    let number = |name: &str| name.strip_prefix(stem)?.strip_prefix('-')?.parse::<u64>().ok();
    let chunks: Vec<String> = match names().filter(|name| number(name).is_some()).count() {
        0 => vec![stem.into()],
        count => (1..=count).map(|number| format!("{stem}-{number}")).collect(),
    };
    let mut bytes = 0;
    for name in &chunks {
        let missing = || Fault::new(one_line(&format!("the session lacks its samples {name}")));
        let index = archive.index_for_name(name).ok_or_else(missing)?;
        let entry = archive.by_index_raw(index).map_err(|cause| damaged(name, 0, &cause))?;
        bytes += u128::from(entry.size());
    }
    if bytes > MAX_SAMPLE_BYTES {
        return Err(Fault::new(format!(
            "its samples unpack to {} GiB, and the limit is {} GiB",
            bytes.div_ceil(1 << 30),
            MAX_SAMPLE_BYTES >> 30
        )));
    }
    Ok((chunks, bytes as u64))
}

impl Body {
    pub(super) fn read(mut self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        let mut scan = Scan { signals: [0; MAX_CHANNELS], mask: 0, levels: None, sample: 0 };
        for (signal, &bit) in (0..).zip(&self.bits).filter(|&(signal, _)| sink.wants(signal)) {
            scan.signals[bit] = signal;
            scan.mask |= 1 << bit;
        }
        // Samples are loaded eight bytes at a time, so the last one has room after it.
        let (mut buffer, mut filled) = (vec![0; BUFFER + 8], 0);
        for name in &self.chunks {
            let mut entry = self.archive.by_name(name).map_err(|cause| damaged(name, 0, &cause))?;
            let (size, mut offset) = (entry.size(), 0);
            loop {
                interrupt::check()?;
                let count = match entry.read(&mut buffer[filled..BUFFER]) {
                    Ok(0) => break,
                    Ok(count) if offset + count as u64 <= size => Ok(count),
                    Ok(_) => Err(damaged(name, size, &"it is longer than the archive says")),
                    Err(cause) => Err(damaged(name, offset, &cause)),
                };
                let count = count.or_else(|fault| sink.settle().and(Err(fault)))?;
                (offset, filled) = (offset + count as u64, filled + count);
                let whole = filled - filled % self.unit;
                scan.run(&buffer, whole, self.unit, sink)?;
                buffer.copy_within(whole..filled, 0);
                filled -= whole;
            }
        }
        sink.time(scan.sample)?;
        if filled == 0 { Ok(Ending::Clean) } else { Err(Fault::cut_off("inside a sample")) }
    }
}

/// Finds the samples in which a wanted channel changes.
struct Scan {
    signals: [SignalId; MAX_CHANNELS],
    mask: u64,
    levels: Option<u64>,
    /// The number of the buffer's first sample.
    sample: u64,
}

impl Scan {
    fn run(
        &mut self,
        buffer: &[u8],
        end: usize,
        unit: usize,
        sink: &mut impl Sink,
    ) -> Result<(), Fault> {
        let load = |at: usize| buffer[at..].first_chunk().map_or(0, |&w| u64::from_le_bytes(w));
        // A word holds several samples, which are all compared with the last one at once.
        let abreast = 8 / unit;
        let spread = (0..abreast).fold(0_u64, |ones, n| ones | 1 << (8 * unit * n));
        let sample_of: [usize; 8] = std::array::from_fn(|byte| byte / unit);
        let (count, masks) = (end / unit, self.mask * spread);
        let mut levels = self.levels.unwrap_or(!load(0) & self.mask);
        let mut index = 0;
        while index < count {
            let differing = (load(index * unit) ^ (levels * spread)) & masks;
            if differing == 0 {
                index += abreast;
                continue;
            }
            index += sample_of[differing.trailing_zeros() as usize / 8];
            if index < count {
                let new = load(index * unit) & self.mask;
                let mut changed = new ^ std::mem::replace(&mut levels, new);
                sink.time(self.sample + index as u64)?;
                while changed != 0 {
                    let bit = changed.trailing_zeros() as usize;
                    let digit = b'0' | (new >> bit & 1) as u8;
                    sink.change(self.signals[bit % MAX_CHANNELS], Value::Scalar(digit))?;
                    changed &= changed - 1;
                }
                index += 1;
            }
        }
        if count > 0 {
            (self.levels, self.sample) = (Some(levels), self.sample + count as u64);
        }
        Ok(())
    }
}
