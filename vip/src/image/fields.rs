//! Reads the fields of a binary container in order, and names the offset of one that is missing.

pub(super) struct Fields<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Fields<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    pub(super) fn offset(&self) -> usize {
        self.offset
    }

    pub(super) fn left(&self) -> usize {
        self.bytes.len() - self.offset
    }

    pub(super) fn take(&mut self, length: usize, what: &str) -> Result<&'a [u8], String> {
        let (offset, left) = (self.offset, self.left());
        let field = self.bytes[offset..].get(..length).ok_or_else(|| {
            format!(
                "offset {offset:#x}: the file is damaged or cut off: {what} needs {length} bytes, \
                 and {left} are left"
            )
        })?;
        self.offset += length;
        Ok(field)
    }

    pub(super) fn array<const N: usize>(&mut self, what: &str) -> Result<[u8; N], String> {
        let field = self.take(N, what)?;
        Ok(std::array::from_fn(|index| field[index]))
    }
}
