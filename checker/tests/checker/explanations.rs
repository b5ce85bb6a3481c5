//! What a violation looks like, in a sentence, a table and a page.

use fastrand::Rng;
use ghostlin_checker::{History, Operation, Value};

use crate::support::simulate::Plan;
use crate::{report, timed};

fn page(history: &History) -> String {
    let mut page = Vec::new();
    report(history).write_html(history, &mut page).unwrap();
    String::from_utf8(page).unwrap()
}

fn sequential(model: &str, operations: &str) -> History {
    let lines: Vec<String> = operations
        .split("; ")
        .zip(0..)
        .map(|(op, time)| format!("{} {op} @ {time}", time % 2))
        .collect();
    timed(model, &lines.iter().map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn each_kind_of_fault_has_its_sentence() {
    let cases = [
        ("stack", "push 1 -> null; pop -> 7", "pop returned 7, a value that was never added"),
        (
            "stack",
            "push 1 -> null; pop -> 1; pop -> 1",
            "pop returned 1, a value that was added once and removed more than once",
        ),
        ("stack", "pop -> 1; push 1 -> null", "pop returned 1 before push 1 was called"),
        (
            "queue",
            "push 1 -> null; pop -> 1; push 2 -> null; pop -> null",
            "pop returned null while 2 was in the queue",
        ),
        (
            "queue",
            "push 1 -> null; push 2 -> null; pop -> 2; pop -> 1",
            "pop returned 2 while 1, added before it, was still in the queue",
        ),
        (
            "stack",
            "push 1 -> null; push 2 -> null; pop -> 1",
            "pop returned 1 while 2, added after it, was still on the stack",
        ),
        (
            "mutex",
            "lock -> null; try_lock -> true",
            "try_lock returned true, but the state was held after lock, and no other order fits",
        ),
    ];
    for (model, operations, sentence) in cases {
        assert_eq!(report(&sequential(model, operations)).reason(), Some(sentence));
    }
}

#[test]
fn a_stale_read_keeps_the_write_that_it_saw() {
    let history = sequential(
        "cas-register",
        "write 1 -> null; write 3 -> null; write 1 -> null; read -> 1; write 4 -> null; write 2 -> null; read -> 1; write 5 -> null",
    );
    let report = report(&history);
    assert_eq!(report.fault().unwrap().prefix(), [0, 1, 2, 3, 4, 5]);
    insta::assert_snapshot!(report.display(&history), @r"
    violation: read returned 1, but the state was 2 after write 2, and no other order fits

      op   thread 0   thread 1   time
       2   write 1               2..2
       5              write 2    5..5
    >  6   read → 1              6..6
    ");
}

fn unsynchronised() -> History {
    let file = r#"{"ghostlin":1,"model":"stack"}
        {"thread":0,"op":"push","args":[1],"result":null,"after":[0,0,0],"sync":[1,0,0]}
        {"thread":2,"op":"push","args":[2],"result":null,"after":[1,0,0],"sync":[1,0,1]}
        {"thread":2,"op":"pop","result":2,"after":[1,0,1],"sync":[1,0,2]}
        {"thread":1,"op":"pop","result":1,"after":[0,0,0],"sync":[0,1,0]}"#;
    History::read(file.as_bytes()).unwrap()
}

#[test]
fn a_missing_synchronisation_names_both_ends_and_their_lines() {
    let history = unsynchronised();
    insta::assert_snapshot!(report(&history).display(&history), @r"
    violation: pop returned 1 without synchronising with push 1

      line   thread 0   thread 1
         2   push 1
    >    5              pop → 1
    ");
}

#[test]
fn a_thread_that_waits_for_the_faulty_one_is_not_blamed() {
    let mut history = History::new("cas-register");
    for (thread, name, args, result) in [
        (0, "read", vec![], 2.into()),
        (1, "read", vec![], 9.into()),
        (1, "write", vec![2.into()], Value::Null),
    ] {
        history.push(Operation::new(thread, name, &args).returning(result).after(&[])).unwrap();
    }
    assert_eq!(report(&history).fault().unwrap().operations(), [1]);
}

#[test]
fn a_timed_out_operation_does_not_let_the_prefix_overtake_its_thread() {
    let lines = [
        "1 push 0 -> null @ 0",
        "0 push 1 @ 0",
        "1 push 2 -> null @ 0 1",
        "1 push 3 -> null @ 1 2",
        "0 pop -> 3 @ 1 2",
        "0 pop -> 0 @ 2",
        "1 len -> 3 @ 3 4",
        "0 pop -> 1 @ 3",
        "0 pop -> 3 @ 3 5",
    ];
    let report = report(&timed("stack", &lines));
    let prefix = report.fault().unwrap().prefix();
    let has = |op| prefix.contains(&op);
    assert!(has(3) && (has(5) || !has(6)), "{prefix:?}");
}

#[test]
fn the_page_has_arrows_generations_states_and_a_jump() {
    let page = page(&unsynchronised());
    assert_eq!(
        ["<path class=\"before\"", "<path class=\"missing\""]
            .map(|arrow| page.matches(arrow).count()),
        [1, 1]
    );
    for part in [
        "thread 2</div>",
        "opens generation 2",
        "state: [2, 1], top first",
        "class=\"jump\" href=\"#op3\"",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("http:") && !page.contains("https:") && !page.contains("src="));
}

#[test]
fn text_from_the_history_stays_text() {
    let attack = Value::from("\"><b id=x>'</script>\u{1b}[2J");
    let mut history = History::new("stack");
    history.push(Operation::new(0, "push", &[attack]).returning(Value::Null).times(0, 1)).unwrap();
    history.push(Operation::new(0, "pop", &[]).returning(Value::Null).times(2, 3)).unwrap();
    let page = page(&history);
    assert!(
        page.contains("&#60;b id=x&#62;")
            && !page.contains("<b id")
            && page.matches("</script>").count() == 1
    );
    assert!(!report(&history).display(&history).to_string().contains('\u{1b}'));
}

#[test]
fn the_page_of_a_long_history_is_short_and_holds_the_fault() {
    let mut run = Plan::new("queue", 30_000, 8).run(&mut Rng::with_seed(1));
    assert!(page(&run.history()).len() < 300_000);
    let culprit = (20_000..).find(|&op| run.ops[op].name == "pop").unwrap();
    run.ops[culprit].result = Some((-1).into());
    let page = page(&run.history());
    assert!(page.len() < 300_000 && page.contains(&format!("culprit\" id=\"op{culprit}\"")));
}
