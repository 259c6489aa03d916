//! The settings: one set of names for every front end.

use std::path::PathBuf;

use crate::base::{Error, Time, suggest, text};
use crate::image::ImageOptions;
use crate::memory::Fault;

/// The chip's state at time zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Powered long ago, and idle.
    Standby,
    /// The supply became valid at time zero.
    Cold,
    /// In deep power-down.
    Asleep,
    /// Anything, even in a cycle: the recording tells. A live model starts in standby.
    Unknown,
    /// In continuous read on two lines, as a warm reset of the controller can leave it.
    ContinuousDual,
    /// The same on four lines.
    ContinuousQuad,
    /// In QPI.
    Qpi,
    /// Taking four address bytes.
    FourByte,
    /// At the start of its smallest erase.
    Busy,
}

impl Start {
    /// Every state, with its name as a setting.
    #[doc(hidden)]
    pub const ALL: [(&str, Start); 9] = [
        ("standby", Start::Standby),
        ("cold", Start::Cold),
        ("asleep", Start::Asleep),
        ("unknown", Start::Unknown),
        ("continuous-dual", Start::ContinuousDual),
        ("continuous-quad", Start::ContinuousQuad),
        ("qpi", Start::Qpi),
        ("four-byte", Start::FourByte),
        ("busy", Start::Busy),
    ];
}

/// How long cycles take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Corner {
    /// The typical time.
    Typ,
    /// The maximum.
    Max,
    /// Anywhere between the two, anew for each cycle.
    Random,
}

/// A row of [`Settings::ALL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingInfo {
    /// The name, in snake case.
    pub name: &'static str,
    /// The kind of value: `FILE`, `TIME`, `NUMBER`, `BOOL`, `LIST`, `HEX`, or choices with `|`.
    pub value: &'static str,
    /// What it does.
    pub meaning: &'static str,
    /// Its default, in words.
    pub default: &'static str,
}

impl SettingInfo {
    /// A row, for tables of further names.
    #[doc(hidden)]
    pub const fn new(
        name: &'static str,
        value: &'static str,
        meaning: &'static str,
        default: &'static str,
    ) -> SettingInfo {
        SettingInfo { name, value, meaning, default }
    }
}

/// How the chip and its board behave. [`Settings::ALL`] describes each field.
///
/// ```
/// let mut settings = norvip::Settings::default();
/// settings.busy_scale = 0.01;
/// settings.set("sample_delay", "4ns")?;
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The file loaded into the array.
    pub image: Option<PathBuf>,
    /// How it is read: the `image_*` settings.
    pub image_options: ImageOptions,
    /// The state at time zero; `None` is standby, or unknown for a capture.
    pub start: Option<Start>,
    /// How long cycles take.
    pub corner: Corner,
    /// A factor on write, program and erase cycles.
    pub busy_scale: f64,
    /// How long after rising C the controller samples.
    pub sample_delay: Time,
    /// The round-trip delay added to the outputs.
    pub board_delay: Time,
    /// The sampling period of a capture; `None` leaves it to the file.
    pub resolution: Option<Time>,
    /// For everything random.
    pub seed: u64,
    /// The file of accepted violations. The reports apply it, not the model.
    pub waivers: Option<PathBuf>,
    /// Faults present from the start.
    pub faults: Vec<Fault>,
    /// The numbers of the blocks that start protected, on a parallel part that has such blocks.
    pub protected_blocks: Vec<u32>,
    /// The first value of the status registers of an SPI part, with the first in the low byte.
    pub status: Option<u32>,
    /// The first value of the QE bit.
    pub quad_enable: Option<bool>,
    /// Whether mode bits can start continuous read.
    pub continuous_read: bool,
    /// The unique id or customer bytes of an SPI part.
    pub unique_id: Option<Vec<u8>>,
    /// The board has resistors, so a data line that nobody drives is 1.
    pub pull_up: bool,
    /// Every array read of an SPI part carries a whole multiple of this many bytes.
    pub read_multiple: Option<u32>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            image: None,
            image_options: ImageOptions::default(),
            start: None,
            corner: Corner::Typ,
            busy_scale: 1.0,
            sample_delay: Time::ZERO,
            board_delay: Time::ZERO,
            resolution: None,
            seed: 1,
            waivers: None,
            faults: Vec::new(),
            protected_blocks: Vec::new(),
            status: None,
            quad_enable: None,
            continuous_read: true,
            unique_id: None,
            pull_up: false,
            read_multiple: None,
        }
    }
}

const LONGEST_DELAY: Time = Time::from_ms(1);

