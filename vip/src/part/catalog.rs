//! The built-in parts, and the way from a name or a file to one grade's flat description.

use std::path::Path;

use super::tree::Node;
use crate::base::{Error, suggest};

/// The version of the part-file format.
const FORMAT: u32 = 1;

/// Where built-in files claim to be, in messages.
pub(super) const FOLDER: &str = "<built-in>";

macro_rules! embed {
    ($($file:literal),* $(,)?) => { &[$(($file, include_str!(concat!("../../parts/", $file, ".toml")))),*] };
}

/// Each file is named after its part, in lower case.
const FILES: &[(&str, &str)] =
    embed!["m45pe20", "m45pe40", "m25p16", "w25q128jv", "m29f040", "m28w431"];

/// The grades of one file, each merged into a description of its own.
pub(super) struct Family {
    pub grades: Vec<Node>,
    /// The one that the bare name means.
    pub default: usize,
}

impl Family {
    pub(super) fn parse(text: &str, file: &Path) -> Result<Family, Error> {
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
        let (grades, default) = (root.remove("grades"), root.remove("default_grade"));
        if let Some(extends) = root.remove("extends") {
            let mut base =
                find(extends.text()?).map_err(|error| extends.error(error.to_string()))?;
            base.set_text("description", &format!("Based on the {}", base.need("name")?.text()?));
            base.merge(root);
            root = base;
        }
        let Some(grades) = grades else {
            return match default {
                Some(default) => Err(default.error("the file has no grades")),
                None => Ok(Family { grades: vec![root], default: 0 }),
            };
        };
        let names: Vec<_> =
            grades.entries()?.iter().map(|grade| grade.key.as_str()).zip(0..).collect();
        let default = default
            .ok_or_else(|| grades.error("name one of them in default_grade"))?
            .choice(&names)?;
        let merged = |grade: &Node| {
            grade.entries()?;
            let mut flat = root.clone();
            flat.merge(grade.clone());
            flat.set_text("name", &format!("{}-{}", root.need("name")?.name()?, grade.key));
            Ok(flat)
        };
        Ok(Family {
            grades: grades.entries()?.iter().map(merged).collect::<Result<_, Error>>()?,
            default,
        })
    }
}

fn family(&(stem, text): &(&str, &str)) -> Result<Family, Error> {
    Family::parse(text, &Path::new(FOLDER).join(format!("{stem}.toml")))
}

fn name(grade: &Node) -> &str {
    grade.get("name").and_then(|name| name.text().ok()).unwrap_or_default()
}

/// Every grade of every built-in part.
pub(super) fn all() -> Result<Vec<Node>, Error> {
    let families: Vec<Family> = FILES.iter().map(family).collect::<Result<_, _>>()?;
    Ok(families.into_iter().flat_map(|family| family.grades).collect())
}

/// The default grade of every built-in part.
pub(super) fn defaults() -> Result<Vec<Node>, Error> {
    FILES.iter().map(|file| family(file).map(|mut it| it.grades.swap_remove(it.default))).collect()
}

/// The built-in grade with this name, or the default grade of this part.
pub(super) fn find(wanted: &str) -> Result<Node, Error> {
    let lower = wanted.trim().to_ascii_lowercase();
    if let Some(file) = FILES.iter().find(|(stem, _)| lower.split('-').next() == Some(stem)) {
        let Family { mut grades, default } = family(file)?;
        let graded = grades.iter().position(|grade| name(grade).eq_ignore_ascii_case(&lower));
        if let Some(index) = graded.or((lower == file.0).then_some(default)) {
            return Ok(grades.swap_remove(index));
        }
    }
    let hint = suggest::hint(wanted, all()?.iter().map(name));
    Err(Error::UnknownPart { name: wanted.to_owned(), hint })
}
