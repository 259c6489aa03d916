//! From an instance's parameters and the run's plusargs to a session.

use norvip::Part;
use norvip_waves::{Options, Session};

use super::{Failure, Module, Supervisor};

/// Above this a `real` no longer holds every whole number.
const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
/// Verilog turns `"0.5"` into the number that its characters spell, which is at least this.
const QUOTED: f64 = 3e6;

/// The value of a parameter. `""` and -1 leave the default.
pub(crate) enum Parameter {
    Text(String),
    Number(f64),
}

/// An instance's parameters, by their names in capitals.
#[derive(Default)]
pub(crate) struct Setup(Vec<(String, Parameter)>);

/// A value for one option, and where the user wrote it.
struct Choice {
    name: String,
    text: String,
    origin: String,
}

/// `+norvip_NAME[@INSTANCE][=VALUE]`.
struct Plusarg<'a> {
    key: &'a str,
    name: String,
    instance: Option<&'a str>,
    value: Option<&'a str>,
}

impl Setup {
    pub fn add(&mut self, name: &str, value: Parameter) {
        self.0.push((name.to_owned(), value));
    }

    /// Makes the session. `arguments` are those of the simulator's command line.
    pub fn open(
        &self,
        module: Module,
        arguments: &[String],
        supervisor: &mut Supervisor,
    ) -> Result<Session, Failure> {
        let mut part = None;
        let mut options = Options::default();
        options.set("instance", supervisor.name())?;
        for choice in self.choices(supervisor.name(), arguments)? {
            let outcome = match choice.name.as_str() {
                "part" => find_part(module, &choice.text).map(|found| part = Some(found)),
                "stop" => switch(&choice.text).map(|on| supervisor.stop_at_first = on),
                name => options.set(name, &choice.text).map_err(Failure::from),
            };
            outcome.map_err(|error| format!("{}: {error}", choice.origin))?;
        }
        let part = part.ok_or("no part is named: set PART, as in #(.PART(\"M45PE20-75\"))")?;
        let mut session = Session::new(&part, options, module.wiring())?;
        session.capture_console();
        Ok(session)
    }

    /// One value for each option: a plusarg for this instance, else one for all, else the parameter.
    fn choices(&self, instance: &str, arguments: &[String]) -> Result<Vec<Choice>, Failure> {
        let mut choices = Vec::new();
        for (name, value) in &self.0 {
            let origin = format!("parameter {name}");
            let text = value.text(name).map_err(|why| format!("{origin}: {why}"))?;
            let name = name.to_ascii_lowercase();
            choices.extend(text.map(|text| Choice { name, text, origin }));
        }
        let mut plusargs: Vec<_> = plusargs(arguments).filter(|p| p.fits(instance)).collect();
        plusargs.sort_by_key(|plusarg| plusarg.instance.is_some());
        for plusarg in plusargs {
            choices.retain(|choice| choice.name != plusarg.name);
            choices.push(plusarg.choice()?);
        }
        Ok(choices)
    }
}

impl Parameter {
    fn text(&self, name: &str) -> Result<Option<String>, &'static str> {
        match *self {
            Self::Text(ref text) if text.is_empty() => Ok(None),
            Self::Text(ref text) if text.chars().any(|c| c.is_control() && c != '\t') => {
                Err("this is not text: write the value in double quotes")
            }
            Self::Text(ref text) => Ok(Some(text.clone())),
            Self::Number(-1.0) => Ok(None),
            Self::Number(number) if name == "BUSY_SCALE" && number >= QUOTED => {
                Err("this is too large: write the number without quotes")
            }
            Self::Number(number) if number >= EXACT => {
                Err("this is too large for a parameter: give it as a plusarg")
            }
            Self::Number(number) => Ok(Some(number.to_string())),
        }
    }
}

