//! The model's settings plus everything about reporting: one set of names for every front end.

use std::path::{Path, PathBuf};

use norvip::{ImageFormat, Part, Settings, Time, suggest, text};

use crate::Error;
use crate::base::console::leave_stdout;
use crate::base::output::{WholeFile, descriptor, same_file};
use crate::waveform::viewer;

/// The instance's name when the user gives none.
pub(crate) const UNNAMED: &str = "flash";

/// How a run behaves and what it leaves behind. [`Options::all`] describes each name.
///
/// ```
/// let mut options = norvip_waves::Options::default();
/// options.json = Some("report.json".into());
/// options.set("min_slack", "1ns")?;
/// options.set("busy_scale", "0.01")?;
/// # Ok::<(), norvip_waves::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The model's settings, with the waiver file.
    pub settings: Settings,
    /// The flash's name in messages, reports and waivers.
    pub instance: String,
    /// The JSON report.
    pub json: Option<PathBuf>,
    /// The JUnit report.
    pub junit: Option<PathBuf>,
    /// The HTML page.
    pub html: Option<PathBuf>,
    /// The annotated VCD. Save files for GTKWave and Surfer go beside it.
    pub annotate: Option<PathBuf>,
    /// The transaction log.
    pub transactions: Option<PathBuf>,
    /// The array at the end of the run.
    pub dump: Option<PathBuf>,
    /// Whether warnings fail the run.
    pub deny_warnings: bool,
    /// The least slack that each timing rule must keep.
    pub min_slack: Option<Time>,
    /// How many violations are stored for each rule and severity.
    pub max_violations: usize,
    /// Whether to print nothing.
    pub quiet: bool,
    /// Whether to write GitHub annotations and a step summary.
    pub github: bool,
    /// Inputs besides those that the settings name.
    pub(crate) protected: Vec<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            instance: UNNAMED.into(),
            json: None,
            junit: None,
            html: None,
            annotate: None,
            transactions: None,
            dump: None,
            deny_warnings: false,
            min_slack: None,
            max_violations: 100,
            quiet: false,
            github: std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true"),
            protected: Vec::new(),
        }
    }
}

/// A name that [`Options::set`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptionInfo {
    /// The name, in snake case.
    pub name: &'static str,
    /// The kind of value: `FILE`, `TIME`, `NUMBER`, `BOOL`, `NAME`, `LIST`, `HEX`, or choices.
    pub value: &'static str,
    /// What it does.
    pub meaning: &'static str,
    /// Its default, in words.
    pub default: &'static str,
    /// Whether it is true or false, so that naming it can mean true.
    pub is_flag: bool,
    /// Whether it applies to [`merge`](crate::merge) too.
    pub merges: bool,
}

/// Name, kind of value, meaning, default, and whether it applies to a merge.
#[rustfmt::skip]
const OWN: [(&str, &str, &str, &str, bool); 12] = [
    ("instance", "NAME", "The flash's name in messages, reports and waivers, and for {instance} in an output path", UNNAMED, false),
    ("json", "FILE", "Write the JSON report", "none", true),
    ("junit", "FILE", "Write a JUnit report, with one test case for each rule", "none", true),
    ("html", "FILE", "Write one HTML page, with margins and a timing diagram for each violation", "none", true),
    ("annotate", "FILE", "Write a VCD with the annotation signals, and save files for GTKWave and Surfer beside it", "none", false),
    ("transactions", "FILE", "Write one line of JSON for each frame or bus cycle", "none", false),
    ("dump", "FILE", "Write the array at the end: Intel HEX for .hex and .mcs, $readmemh for .mem, S-records for .srec, else raw", "none", false),
    ("deny_warnings", "BOOL", "Fail on warnings too", "false", true),
    ("min_slack", "TIME", "Fail when a timing rule passes with less slack than this", "none", true),
    ("max_violations", "NUMBER", "Violations stored for each rule and severity, the worst among them; totals count them all", "100", true),
    ("quiet", "BOOL", "Print no violations and no summary", "false", true),
    ("github", "BOOL", "Print GitHub annotations and add to the step summary", "true in GitHub Actions", true),
];

impl Options {
    /// Every name that [`Options::set`] takes: the model's settings, then the reporting options.
    pub fn all() -> Vec<OptionInfo> {
        let settings = Settings::ALL.iter().map(|s| (s.name, s.value, s.meaning, s.default, false));
        let info = |(name, value, meaning, default, merges)| OptionInfo {
            name,
            value,
            meaning,
            default,
            is_flag: value == "BOOL",
            merges,
        };
        settings.chain(OWN).map(info).collect()
    }

