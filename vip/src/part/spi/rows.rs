//! The `[instructions]` and `[not_modelled]` tables as a whole: each row in each of its protocols.

use super::modes::Modes;
use super::op::{Context, Op, PROTOCOLS};
use super::registers::Condition;
use crate::base::Error;
use crate::part::tree::Node;

pub(super) fn read(
    root: &Node,
    page: u32,
    modes: &Modes,
    part: &Context,
) -> Result<Vec<Op>, Error> {
    let usual: Vec<u8> = match root.optional("protocols", Node::list)? {
        Some(list) => list.iter().map(|it| it.choice(&PROTOCOLS)).collect::<Result<_, _>>()?,
        None => vec![1],
    };
    let exists = |lines| match lines {
        2 => modes.dual != Condition::NEVER,
        4 => modes.qpi != Condition::NEVER,
        _ => true,
    };
    let table = root.need("instructions")?.entries()?;
    let mut ops = Vec::<Op>::new();
    for (row, node) in table.iter().enumerate() {
        for (key, lines) in PROTOCOLS.into_iter().filter(|&(_, lines)| exists(lines)) {
            let op = match node.get(key) {
                Some(differences) if differences.is_table() => {
                    let mut merged = node.clone();
                    merged.merge(differences.clone());
                    merged.key = node.key.clone();
                    Op::read(&merged, row, lines, part)?
                }
                Some(flag) if !flag.flag()? => continue,
                None if !usual.contains(&lines) => continue,
                _ => Op::read(node, row, lines, part)?,
            };
            check(root, table, &op, &ops, page, part.size)?;
            ops.push(op);
        }
    }

    let lacking = root.section("not_modelled")?;
    let lacking = lacking.entries()?.iter().filter(|node| node.text().is_err());
    for (row, node) in (table.len()..).zip(lacking) {
        let mut whole = node.wrapped_as("opcode");
        whole.set_text("action", "not-modelled");
        for (_, lines) in PROTOCOLS.into_iter().filter(|&(_, lines)| exists(lines)) {
            let op = Op::read(&whole, row, lines, part)?;
            if !ops.iter().any(|earlier| hides(earlier, &op)) {
                ops.push(op);
            }
        }
    }

    // A misspelt name would add a cycle and leave the one that was meant as it is.
    let is_taken = |node: &&Node| {
        let mut taken = ops.iter().filter_map(|op| op.cycle.as_ref());
        node.get("replaces").is_some() || taken.any(|cycle| cycle.usual.symbol == node.key)
    };
    let mut added = root.need("cycles")?.entries()?.iter().filter(|node| !node.is_builtin());
    match added.find(|node| !is_taken(node)) {
        Some(idle) => Err(idle.error("no instruction takes this cycle")),
        None => Ok(ops),
    }
}

/// Whether an earlier row leaves no case for a later one.
fn hides(earlier: &Op, later: &Op) -> bool {
    (earlier.opcode, earlier.opcode_lines) == (later.opcode, later.opcode_lines)
        && [Condition::ALWAYS, later.when].contains(&earlier.when)
}

fn check(
    root: &Node,
    table: &[Node],
    op: &Op,
    earlier: &[Op],
    page: u32,
    size: u32,
) -> Result<(), Error> {
    let node = &table[op.row];
    if let Some(other) = earlier.iter().find(|earlier| hides(earlier, op)) {
        let message = format!("{} and {} both have {:02X}h", other.name, op.name, op.opcode);
        return Err(node.need("opcode")?.or_user(table[other.row].need("opcode")?).error(message));
    }
    match op.size {
        None => root.need("blocks").map(drop),
        Some(erased) if (page..=size).contains(&erased) => Ok(()),
        Some(erased) => {
            let other = root.need(if erased > size { "size" } else { "page" })?;
            let message = format!("{} must erase at least a page and at most the array", op.name);
            Err(node.need("size")?.or_user(other).error(message))
        }
    }
}
