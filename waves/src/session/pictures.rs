//! The diagram and the scene of each stored violation, hint and margin.

use std::collections::BTreeMap;

use norvip::{Flash, Rule, Time};

use super::diagram::Moment;
use crate::report::{Diagram, Scene};

/// What a picture is of. A violation or hint goes by its place in the ledger.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Violation(usize),
    Hint(usize),
    Margin(Rule),
}

struct Picture {
    moment: Moment,
    diagram: Option<Diagram>,
    scene: Option<Scene>,
}

#[derive(Default)]
pub(crate) struct Pictures {
    /// Whether a report will show them.
    is_on: bool,
    all: BTreeMap<Subject, Picture>,
    /// Those that wait for the tape to run on, and those that wait for the end of this step.
    undrawn: Vec<Subject>,
    unseen: Vec<Subject>,
}

impl Pictures {
    pub(crate) fn new(is_on: bool) -> Self {
        Self { is_on, ..Self::default() }
    }

    /// Asks for a picture, in place of any that the subject had.
    pub(crate) fn want(&mut self, subject: Subject, moment: Moment) {
        if self.is_on {
            self.all.insert(subject, Picture { moment, diagram: None, scene: None });
            self.undrawn.retain(|&other| other != subject);
            self.undrawn.push(subject);
            self.revisit(subject);
        }
    }

    /// Asks for the subject's transactions as they are at the end of this step.
    pub(crate) fn revisit(&mut self, subject: Subject) {
        if self.is_on && !matches!(subject, Subject::Margin(_)) {
            self.unseen.push(subject);
        }
    }

    /// Gives the chip's state to each new picture, and the finished frame to each older one.
    #[inline]
    pub(crate) fn see(&mut self, flash: &Flash) {
        if !self.unseen.is_empty() {
            self.take_scene(&flash.scene());
        }
    }

    #[cold]
    fn take_scene(&mut self, seen: &norvip::Scene) {
        for subject in self.unseen.drain(..) {
            // A hint can come long after what it is about.
            let is_in_view = |picture: &&mut Picture| {
                seen.recent.first().is_none_or(|oldest| oldest.start <= picture.moment.time)
            };
            match self.all.get_mut(&subject).filter(is_in_view) {
                Some(Picture { scene: Some(scene), .. }) => scene.catch_up(seen),
                Some(Picture { scene, .. }) => *scene = Scene::new(seen),
                None => (),
            }
        }
    }

    /// Has `cut` draw what happened up to `until`, with each margin that is new.
    pub(crate) fn draw(
        &mut self,
        flash: &Flash,
        until: Time,
        cut: impl Fn(&Moment) -> Option<Diagram>,
    ) {
        for margin in flash.margins() {
            let (subject, moment) = (Subject::Margin(margin.rule), Moment::of_margin(&margin));
            if self.all.get(&subject).is_none_or(|old| old.moment != moment) {
                self.want(subject, moment);
            }
        }
        self.undrawn.retain(|subject| {
            let due = self.all.get_mut(subject).filter(|picture| picture.moment.time <= until);
            due.map(|picture| picture.diagram = cut(&picture.moment)).is_none()
        });
    }

    pub(crate) fn of(&self, subject: Subject) -> (Option<Diagram>, Option<Scene>) {
        let picture = self.all.get(&subject);
        picture.map(|picture| (picture.diagram.clone(), picture.scene.clone())).unwrap_or_default()
    }

    /// A margin's diagram, unless a closer call has come since it was drawn.
    pub(crate) fn of_margin(&self, margin: &norvip::Margin) -> Option<Diagram> {
        let picture = self.all.get(&Subject::Margin(margin.rule))?;
        picture.diagram.clone().filter(|_| picture.moment == Moment::of_margin(margin))
    }
}
