//! Checks every object of a run, lower objects first, so that an upper event's commit-with link
//! can name the generation that its lower event was given.

use std::fmt;

use ghostlin_checker::{Error, History, Options, Placements, Report, Rule, Verdict, check};

use super::assemble::{EventRef, Recording};
use crate::record::journal::Lower;

/// One object's history, and what the checker made of it.
#[derive(Clone, Debug)]
pub struct CheckedObject {
    history: History,
    report: Report,
}

impl CheckedObject {
    pub(crate) fn new(history: History, report: Report) -> Self {
        Self { history, report }
    }

    /// The history, which can be written to a file.
    pub fn history(&self) -> &History {
        &self.history
    }

    /// The checker's report.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The report's verdict.
    pub fn verdict(&self) -> Verdict {
        self.report.verdict()
    }
}

impl fmt::Display for CheckedObject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.display(&self.history).fmt(f)
    }
}

/// The first object, and then every other that has events, in the order of their creation.
#[derive(Debug)]
pub(crate) struct Checked {
    pub objects: Vec<CheckedObject>,
    pub commit_fault: Option<String>,
}

impl Checked {
    /// The uppermost object with the worst verdict.
    pub fn worst(&self) -> usize {
        let first = |verdict| self.objects.iter().position(|object| object.verdict() == verdict);
        first(Verdict::Violation).or_else(|| first(Verdict::Unknown)).unwrap_or(0)
    }

    pub fn has_violation(&self) -> bool {
        self.objects.iter().any(|object| object.verdict() == Verdict::Violation)
    }

    pub fn annotation_fault(&self) -> Option<String> {
        self.commit_fault.clone().or_else(|| {
            self.objects.iter().find_map(|object| {
                Some(format!("{}: {}", object.history.model(), object.report.annotation_fault()?))
            })
        })
    }

    /// The first object's placements, with every object's searches.
    pub fn placements(&self) -> Placements {
        let mut placements = self.objects[0].report.placements();
        placements.searches = self.objects.iter().map(|o| o.report.placements().searches).sum();
        placements
    }
}

type CheckFirst<'a> = &'a dyn Fn(&History) -> Result<Report, Error>;

struct Composer<'a> {
    recording: &'a Recording<'a>,
    check_first: CheckFirst<'a>,
    unchecked: Vec<Vec<EventRef>>,
    /// By thread and event: its generation, and whether it is that generation's write.
    seats: Vec<Vec<Option<(u32, bool)>>>,
    checked: Vec<(usize, CheckedObject)>,
}

impl Composer<'_> {
    fn check(&mut self, object: usize) -> Result<(), Error> {
        let recording = self.recording;
        let events = std::mem::take(&mut self.unchecked[object]);
        for &at @ (thread, _) in events.iter().filter(|_| recording.objects.len() > 1) {
            let links = recording.archives[thread as usize].links.slice(recording.event(at).links);
            for link in links {
                if let &Lower::Event { number: index } = link {
                    self.check_unless_done(recording.event((thread, index)).object as usize)?;
                }
            }
        }

        let seat = |(thread, index): EventRef| *self.seats[thread as usize].get(index as usize)?;
        let history = recording.history(object, &events, seat)?;
        let report = match object {
            0 => (self.check_first)(&history),
            _ => check(&history, &Options::default()),
        }?;
        if let Some(omo) = report.omo().filter(|_| object != 0) {
            for (op, &(thread, index)) in events.iter().enumerate() {
                let writes = !matches!(omo.rule_of(op), Some(Rule::ReadOnly | Rule::InHindsight));
                let seats = &mut self.seats[thread as usize];
                seats.resize(recording.archives[thread as usize].events.len(), None);
                seats[index as usize] =
                    omo.generation_of(op).map(|generation| (generation as u32, writes));
            }
        }
        self.checked.push((object, CheckedObject { history, report }));
        Ok(())
    }

    fn check_unless_done(&mut self, object: usize) -> Result<(), Error> {
        if self.unchecked[object].is_empty() { Ok(()) } else { self.check(object) }
    }
}

impl Recording<'_> {
    /// A misuse of commits.
    pub fn commit_fault(&self) -> Option<String> {
        self.journals.iter().find_map(|journal| journal.fault.clone())
    }

    /// Checks the first object with `check_first`, and the others against their built-in models.
    pub fn check(&self, check_first: CheckFirst) -> Result<Checked, Error> {
        let mut composer = Composer {
            recording: self,
            check_first,
            unchecked: self.events_by_object(),
            seats: vec![Vec::new(); self.journals.len()],
            checked: Vec::new(),
        };
        composer.check(0)?;
        (1..self.objects.len()).try_for_each(|object| composer.check_unless_done(object))?;
        composer.checked.sort_by_key(|(object, _)| *object);
        Ok(Checked {
            objects: composer.checked.into_iter().map(|(_, checked)| checked).collect(),
            commit_fault: self.commit_fault(),
        })
    }
}
