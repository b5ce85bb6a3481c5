//! `ghostlin audit`.

use std::path::Path;

use serde_json::json;

use crate::{ghostlin, ghostlin_in};

#[test]
fn both_of_the_locks_orderings_are_needed() {
    let rows = ghostlin(&["audit", "spinlock", "--json"]).json(0);
    let summary: Vec<_> = rows
        .iter()
        .map(|row| json!([row["ordering"], row["weakened_to"], row["needed"]]))
        .collect();
    assert_eq!(summary, [json!(["Release", "Relaxed", true]), json!(["Acquire", "Relaxed", true])]);
    assert!(rows[0]["site"].as_str().unwrap().contains("spin_lock.rs:"));
}

#[test]
fn the_page_of_orderings_names_sites_by_function_where_it_has_the_source() {
    const FILE: &str = "structures/src/spin_lock.rs";
    let page =
        |directory: &Path| ghostlin_in(directory, &["audit", "spinlock", "--markdown"], "").stdout;
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    let rows = page(checkout)
        .lines()
        .filter(|row| row.starts_with("| `"))
        .map(String::from)
        .collect::<Vec<_>>();
    let committed = std::fs::read_to_string(checkout.join("docs/orderings.md")).unwrap();
    assert!(rows.len() == 2 && rows.iter().all(|row| committed.contains(row)), "{rows:?}");

    let elsewhere = Path::new(env!("CARGO_TARGET_TMPDIR")).join("orderings");
    let _ = std::fs::remove_dir_all(&elsewhere);
    std::fs::create_dir_all(elsewhere.join(FILE).parent().unwrap()).unwrap();
    assert_eq!(page(&elsewhere).matches("\n| line ").count(), 2);

    // A second call of the same name gives the first a number.
    let source = std::fs::read_to_string(checkout.join(FILE)).unwrap();
    let twice =
        source.replace("false, Release);", "false, Release); self.locked.store(false, Relaxed);");
    std::fs::write(elsewhere.join(FILE), twice).unwrap();
    assert!(
        page(&elsewhere).contains("`locked.store` 1 | store | Release"),
        "{}",
        page(&elsewhere)
    );
}
