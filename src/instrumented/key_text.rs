//! Names a key by its `Debug` text, or by the integer that this spells.

use std::fmt::{self, Debug, Write};

use ghostlin_structures::__private::Datum;

pub(super) fn describe(key: &dyn Debug) -> Datum {
    let mut text = Text::Empty;
    write!(text, "{key:?}").expect("a key's `Debug` failed");
    let mut text = match text {
        Text::Empty => String::new(),
        Text::Number(number) => return Datum::Int(number),
        Text::Other(text) => text,
    };
    if let Ok(number) = text.parse() {
        return Datum::Int(number);
    }
    if text.len() >= 2 && text.starts_with('"') && text.ends_with('"') {
        text.pop();
        text.remove(0);
    }
    Datum::Text(text)
}

/// Most keys are small numbers, and should cost no allocation.
enum Text {
    Empty,
    /// It prints as what was written.
    Number(i64),
    Other(String),
}

fn plain_number(text: &str) -> Option<i64> {
    let add =
        |number, byte: u8| byte.is_ascii_digit().then(|| 10 * number + i64::from(byte - b'0'));
    match text.as_bytes() {
        [] | [b'0', _, ..] => None,
        digits if digits.len() <= 18 => digits.iter().copied().try_fold(0, add),
        _ => None,
    }
}

impl Write for Text {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        match self {
            Self::Empty => {
                *self = plain_number(more).map_or_else(|| Self::Other(more.into()), Self::Number)
            }
            Self::Number(number) => *self = Self::Other(format!("{number}{more}")),
            Self::Other(text) => text.push_str(more),
        }
        Ok(())
    }
}

#[test]
fn only_an_integers_text_is_a_number() {
    let name = |key: &dyn Debug| format!("{:?}", describe(key));
    for number in [0, 7, 10, -3, i64::MAX, i64::MIN] {
        assert_eq!(name(&number), format!("Int({number})"));
    }
    assert_eq!(name(&u64::MAX), r#"Text("18446744073709551615")"#);
    assert_eq!(name(&"12"), r#"Text("12")"#);
    assert_eq!(name(&1.05), r#"Text("1.05")"#);
    assert_eq!(name(&(1, "a")), r#"Text("(1, \"a\")")"#);
}
