//! A result of any type as a [`Value`], by its `Debug` text.
//!
//! What the built-in models expect keeps its meaning: `None` and `()` are null, `Some(x)` is `x`,
//! and a string that spells a number is that number. Values of one type that print differently
//! stay different.

use std::fmt::Debug;

use ghostlin_checker::Value;

pub(super) fn debug_value(result: &impl Debug) -> Value {
    parse(&format!("{result:?}"))
}

fn parse(text: &str) -> Value {
    let between = |open: &str, close: &str| text.strip_prefix(open)?.strip_suffix(close);
    match text {
        "()" | "None" => return Value::Null,
        "true" | "false" => return Value::Bool(text == "true"),
        _ => {}
    }
    if let Some(inner) = between("Some(", ")") {
        let is_ambiguous = matches!(inner, "()" | "None") || inner.starts_with("Some(");
        return if is_ambiguous { text.into() } else { parse(inner) };
    }
    if let Some(inner) = between("[", "]").or_else(|| between("(", ")")) {
        return Value::List(items(inner).map(parse).collect());
    }
    let text = between("\"", "\"").unwrap_or(text);
    let is_plain = text == "0" || !text.trim_start_matches('-').starts_with(['0', '+']);
    text.parse().ok().filter(|_| is_plain).map_or_else(|| text.into(), Value::Int)
}

/// Splits at the commas that are outside all brackets and strings.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted, mut escaped) = (0, false, false);
    let ends_item = move |character| {
        match character {
            _ if std::mem::take(&mut escaped) => {}
            '\\' => escaped = true,
            '"' => quoted = !quoted,
            _ if quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            ',' => return depth == 0,
            _ => {}
        }
        false
    };
    text.split_terminator(ends_item).map(|item| item.strip_prefix(' ').unwrap_or(item))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_built_in_model_expects_keeps_its_meaning() {
        assert_eq!(debug_value(&None::<u8>), Value::Null);
        assert_eq!(debug_value(&Some(Box::new("-7"))), Value::Int(-7));
        assert_eq!(debug_value(&u64::MAX), u64::MAX.into());
        assert_eq!(debug_value(&[Some(0), None]), vec![Some(0), None].into());
        let nested: Vec<Value> = vec!["a, (b".into(), Vec::<u8>::new().into(), true.into()];
        assert_eq!(debug_value(&("a, (b", [0; 0], true)), nested.into());
    }

    #[test]
    fn different_values_stay_different() {
        fn all_differ<T: Debug>(values: &[T]) {
            let distinct: std::collections::HashSet<_> = values.iter().map(debug_value).collect();
            assert_eq!(distinct.len(), values.len(), "{values:?}");
        }
        all_differ(&[None, Some(())]);
        all_differ(&[None, Some(None), Some(Some(None)), Some(Some(Some(1)))]);
        all_differ(&[Ok(1), Err(1)]);
        all_differ(&[None, Some("None"), Some("1"), Some("01"), Some("+1"), Some("-0"), Some("0")]);
        all_differ(&[vec!["a", "b"], vec!["a\", \"b"], vec![""], vec![]]);
    }
}
