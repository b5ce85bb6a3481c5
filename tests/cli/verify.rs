//! `ghostlin verify`.

use serde_json::json;

use crate::ghostlin;

#[test]
fn shards_of_verify_add_up_to_the_whole() {
    let scenarios = |shard| -> u64 {
        let rows = ghostlin(&["verify", "spinlock", "--json", "--shard", shard]).json(0);
        assert_eq!(
            (&rows[0]["structure"], &rows[0]["verdict"]),
            (&json!("spinlock"), &json!("linearizable"))
        );
        rows[0]["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["scenarios"].as_u64().unwrap())
            .sum()
    };
    assert_eq!(scenarios("1/2") + scenarios("2/2"), scenarios("1/1"));
}

#[test]
fn a_line_for_each_structure_and_a_total_agree_with_the_json() {
    let args = ["verify", "spinlock", "exchanger", "--engine", "views"];
    let rows = ghostlin(&[&args[..], &["--json"]].concat()).json(0);
    let count = |row: usize, field: &str| rows[row]["runs"][0][field].as_u64().unwrap();
    let exhausted = |rows: &[usize]| {
        let sum = |field| rows.iter().map(|&row| count(row, field)).sum::<u64>();
        format!(" {} of {} scenarios exhausted, ", sum("complete"), sum("scenarios"))
    };
    let text = ghostlin(&args).stdout;
    let [first, second, "", total] = text.lines().collect::<Vec<_>>()[..] else { panic!("{text}") };
    for (row, (line, name)) in [(first, "spinlock"), (second, "exchanger")].into_iter().enumerate()
    {
        assert!(line.split_whitespace().take(2).eq([name, "linearizable"]), "{line}");
        assert!(line.contains(&exhausted(&[row])), "{line}");
    }
    assert!(
        total.starts_with(&format!("2 of 2 structures passed:{}", exhausted(&[0, 1]))),
        "{total}"
    );
}

#[test]
fn verbose_has_a_row_for_each_kind_of_run() {
    let text = ghostlin(&["verify", "spinlock", "--verbose"]).stdout;
    assert!(
        text.starts_with("structure ") && text.contains("\n1 of 1 structures passed"),
        "{text}"
    );
    assert_eq!(text.lines().filter(|line| line.starts_with("spinlock ")).count(), 4, "{text}");
    assert!(text.lines().any(|it| it.contains(" real threads ") && it.contains(" sampled ")));
}

#[test]
fn a_structure_that_is_named_twice_counts_once() {
    assert_eq!(ghostlin(&["verify", "spinlock", "spinlock", "--json"]).json(0).len(), 1);
}

#[test]
fn a_shard_without_work_says_so() {
    let output = ghostlin(&["verify", "spinlock", "--shard", "99/99"]);
    assert_eq!(output.stdout.trim(), "nothing was checked: this shard has no work");
}

#[test]
fn no_shard_passes_a_structure_that_it_has_not_run() {
    for index in 1..=12 {
        let shard = format!("{index}/12");
        let rows =
            ghostlin(&["verify", "spinlock", "--engine", "loom", "--json", "--shard", &shard]);
        assert!(rows.json(0).iter().all(|row| row["runs"] != json!([])), "{shard}");
    }
}
