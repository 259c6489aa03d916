//! Options from text.

use norvip::Time;
use norvip_waves::Options;

use crate::bench::assert_contains;

#[test]
fn names_ignore_letter_case_and_dashes_and_reach_the_models_settings() {
    let mut options = Options::default();
    options.set("MIN-SLACK", "1.5ns").unwrap();
    options.set("busy-scale", "0.25").unwrap();
    assert_eq!((options.min_slack, options.settings.busy_scale), (Some(Time::from_ps(1500)), 0.25));
}

#[test]
fn empty_text_leaves_every_default() {
    let mut options = Options::default();
    Options::all().iter().for_each(|info| options.set(info.name, "").unwrap());
    assert_eq!(options, Options::default());
}

#[test]
fn a_bad_name_or_value_is_refused_with_what_would_be_right() {
    for (name, value, wanted) in [
        ("jsn", "r.json", "did you mean json?"),
        ("busy_scal", "1", "busy_scale"),
        ("min_slack", "1", "setting min_slack: \"1\" is not a time with its unit"),
        ("max_violations", "0", "a whole number from 1"),
        ("quiet", "maybe", "true or false"),
    ] {
        assert_contains(Options::default().set(name, value).unwrap_err(), wanted);
    }
}
