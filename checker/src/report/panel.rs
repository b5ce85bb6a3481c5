//! One object's part of a page: its reason, and its operations on a timeline.

use std::fmt::{self, Display};
use std::io::{self, Write};

use super::edges::view_edges;
use super::timeline::{Bar, LONGEST_LABEL, Timeline};
use crate::clip::clip;
use crate::erased::State;
use crate::problem::{Placed, Problem};
use crate::{History, Report, Rule};

const LANE_HEIGHT: usize = 46;
const RULER_HEIGHT: usize = 26;
const LONGEST_DETAIL: usize = 600;

/// What the model makes of one step of the order.
struct Effect {
    generation: usize,
    writes: bool,
    before: Option<String>,
    after: Option<String>,
}

impl Report {
    /// The verified order, or the longest valid prefix.
    fn order(&self) -> &[usize] {
        self.omo()
            .map(|omo| omo.order())
            .or(self.fault().map(|fault| fault.prefix()))
            .unwrap_or_default()
    }

    fn choice_at(&self, position: usize) -> u32 {
        match (self.omo(), self.fault()) {
            (Some(omo), _) => omo.seats[omo.order[position]].map_or(0, |seat| seat.choice),
            (_, fault) => fault.map_or(0, |fault| fault.choices[position]),
        }
    }
}

pub(super) struct Panel<'a> {
    /// What the ids of its operations start with.
    id: String,
    report: &'a Report,
    history: &'a History,
    timeline: Timeline<'a>,
    /// For the first bars, which are those in the order.
    effects: Vec<Effect>,
    final_state: Option<String>,
}

impl<'a> Panel<'a> {
    /// `number` tells it from the other panels of its page.
    pub fn new(report: &'a Report, history: &'a History, number: usize) -> Self {
        let timeline = Timeline::new(history, report.order(), report.fault());
        let id = if number == 0 { "op".to_owned() } else { format!("key{number}-op") };
        Self { id, report, history, timeline, effects: Vec::new(), final_state: None }
    }

    pub fn replay(&mut self, problem: Problem<'_>) {
        let describe = |state: &State<'_>| state.describe().map(|text| clip(text, LONGEST_DETAIL));
        let mut shown = self
            .timeline
            .bars
            .iter()
            .map_while(|bar| bar.point)
            .map(|(position, _)| position)
            .peekable();
        let (mut state, mut generation) = (problem.initial(), 0);
        for (position, &op) in self.report.order().iter().enumerate() {
            let placed = Placed { op: op as u32, choice: self.report.choice_at(position) };
            let before = shown.next_if_eq(&position).map(|_| describe(&state));
            if problem.apply(&mut state, placed).0.is_err() {
                return;
            }
            let writes = !problem.is_read_only(placed.op);
            generation += usize::from(writes);
            self.effects.extend(before.map(|before| Effect {
                generation,
                writes,
                before,
                after: describe(&state),
            }));
        }
        self.final_state = self.report.fault().and_then(|_| describe(&state));
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (id, report, history, timeline) = (&self.id, self.report, self.history, &self.timeline);
        let lanes = timeline.threads.len() + usize::from(!timeline.notes.is_empty());
        let (width, height) = (timeline.width, top_of(lanes));
        write!(out, "<header>")?;
        if let Some(sentence) = report.reason().or(report.annotation_fault()) {
            writeln!(out, "<p class=\"reason\">{}</p>", Text(sentence))?;
        }
        write!(out, "<p class=\"summary\">{} operations.", history.len())?;
        if timeline.bars.len() < history.len() {
            write!(
                out,
                " Showing {} {}.",
                timeline.bars.len(),
                if report.fault().is_some() { "around the fault" } else { "from the start" }
            )?;
        }
        if let Some(fault) = report.fault() {
            write!(
                out,
                " The longest valid order has {}.</p>\n<nav><a class=\"jump\" href=\"#{id}{}\">Jump to the fault</a>",
                fault.prefix.len(),
                fault.culprit
            )?;
            for bar in timeline.bars.iter().filter(|bar| self.is_at_fault(bar.op)).take(24) {
                write!(
                    out,
                    "<a href=\"#{id}{}\"><small>{}</small> {}</a>",
                    bar.op,
                    self.place(bar.op),
                    Text(&self.label(bar.op))
                )?;
            }
            write!(out, "</nav>")?;
        }

        writeln!(
            out,
            "</header>\n<main><div class=\"threads\"><div style=\"height:{RULER_HEIGHT}px\">generation</div>"
        )?;
        if !timeline.notes.is_empty() {
            writeln!(out, "<div style=\"height:{LANE_HEIGHT}px\">nemesis</div>")?;
        }
        for &thread in &timeline.threads {
            let name = history.describe_thread(thread);
            writeln!(out, "<div style=\"height:{LANE_HEIGHT}px\">thread {}</div>", Text(&name))?;
        }
        writeln!(out, "</div><div class=\"lanes\" style=\"width:{width}px;height:{height}px\">")?;
        self.write_generations(out)?;
        self.write_notes(out)?;
        writeln!(
            out,
            "<svg width=\"{width}\" height=\"{height}\">{}",
            if history.has_views() || history.has_sync() {
                include_str!("page/markers.svg")
            } else {
                ""
            }
        )?;
        self.write_lines(out)?;
        writeln!(out, "</svg>")?;
        timeline
            .bars
            .iter()
            .enumerate()
            .try_for_each(|(index, bar)| self.write_bar(out, bar, self.effects.get(index)))?;
        writeln!(out, "</div></main>")
    }

