//! A variable's reference: its name, and the range of bits after it.

/// Splits `name[7:0]`, `name [3]` or VHDL's `name(3)` into the name and its two indices.
pub(super) fn split_range(reference: &str) -> Option<(&str, (i32, i32))> {
    let (name, inside) = match reference.strip_suffix(']') {
        Some(rest) => rest.rsplit_once('[')?,
        None => reference.strip_suffix(')')?.rsplit_once('(')?,
    };
    let (left, right) = inside.split_once(':').unwrap_or((inside, inside));
    let range = (left.trim().parse().ok()?, right.trim().parse().ok()?);
    Some((name.trim_end(), range)).filter(|(name, _)| !name.is_empty())
}
