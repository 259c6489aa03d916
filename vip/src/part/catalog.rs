//! The built-in parts, and the way from a name or a file to one grade's flat description.

use std::path::Path;

use super::tree::{BUILT_IN, Node};
use crate::base::{Error, suggest};

/// The version of the part-file format.
const FORMAT: u32 = 1;

/// Each file's stem and text. A part's stem is its name in lower case.
const PARTS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/parts.rs"));
const FAMILIES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/families.rs"));

/// The grades of one file, each merged into a description of its own.
pub(super) struct Grades {
    pub all: Vec<Node>,
    /// The one that the bare name means.
    pub default: usize,
}

/// A file laid over what it extends.
fn flatten(text: &str, file: &Path) -> Result<Node, Error> {
    let mut root = Node::parse(text, file)?;
    // A file without the key is of the first version.
    if let Some(format) = root.remove("format")
        && format.number(u32::MAX)? != FORMAT
    {
        return Err(format.error(format!("this norvip reads part files of format {FORMAT}")));
    }
    if root.get("name").is_none() {
        root.set_text("name", &file.file_stem().unwrap_or_default().to_string_lossy());
    }
    if let Some(extends) = root.remove("extends") {
        let name = extends.text()?;
        let mut base = match FAMILIES.iter().find(|(stem, _)| root.is_builtin() && *stem == name) {
            Some((stem, text)) => flatten(text, &path_of(stem))?,
            None => {
                let mut base = find(name).map_err(|error| extends.error(error.to_string()))?;
                let description = format!("Based on the {}", base.need("name")?.text()?);
                base.set_text("description", &description);
                base.remove("ordering");
                base
            }
        };
        base.merge(root);
        root = base;
    }
    root.append("notes", "more_notes")?;
    Ok(root)
}

impl Grades {
    pub(super) fn parse(text: &str, file: &Path) -> Result<Grades, Error> {
        let mut root = flatten(text, file)?;
        let (grades, default) = (root.remove("grades"), root.remove("default_grade"));
        let Some(grades) = grades else {
            return match default {
                Some(default) => Err(default.error("the file has no grades")),
                None => Ok(Grades { all: vec![root], default: 0 }),
            };
        };
        let merged = |grade: &Node| {
            grade.entries()?;
            let mut flat = root.clone();
            flat.remove("ordering");
            flat.merge(grade.clone());
            flat.append("notes", "more_notes")?;
            flat.set_text("name", &format!("{}-{}", root.need("name")?.name()?, grade.key));
            Ok(flat)
        };
        let mut all = grades.entries()?.iter().map(merged).collect::<Result<Vec<_>, Error>>()?;
        let Some(default) = default else {
            all.insert(0, root);
            return Ok(Grades { all, default: 0 });
        };
        let names: Vec<_> =
            grades.entries()?.iter().map(|grade| grade.key.as_str()).zip(0..).collect();
        let default = default.choice(&names)?;
        // The codes of the file as a whole mean its default grade.
        if let Some(mut codes) = root.remove("ordering") {
            codes.key = "more_ordering".into();
            all[default].insert(codes);
            all[default].append("ordering", "more_ordering")?;
        }
        Ok(Grades { all, default })
    }

    fn into_default(mut self) -> Node {
        self.all.swap_remove(self.default)
    }
}

fn path_of(stem: &str) -> std::path::PathBuf {
    Path::new(BUILT_IN).join(format!("{stem}.toml"))
}

fn grades(&(stem, text): &(&str, &str)) -> Result<Grades, Error> {
    Grades::parse(text, &path_of(stem))
}

fn name(grade: &Node) -> &str {
    grade.get("name").and_then(|name| name.text().ok()).unwrap_or_default()
}

/// Every grade of every built-in part.
pub(super) fn all() -> Result<Vec<Node>, Error> {
    let files: Vec<Grades> = PARTS.iter().map(grades).collect::<Result<_, _>>()?;
    Ok(files.into_iter().flat_map(|file| file.all).collect())
}

/// The default grade of every built-in part.
pub(super) fn defaults() -> Result<Vec<Node>, Error> {
    PARTS.iter().map(|file| grades(file).map(Grades::into_default)).collect()
}

/// Whether `text` fits a pattern in which `?` is any character and `*` any run of them.
fn fits(pattern: &[u8], text: &[u8]) -> bool {
    match (pattern, text) {
        ([], _) => text.is_empty(),
        ([b'*', rest @ ..], _) => (0..=text.len()).any(|skipped| fits(rest, &text[skipped..])),
        ([wanted, rest @ ..], [found, more @ ..]) => {
            (*wanted == b'?' || wanted.eq_ignore_ascii_case(found)) && fits(rest, more)
        }
        (_, []) => false,
    }
}

/// How closely a grade's ordering codes describe this one: the letters that the best one spells out.
fn ordering_match(grade: &Node, code: &str) -> Option<usize> {
    let patterns = grade.get("ordering")?.list().ok()?.iter().filter_map(|node| node.text().ok());
    let fitting = patterns.filter(|pattern| fits(pattern.as_bytes(), code.as_bytes()));
    fitting.map(|pattern| pattern.bytes().filter(|c| !b"?*".contains(c)).count()).max()
}

/// The built-in grade with this name or ordering code, or the default grade of this part.
///
/// Only the files that the name begins like are read, however many there are.
pub(super) fn find(wanted: &str) -> Result<Node, Error> {
    let lower = wanted.trim().to_ascii_lowercase();
    if let Some(file) = PARTS.iter().find(|(stem, _)| *stem == lower) {
        return Ok(grades(file)?.into_default());
    }
    let is_near = |(stem, _): &&(&str, &str)| {
        lower.len() <= 64 && lower.starts_with(stem.split('-').next().unwrap_or(stem))
    };
    let near: Vec<Grades> = PARTS.iter().filter(is_near).map(grades).collect::<Result<_, _>>()?;
    let rank = |grade: &Node| match name(grade).eq_ignore_ascii_case(&lower) {
        true => Some(usize::MAX),
        false => ordering_match(grade, &lower),
    };
    let ranked = near.into_iter().flat_map(|file| file.all).filter_map(|it| Some((rank(&it)?, it)));
    if let Some((_, grade)) = ranked.rev().max_by_key(|(rank, _)| *rank) {
        return Ok(grade);
    }
    let all = all()?;
    let nearest = match suggest::near(wanted, all.iter().map(name)).as_slice() {
        [] => "`norvip parts` lists them".to_owned(),
        near => suggest::hint(wanted, near.iter().copied()),
    };
    let hint = format!(
        "{nearest}\n  help: for another chip, make a part file: `norvip parts --from-sfdp FILE` \
         from its SFDP table, or edit `norvip parts NAME --toml`"
    );
    Err(Error::UnknownPart { name: wanted.to_owned(), hint })
}
