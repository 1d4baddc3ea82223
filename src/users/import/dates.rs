//! Reads one date or time, in each of the orders that its day, month and year could be in.

use std::time::UNIX_EPOCH;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 7] = ["st", "nd", "rd", "th", "of", "at", "t"];
const MAX_DATE_BYTES: usize = 100;

/// What a text can mean, in seconds since 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DateReadings {
    /// With the day first, the month first and the year first. `None` where that gives no date.
    pub by_order: [Option<u64>; 3],
    /// What follows the first number, or `a` if the month has a name. Dates of one style share their order.
    pub style: char,
}

impl DateReadings {
    /// `None` if the text is no date in any order. A time without an offset is in UTC.
    pub fn of(text: &str) -> Option<Self> {
        (text.len() <= MAX_DATE_BYTES).then_some(())?;
        let readings = match timestamp(text).or_else(|| iso(text)) {
            Some(time) => Self { by_order: [Some(time); 3], style: '-' },
            None => Self::of_words(&text.to_lowercase())?,
        };
        readings.by_order.iter().any(Option::is_some).then_some(readings)
    }

    fn of_words(text: &str) -> Option<Self> {
        let (date, seconds) = split_off_clock(text)?;
        let is_noise = |word: &&str| FILLERS.contains(word) || position_by_prefix(&WEEKDAYS, word).is_some();
        let [a, b, c] = words(&date).filter(|word| !is_noise(word)).collect::<Vec<_>>().try_into().ok()?;
        let time = |year, month, day| midnight(year, month, day)?.checked_add_signed(seconds);
        let [day_first, month_first, year_first] = [time(c, b, a), time(c, a, b), time(a, b, c)];
        let is_name = |word: &str| word.starts_with(char::is_alphabetic);
        let by_order = if is_name(a) {
            [month_first; 3]
        } else if a.len() == 4 {
            [year_first; 3]
        } else {
            [day_first, month_first, year_first]
        };
        let separator =
            date.trim_start_matches(|letter: char| !letter.is_ascii_digit()).chars().find(|c| !c.is_numeric());
        Some(Self { by_order, style: if is_name(a) || is_name(b) { 'a' } else { separator? } })
    }
}

/// Seconds or milliseconds since 1970, or the digits of a date with or without those of a time.
fn timestamp(text: &str) -> Option<u64> {
    let (digits, fraction) = text.split_once('.').unwrap_or((text, "0"));
    is_digits(fraction).then_some(())?;
    let part = |start: usize| digits.get(start..start + 2).unwrap_or("00");
    let compact =
        || utc(&format!("{}{}-{}-{}T{}:{}:{}", part(0), part(2), part(4), part(6), part(8), part(10), part(12)));
    match digits.parse().ok()? {
        _ if [8, 14].contains(&digits.len()) => compact(),
        millis @ 100_000_000_000.. => Some(millis / 1000),
        seconds @ 100_000_000.. => Some(seconds),
        _ => None,
    }
}

fn iso(text: &str) -> Option<u64> {
    let (date, rest) = text.split_at_checked(10)?;
    let (clock, zone) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let clock = clock.trim_start_matches(['T', ' ']).trim_end_matches(['Z', ' ', 'U', 'T', 'C']);
    let padding = "00:00:00".get(clock.len()..).unwrap_or("");
    let shift = if zone.is_empty() { 0 } else { offset(zone)? };
    Some(utc(&format!("{date}T{clock}{padding}"))?.saturating_add_signed(-shift))
}

/// The text without its time of day and zone, and the seconds that those add to midnight in UTC.
fn split_off_clock(text: &str) -> Option<(String, i64)> {
    // JavaScript names the zone in brackets, after its offset.
    let (text, has_zone_name) = text.split_once('(').map_or((text, false), |(text, _)| (text, true));
    let Some((before, _)) = text.split_once(':') else { return (!has_zone_name).then(|| (text.into(), 0)) };
    let (date, rest) = text.split_at(before.trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    let (clock, rest) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(rest.len()));
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let parts: Vec<_> = clock.split(':').map(|part| number(part).map(i64::from)).collect::<Option<_>>()?;
    let (mut hour, minute, second) = match parts[..] {
        [hour, minute] => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let mut date = date.to_owned();
    let mut shift = None;
    for word in rest.split([' ', ',', '\u{A0}', '\u{202F}']).filter(|word| !word.is_empty()) {
        match word.trim_start_matches("gmt").trim_start_matches("utc") {
            "am" | "a.m." if (1..=12).contains(&hour) => hour %= 12,
            "pm" | "p.m." if (1..=12).contains(&hour) => hour = hour % 12 + 12,
            "" | "z" => {}
            zone if zone.starts_with(['+', '-']) && shift.is_none() => shift = Some(offset(zone)?),
            // `date` and C's `ctime` put the year last.
            year if year.len() == 4 && is_digits(year) => date = format!("{date} {year}"),
            // An abbreviation such as CST names several zones, so it counts only as a remark after an offset.
            name if shift.is_some() && name.len() > 2 && name.chars().all(char::is_alphabetic) => {}
            _ => return None,
        }
    }
    let is_valid =
        hour < 24 && minute < 60 && second < 60 && is_digits(fraction) && (shift.is_some() || !has_zone_name);
    is_valid.then(|| (date, hour * 3600 + minute * 60 + second - shift.unwrap_or(0)))
}

/// The seconds of `+01:00`, `+0100`, `+01` or `+1`.
fn offset(zone: &str) -> Option<i64> {
    let (sign, digits) = zone.split_at_checked(1)?;
    let (hours, minutes) = digits.split_once(':').or(digits.split_at_checked(2)).unwrap_or((digits, ""));
    let minutes = if minutes.is_empty() { 0 } else { number(minutes).filter(|minutes| *minutes < 60)? };
    let seconds = i64::from(number(hours).filter(|hours| *hours < 24)?) * 3600 + i64::from(minutes) * 60;
    Some(if sign == "-" { -seconds } else { seconds })
}

fn midnight(year: &str, month: &str, day: &str) -> Option<u64> {
    let century = match (year.len(), number(year)) {
        (4, _) => "",
        (2, Some(70..)) => "19",
        (2, Some(_)) => "20",
        _ => return None,
    };
    let month = position_by_prefix(&MONTHS, month).map(|index| index + 1).or(number(month).map(usize::from))?;
    utc(&format!("{century}{year}-{month:02}-{:02}T00:00:00", number(day)?))
}

/// The crate knows the calendar, and refuses a date such as 30 February.
fn utc(text: &str) -> Option<u64> {
    text.is_ascii().then_some(())?;
    Some(humantime::parse_rfc3339_weak(text).ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs())
}

/// Each run of digits, and each run of letters.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|letter: char| !letter.is_alphanumeric());
        let is_number = rest.chars().next()?.is_numeric();
        let end = rest.find(|letter: char| !letter.is_alphanumeric() || letter.is_numeric() != is_number);
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        rest = after;
        Some(word)
    })
}

fn position_by_prefix(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

/// One or two digits.
fn number(text: &str) -> Option<u8> {
    text.parse().ok().filter(|_| text.len() <= 2 && is_digits(text))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
