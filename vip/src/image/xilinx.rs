//! Xilinx `.bit` files: a header of lettered fields, of which the last is the bitstream.

use super::Layout;
use super::fields::Fields;

pub(super) const MAGIC: &[u8] = b"\x00\x09\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\x00\x00\x01";

pub(super) fn parse(bytes: &[u8], layout: &mut Layout) -> Result<(), String> {
    if !bytes.starts_with(MAGIC) {
        return Err("offset 0x0: this is not the header of a Xilinx .bit file; other makers' \
                    bitstreams go into the flash as they are, with image_format raw"
            .into());
    }
    let mut fields = Fields::new(bytes);
    fields.take(MAGIC.len(), "the header")?;
    loop {
        let offset = fields.offset();
        match fields.array("the next field")? {
            [b'e'] => break,
            [b'a'..=b'd'] => {
                let length = u16::from_be_bytes(fields.array("a field's length")?);
                fields.take(length.into(), "a field of the header")?;
            }
            [key] => {
                return Err(format!("offset {offset:#x}: {key:02X}h is no field of a .bit header"));
            }
        }
    }
    let length = u32::from_be_bytes(fields.array("the bitstream's length")?);
    let bitstream = fields.take(length as usize, "the bitstream")?;
    match fields.left() {
        0 => layout.place_whole(bitstream),
        left => Err(format!("offset {:#x}: {left} bytes follow the bitstream", fields.offset())),
    }
}
