//! What the tests of several features share.

pub mod simulate;
