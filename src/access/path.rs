//! The ways in which a backend may read a path differently from us.

use std::{borrow::Cow, collections::HashSet};

use percent_encoding::percent_decode;

use super::Refusal;

/// A chain of servers may decode once each. A path that changes still after this often is refused.
const MAX_DECODINGS: usize = 4;

/// A path whose segments a backend could count in several ways, as with `a%2Fb` or two slashes in a row.
///
/// For a literal route, every reading lies between the raw and the most lenient one. That does not hold for a wildcard:
/// `/p/a%2Fb/Edit` matches `/p/*/edit` only for a backend that ignores case but splits before it decodes. So this keeps
/// what holds in every reading, and the table assumes the worst of the rest.
pub(super) struct LoosePath {
    /// The lenient names of the leading segments that are one segment in every reading.
    pub firm: Vec<String>,
    /// Every name that a later segment could have.
    pub names: HashSet<String>,
    /// Whether the segment after the firm ones begins with a name, which no reading drops.
    pub goes_on_with_name: bool,
    pub fewest_segments: usize,
    pub most_segments: usize,
}

impl LoosePath {
    /// `None` if all of the segments are firm.
    pub fn read(path: &str) -> Result<Option<Self>, Refusal> {
        if path.bytes().all(|byte| byte.is_ascii_graphic() && !b"%;\\".contains(&byte)) && !path.contains("//") {
            return Ok(None);
        }
        let segments = || path.strip_suffix('/').unwrap_or(path).split('/').skip(1);
        let firm: Vec<_> = segments().map_while(firm_name).collect();
        let (mut names, mut fewest_segments, mut most_segments) = (HashSet::new(), firm.len(), firm.len());
        let mut may_have_ended = false;
        let mut goes_on_with_name = false;
        for segment in segments().skip(firm.len()) {
            let segment = decoded(segment)?;
            for (position, piece) in segment.split(|byte| b"/\\;?#".contains(byte)).enumerate() {
                let name = name_of(piece);
                goes_on_with_name |= most_segments == firm.len() && name.is_some();
                fewest_segments += usize::from(position == 0 && name.is_some() && !may_have_ended);
                most_segments += 1;
                names.extend(name);
            }
            may_have_ended |= segment.iter().any(|byte| b"?#".contains(byte));
        }
        Ok((most_segments > firm.len()).then_some(Self {
            firm,
            names,
            goes_on_with_name,
            fewest_segments,
            most_segments,
        }))
    }
}

/// The lenient reading of a segment, unless a backend could split the segment or drop it.
pub(super) fn firm_name(segment: &str) -> Option<String> {
    let decoded = decoded(segment).ok().filter(|decoded| !decoded.iter().any(|byte| b"/\\".contains(byte)))?;
    name_of(before_query(&decoded)).and_then(|_| name_of(&decoded))
}

/// The lenient reading of one decoded segment, unless it is blank.
fn name_of(segment: &[u8]) -> Option<String> {
    flatten(segment).ok()?.strip_prefix('/').map(str::to_owned)
}

/// Whether every reading of `path` is the path itself, apart from a slash at its end.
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
/// backslash or an encoded slash ends one, and whether it parses the decoded path as a URL again.
pub(super) fn lenient_readings(path: &str) -> Result<Vec<String>, Refusal> {
    let stages = decodings(path.as_bytes())?;
    let decoded = stages.last().map_or(&[][..], |stage| stage);
    if decoded.contains(&0) {
        return Err(Refusal::AmbiguousPath("it holds a NUL"));
    }
    let mut readings = vec![flatten(decoded)?];
    if decoded.iter().any(|byte| b";?#".contains(byte)) {
        for stage in &stages {
            readings.push(flatten(&decoded_bytes(before_query(stage))?)?);
            let variants = [drop_parameters(stage, b"/"), drop_parameters(stage, b"/\\"), split_then_decode(stage)?];
            for without_parameters in variants {
                let variant = decoded_bytes(&without_parameters)?;
                readings.push(flatten(&variant)?);
                if before_query(&variant).len() < variant.len() {
                    readings.push(flatten(before_query(&variant))?);
                }
            }
        }
    }
    readings.dedup();
    Ok(readings)
}

/// The path after all the decoding that a chain of servers could do.
pub(super) fn decoded(path: &str) -> Result<Cow<'_, [u8]>, Refusal> {
    decoded_bytes(path.as_bytes())
}

fn decoded_bytes(path: &[u8]) -> Result<Cow<'_, [u8]>, Refusal> {
    Ok(decodings(path)?.pop().unwrap_or_default())
}

fn before_query(path: &[u8]) -> &[u8] {
    path.split(|byte| b"?#".contains(byte)).next().unwrap_or_default()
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

/// Drops the parameters of each segment after decoding it, so that an encoded slash does not end one.
fn split_then_decode(path: &[u8]) -> Result<Vec<u8>, Refusal> {
    let segments = path.split(|byte| *byte == b'/').map(|segment| Ok(drop_parameters(&decoded_bytes(segment)?, b"")));
    Ok(segments.collect::<Result<Vec<_>, Refusal>>()?.join(&b'/'))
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