    /// A band from each write to the next.
    fn write_generations(&self, out: &mut impl Write) -> io::Result<()> {
        let steps = self.timeline.bars.iter().filter_map(|bar| bar.point).zip(&self.effects);
        let starts: Vec<(u32, usize)> = steps
            .filter(|(_, effect)| effect.writes)
            .map(|((_, x), effect)| (x, effect.generation))
            .collect();
        let ends = starts.iter().skip(1).map(|&(x, _)| x).chain([self.timeline.width]);
        starts.iter().zip(ends).try_for_each(|(&(left, generation), right)| {
            let shade = if generation % 2 == 1 { " odd" } else { "" };
            writeln!(out, "<div class=\"generation{shade}\" style=\"left:{left}px;width:{}px\"><span>{generation}</span></div>", right - left)
        })
    }

    /// The nemesis's events, in the first lane, each with a line across the others.
    fn write_notes(&self, out: &mut impl Write) -> io::Result<()> {
        self.timeline.notes.iter().try_for_each(|(note, left)| {
            let details = format!("{}\nprocess {}, line {}", note.text, note.process, note.line);
            writeln!(
                out,
                "<div class=\"note\" style=\"left:{left}px;top:{RULER_HEIGHT}px\"><span tabindex=\"0\" data-details=\"{}\">{}</span></div>",
                Text(&details),
                Text(&clip(note.text.clone(), LONGEST_LABEL)),
            )
        })
    }

    /// Happens-before arrows, the missing synchronisation, and the tails of pending operations.
    fn write_lines(&self, out: &mut impl Write) -> io::Result<()> {
        let bars = &self.timeline.bars;
        let middle = |bar: &Bar| top_of(bar.lane) + LANE_HEIGHT / 2;
        for bar in bars.iter().filter(|bar| !self.history.rows()[bar.op].returned) {
            let end = bar.point.map_or(0, |(_, x)| x).max(bar.right + 30);
            writeln!(out, "<path class=\"tail\" d=\"M{} {}H{end}\"/>", bar.right, middle(bar))?;
        }
        let ops: Vec<usize> = bars.iter().map(|bar| bar.op).collect();
        let missing =
            self.report.fault().and_then(|fault| Some((fault.unsynchronised?, fault.culprit)));
        let edges = view_edges(self.history, &ops).into_iter().map(|edge| (edge, "before"));
        for ((from, to), class) in edges.chain(missing.map(|edge| (edge, "missing"))) {
            let bar = |op| bars.iter().find(|bar| bar.op == op);
            if let (Some(from), Some(to)) = (bar(from), bar(to)) {
                let (x1, y1, x2, y2) =
                    (i64::from(from.right), middle(from), i64::from(to.left), middle(to));
                writeln!(
                    out,
                    "<path class=\"{class}\" d=\"M{x1} {y1}C{} {y1} {} {y2} {x2} {y2}\"/>",
                    x1 + 24,
                    x2 - 32
                )?;
            }
        }
        Ok(())
    }

