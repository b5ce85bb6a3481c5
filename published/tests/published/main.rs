//! One short harness for each type. Elements are boxed or strings, so that a race on one shows.

mod cells;
mod channels;
mod locks;
mod maps;
mod queues;
