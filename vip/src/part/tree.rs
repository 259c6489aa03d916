//! A part file as a tree that remembers where each value was written, through `extends` and grades.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::time::split_quantity;
use crate::base::{Error, Time, suggest, text};

/// Where built-in files claim to be, in messages.
pub(super) const BUILT_IN: &str = "<built-in>";

/// Deeper than any part file needs.
const DEEPEST: usize = 8;

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    /// With its spelling, so that hex stays hex when printed.
    Integer(i64, String),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<Node>),
}

/// A value with its key and place.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub key: String,
    value: Value,
    file: Arc<Path>,
    line: usize,
    /// The `source` beside it, or of the nearest table around it that has one.
    source: Option<&'static str>,
}

struct Parser<'a> {
    text: &'a str,
    file: Arc<Path>,
    line_ends: Vec<usize>,
}

impl Parser<'_> {
    fn node(
        &self,
        key: &str,
        value: &Spanned<DeValue>,
        source: Option<&'static str>,
        depth: usize,
    ) -> Result<Node, Error> {
        let line = self.line_ends.partition_point(|&end| end < value.span().start) + 1;
        let mut node = Node {
            key: key.to_owned(),
            value: Value::Flag(false),
            file: self.file.clone(),
            line,
            source,
        };
        if depth > DEEPEST {
            return Err(node.error(format!("values are nested more than {DEEPEST} deep")));
        }
        node.value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Integer(integer) => {
                let number = i64::from_str_radix(integer.as_str(), integer.radix());
                let number = number.map_err(|_| node.error("the number is too large"))?;
                Value::Integer(number, self.text[value.span()].to_owned())
            }
            // No key takes these; as text they get the message of the key that they stand at.
            DeValue::Float(_) | DeValue::Datetime(_) => {
                Value::Text(self.text[value.span()].to_owned())
            }
            DeValue::Array(items) => {
                let items = items.iter().map(|item| self.node(key, item, source, depth + 1));
                Value::List(items.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let own = entries
                    .iter()
                    .position(|(key, _)| key.get_ref().eq_ignore_ascii_case("source"));
                if let Some((key, value)) = own.map(|index| entries.remove(index)) {
                    node.source = Some(self.node(key.get_ref(), value, None, depth + 1)?.name()?);
                }
                let mut children: Vec<Node> = Vec::new();
                for (key, value) in entries {
                    let child = self.node(key.get_ref(), value, node.source, depth + 1)?;
                    if children.iter().any(|other| other.is(&child.key)) {
                        return Err(child.error("the key stands twice"));
                    }
                    if children.len() >= 1024 {
                        return Err(child.error("a table has at most 1024 keys"));
                    }
                    children.push(child);
                }
                Value::Table(children)
            }
        };
        Ok(node)
    }
}