impl Plusarg<'_> {
    /// An instance is named by its path, or by the last names of it.
    fn fits(&self, path: &str) -> bool {
        self.instance.is_none_or(|instance| {
            (path.strip_suffix(instance)).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        })
    }

    fn choice(self) -> Result<Choice, Failure> {
        let (name, key) = (self.name, self.key);
        let needs_value = name == "part"
            || (Options::all().iter()).any(|option| option.name == name && !option.is_flag);
        if self.value.is_none() && needs_value {
            return Err(format!("{key} needs a value, as in {key}=VALUE").into());
        }
        Ok(Choice { name, text: self.value.unwrap_or("1").to_owned(), origin: key.to_owned() })
    }
}

fn plusargs(arguments: &[String]) -> impl Iterator<Item = Plusarg<'_>> {
    const PREFIX: &str = "+norvip_";
    arguments.iter().filter_map(|argument| {
        let (key, value) = split(argument, '=');
        let (prefix, rest) = key.split_at_checked(PREFIX.len())?;
        let (name, instance) = split(rest, '@');
        prefix.eq_ignore_ascii_case(PREFIX).then(|| Plusarg {
            key,
            name: name.to_ascii_lowercase().replace('-', "_"),
            instance,
            value,
        })
    })
}

/// Refuses a plusarg for an instance that the design does not have.
pub(crate) fn stray_plusargs(arguments: &[String], paths: &[String]) -> Result<(), Failure> {
    match plusargs(arguments).find(|plusarg| !paths.iter().any(|path| plusarg.fits(path))) {
        Some(Plusarg { key, .. }) => {
            Err(format!("{key} names no flash; the design has {}", paths.join(", ")).into())
        }
        None => Ok(()),
    }
}

fn split(text: &str, at: char) -> (&str, Option<&str>) {
    (text.split_once(at)).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn find_part(module: Module, name: &str) -> Result<Part, Failure> {
    let part = Part::find(name)?;
    module.check(&part)?;
    Ok(part)
}

fn switch(text: &str) -> Result<bool, Failure> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "true" => Ok(true),
        "0" | "false" | "" => Ok(false),
        _ => Err(format!("`{text}` is neither 0 nor 1").into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(instance: &str, arguments: &[&str]) -> Vec<String> {
        let mut setup = Setup::default();
        setup.add("IMAGE", Parameter::Text("parameter.hex".into()));
        setup.add("JSON", Parameter::Text(String::new()));
        setup.add("SEED", Parameter::Number(-1.0));
        let arguments: Vec<String> = arguments.iter().map(ToString::to_string).collect();
        let choices = setup.choices(instance, &arguments).unwrap();
        (choices.iter().map(|c| format!("{}={}", c.name, c.text))).collect()
    }

    #[test]
    fn parameters_left_alone_set_nothing() {
        assert_eq!(chosen("tb.flash", &["+other=1"]), ["image=parameter.hex"]);
    }

    #[test]
    fn the_plusarg_for_one_instance_wins_wherever_it_stands() {
        let arguments = ["+norvip_image@boot=own.hex", "+norvip_image=all.hex"];
        assert_eq!(chosen("tb.boot", &arguments), ["image=own.hex"]);
        assert_eq!(chosen("tb.reboot", &arguments), ["image=all.hex"]);
    }

    #[test]
    fn a_value_keeps_its_case_and_its_signs() {
        let arguments = ["+NORVIP_IMAGE=A=b@c.hex"];
        assert_eq!(chosen("tb.flash", &arguments), ["image=A=b@c.hex"]);
    }

    #[test]
    fn every_option_is_a_parameter_of_the_modules() {
        let source = include_str!("../../sv/norvip.sv");
        for option in Options::all() {
            let name = option.name.to_ascii_uppercase();
            for mention in [format!(" {name} = "), format!(".{name}({name})")] {
                assert!(source.contains(&mention), "norvip.sv lacks `{mention}`");
            }
            let passed = format!("\"{name}\", {name})");
            assert!(source.contains(&passed), "norvip.sv lacks `{passed}`");
        }
    }
}