impl Settings {
    /// Every name that [`Settings::set`] takes.
    #[rustfmt::skip]
    #[doc(hidden)]
    pub const ALL: &[SettingInfo] = &[
        SettingInfo::new("image", "FILE", "File loaded into the array", "erased; unknown in a recorded trace"),
        SettingInfo::new("image_format", "auto|raw|readmemh|ihex|srec|elf|readmemb|uf2|bit|mif|coe|dfu", "Format of the image", "found from its content"),
        SettingInfo::new("image_offset", "NUMBER", "Array address at which the image starts", "0"),
        SettingInfo::new("image_base", "NUMBER", "Bus address of the flash, taken off the addresses in the image", "0"),
        SettingInfo::new("image_width", "NUMBER", "Bytes in a word of a text image", "1"),
        SettingInfo::new("image_byte_order", "little|big", "Byte order of those words", "little"),
        SettingInfo::new("start", "standby|cold|asleep|unknown|continuous-dual|continuous-quad|qpi|four-byte|busy", "State at time 0: powered long ago, just powered, not known, or as a warm reset of the controller can leave it", "standby; unknown for a capture"),
        SettingInfo::new("corner", "typ|max|random", "Cycle times: typical, maximum, or anywhere between them", "typ"),
        SettingInfo::new("busy_scale", "NUMBER", "Factor on write, program and erase cycles, and on nothing else", "1"),
        SettingInfo::new("sample_delay", "TIME", "How long after rising C, or after the start of a parallel read, the controller samples", "0"),
        SettingInfo::new("board_delay", "TIME", "Round-trip delay added to the flash's outputs", "0"),
        SettingInfo::new("resolution", "TIME", "Sampling period of a logic-analyser capture", "from the file's header, else 0"),
        SettingInfo::new("seed", "NUMBER", "Seed for everything random", "1"),
        SettingInfo::new("waivers", "FILE", "File of accepted violations, each with a reason", "none"),
        SettingInfo::new("faults", "LIST", "Faults, with commas between: stuck:ADDRESS:BIT=LEVEL, flip:RATE, fail[:N], hang[:N], absent, worn:N", "none"),
        SettingInfo::new("protected_blocks", "LIST", "Numbers of the parallel part's blocks that start protected, with commas between", "none"),
        SettingInfo::new("status", "NUMBER", "First value of an SPI part's writable status bits, with register 1 in the low byte", "as delivered"),
        SettingInfo::new("quad_enable", "BOOL", "First value of the QE bit", "as delivered"),
        SettingInfo::new("continuous_read", "BOOL", "Whether the mode bits of a read may skip the next opcode; if not, asking for that is an error", "true"),
        SettingInfo::new("unique_id", "HEX", "Unique id or customer bytes of an SPI part", "zeros"),
        SettingInfo::new("pull_up", "BOOL", "The board has resistors, so a data line that nobody drives is 1", "false"),
        SettingInfo::new("read_multiple", "NUMBER", "Bytes of which every array read of an SPI part carries a whole multiple; 0 for any length", "0"),
    ];

    /// Sets one setting from text. The name's letter case is ignored, and `-` is `_`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let name = name.trim().to_ascii_lowercase().replace('-', "_");
        if !Settings::ALL.iter().any(|info| info.name == name) {
            let hint = suggest::hint(&name, Settings::ALL.iter().map(|info| info.name));
            return Err(Error::Setting { name, message: format!("no such setting; {hint}") });
        }
        if name.starts_with("image_") {
            return self.image_options.set(&name, value);
        }
        let mut changed = self.clone();
        changed.parse(&name, value).map_err(|message| Error::Setting { name, message })?;
        changed.validate()?;
        *self = changed;
        Ok(())
    }

    fn parse(&mut self, name: &str, value: &str) -> Result<(), String> {
        let not = |expected: &str| format!("\"{value}\" is not {expected}");
        let time = || value.parse::<Time>().map_err(|error| error.to_string());
        let flag = || text::flag(value).ok_or_else(|| not("true or false"));
        let path = || (!value.is_empty()).then(|| PathBuf::from(value));
        let small = |text: &str| text::number(text).and_then(|n| u32::try_from(n).ok());
        let list = || value.split([',', ' ']).filter(|item| !item.is_empty());
        match name {
            "image" => self.image = path(),
            "start" => self.start = Some(suggest::choose(&value.replace('_', "-"), Start::ALL)?),
            "corner" => {
                let choices =
                    [("typ", Corner::Typ), ("max", Corner::Max), ("random", Corner::Random)];
                self.corner = suggest::choose(value, choices)?;
            }
            "busy_scale" => {
                self.busy_scale = value.trim().parse().map_err(|_| not("a number, such as 0.01"))?
            }
            "sample_delay" => self.sample_delay = time()?,
            "board_delay" => self.board_delay = time()?,
            "resolution" => self.resolution = Some(time()?),
            "seed" => self.seed = text::number(value).ok_or_else(|| not("a whole number"))?,
            "waivers" => self.waivers = path(),
            "faults" => {
                let faults: Result<_, Error> = list().map(str::parse).collect();
                self.faults = faults.map_err(|error| error.to_string())?;
            }
            "protected_blocks" => {
                let blocks: Option<_> = list().map(small).collect();
                self.protected_blocks =
                    blocks.ok_or_else(|| not("a list of block numbers, such as 0,7"))?;
            }
            "status" => {
                self.status = Some(small(value).ok_or_else(|| not("a number, such as 0x1C"))?)
            }
            "quad_enable" => self.quad_enable = Some(flag()?),
            "continuous_read" => self.continuous_read = flag()?,
            "pull_up" => self.pull_up = flag()?,
            "read_multiple" => {
                let bytes = small(value).ok_or_else(|| not("a number of bytes, such as 4"))?;
                self.read_multiple = Some(bytes).filter(|&bytes| bytes > 0);
            }
            _ => {
                self.unique_id = Some(
                    text::hex_bytes(value).ok_or_else(|| not("bytes in hex, such as 0123ABCD"))?,
                )
            }
        }
        Ok(())
    }

    /// Checks the values that need no part to judge them.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if !(0.0..=1e6).contains(&self.busy_scale) {
            let message = format!("{} is not between 0 and 1000000", self.busy_scale);
            return Err(Error::setting("busy_scale", message));
        }
        for (name, delay) in
            [("sample_delay", self.sample_delay), ("board_delay", self.board_delay)]
        {
            if delay > LONGEST_DELAY {
                return Err(Error::setting(
                    name,
                    format!("{delay} is longer than the limit of {LONGEST_DELAY}"),
                ));
            }
        }
        Ok(())
    }
}
