//! A part's own file, and the values that its registers should have.

use std::collections::HashMap;

use norvip::{Bus, Part};
use toml::{Table, Value};

/// A register's name, and a place in it.
pub type Bit = (String, u32);

#[derive(Clone)]
pub struct File {
    pub part: Part,
    root: Value,
    registers: HashMap<String, u32>,
}

/// An instruction as it is in one protocol.
#[derive(Clone)]
pub struct Row {
    pub name: String,
    pub keys: Value,
}

pub fn text<'a>(table: &'a Value, key: &str) -> &'a str {
    table.get(key).and_then(Value::as_str).unwrap_or_default()
}

pub fn flag(table: &Value, key: &str) -> Option<bool> {
    table.get(key)?.as_bool()
}

pub fn list<'a>(table: &'a Value, key: &str) -> &'a [Value] {
    table.get(key).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

pub fn number(table: &Value, key: &str) -> Option<u32> {
    table.get(key)?.as_integer().map(|number| number as u32)
}

/// A number of bytes, with or without a unit.
pub fn size(value: &Value) -> u32 {
    let Some(text) = value.as_str() else { return value.as_integer().unwrap() as u32 };
    let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap());
    let power = ["B", "KiB", "MiB"].iter().position(|&known| known == unit).unwrap();
    count.trim().parse::<u32>().unwrap() << (10 * power)
}

impl Row {
    pub fn opcode(&self) -> u8 {
        number(&self.keys, "opcode").unwrap() as u8
    }

    pub fn action(&self) -> &str {
        text(&self.keys, "action")
    }

    pub fn is_double(&self) -> bool {
        flag(&self.keys, "dtr") == Some(true)
    }

    /// The lines of its address and of its data, if its opcode has `protocol` lines.
    pub fn lines(&self, protocol: u32) -> (u32, u32) {
        let lines: Vec<u32> = text(&self.keys, "lines").split('-').flat_map(str::parse).collect();
        match lines[..] {
            [_, address, data] if protocol == 1 => (address, data),
            _ => (protocol, protocol),
        }
    }
}

impl File {
    /// Those of these parts that are SPI parts, as they are delivered.
    pub fn of(parts: Vec<Part>) -> Vec<File> {
        parts
            .into_iter()
            .filter(|part| part.bus() == Bus::Spi)
            .map(|part| {
                let root = Value::Table(part.to_toml().parse::<Table>().unwrap());
                let mut file = File { part, root, registers: HashMap::new() };
                let initial = |(name, table)| (name, number(table, "initial").unwrap_or(0));
                file.registers = file.register_tables().map(initial).collect();
                let loaded = |(bit, condition): (&String, &Value)| {
                    (file.bit(&bit.as_str().into()), file.holds(condition.as_str().unwrap()))
                };
                let terms: Vec<_> = file.entries("power_up").map(loaded).collect();
                file.assume(&terms);
                file
            })
            .collect()
    }

    /// A top-level value, or one that has no keys if the file lacks it.
    pub fn get(&self, key: &str) -> &Value {
        self.root.get(key).unwrap_or(&Value::Boolean(false))
    }

    fn entries(&self, key: &str) -> impl Iterator<Item = (&String, &Value)> {
        self.get(key).as_table().into_iter().flatten().filter(|(key, _)| *key != "source")
    }

    fn register_tables(&self) -> impl Iterator<Item = (String, &Value)> {
        let named = self.entries("registers").map(|(name, table)| (name.clone(), table));
        named.chain([("status".to_owned(), self.get("status"))])
    }

    pub fn bit(&self, name: &Value) -> Bit {
        let name = name.as_str().map_or_else(|| name.to_string(), str::to_owned);
        let place = |(register, table): (String, &Value)| {
            let place = text(table, "names").split_whitespace().position(|bit| bit == name)?;
            Some((register, place as u32))
        };
        let named = self.register_tables().find_map(place);
        named.unwrap_or_else(|| ("status".to_owned(), name.parse().expect(&name)))
    }

    pub fn quad_enable(&self) -> Option<Bit> {
        self.get("status").get("quad_enable_bit").map(|bit| self.bit(bit))
    }

    pub fn terms(&self, condition: &str) -> Vec<(Bit, bool)> {
        let term =
            |term: &str| (self.bit(&term.trim_start_matches('!').into()), !term.starts_with('!'));
        condition.split_whitespace().map(term).collect()
    }

    /// The levels that make a list of bits, lowest first, spell a value.
    pub fn spelling(&self, bits: &[Value], value: usize) -> Vec<(Bit, bool)> {
        bits.iter().enumerate().map(|(n, bit)| (self.bit(bit), value >> n & 1 == 1)).collect()
    }

