//! One spelling for each `#inst`.

/// The instant `text` in UTC, as Clojure prints it. EDN lets a timestamp end after any field.
pub(super) fn in_utc(text: &str) -> Option<String> {
    let text = text.to_ascii_uppercase();
    let (local, offset) = match text.split_at_checked(text.len().saturating_sub(6))? {
        (local, zone) if local.len() > 3 && zone.starts_with(['+', '-']) && zone.contains(':') => {
            let (hours, minutes) = zone[1..].split_once(':')?;
            let offset = 60 * number(hours, 0..=23)? + number(minutes, 0..=59)?;
            (local, if zone.starts_with('-') { -offset } else { offset })
        }
        _ => (text.strip_suffix('Z').unwrap_or(&text), 0),
    };
    let (local, fraction) = local.split_once('.').unwrap_or((local, ""));
    let mut fields = local.split(['-', 'T', ':']);
    let mut field = |least, most| fields.next().map_or(Some(least), |it| number(it, least..=most));
    let (mut year, mut month) = (field(0, 9999)?, field(1, 12)?);
    let mut day = field(1, days_in(year, month))?;
    let (minutes, second) = (60 * field(0, 23)? + field(0, 59)? - offset, field(0, 60)?);
    if fields.next().is_some() || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }

    day += minutes.div_euclid(24 * 60);
    if day == 0 {
        (year, month) = if month == 1 { (year - 1, 12) } else { (year, month - 1) };
        day = days_in(year, month);
    } else if day > days_in(year, month) {
        (year, month, day) = (year + month / 12, month % 12 + 1, 1);
    }
    let (hour, minute) = (minutes.rem_euclid(24 * 60) / 60, minutes.rem_euclid(60));
    let fraction = fraction.trim_end_matches('0');
    Some(format!(
        "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{fraction:0<3}-00:00"
    ))
}

fn number(digits: &str, range: std::ops::RangeInclusive<i32>) -> Option<i32> {
    digits.parse().ok().filter(|number| range.contains(number))
}

fn days_in(year: i32, month: i32) -> i32 {
    match month {
        2 => 28 + i32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}
