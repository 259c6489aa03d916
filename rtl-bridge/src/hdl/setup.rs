//! From an instance's parameters and the run's plusargs to a session.

use norvip::Part;
use norvip_waves::{Options, Session};

use super::{Failure, Module, Parameter, Supervisor, process};

/// An instance's parameters, by their names in capitals.
#[derive(Default)]
pub(crate) struct Setup(Vec<(String, Parameter)>);

/// A value for one option, and where the user wrote it.
struct Choice {
    name: String,
    text: Result<String, String>,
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

    /// Whether a switch is on by its parameter, whatever the plusargs say.
    pub fn is_on(&self, name: &str) -> bool {
        let is_on = |value: &_| matches!(value, Parameter::Number { value: 1.0, .. });
        self.0.iter().any(|(known, value)| known == name && is_on(value))
    }

    /// Makes the session. `arguments` are those of the simulator's command line.
    pub fn open(
        &self,
        module: Module,
        arguments: &[String],
        supervisor: &mut Supervisor,
    ) -> Result<Session, Failure> {
        let mut part = Err("no part is named: set PART to one such as \"M45PE20-75\"".to_owned());
        let mut options = Options::default();
        options.set("instance", supervisor.name())?;
        // All of them are applied, so that the outputs are known even if one is refused.
        let mut refusal = None;
        for Choice { name, text, origin } in self.choices(supervisor.name(), arguments) {
            let outcome = text.and_then(|text| {
                let outcome = match name.as_str() {
                    "part" => find_part(module, &text).map(|found| part = Ok(found)),
                    "stop" => switch(&text).map(|on| supervisor.stop_at_first = on),
                    name => options.set(name, &text).map_err(Failure::from),
                };
                outcome.map_err(|error| format!("{origin}: {error}"))
            });
            refusal = refusal.or(outcome.err());
        }
        if options.takes_stdout() {
            process::leave_stdout();
        }
        let part = refusal.map_or(part, Err).inspect_err(|_| options.retire_reports())?;
        let mut session = Session::new(&part, options, module.wiring())?;
        session.capture_console();
        Ok(session)
    }

    /// One value for each option: a plusarg for this instance, else one for all, else the parameter.
    fn choices(&self, instance: &str, arguments: &[String]) -> Vec<Choice> {
        let mut choices = Vec::new();
        for (name, value) in &self.0 {
            let origin = format!("parameter {name}");
            let text = value.text(name).map_err(|why| format!("{origin}: {why}")).transpose();
            let name = name.to_ascii_lowercase();
            choices.extend(text.map(|text| Choice { name, text, origin }));
        }
        let mut plusargs: Vec<_> = plusargs(arguments).filter(|p| p.fits(instance)).collect();
        plusargs.sort_by_key(|plusarg| plusarg.instance.is_some());
        for plusarg in plusargs {
            choices.retain(|choice| choice.name != plusarg.name);
            choices.push(plusarg.choice());
        }
        choices
    }
}

/// An instance is named by its path, or by the last names of it.
pub(crate) fn is_named(path: &str, name: &str) -> bool {
    path.strip_suffix(name).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

impl Plusarg<'_> {
    fn fits(&self, path: &str) -> bool {
        self.instance.is_none_or(|instance| is_named(path, instance))
    }

    fn choice(self) -> Choice {
        let (name, key) = (self.name, self.key);
        let needs_value = name == "part"
            || (Options::all().iter()).any(|option| option.name == name && !option.is_flag);
        let text = match self.value {
            None if needs_value => Err(format!("{key} needs a value, as in {key}=VALUE")),
            value => Ok(value.unwrap_or("1").to_owned()),
        };
        Choice { name, text, origin: key.to_owned() }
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
    use std::collections::BTreeSet;

    use super::*;

    fn chosen(instance: &str, arguments: &[&str]) -> Vec<String> {
        let mut setup = Setup::default();
        setup.add("IMAGE", Parameter::Text("parameter.hex".into()));
        setup.add("JSON", Parameter::Text(String::new()));
        setup.add("SEED", Parameter::real(-1.0));
        let arguments: Vec<String> = arguments.iter().map(ToString::to_string).collect();
        let choices = setup.choices(instance, &arguments);
        (choices.into_iter().map(|c| format!("{}={}", c.name, c.text.unwrap()))).collect()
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

    fn names() -> impl Iterator<Item = String> {
        let options = Options::all().into_iter().map(|option| option.name.to_ascii_uppercase());
        options.chain(["PART".into(), "STOP".into()])
    }

    #[test]
    fn every_option_is_a_parameter_of_the_modules() {
        let source = include_str!("../../sv/norvip.sv");
        for name in names() {
            let kind = if Parameter::is_number(&name) { "NUMBER" } else { "TEXT" };
            for mention in
                [format!(" {name} = "), format!(".{name}({name})"), format!("_{kind}({name})")]
            {
                assert!(source.contains(&mention), "norvip.sv lacks `{mention}`");
            }
        }
    }

    #[test]
    fn every_option_is_a_generic_of_each_entity_and_is_passed_in_its_place() {
        let source = include_str!("../../vhdl/norvip.vhd");
        let lists = |start: &'static str, end: &'static str| {
            source.split(start).skip(1).map(move |rest| {
                let words = rest
                    .split(end)
                    .next()
                    .unwrap()
                    .split(|c: char| !c.is_alphanumeric() && c != '_');
                words.filter(|word| names().any(|name| name == *word)).collect::<Vec<_>>()
            })
        };
        let formals: Vec<_> = lists("impure function attach", "return").collect();
        assert_eq!(formals[0].len(), names().count());
        assert_eq!(lists(":= attach(", ";").collect::<Vec<_>>(), vec![formals[0].clone(); 6]);
        let sets: Vec<BTreeSet<_>> =
            lists("generic (", "port (").map(BTreeSet::from_iter).collect();
        assert_eq!(sets, vec![BTreeSet::from_iter(formals[0].clone()); 6]);
        for name in names() {
            assert!(source.contains(&format!("\"{name}\", {name})")), "{name} is not passed on");
        }
    }
}
