//! Writing our own format.

use std::io::{self, BufWriter, Write};

use crate::History;

/// The version of the format that this release writes.
pub(super) const VERSION: i64 = 1;

impl History {
    /// Writes the history as JSON Lines: a header, then one operation a line. It does its own
    /// buffering.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let out = &mut BufWriter::new(out);
        write!(out, "{{\"ghostlin\":{VERSION}")?;
        field(out, "model", self.model())?;
        for (name, value) in
            self.parameters().filter(|(name, _)| !matches!(*name, "ghostlin" | "model"))
        {
            field(out, name, value)?;
        }
        out.write_all(b"}\n")?;

        let longest_view =
            (0..self.len()).map(|op| self.after_of(op).len().max(self.sync_of(op).len())).max();
        let width = self.threads().max(longest_view.unwrap_or(0));
        let mut padded = Vec::new();
        let mut view = |out: &mut BufWriter<_>, name, view: &[u32]| {
            view.clone_into(&mut padded);
            padded.resize(width, 0);
            field(out, name, &padded)
        };
        for (op, row) in self.rows().iter().enumerate() {
            write!(out, "{{\"thread\":{}", row.thread)?;
            field(out, "op", self.name_of(op))?;
            field(out, "args", self.args_of(op))?;
            if let Some(result) = self.transient_result_of(op) {
                field(out, "result", &*result)?;
            }
            if self.has_times() {
                field(out, "call", &row.call)?;
                if row.returned {
                    field(out, "return", &row.ret)?;
                }
            }
            // A file has times or views. Empty views leave program order alone.
            if self.has_views() || !self.has_times() {
                view(out, "after", self.after_of(op))?;
            }
            if self.has_sync() && row.returned {
                view(out, "sync", self.sync_of(op))?;
            }
            if let Some(commit) = self.commit_of(op) {
                field(out, "commit", &commit)?;
            }
            if self.is_external(op) {
                field(out, "external", &true)?;
            }
            if self.continues(op) {
                field(out, "continues", &true)?;
            }
            let links = self.links()[self.link_range(op)].iter();
            let links: Vec<_> = links
                .map(|link| {
                    (if link.is_read { "read" } else { "write" }, link.object, link.generation)
                })
                .collect();
            if !links.is_empty() {
                field(out, "links", &links)?;
            }
            out.write_all(b"}\n")?;
        }
        out.flush()
    }
}

fn field(
    out: &mut impl Write,
    name: &str,
    value: &(impl serde::Serialize + ?Sized),
) -> io::Result<()> {
    out.write_all(b",")?;
    serde_json::to_writer(&mut *out, name)?;
    out.write_all(b":")?;
    Ok(serde_json::to_writer(out, value)?)
}
