//! Structures with the kinds of fault that have shipped elsewhere, each with a corrected twin.

pub mod classic;
pub mod composed;
pub mod queues;
pub mod search;