impl Node {
    pub(crate) fn parse(text: &str, file: &Path) -> Result<Node, Error> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let table = DeTable::parse(text).map_err(|error| Error::File {
            path: file.to_owned(),
            line: error.span().map(|span| line_ends.partition_point(|&end| end < span.start) + 1),
            message: error.message().to_owned(),
        })?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        Parser { text, file: file.into(), line_ends }.node("", &root, None, 0)
    }

    /// An error at this value's line.
    pub(crate) fn error(&self, message: impl AsRef<str>) -> Error {
        let (path, message) = (self.file.to_path_buf(), message.as_ref());
        match self.key.as_str() {
            "" => Error::File { path, line: None, message: message.to_owned() },
            key => {
                Error::File { path, line: Some(self.line), message: format!("{key}: {message}") }
            }
        }
    }

    pub(crate) fn file(&self) -> &Path {
        &self.file
    }

    /// Whether it comes from a built-in part rather than from the user's file.
    pub(crate) fn is_builtin(&self) -> bool {
        self.file.starts_with(BUILT_IN)
    }

    /// Of two values that contradict each other, the one that the user wrote.
    pub(crate) fn or_user<'a>(&'a self, other: &'a Node) -> &'a Node {
        if self.is_builtin() { other } else { self }
    }

    fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    /// The datasheet table that it came from, or else the file's name.
    pub(crate) fn source(&self) -> &'static str {
        self.source.unwrap_or_else(|| {
            text::intern(&self.file.file_name().unwrap_or_default().to_string_lossy())
        })
    }

    /// Lays `over` on top: tables merge key by key, `false` removes what is no flag itself, and the
    /// rest is replaced. Built-in figures with no source take that of the table which they join.
    pub(crate) fn merge(&mut self, over: Node) {
        if !(self.is_table() && over.is_table()) {
            *self = over;
            return;
        }
        let is_builtin = over.is_builtin();
        if is_builtin {
            self.lend_source(over.source);
        }
        let (Value::Table(entries), Value::Table(newer)) = (&mut self.value, over.value) else {
            return;
        };
        for mut entry in newer {
            if is_builtin {
                entry.lend_source(self.source);
            }
            // An instruction's `qpi = false` means more than leaving the key out.
            let removes = |old: &Node| {
                matches!(entry.value, Value::Flag(false))
                    && old.flag().is_err()
                    && !(old.is_table() && (old.is("qpi") || old.is("dual")))
            };
            match entries.iter().position(|old| old.is(&entry.key)) {
                Some(index) if removes(&entries[index]) => drop(entries.remove(index)),
                Some(index) => entries[index].merge(entry),
                None => entries.push(entry),
            }
        }
        let source = over.source.or(self.source.filter(|_| is_builtin));
        (self.file, self.line, self.source) = (over.file, over.line, source);
    }

    fn lend_source(&mut self, source: Option<&'static str>) {
        if self.source.is_none() && source.is_some() {
            self.source = source;
            if let Value::Table(children) | Value::List(children) = &mut self.value {
                children.iter_mut().for_each(|child| child.lend_source(source));
            }
        }
    }

    /// Moves the items of the list `more` to the end of the list `key`.
    pub(crate) fn append(&mut self, key: &str, more: &str) -> Result<(), Error> {
        let Some(mut more) = self.remove(more) else { return Ok(()) };
        let earlier = self.optional(key, Node::list)?.unwrap_or_default();
        (more.value, more.key) = (Value::List([earlier, more.list()?].concat()), key.to_owned());
        self.insert(more);
        Ok(())
    }

    /// A table with this value's key and place, which holds the value under `key`.
    pub(crate) fn wrapped_as(&self, key: &str) -> Node {
        let inner = Node { key: key.to_owned(), ..self.clone() };
        Node { value: Value::Table(vec![inner]), ..self.clone() }
    }

    /// Takes a key out of a table.
    pub(crate) fn remove(&mut self, key: &str) -> Option<Node> {
        let Value::Table(entries) = &mut self.value else { return None };
        entries.iter().position(|entry| entry.is(key)).map(|index| entries.remove(index))
    }

    /// Sets a key of a table to a text.
    pub(crate) fn set_text(&mut self, key: &str, text: &str) {
        let value = Value::Text(text.to_owned());
        self.insert(Node {
            key: key.to_owned(),
            value,
            file: self.file.clone(),
            line: 1,
            source: None,
        });
    }

    /// Puts a value first in a table, in place of any with its key.
    pub(crate) fn insert(&mut self, node: Node) {
        self.remove(&node.key);
        if let Value::Table(entries) = &mut self.value {
            entries.insert(0, node);
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.value, Value::Table(_))
    }

    /// The entries of a table whose keys are the user's to choose.
    pub(crate) fn entries(&self) -> Result<&[Node], Error> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.error("expected a table")),
        }
    }

    /// Refuses a table with any key but these, so that a misspelt key is never passed over.
    pub(crate) fn only(&self, keys: &[&str]) -> Result<&Node, Error> {
        match self.entries()?.iter().find(|entry| !keys.iter().any(|key| entry.is(key))) {
            Some(odd) => Err(odd
                .error(format!("unknown key; {}", suggest::hint(&odd.key, keys.iter().copied())))),
            None => Ok(self),
        }
    }

    /// An optional entry of a table. Letter case is ignored.
    pub(crate) fn get(&self, key: &str) -> Option<&Node> {
        self.entries().ok()?.iter().find(|entry| entry.is(key))
    }

    /// A required entry of a table.
    pub(crate) fn need(&self, key: &str) -> Result<&Node, Error> {
        self.entries()?;
        self.get(key).ok_or_else(|| self.error(format!("the key {key} is missing")))
    }

    /// Reads an optional entry: `table.optional("hold", Node::flag)?`.
    pub(crate) fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// A table in which every key is optional, and which may be missing itself.
    pub(crate) fn section(&self, key: &str) -> Result<Cow<'_, Node>, Error> {
        let Some(table) = self.get(key) else {
            let (key, value, file) = (key.to_owned(), Value::Table(Vec::new()), self.file.clone());
            return Ok(Cow::Owned(Node { key, value, file, line: 1, source: None }));
        };
        table.entries().map(|_| Cow::Borrowed(table))
    }

    /// Whether an optional flag is there and true.
    pub(crate) fn is_set(&self, key: &str) -> Result<bool, Error> {
        Ok(self.optional(key, Node::flag)?.unwrap_or(false))
    }

    /// An optional number from 1 to `last`.
    pub(crate) fn count(&self, key: &str, last: u8) -> Result<Option<u8>, Error> {
        self.optional(key, |node| node.one_to(last))
    }

    pub(crate) fn one_to(&self, last: u8) -> Result<u8, Error> {
        let number = self.byte().ok().filter(|number| (1..=last).contains(number));
        number.ok_or_else(|| self.error(format!("expected a whole number from 1 to {last}")))
    }

    /// A size that is a power of two.
    pub(crate) fn unit(&self) -> Result<u32, Error> {
        match self.size()? {
            size if size.is_power_of_two() => Ok(size),
            size => Err(self.error(format!("{size} bytes is not a power of two"))),
        }
    }

    pub(crate) fn list(&self) -> Result<&[Node], Error> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.error("expected a list in square brackets")),
        }
    }

    pub(crate) fn text(&self) -> Result<&str, Error> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.error("expected text in quotes")),
        }
    }

    /// One line of text, kept for good.
    pub(crate) fn name(&self) -> Result<&'static str, Error> {
        let text = self.text()?.trim();
        if text.is_empty() || text.len() > 400 || text.contains(char::is_control) {
            return Err(self.error("expected one line of 1 to 400 characters"));
        }
        Ok(text::intern(text))
    }

    pub(crate) fn flag(&self) -> Result<bool, Error> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.error("expected true or false")),
        }
    }

    /// A whole number from 0 to `max`.
    pub(crate) fn number(&self, max: u32) -> Result<u32, Error> {
        match self.value {
            Value::Integer(number, _) if (0..=i64::from(max)).contains(&number) => {
                Ok(number as u32)
            }
            _ => Err(self.error(format!("expected a whole number from 0 to {max}"))),
        }
    }

    pub(crate) fn byte(&self) -> Result<u8, Error> {
        Ok(self.number(0xFF)? as u8)
    }

    /// A list of bytes, or the same as hex in quotes.
    pub(crate) fn bytes(&self) -> Result<Vec<u8>, Error> {
        match &self.value {
            Value::Text(hex) => text::hex_bytes(hex)
                .ok_or_else(|| self.error("expected bytes, such as [0xEF, 0x40, 0x18]")),
            _ => self.list()?.iter().map(Node::byte).collect(),
        }
    }

    pub(crate) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        suggest::choose(self.text()?, choices.iter().copied())
            .map_err(|message| self.error(message))
    }

    /// A quantity that `parse` reads from text with a unit.
    pub(crate) fn quantity(&self, parse: fn(&str) -> Result<Time, Error>) -> Result<Time, Error> {
        let (Value::Text(text) | Value::Integer(_, text)) = &self.value else {
            return Err(self.error("expected a number with its unit, in quotes"));
        };
        parse(text).map_err(|error| self.error(error.to_string()))
    }

    pub(crate) fn time(&self) -> Result<Time, Error> {
        self.quantity(str::parse)
    }

    /// A number of bytes, plain or as `"64KiB"`, from 1 byte to 256 MiB.
    pub(crate) fn size(&self) -> Result<u32, Error> {
        let bytes = match &self.value {
            Value::Integer(bytes, _) => u128::try_from(*bytes).ok(),
            Value::Text(text) => split_quantity(text).and_then(|(digits, decimals, unit)| {
                let units =
                    [("B", 0), ("KiB", 10), ("MiB", 20), ("Kbit", 7), ("Mbit", 17), ("Gbit", 27)];
                let (scaled, divisor) =
                    (digits << suggest::choose(unit, units).ok()?, 10u128.pow(decimals));
                (scaled % divisor == 0).then_some(scaled / divisor)
            }),
            _ => None,
        };
        let bytes = bytes.filter(|bytes| (1..=1 << 28).contains(bytes));
        let wrong = "expected a size from 1 byte to 256 MiB with its unit (B, KiB, MiB, Kbit, Mbit or Gbit), such as \"64KiB\"";
        bytes.map(|bytes| bytes as u32).ok_or_else(|| self.error(wrong))
    }

    /// The tree as TOML: top-level tables become sections, and deeper ones stay on one line.
    pub(crate) fn to_toml(&self) -> String {
        let mut out = String::new();
        let entries = self.entries().unwrap_or_default();
        for entry in entries.iter().filter(|entry| !entry.is_table()) {
            let _ = writeln!(out, "{}", entry.assignment(false));
        }
        for section in entries.iter().filter(|entry| entry.is_table()) {
            let _ = writeln!(out, "\n[{}]", section.key);
            let figures =
                ["limits", "cycles", "clocks", "dummies"].iter().any(|key| section.is(key));
            for entry in section.entries().unwrap_or_default() {
                let _ = writeln!(out, "{}", entry.assignment(figures));
            }
        }
        out
    }

    fn assignment(&self, with_source: bool) -> String {
        let bare = self.key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
        let key = if bare { self.key.clone() } else { quoted(&self.key) };
        let value = self.inline();
        match self.source.filter(|_| with_source).map(quoted) {
            Some(_) if self.entries().is_ok_and(<[Node]>::is_empty) => format!("{key} = {{}}"),
            Some(source) if self.is_table() => {
                format!("{key} = {}, source = {source} }}", &value[..value.len() - 2])
            }
            Some(source) => format!("{key} = {{ value = {value}, source = {source} }}"),
            None => format!("{key} = {value}"),
        }
    }

    fn inline(&self) -> String {
        match &self.value {
            Value::Text(text) => quoted(text),
            Value::Integer(_, spelling) => spelling.clone(),
            Value::Flag(flag) => flag.to_string(),
            Value::List(items) => {
                format!("[{}]", items.iter().map(Node::inline).collect::<Vec<_>>().join(", "))
            }
            Value::Table(entries) => {
                let entries: Vec<_> = entries.iter().map(|entry| entry.assignment(false)).collect();
                format!("{{ {} }}", entries.join(", "))
            }
        }
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
