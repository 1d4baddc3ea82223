//! Names, numbers and times as people read them.

/// `firstName` and `first_name` become `First name`.
pub(super) fn label(field: &str) -> String {
    let (mut label, mut previous) = (String::new(), ' ');
    for letter in field.chars() {
        match letter {
            '_' | '-' => label.push(' '),
            _ if label.is_empty() => label.extend(letter.to_uppercase()),
            _ if letter.is_uppercase() && previous.is_lowercase() => {
                label.extend([' '].into_iter().chain(letter.to_lowercase()))
            }
            _ => label.push(letter),
        }
        previous = letter;
    }
    label
}

pub(super) fn count(number: u64, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

/// Without a script, the user's time zone is not known, so times are given relative to now.
pub(super) fn ago(seconds: u64) -> String {
    if seconds < 60 { "just now".into() } else { format!("{} ago", roughly(seconds)) }
}

pub(super) fn roughly(seconds: u64) -> String {
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1, "second"));
    count((seconds + size / 2) / size, unit)
}
