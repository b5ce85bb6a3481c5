//! A report as one self-contained page.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use super::panel::{Panel, Text};
use super::{Keys, key_name};
use crate::erased::{AnyModel, Parsed};
use crate::models::{model_for, model_from};
use crate::problem::Problem;
use crate::{Error, History, Model, Report};

impl Report {
    /// Writes one self-contained page: a lane for each thread, happens-before arrows, the
    /// generations, the state at each operation, and the fault. Of a long history it shows the few
    /// hundred operations around the fault, or else the first. Of independent keys it shows the first
    /// few with the worst verdict, one at a time.
    ///
    /// `history` is the one that was checked. If its model is not a built-in one, the page lacks
    /// the states and generations that [`write_html_with`](Self::write_html_with) gives it.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, history: &History, mut out: impl Write) -> io::Result<()> {
        let assumed = self.assumed_initial.as_ref().map(|start| model_from(history, start));
        let model = assumed.unwrap_or_else(|| model_for(history)).ok();
        self.write_page(history, model.as_deref(), &mut out)
    }

    /// As [`write_html`](Self::write_html), for a history that was checked against `model`.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html_with<M: Model>(
        &self,
        history: &History,
        model: &M,
        mut out: impl Write,
    ) -> io::Result<()> {
        self.write_page(history, Some(&Parsed::new(model)), &mut out)
    }

    fn write_page(
        &self,
        history: &History,
        model: Option<&dyn AnyModel>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (verdict, name) = (self.verdict(), Text(history.model()));
        let out = &mut BufWriter::new(out);
        write!(
            out,
            "{}<title>{verdict}: {name}</title>\n<style>\n{}</style>\n",
            include_str!("page/head.html"),
            include_str!("page/style.css")
        )?;
        writeln!(
            out,
            "<header><h1><span class=\"verdict {verdict}\">{verdict}</span> {name}</h1>"
        )?;
        if let Some(warning) = self.warning() {
            writeln!(out, "<p class=\"reason\">{}</p>", Text(warning))?;
        }
        let mut panels = vec![(self, Cow::Borrowed(history))];
        if let Some(keys) = self.keys.as_deref().filter(|keys| !keys.shown.is_empty()) {
            write_keys(out, history, keys)?;
            panels = keys
                .shown
                .iter()
                .map(|shown| Ok((&shown.report, Cow::Owned(history.of_one_key(&shown.ops)?))))
                .collect::<Result<_, Error>>()
                .map_err(io::Error::other)?;
        }
        writeln!(out, "</header>")?;

        for (number, (report, history)) in panels.iter().enumerate() {
            let mut panel = Panel::new(report, history, number);
            if let Some(parsed) = model.and_then(|model| model.parse_all(history).ok()) {
                panel.replay(Problem::new(history, &*parsed));
            }
            writeln!(out, "<section{}>", if number == 0 { "" } else { " hidden" })?;
            panel.write(out)?;
            writeln!(out, "</section>")?;
        }
        write!(
            out,
            "{}<script>\n{}</script>\n",
            include_str!("page/footer.html"),
            include_str!("page/script.js")
        )?;
        out.flush()
    }
}

/// Which keys fail, and a button for each that has a panel.
fn write_keys(out: &mut impl Write, history: &History, keys: &Keys) -> io::Result<()> {
    write!(out, "<p class=\"summary\">{} operations on {} keys", history.len(), keys.count)?;
    if keys.reason.is_some() {
        write!(out, ": {}", Text(&keys.tally()))?;
    }
    write!(out, ".</p>\n<nav>")?;
    for (number, shown) in keys.shown.iter().enumerate() {
        write!(
            out,
            "<button aria-pressed=\"{}\">key {}</button>",
            number == 0,
            Text(&key_name(&shown.key))
        )?;
    }
    write!(out, "</nav>")
}
