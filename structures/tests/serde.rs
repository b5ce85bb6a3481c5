//! The feature `serde`.

#![cfg(not(loom))]

use ghostlin_structures::{Arc, HarrisList, SkipMap, SkipSet, SpinLock};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn rewritten<T: DeserializeOwned + Serialize>(json: &str) -> String {
    serde_json::to_string(&serde_json::from_str::<T>(json).unwrap()).unwrap()
}

#[test]
fn ordered_collections_have_the_forms_of_stds() {
    assert_eq!(rewritten::<SkipMap<String, u8>>(r#"{"b":1,"a":2,"b":3}"#), r#"{"a":2,"b":3}"#);
    assert_eq!(rewritten::<SkipSet<u8>>("[3,1,3,2]"), "[1,2,3]");
    assert_eq!(rewritten::<HarrisList<u8>>("[3,1,3,2]"), "[1,2,3]");
}

#[test]
fn wrappers_are_written_as_their_values() {
    assert_eq!(rewritten::<Arc<str>>(r#""text""#), r#""text""#);
    assert_eq!(rewritten::<Arc<SpinLock<Vec<u8>>>>("[1,2]"), "[1,2]");
}

#[test]
fn bad_input_is_named() {
    let error = serde_json::from_str::<SkipMap<u8, u8>>("[1]").unwrap_err();
    assert!(error.to_string().contains("expected a map"), "{error}");
}
