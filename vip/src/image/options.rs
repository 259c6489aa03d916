//! How an image is read and placed.

use std::path::Path;
use std::str::FromStr;

use crate::base::{Error, text};

/// The format of a memory image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// The bytes themselves.
    Raw,
    /// Text for Verilog's `$readmemh`, as from `objcopy -O verilog`.
    Readmemh,
    /// Intel HEX, which `.mcs` files are too.
    IntelHex,
    /// Motorola S-records.
    SRecord,
    /// A linked ELF file. It can be loaded but not dumped.
    Elf,
    /// Text for Verilog's `$readmemb`. It is never detected, and like those below never dumped.
    Readmemb,
    /// UF2, as for the RP2040.
    Uf2,
    /// A Xilinx bitstream behind its header.
    Bit,
    /// Quartus's memory initialization file.
    Mif,
    /// Vivado's coefficient file.
    Coe,
    /// ST's DfuSe container, or plain data before a DFU suffix.
    Dfu,
}

impl ImageFormat {
    /// The format that a dump to `path` takes: by its extension, and raw if that says nothing.
    pub fn for_dump(path: &Path) -> Self {
        match extension(path).as_str() {
            "hex" | "ihex" | "ihx" | "mcs" => Self::IntelHex,
            "mem" | "memh" | "vmem" | "vh" | "vhx" | "verilog" => Self::Readmemh,
            "srec" | "mot" | "s19" | "s28" | "s37" => Self::SRecord,
            "elf" => Self::Elf,
            _ => Self::Raw,
        }
    }

    /// Whether the name promises a text image, of our formats or of another tool's.
    pub(super) fn is_text_name(path: &Path) -> bool {
        !matches!(Self::for_dump(path), Self::Raw | Self::Elf)
            || matches!(extension(path).as_str(), "coe" | "mif")
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Raw => "raw bytes",
            Self::Readmemh => "$readmemh text",
            Self::IntelHex => "Intel HEX",
            Self::SRecord => "S-records",
            Self::Elf => "ELF",
            Self::Readmemb => "$readmemb text",
            Self::Uf2 => "UF2",
            Self::Bit => "a Xilinx .bit file",
            Self::Mif => "a .mif file",
            Self::Coe => "a .coe file",
            Self::Dfu => "a DFU file",
        }
    }
}

impl FromStr for ImageFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "raw" | "bin" | "binary" => Ok(Self::Raw),
            "readmemh" | "$readmemh" | "verilog" => Ok(Self::Readmemh),
            "ihex" | "mcs" => Ok(Self::IntelHex),
            "srec" => Ok(Self::SRecord),
            "elf" => Ok(Self::Elf),
            "readmemb" | "$readmemb" => Ok(Self::Readmemb),
            "uf2" => Ok(Self::Uf2),
            "bit" => Ok(Self::Bit),
            "mif" => Ok(Self::Mif),
            "coe" => Ok(Self::Coe),
            "dfu" | "dfuse" => Ok(Self::Dfu),
            _ => Err(refuse(
                "image_format",
                format!(
                    "`{text}` is not one of raw, readmemh, ihex, srec, elf, readmemb, uf2, bit, \
                     mif, coe and dfu"
                ),
            )),
        }
    }
}

/// The order in the array of the bytes of a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ByteOrder {
    /// The word's last two digits go to the lowest address.
    #[default]
    Little,
    /// The word's first two digits go to the lowest address.
    Big,
}

impl FromStr for ByteOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "little" => Ok(Self::Little),
            "big" => Ok(Self::Big),
            _ => Err(refuse("image_byte_order", format!("`{text}` is neither little nor big"))),
        }
    }
}

/// How an image is read, and where it goes: a byte at address `a` of the file lands at
/// `a - base + offset` in the array.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImageOptions {
    /// The format, or `None` to detect it by content.
    pub format: Option<ImageFormat>,
    /// The array address at which the image starts.
    pub offset: u32,
    /// The bus address for which the image was linked. Data with no address starts there.
    pub base: u64,
    /// Bytes in a word of a text image, from 1 to 16.
    pub width: u8,
    /// The order of the bytes of a word.
    pub byte_order: ByteOrder,
}

impl Default for ImageOptions {
    fn default() -> Self {
        Self { format: None, offset: 0, base: 0, width: 1, byte_order: ByteOrder::default() }
    }
}

impl ImageOptions {
    pub(super) const MAX_WIDTH: u8 = 16;

    /// Sets `image_format`, `image_offset`, `image_base`, `image_width` or `image_byte_order`
    /// from its text.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), Error> {
        match name {
            "image_format" if text.trim().eq_ignore_ascii_case("auto") => self.format = None,
            "image_format" => self.format = Some(text.parse()?),
            "image_offset" => self.offset = address(name, text)?,
            "image_base" => self.base = address(name, text)?,
            "image_width" => {
                self.width = text::number(text.trim())
                    .and_then(|width| u8::try_from(width).ok())
                    .filter(|&width| is_width(width))
                    .ok_or_else(|| bad_width(text))?;
            }
            "image_byte_order" => self.byte_order = text.parse()?,
            _ => {
                return Err(refuse(
                    name,
                    "an image has only image_format, image_offset, image_base, image_width and \
                     image_byte_order"
                        .into(),
                ));
            }
        }
        Ok(())
    }

    /// The fields are public, so they may not have come through [`set`](Self::set).
    pub(super) fn validate(&self) -> Result<(), Error> {
        if is_width(self.width) { Ok(()) } else { Err(bad_width(&self.width.to_string())) }
    }
}

pub(super) fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}

fn address<T: TryFrom<u64>>(name: &str, text: &str) -> Result<T, Error> {
    text::number(text.trim()).and_then(|number| T::try_from(number).ok()).ok_or_else(|| {
        let bits = 8 * size_of::<T>();
        let message = format!("`{text}` is not a {bits}-bit address such as 0x10000 or 65536");
        refuse(name, message)
    })
}

fn is_width(width: u8) -> bool {
    (1..=ImageOptions::MAX_WIDTH).contains(&width)
}

fn bad_width(text: &str) -> Error {
    let most = ImageOptions::MAX_WIDTH;
    refuse(
        "image_width",
        format!("`{text}` is not a number of bytes from 1 to {most}; a 32-bit word is 4"),
    )
}

fn refuse(name: &str, message: String) -> Error {
    Error::Setting { name: name.into(), message }
}
