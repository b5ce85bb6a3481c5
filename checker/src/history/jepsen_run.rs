//! What a Jepsen file holds besides its operations.

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct JepsenRun {
    /// How many operations were left out because they failed.
    pub failed: usize,
    /// In the order of the file.
    pub notes: Vec<Note>,
}

/// An entry of the nemesis, or an `:info` that completes nothing.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Note {
    /// It comes just after the call or return of this time.
    pub time: u64,
    pub line: u32,
    pub process: String,
    /// Its function and its value.
    pub text: String,
}