    fn write_bar(
        &self,
        out: &mut impl Write,
        bar: &Bar,
        effect: Option<&Effect>,
    ) -> io::Result<()> {
        let is_culprit = self.report.fault().is_some_and(|fault| fault.culprit == bar.op);
        let classes = [
            (bar.point.is_none(), " unplaced"),
            (!self.history.rows()[bar.op].returned, " pending"),
            (self.is_at_fault(bar.op), " fault"),
            (is_culprit, " culprit"),
        ];
        let classes: String =
            classes.iter().filter(|(applies, _)| *applies).map(|(_, class)| *class).collect();
        let (id, top) = (&self.id, top_of(bar.lane));
        writeln!(
            out,
            "<div class=\"op{classes}\" id=\"{id}{}\" tabindex=\"0\" style=\"left:{}px;width:{}px;top:{top}px\" data-details=\"{}\"><span>{}</span></div>",
            bar.op,
            bar.left,
            bar.right - bar.left,
            Text(&self.details(bar, effect)),
            Text(&self.label(bar.op)),
        )?;
        let Some((_, x)) = bar.point else { return Ok(()) };
        let kind = if effect.is_none_or(|effect| effect.writes) { "write" } else { "read" };
        writeln!(out, "<i class=\"{kind}\" style=\"left:{x}px;top:{top}px\"></i>")
    }

    /// What hovering over an operation shows.
    fn details(&self, bar: &Bar, effect: Option<&Effect>) -> String {
        let (history, op) = (self.history, bar.op);
        let row = history.rows()[op];
        let mut lines = vec![
            clip(history.describe(op), LONGEST_DETAIL),
            format!("thread {}, {}", history.describe_thread(row.thread as usize), self.place(op)),
        ];
        if history.has_times() {
            let end = if row.returned {
                format!("returned at {}", row.ret)
            } else {
                "never returned".to_owned()
            };
            lines.push(format!("called at {}, {end}", row.call));
        }
        if let Some(effect) = effect {
            let how = match self.report.omo().and_then(|omo| omo.rule_of(op)) {
                Some(Rule::InHindsight) => ", in hindsight",
                Some(Rule::Inserted) => ", inserted before an earlier commit",
                _ => "",
            };
            lines.push(format!(
                "{} generation {}{how}",
                if effect.writes { "opens" } else { "reads" },
                effect.generation
            ));
            lines.extend(
                effect
                    .before
                    .iter()
                    .filter(|_| effect.writes)
                    .map(|state| format!("state before: {state}")),
            );
            lines.extend(effect.after.iter().map(|state| format!("state: {state}")));
        } else if bar.point.is_none() {
            lines.push("not in the order".to_owned());
            lines.extend(
                self.final_state.iter().map(|state| format!("state where the order ends: {state}")),
            );
        }
        lines.join("\n")
    }

    fn is_at_fault(&self, op: usize) -> bool {
        self.report.fault().is_some_and(|fault| fault.operations.binary_search(&op).is_ok())
    }

    fn label(&self, op: usize) -> String {
        clip(self.history.describe(op), LONGEST_LABEL)
    }

    fn place(&self, op: usize) -> String {
        self.history
            .line_of(op)
            .map_or_else(|| format!("operation {op}"), |line| format!("line {line}"))
    }
}

fn top_of(lane: usize) -> usize {
    RULER_HEIGHT + lane * LANE_HEIGHT
}

/// Text from a history, escaped for an element or a quoted attribute.
pub(super) struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' | '>' | '&' | '"' | '\'' | '\n' => write!(f, "&#{};", u32::from(c)),
            _ => c.fmt(f),
        })
    }
}