    /// Sets one option or setting from text. The name's letter case is ignored, and `-` is `_`.
    ///
    /// Empty text stands for "not given": it clears a file name, and leaves any other value alone.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let name = name.trim().to_ascii_lowercase().replace('-', "_");
        let refuse = |message: String| Error::setting(&name, message);
        let all = Self::all();
        let Some(info) = all.iter().find(|info| info.name == name) else {
            let hint = suggest::hint(&name, all.iter().map(|info| info.name));
            return Err(refuse(format!("no such setting; {hint}")));
        };
        if value.is_empty() && info.value != "FILE" {
            return Ok(());
        }
        let not = |expected: &str| refuse(format!("\"{value}\" is not {expected}"));
        let flag = || text::flag(value).ok_or_else(|| not("true or false"));
        let path = match value {
            "" => None,
            "-" => Some(PathBuf::from("/dev/stdout")),
            _ => Some(PathBuf::from(value)),
        };
        match info.name {
            "instance" => self.instance = value.into(),
            "json" => self.json = path,
            "junit" => self.junit = path,
            "html" => self.html = path,
            "annotate" => self.annotate = path,
            "transactions" => self.transactions = path,
            "dump" => self.dump = path,
            "deny_warnings" => self.deny_warnings = flag()?,
            "min_slack" => {
                let time = value.parse().map_err(|cause: norvip::Error| refuse(cause.to_string()));
                self.min_slack = Some(time?);
            }
            "max_violations" => {
                let number = text::number(value).and_then(|n| usize::try_from(n).ok());
                self.max_violations =
                    number.filter(|&n| n > 0).ok_or_else(|| not("a whole number from 1"))?;
            }
            "quiet" => self.quiet = flag()?,
            "github" => self.github = flag()?,
            _ => self.settings.set(&name, value)?,
        }
        Ok(())
    }

    /// Names an input of the run, which no output may replace. `-` is standard input.
    #[doc(hidden)]
    pub fn protect(&mut self, input: impl AsRef<Path>) {
        let input = input.as_ref();
        self.protected.push(if input == "-" { "/dev/stdin".into() } else { input.into() });
    }

    /// [`protect`](Self::protect) for the file that a part was read from.
    #[doc(hidden)]
    pub fn protect_part(&mut self, part: &Part) {
        self.protected.extend(part.path().map(Path::to_owned));
    }

    /// Whether an output goes to standard output, so that the console belongs on standard error.
    #[doc(hidden)]
    pub fn takes_stdout(&self) -> bool {
        self.outputs().iter().any(|(_, path)| descriptor(path) == Some(1))
    }

    pub(super) fn wants_diagrams(&self) -> bool {
        self.json.is_some() || self.html.is_some()
    }

    pub(crate) fn outputs_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let Self { json, junit, html, annotate, transactions, dump, .. } = self;
        [json, junit, html, annotate, transactions, dump].into_iter().flatten()
    }

    /// Each file that will be written, with the option that asks for it.
    pub(crate) fn outputs(&self) -> Vec<(&'static str, PathBuf)> {
        let named = [
            ("json", &self.json),
            ("junit", &self.junit),
            ("html", &self.html),
            ("annotate", &self.annotate),
            ("transactions", &self.transactions),
            ("dump", &self.dump),
        ];
        let named = named.into_iter().filter_map(|(name, path)| Some((name, path.clone()?)));
        let beside = self.annotate.as_deref().map(viewer::paths).into_iter().flatten().flatten();
        named.chain(beside.map(|path| ("the save file of annotate", path))).collect()
    }

    /// The inputs but for the image, which a dump may replace: that is how a flash keeps its
    /// content from one run to the next.
    pub(super) fn lasting_inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.settings.waivers.iter().chain(&self.protected)
    }

    pub(super) fn is_input(&self, output: &Path) -> bool {
        self.lasting_inputs().chain(&self.settings.image).any(|input| same_file(output, input))
    }

    /// Fails if an output other than the dump would replace an image.
    pub(super) fn refuse_overwriting_image(&self, image: &Path) -> Result<(), Error> {
        Self { dump: None, ..self.clone() }.refuse_overwriting(image)
    }

    /// Fails if an output would replace `input`.
    pub(crate) fn refuse_overwriting(&self, input: &Path) -> Result<(), Error> {
        match self.outputs().into_iter().find(|(_, path)| same_file(path, input)) {
            Some((name, path)) => {
                let reason = format!("it is an input of this run; give {name} another file");
                Err(Error::Output { path, reason })
            }
            None => Ok(()),
        }
    }

    /// Fails now for any output that could not be written at the end, and makes room for one on
    /// standard output.
    pub(crate) fn check_outputs(&self) -> Result<(), Error> {
        let outputs = self.outputs();
        for (n, (name, path)) in outputs.iter().enumerate() {
            let refuse = |reason| Err(Error::Output { path: path.clone(), reason });
            if let Some((other, _)) = outputs[..n].iter().find(|(_, old)| same_file(old, path)) {
                return refuse(format!("both {other} and {name} go there; give each its own file"));
            }
            if *name == "dump" && ImageFormat::for_dump(path) == ImageFormat::Elf {
                return refuse("the array cannot be dumped as ELF; use .bin, .hex or .mem".into());
            }
            WholeFile::probe(path)?;
        }
        self.settings.image.iter().try_for_each(|image| self.refuse_overwriting_image(image))?;
        self.lasting_inputs().try_for_each(|input| self.refuse_overwriting(input))?;
        if self.takes_stdout() {
            leave_stdout();
        }
        Ok(())
    }
}
