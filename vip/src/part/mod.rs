//! Parts: a chip at one speed grade, read from a built-in or a user's TOML file.

mod catalog;
pub(crate) mod figures;
pub(crate) mod parallel;
mod sfdp;
pub(crate) mod spi;
pub(crate) mod tree;

use std::path::Path;
use std::sync::Arc;

use self::catalog::Grades;
pub use self::figures::{CycleTime, Instruction, Limit};
use self::tree::Node;
use crate::base::Bus;
use crate::base::{Error, Pin, Time, text};

const LARGEST_FILE: u64 = 1 << 20;

/// What only one kind of bus needs to know about a part.
#[derive(Debug)]
pub(crate) enum Spec {
    Spi(Arc<spi::Spec>),
    Parallel(Arc<parallel::Spec>),
}

#[derive(Debug)]
struct Data {
    name: &'static str,
    description: &'static str,
    size: u32,
    endurance: u64,
    notes: Vec<&'static str>,
    limits: Vec<Limit>,
    cycles: Vec<CycleTime>,
    spec: Spec,
    vendor: &'static str,
    tree: Node,
}

/// A chip at one speed grade. Cloning is cheap.
///
/// ```
/// let part = norvip::Part::find("m45pe20")?;
/// assert_eq!((part.name(), part.size()), ("M45PE20-75", 256 * 1024));
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Part(Arc<Data>);

