//! Near names for a misspelt one. Shared with norvip's other crates; not a stable interface.

/// Up to four of `names` that resemble `wrong`, the nearest first.
pub fn near<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let wrong: String = wrong.to_lowercase().chars().take(64).collect();
    let likeness = |name: &'a str| (strsim::jaro_winkler(&wrong, &name.to_lowercase()), name);
    let mut scored: Vec<_> = names.into_iter().map(likeness).filter(|s| s.0 > 0.8).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(4).map(|(_, name)| name).collect()
}

/// "did you mean a or b?", or the whole list when nothing is near.
pub fn hint<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match near(wrong, names.iter().copied()).as_slice() {
        [] => format!("the choices are {}", names.join(", ")),
        [one] => format!("did you mean {one}?"),
        [most @ .., last] => format!("did you mean {} or {last}?", most.join(", ")),
    }
}

/// The value that `text` names, in any letter case; otherwise a message with the choices.
pub fn choose<'a, T>(
    text: &str,
    choices: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<T, String> {
    find(text, choices).map_err(|hint| format!("\"{text}\" is not known; {hint}"))
}

/// The same, with only the [`hint`] as the error.
pub(crate) fn find<'a, T>(
    text: &str,
    choices: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<T, String> {
    let mut passed = Vec::new();
    for (name, value) in choices {
        if name.eq_ignore_ascii_case(text.trim()) {
            return Ok(value);
        }
        passed.push(name);
    }
    Err(hint(text, passed))
}
