//! Reading our own format.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use smallvec::SmallVec;

use super::allowance::{Allowance, weight};
use super::input::{Input, Line, quote};
use super::json::{self, present};
use super::noise::is_noise;
use super::write::VERSION;
use crate::{Error, History, Link, Operation, Value};

type View = SmallVec<[u32; 8]>;

/// One line. Unknown fields are skipped.
#[derive(Deserialize)]
#[serde(expecting = "an operation")]
struct Record<'a> {
    thread: usize,
    #[serde(borrow)]
    op: Cow<'a, str>,
    #[serde(default)]
    args: SmallVec<[Value; 2]>,
    #[serde(default, deserialize_with = "present")]
    result: Option<Value>,
    call: Option<u64>,
    #[serde(rename = "return")]
    ret: Option<u64>,
    after: Option<View>,
    sync: Option<View>,
    commit: Option<u64>,
    #[serde(default)]
    external: bool,
    #[serde(default)]
    continues: bool,
    #[serde(default)]
    links: Vec<(LinkKind, u64, u64)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum LinkKind {
    Write,
    Read,
}

pub(super) fn read(
    input: &mut Input<'_>,
    model: Option<&str>,
    mut allowance: Allowance,
) -> Result<Option<History>, Error> {
    let mut history = None;
    let mut view_width = None;
    while let Some(line) = input.next_line()? {
        match (line.text.first(), &mut history) {
            (Some(b'{'), Some(history)) => push(history, &line, &mut view_width, &mut allowance)?,
            (Some(b'{'), None) => history = Some(header(&line, model)?),
            _ if is_noise(line.text) => {}
            _ => {
                return Err(
                    line.error(format!("expected a JSON object, found {}", quote(line.text)))
                );
            }
        }
    }
    let Some(mut history) = history.filter(|history| !history.is_empty()) else { return Ok(None) };
    history.validate()?;
    Ok(Some(history))
}

fn parse<'a, T: Deserialize<'a>>(line: &Line<'a>) -> Result<T, Error> {
    let text = str::from_utf8(line.text).map_err(|_| line.error("the line is not valid UTF-8"))?;
    serde_json::from_str(text)
        .map_err(|error| line.error(format!("{} (column {})", json::cause(&error), error.column())))
}

fn header(line: &Line<'_>, model: Option<&str>) -> Result<History, Error> {
    let mut fields: BTreeMap<String, Value> = parse(line)?;
    match fields.remove("ghostlin") {
        Some(Value::Int(1..=VERSION)) => {}
        Some(Value::Int(version)) if version > VERSION => {
            return Err(line.error(format!("the file has format version {version}, newer than the version {VERSION} that this release reads")));
        }
        Some(other) => return Err(line.error(format!("{other} is not a format version"))),
        None => {
            return Err(line.error(
                r#"the header is missing: the first line is like {"ghostlin":1,"model":"stack"}"#,
            ));
        }
    }
    let named = fields.remove("model");
    let model = model.or(named.as_ref().and_then(Value::as_str));
    let mut history = History::new(model.ok_or_else(|| line.error("the header names no model"))?);
    if fields.len() > 1024 {
        return Err(line.error("the header has more than 1024 fields"));
    }
    fields.into_iter().for_each(|(name, value)| history.set_parameter(&name, value));
    Ok(history)
}

#[inline]
fn push(
    history: &mut History,
    line: &Line<'_>,
    view_width: &mut Option<usize>,
    allowance: &mut Allowance,
) -> Result<(), Error> {
    let record: Record<'_> = parse(line)?;
    let views = record.after.iter().chain(&record.sync).map(|view| size_of_val(&view[..]));
    // A model keeps a copy of the values.
    let values = record.args.iter().chain(&record.result).map(|value| 2 * weight(value));
    let lists = views.chain(values).sum::<usize>() + size_of_val(&record.links[..]);
    allowance.pay(line.number, Allowance::PER_OPERATION + lists)?;
    let mut operation = Operation::new(record.thread, &record.op, &record.args)
        .on_line(line.number)
        .continuing(record.continues);
    operation = match (record.call, record.ret, record.result.is_some()) {
        (Some(call), Some(ret), true) => operation.times(call, ret),
        (Some(call), None, false) => operation.times(call, call),
        (None, None, _) if record.after.is_some() => operation,
        (None, None, _) => {
            return Err(line.error("it has neither times (`call`, `return`) nor a view (`after`)"));
        }
        (None, Some(_), _) => return Err(line.error("it has a `return` without a `call`")),
        (Some(_), None, true) => return Err(line.error("it has a `result` but no `return` time")),
        (Some(_), Some(_), false) => {
            return Err(line.error(
                "it has a `return` time but no `result`; if it returned nothing, write \"result\":null",
            ));
        }
    };
    if let Some(result) = record.result {
        operation = operation.returning(result);
    }

    for (field, view) in [("after", &record.after), ("sync", &record.sync)] {
        let Some(entries) = view.as_ref().map(View::len) else { continue };
        let width = *view_width.get_or_insert(entries);
        if entries != width {
            return Err(line.error(format!(
                "`{field}` has length {entries}, but the views before it have length {width}"
            )));
        }
        if record.thread >= width {
            return Err(line.error(format!(
                "`{field}` has no entry for the operation's own thread {}",
                record.thread
            )));
        }
    }
    if let Some(after) = &record.after {
        operation = operation.after(after);
    }
    if let Some(sync) = &record.sync {
        operation = operation.sync(sync);
    }
    if let Some(commit) = record.commit {
        operation = operation.commit(commit);
    }
    let links = record.links.iter().map(|(kind, object, generation)| match kind {
        LinkKind::Write => Link::write(*object, *generation),
        LinkKind::Read => Link::read(*object, *generation),
    });
    history.push(operation.external(record.external).links(&links.collect::<SmallVec<[Link; 2]>>()))
}
