//! `SkipMap`, `SkipSet` and the two lists, which share their nodes and traversals.

/// Runs a function that is generic over a policy with the default, and with each other choice.
macro_rules! with_each_policy {
    ($function:ident($($argument:expr),*)) => {{
        use ghostlin_structures::policy::*;
        $function::<Template>($($argument),*);
        $function::<Template<Lazy>>($($argument),*);
        $function::<Template<Eager, TopDown, BottomUp>>($($argument),*);
        $function::<Template<Lazy, Shuffled, Shuffled>>($($argument),*);
    }};
}

mod api;
mod index;
mod memory;
mod sequential;
mod threads;
