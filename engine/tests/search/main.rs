//! Holds the search to slower, plainer definitions of what it should find.

mod graphs;
mod programs;
mod reductions;
