//! The ways in which a backend may read a path differently from us.

use std::borrow::Cow;

use percent_encoding::percent_decode;

use super::Refusal;

/// A chain of servers may decode once each. A path that changes still after this often is refused.
const MAX_DECODINGS: usize = 4;

/// Whether every reading of `path` is the path itself.
pub(super) fn is_plain(path: &str) -> bool {
    let mut previous = 0;
    path.bytes().all(|byte| {
        let starts_segment = std::mem::replace(&mut previous, byte) == b'/';
        match byte {
            b'/' | b'.' => !starts_segment,
            _ => matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'~' | b'@' | b':' | b'=' | b',' | b'+'),
        }
    })
}

/// The most lenient readings: decoded, without `;` parameters, with one kind of single slash, and with case folded.
///
/// There are several, because it matters whether a backend drops parameters before or after it decodes, whether a
/// backslash ends one, and whether it parses the decoded path as a URL again.
pub(super) fn lenient_readings(path: &str) -> Result<Vec<String>, Refusal> {
    let stages = decodings(path.as_bytes())?;
    let decoded = stages.last().map_or(&[][..], |stage| stage);
    if decoded.contains(&0) {
        return Err(Refusal::AmbiguousPath("it holds a NUL"));
    }
    let mut readings = vec![flatten(decoded)?];
    if decoded.iter().any(|byte| b";?#".contains(byte)) {
        for stage in &stages {
            let before_query = stage.split(|byte| b"?#".contains(byte)).next().unwrap_or_default();
            for variant in [drop_parameters(stage, b"/"), drop_parameters(stage, b"/\\"), before_query.to_vec()] {
                readings.push(flatten(decodings(&variant)?.last().map_or(&[][..], |stage| stage))?);
            }
        }
    }
    readings.dedup();
    Ok(readings)
}

/// The path after all the decoding that a chain of servers could do.
pub(super) fn decoded(path: &str) -> Result<Cow<'_, [u8]>, Refusal> {
    Ok(decodings(path.as_bytes())?.pop().unwrap_or_default())
}

/// The path as it is, then after each decoding that changes it.
fn decodings(path: &[u8]) -> Result<Vec<Cow<'_, [u8]>>, Refusal> {
    let mut stages = vec![Cow::Borrowed(path)];
    while let Some(Cow::Owned(decoded)) = stages.last().map(|stage| percent_decode(stage).into()) {
        if stages.len() > MAX_DECODINGS {
            return Err(Refusal::AmbiguousPath("it is percent-encoded too many times over"));
        }
        stages.push(Cow::Owned(decoded));
    }
    Ok(stages)
}

fn drop_parameters(path: &[u8], separators: &[u8]) -> Vec<u8> {
    let mut in_parameter = false;
    let is_kept = |byte: &u8| {
        in_parameter = *byte == b';' || in_parameter && !separators.contains(byte);
        !in_parameter
    };
    path.iter().copied().filter(is_kept).collect()
}

fn flatten(decoded: &[u8]) -> Result<String, Refusal> {
    let mut flat = String::with_capacity(decoded.len());
    for segment in String::from_utf8_lossy(decoded).split(['/', '\\']) {
        let name = segment.split(';').next().unwrap_or_default();
        match name.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control()) {
            "" => {}
            "." | ".." => return Err(Refusal::AmbiguousPath("it has a dot segment")),
            name => {
                flat.push('/');
                fold_case(name, &mut flat);
            }
        }
    }
    Ok(flat)
}

/// Through upper case, because that is how `ı` and `ſ` become ASCII letters in some backends.
fn fold_case(name: &str, folded: &mut String) {
    for letter in name.chars() {
        match letter {
            'İ' => folded.push('i'),
            _ if letter.is_ascii() => folded.push(letter.to_ascii_lowercase()),
            _ => folded.extend(letter.to_uppercase().flat_map(char::to_lowercase)),
        }
    }
}
