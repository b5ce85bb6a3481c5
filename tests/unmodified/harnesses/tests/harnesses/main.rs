//! The tests in `fails` must fail, each in its own way. All others must pass.

mod fails;
mod passes;
mod structures;
