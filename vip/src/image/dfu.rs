//! USB DFU files: ST's DfuSe container with its addresses, or plain data. Both end in a suffix.

use super::Layout;
use super::fields::Fields;

pub(super) const MAGIC: &[u8] = b"DfuSe\x01";

const SUFFIX_BYTES: usize = 16;

/// Between a target's signature and its number of elements: its setting, name and size.
const TARGET_DETAILS: usize = 1 + 4 + 255 + 4;

/// The bytes before the suffix, if there is one, and whether its checksum is right.
fn split_suffix(bytes: &[u8]) -> Option<(&[u8], bool)> {
    let (checked, stated) = bytes.split_last_chunk()?;
    let [.., b'U', b'F', b'D', length] = *checked else { return None };
    let end = bytes.len().checked_sub(usize::from(length).max(SUFFIX_BYTES))?;
    Some((&bytes[..end], !crc32fast::hash(checked) == u32::from_le_bytes(*stated)))
}

pub(super) fn has_suffix(bytes: &[u8]) -> bool {
    split_suffix(bytes).is_some_and(|(_, is_right)| is_right)
}

pub(super) fn parse(bytes: &[u8], layout: &mut Layout) -> Result<(), String> {
    let body = match split_suffix(bytes) {
        Some((body, true)) => body,
        Some(_) => return Err(format!("offset {:#x}: bad checksum", bytes.len() - 4)),
        None if bytes.starts_with(MAGIC) => bytes,
        None => return Err("offset 0x0: neither a DfuSe prefix nor a DFU suffix is there".into()),
    };
    if !body.starts_with(MAGIC) {
        return layout.place_whole(body);
    }
    // A file often fills the microcontroller's own flash or option bytes too.
    let (ours, others): (Vec<_>, Vec<_>) = elements(body)?
        .into_iter()
        .partition(|element| layout.touches(element.address, element.data.len() as u64));
    if let Some(other) = others.first() {
        layout.note(format!(
            "its data at {:#x}{} is for another memory, and is left out",
            other.address,
            if others.len() > 1 { " and elsewhere" } else { "" }
        ));
    }
    // With nothing inside the array, the highest address is the likeliest to be the flash's.
    let stray = others.into_iter().max_by_key(|other| other.address).filter(|_| ours.is_empty());
    ours.into_iter().chain(stray).try_for_each(|Element { offset, address, data }| {
        layout.place(address, data).map_err(|message| format!("offset {offset:#x}: {message}"))
    })
}

struct Element<'a> {
    offset: usize,
    address: u64,
    data: &'a [u8],
}

/// Writers disagree on what the stated sizes cover, so only the counts are followed.
fn elements(body: &[u8]) -> Result<Vec<Element<'_>>, String> {
    let mut fields = Fields::new(body);
    let [.., targets]: [u8; 11] = fields.array("the prefix")?;
    let mut elements = Vec::new();
    for _ in 0..targets {
        let offset = fields.offset();
        if fields.array("a target")? != *b"Target" {
            return Err(format!("offset {offset:#x}: a target starts with `Target`"));
        }
        fields.take(TARGET_DETAILS, "a target")?;
        for _ in 0..u32::from_le_bytes(fields.array("a target")?) {
            let offset = fields.offset();
            let address = u32::from_le_bytes(fields.array("an element's address")?).into();
            let length = u32::from_le_bytes(fields.array("an element's size")?);
            let data = fields.take(length as usize, "an element")?;
            elements.extend((length > 0).then_some(Element { offset, address, data }));
        }
    }
    match fields.left() {
        0 => Ok(elements),
        left => Err(format!(
            "offset {:#x}: {left} bytes follow the last element, and are no DFU suffix",
            fields.offset()
        )),
    }
}