impl Part {
    /// A built-in part by name, or a part file by a path that ends in `.toml`.
    ///
    /// Letter case is ignored in a name. A name without a grade means the usual or fastest one, and
    /// a full ordering code finds its part.
    pub fn find(name: &str) -> Result<Part, Error> {
        let path = Path::new(name);
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return Part::parse(&text::read(path, LARGEST_FILE)?, path);
        }
        Part::read(catalog::find(name)?)
    }

    /// A part from the text of a part file. `path` names it in errors.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Part, Error> {
        let Grades { all, default } = Grades::parse(text, path.as_ref())?;
        let mut parts: Vec<Part> = all.into_iter().map(Part::read).collect::<Result<_, _>>()?;
        Ok(parts.swap_remove(default))
    }

    /// Every grade of every built-in part.
    pub fn builtin() -> Vec<Part> {
        let parts = catalog::all().and_then(|all| all.into_iter().map(Part::read).collect());
        parts.expect("the tests read every built-in part file")
    }

    fn read(tree: Node) -> Result<Part, Error> {
        let bus = tree.need("bus")?.choice(&[("spi", Bus::Spi), ("parallel", Bus::Parallel)])?;
        let own_keys = match bus {
            Bus::Spi => spi::Spec::KEYS,
            Bus::Parallel => parallel::Spec::KEYS,
        };
        let keys = [
            "format",
            "name",
            "extends",
            "description",
            "vendor",
            "ordering",
            "bus",
            "size",
            "endurance",
            "notes",
            "limits",
            "cycles",
            "grades",
            "default_grade",
        ];
        tree.only(&[&keys, own_keys].concat())?;
        let size = tree.need("size")?.unit()?;
        let cycles = figures::read_cycles(&tree)?;
        let (spec, limits) = match bus {
            Bus::Spi => spi::Spec::read(&tree, size, &cycles)
                .map(|(spec, limits)| (Spec::Spi(spec.into()), limits))?,
            Bus::Parallel => parallel::Spec::read(&tree, size, &cycles)
                .map(|(spec, limits)| (Spec::Parallel(spec.into()), limits))?,
        };
        let notes = tree.optional("notes", Node::list)?.unwrap_or_default();
        Ok(Part(Arc::new(Data {
            name: tree.need("name")?.name()?,
            description: tree.optional("description", Node::name)?.unwrap_or_default(),
            vendor: tree.optional("vendor", Node::name)?.unwrap_or_default(),
            size,
            endurance: tree
                .optional("endurance", |node| node.number(u32::MAX))?
                .unwrap_or(100_000)
                .into(),
            notes: notes.iter().map(Node::name).collect::<Result<_, _>>()?,
            limits,
            cycles,
            spec,
            tree,
        })))
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.0.spec
    }

    /// The full name, with its grade.
    pub fn name(&self) -> &'static str {
        self.0.name
    }

    /// What it is, in one line.
    pub fn description(&self) -> &'static str {
        self.0.description
    }

    /// Who makes it; empty if its file does not say.
    pub fn vendor(&self) -> &'static str {
        self.0.vendor
    }

    /// The user's part file that it came from.
    #[doc(hidden)]
    pub fn path(&self) -> Option<&Path> {
        (!self.0.tree.is_builtin()).then(|| self.0.tree.file())
    }

    /// The bytes with which it identifies itself.
    pub fn identity(&self) -> &[u8] {
        match self.spec() {
            Spec::Spi(spec) => &spec.identity,
            Spec::Parallel(spec) => &spec.identity,
        }
    }

    /// The built-in parts whose identity begins as `seen` does: default grades, or else others.
    /// Three bytes are compared at most, and the parts that agree on more come first.
    #[doc(hidden)]
    pub fn with_identity(seen: &[u8]) -> Vec<Part> {
        let agreeing =
            |part: &Part| part.identity().iter().zip(seen).take_while(|(a, b)| a == b).count();
        let is_it = |part: &Part| agreeing(part) >= part.identity().len().min(3);
        let mut parts = Part::defaults();
        // Some ordering options have an identity of their own.
        if !parts.iter().any(is_it) {
            parts = Part::builtin();
        }
        parts.retain(is_it);
        parts.sort_by_key(|part| std::cmp::Reverse(agreeing(part)));
        parts
    }

    /// Every built-in part, at the grade that its bare name means.
    #[doc(hidden)]
    pub fn defaults() -> Vec<Part> {
        let parts = catalog::defaults().and_then(|all| all.into_iter().map(Part::read).collect());
        parts.expect("the tests read every built-in part file")
    }

    /// The instructions that the chip has and the model lacks.
    pub fn not_modelled(&self) -> Vec<Instruction> {
        match self.spec() {
            Spec::Spi(spec) => spec.instructions(false),
            Spec::Parallel(_) => Vec::new(),
        }
    }

    /// A figure of the AC table as it applies at double rate, if the part has such instructions.
    #[doc(hidden)]
    pub fn double_rate_limit(&self, symbol: &str) -> Option<&Limit> {
        let Spec::Spi(spec) = self.spec() else { return None };
        let op = spec
            .ops
            .iter()
            .filter(|op| op.double)
            .min_by_key(|op| op.clock.usual.limits[0].time)?;
        op.clock.usual.limits.iter().find(|limit| limit.symbol == symbol).or(self.limit(symbol))
    }

    /// Its kind of bus.
    pub fn bus(&self) -> Bus {
        match self.spec() {
            Spec::Spi(_) => Bus::Spi,
            Spec::Parallel(_) => Bus::Parallel,
        }
    }

    /// The size of the array in bytes.
    pub fn size(&self) -> u32 {
        self.0.size
    }

    /// How many erases each page or block is rated for.
    pub fn endurance(&self) -> u64 {
        self.0.endurance
    }

    /// What a user should know: borrowed figures, and what is not modelled.
    pub fn notes(&self) -> &[&'static str] {
        &self.0.notes
    }

    /// Its pins. A dual or quad part has [`Pin::Dq`] besides `D` and `Q`: connect one or the other.
    pub fn pins(&self) -> Vec<Pin> {
        match self.spec() {
            Spec::Spi(spec) => spec.pins(),
            Spec::Parallel(spec) => spec.pins(),
        }
    }

    /// How many lines a pin has on this part.
    pub fn width(&self, pin: Pin) -> u32 {
        match (pin, self.spec()) {
            (Pin::A, _) => self.size().ilog2(),
            (Pin::Dq | Pin::DqOut, Spec::Spi(spec)) => spec.lines().max(4).into(),
            (Pin::Dq | Pin::DqOut, Spec::Parallel(_)) => 8,
            _ => 1,
        }
    }

    /// Its instructions or commands.
    pub fn instructions(&self) -> Vec<Instruction> {
        match self.spec() {
            Spec::Spi(spec) => spec.instructions(true),
            Spec::Parallel(spec) => spec.instructions(),
        }
    }

    /// Its AC table.
    pub fn limits(&self) -> &[Limit] {
        &self.0.limits
    }

    /// One figure of its AC table.
    pub fn limit(&self, symbol: &str) -> Option<&Limit> {
        self.limits().iter().find(|limit| limit.symbol == symbol)
    }

    /// The longest that a limit is for any instruction, with the registers as they are delivered.
    pub(crate) fn strictest_limit(&self, symbol: &str) -> Option<Time> {
        let mut strictest = self.limit(symbol).map(|limit| limit.time);
        if let Spec::Spi(spec) = self.spec() {
            let of_ops = spec.ops.iter().flat_map(|op| op.limits(spec.registers.initial));
            strictest =
                of_ops.filter(|it| it.symbol == symbol).map(|it| it.time).max().max(strictest);
        }
        strictest
    }

    /// The times of its self-timed cycles.
    pub fn cycles(&self) -> &[CycleTime] {
        &self.0.cycles
    }

    /// A whole part file for this grade, as a starting point for another chip.
    pub fn to_toml(&self) -> String {
        format!("format = 1\n{}", self.0.tree.to_toml())
    }
}
