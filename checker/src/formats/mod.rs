//! History files.

mod allowance;
mod detect;
mod edn;
mod format;
mod input;
mod jepsen;
mod json;
mod native;
mod noise;
mod utf16;
mod violin;
mod write;

use std::io::Read;

use allowance::Allowance;
pub use format::Format;
use input::Input;
use jepsen::Overrides;

use crate::error::Place;
use crate::{Error, History, Options, Value};

/// Reads history files, overriding what they say about themselves.
///
/// ```
/// use ghostlin_checker::{Options, Reader, Verdict, check};
///
/// let edn = "{:process 0, :type :invoke, :f :read} {:process 0, :type :ok, :f :read, :value 7}";
/// let history = Reader::new().parameter("initial", 7.into()).read(edn.as_bytes())?;
/// assert_eq!(history.model(), "cas-register");
/// assert_eq!(check(&history, &Options::default())?.verdict(), Verdict::Linearizable);
/// # Ok::<(), ghostlin_checker::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    model: Option<String>,
    parameters: Vec<(String, Value)>,
    nil_matches_anything: bool,
    memory: Option<usize>,
}

impl Reader {
    /// A reader that detects the format and the model.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads every file as `format`.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Gives every history this model. It need not be a built-in one.
    pub fn model(mut self, model: &str) -> Self {
        self.model = Some(model.to_owned());
        self
    }

    /// Gives every history this parameter, such as `initial`.
    pub fn parameter(mut self, name: &str, value: Value) -> Self {
        self.parameters.push((name.to_owned(), value));
        self
    }

    /// Whether a read of nil in a Jepsen file matches anything, as it does for Knossos. That misses
    /// lost data, so by default such a read saw that nothing was there.
    pub fn nil_matches_anything(mut self, matches: bool) -> Self {
        self.nil_matches_anything = matches;
        self
    }

    /// Refuses a file whose history takes more than about this many bytes. The default is that of
    /// [`Options::memory`], and no limit for an uncompressed file in our own format.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Reads one history, in UTF-8 or UTF-16, plain or gzipped. It does its own buffering. If every
    /// operation of a Jepsen file failed, the history is empty.
    ///
    /// # Errors
    ///
    /// If reading fails, the file is malformed or passes a limit, it holds no operation, or neither
    /// it nor this reader says which model it has.
    pub fn read(&self, mut source: impl Read) -> Result<History, Error> {
        let input = &mut Input::new(&mut source)?;
        if input.is_blank()? {
            return Err(Error::new(Place::Whole, "no operation was recognised: the file is empty"));
        }
        let model = self.model.as_deref();
        let format = self.format.map_or_else(|| detect::format(input), Ok)?;
        // What a release has written must open as it is, however long it is.
        let is_ours = format == Format::Ghostlin && !input.is_compressed();
        let usual = if is_ours { usize::MAX } else { Options::default().memory };
        let allowance = Allowance::new(self.memory.unwrap_or(usual));
        let history = match format {
            Format::Ghostlin => native::read(input, model, allowance),
            Format::Violin => violin::read(input, model, allowance),
            Format::JepsenLog | Format::Edn | Format::Json => {
                let overrides = Overrides {
                    model,
                    nil_matches_anything: self.nil_matches_anything,
                    has_initial: self.parameters.iter().any(|(name, _)| name == "initial"),
                };
                jepsen::read(input, format, overrides, allowance).map(Some)
            }
        }?;
        let mut history = history.ok_or_else(|| {
            Error::new(Place::Whole, format!("no operation was recognised in the {format} format"))
        })?;
        for (name, value) in &self.parameters {
            history.set_parameter(name, value.clone());
        }
        Ok(history)
    }
}

impl History {
    /// Reads a history in any [`Format`]. A [`Reader`] has options.
    ///
    /// # Errors
    ///
    /// As for [`Reader::read`].
    pub fn read(source: impl Read) -> Result<Self, Error> {
        Reader::new().read(source)
    }
}
