//! The Tcl text, in which nothing of the user's can become a command.

const COMMENT_COLUMNS: usize = 98;

#[derive(Default)]
pub(super) struct Script {
    text: String,
    faults: Vec<String>,
}

impl Script {
    /// Starts a paragraph.
    pub(super) fn section(&mut self, comment: &str) {
        self.text.push('\n');
        self.comment(comment);
    }

    pub(super) fn comment(&mut self, text: &str) {
        // A backslash at the end of a line would carry the comment over the next command.
        for line in text.replace('\\', "/").lines() {
            let mut column = usize::MAX;
            for word in line.split(' ') {
                if column.saturating_add(word.len()) >= COMMENT_COLUMNS {
                    self.text += if column == usize::MAX { "#" } else { "\n#" };
                    column = 0;
                }
                self.text += &format!(" {word}");
                column += 1 + word.len();
            }
            self.text.push('\n');
        }
    }

    pub(super) fn command(&mut self, command: &str) {
        self.text += &format!("{command}\n");
    }

    /// Says that the design cannot work, however it is placed.
    pub(super) fn fault(&mut self, fault: String) {
        self.comment(&format!("ERROR: {fault}."));
        self.faults.push(fault);
    }

    pub(super) fn finish(self) -> (String, Vec<String>) {
        (self.text, self.faults)
    }
}

/// Picoseconds as a number of nanoseconds.
pub(super) fn ns(ps: i64) -> String {
    format!("{:.3}", ps as f64 / 1e3)
}

pub(super) fn frequency(period: i64) -> String {
    // Four digits hide that the period was rounded.
    let megahertz = format!("{:.3e}", 1e6 / period as f64);
    format!("{} MHz", megahertz.parse::<f64>().unwrap_or_default())
}

/// The command that finds these ports, or these pins of cells if the names have a hierarchy.
pub(super) fn objects(names: &[String]) -> String {
    let getter = if names.iter().all(|name| is_cell_pin(name)) { "get_pins" } else { "get_ports" };
    let is_plain = |c: char| c.is_alphanumeric() || "_./|:*?[]#$~+-<>()".contains(c);
    if names.iter().all(|name| name.chars().all(is_plain)) {
        return format!("[{getter} {{{}}}]", names.join(" "));
    }
    let escape = |c: char| if c.is_alphanumeric() { c.to_string() } else { format!("\\{c}") };
    let words: Vec<String> = names.iter().map(|name| name.chars().map(escape).collect()).collect();
    format!("[{getter} [list {}]]", words.join(" "))
}

pub(super) fn is_cell_pin(name: &str) -> bool {
    name.contains(['/', '|'])
}

/// Refuses what cannot be a name in any netlist, and what a command would take for an option.
pub(super) fn check_name(name: &str) -> Result<String, String> {
    if name.trim().is_empty() || name.starts_with('-') || name.contains(char::is_control) {
        return Err(format!("{name:?} is not the name of a port"));
    }
    Ok(name.to_owned())
}
