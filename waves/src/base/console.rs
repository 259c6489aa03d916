//! Printing on the console, so that no user's text is a command and no report is spoilt.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// Whether an output of some run in this process goes to standard output.
static STDOUT_TAKEN: AtomicBool = AtomicBool::new(false);

/// Sends the console to standard error from now on.
pub(crate) fn leave_stdout() {
    STDOUT_TAKEN.store(true, Ordering::Relaxed);
}

/// Prints [`harmless`] text and a line break: on standard output, unless a report goes there.
pub fn print(text: &str) {
    print_verbatim(&harmless(text));
}

/// A closed pipe must not stop the reports, so it is no error.
pub(crate) fn print_verbatim(text: &str) {
    let line = format!("{text}\n");
    let _ = match STDOUT_TAKEN.load(Ordering::Relaxed) {
        true => io::stderr().write_all(line.as_bytes()),
        false => io::stdout().write_all(line.as_bytes()),
    };
}

/// Text of any number of lines, none of which a CI runner or a terminal takes for a command.
pub fn harmless(text: &str) -> String {
    text.lines().map(one_line).collect::<Vec<_>>().join("\n")
}

/// [`harmless`] text with no line break, so that it cannot pose as a line of ours either.
pub fn one_line(text: &str) -> String {
    // GitLab's section markers need a carriage return and an escape, which go here.
    let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    let mut line = without_inline_commands(&text.replace(breaks, " "));
    // GitHub looks for `::` behind any blank or invisible characters.
    let start = line.find(|c: char| c.is_alphanumeric() || c.is_ascii_graphic()).unwrap_or(0);
    if line[start..].starts_with("::") {
        line.insert(start + 1, ' ');
    }
    line
}

/// Breaks up the commands that count anywhere in a line: GitHub's `##[`, Azure's `##vso[`,
/// TeamCity's `##teamcity[` and GitLab's sections.
pub(crate) fn without_inline_commands(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for piece in text.split_inclusive('#') {
        let after_word = piece.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        if safe.ends_with("##") && after_word.starts_with('[') {
            safe.push(' ');
        }
        safe += piece;
    }
    safe.replace("section_start:", "section_start :").replace("section_end:", "section_end :")
}