    pub fn level(&self, (register, place): &Bit) -> bool {
        self.registers[register] >> place & 1 == 1
    }

    pub fn holds(&self, condition: &str) -> bool {
        self.terms(condition).iter().all(|(bit, level)| self.level(bit) == *level)
    }

    pub fn assume(&mut self, terms: &[(Bit, bool)]) {
        for ((register, place), level) in terms {
            let value = self.registers.get_mut(register).unwrap();
            *value = *value & !(1 << place) | u32::from(*level) << place;
        }
    }

    /// The condition for a mode, if the part has it.
    pub fn mode(&self, name: &str) -> Option<&str> {
        self.get("modes").get(name)?.as_str()
    }

    pub fn is_in(&self, mode: &str) -> bool {
        self.mode(mode).is_some_and(|condition| self.holds(condition))
    }

    /// The lines of an opcode in the present protocol.
    pub fn protocol(&self) -> u32 {
        [("qpi", 4), ("dual", 2)].iter().find(|(mode, _)| self.is_in(mode)).map_or(1, |it| it.1)
    }

    /// The instructions of a protocol that have one of these actions.
    pub fn rows(&self, protocol: u32, actions: &[&str]) -> Vec<Row> {
        let key = ["spi", "dual", "qpi"][protocol.ilog2() as usize];
        let usual = match list(&self.root, "protocols") {
            [] => key == "spi",
            protocols => protocols.contains(&key.into()),
        };
        let row = |(name, keys): (&String, &Value)| {
            let mut keys = keys.as_table()?.clone();
            match keys.remove(key).unwrap_or(usual.into()) {
                Value::Table(own) => keys.extend(own),
                present => present.as_bool()?.then_some(())?,
            }
            Some(Row { name: name.clone(), keys: keys.into() })
        };
        let rows = self.entries("instructions").filter_map(row);
        rows.filter(|row| actions.contains(&row.action())).collect()
    }

    /// A row's clocks of mode bits, and its dummy clocks after them.
    pub fn latency(&self, row: &Row, protocol: u32) -> (u32, u32) {
        let byte = 8 / (row.lines(protocol).0 << u32::from(row.is_double()));
        let mode = number(&row.keys, "mode");
        let mode = mode.unwrap_or(if flag(&row.keys, "mode") == Some(true) { byte } else { 0 });
        let Some(table) = self.get("dummies").get(text(&row.keys, "dummy")) else {
            return (mode, number(&row.keys, "dummy").unwrap_or(0));
        };
        let levels = list(table, "bits").iter().rev().map(|bit| self.level(&self.bit(bit)));
        let clocks =
            size(&list(table, "clocks")[levels.fold(0, |n, bit| n << 1 | usize::from(bit))]);
        (mode, if flag(table, "counts_mode") == Some(true) { clocks - mode } else { clocks })
    }

    pub fn address_bytes(&self, row: &Row) -> u32 {
        let fixed = row.keys.get("address").is_none()
            && ["read-sfdp", "read-manufacturer-device"].contains(&row.action());
        number(&row.keys, "address").unwrap_or(3 + u32::from(!fixed && self.is_in("four_byte")))
    }

    /// The register and the number of each byte that a `write-status` takes.
    pub fn written_bytes(&self, row: &Row) -> Vec<(String, u32)> {
        let count = number(&row.keys, "registers").unwrap_or(1);
        let bytes = |register: &Value| -> Vec<_> {
            let (name, bytes) = match register.as_str() {
                Some(name) => (name, 0..number(&self.get("registers")[name], "bytes").unwrap_or(1)),
                None => ("status", size(register) - 1..size(register) - 1 + count),
            };
            bytes.map(|byte| (name.to_owned(), byte)).collect()
        };
        match row.keys.get("register").unwrap_or(&Value::Integer(1)) {
            Value::Array(registers) => registers.iter().flat_map(bytes).collect(),
            register => bytes(register),
        }
    }

    pub fn byte(&self, (register, byte): &(String, u32)) -> u8 {
        (self.registers[register] >> (8 * byte)) as u8
    }

    /// The address and length of the last block below `reach` that an erase takes; with uneven
    /// blocks, of the last of each run.
    pub fn erased_blocks(&self, row: &Row, reach: u32) -> Vec<(u32, u32)> {
        if text(&row.keys, "size") != "blocks" {
            let length = row.keys.get("size").map_or(self.part.size(), size);
            return vec![(reach.saturating_sub(length), length)];
        }
        let last_of_run = |end: &mut u32, run: &Value| {
            *end += size(&run[0]) * size(&run[1]);
            Some((*end - size(&run[0]), size(&run[0])))
        };
        list(&self.root, "blocks").iter().scan(0, last_of_run).collect()
    }
}
