//! The set of paths that a route matches, as its `path` or `pattern` and `exact` describe it.

use std::fmt;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::path::{firm_name, lenient_readings};

/// What browsers encode in a path, so that a route written as `/café` matches what they send.
const ENCODED_IN_PATHS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// A look-up recurses at each wildcard, so this bounds its stack.
const MAX_WILDCARDS: usize = 64;

/// A segment that only a wildcard matches. No route can name it, since a `;` starts a parameter.
const UNNAMED: &str = ";";

/// A set of paths, in their most lenient reading.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct PathPattern {
    pub segments: Vec<Segment>,
    /// If false, the set also has every path below the segments.
    pub is_exact: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Segment {
    Name(Box<str>),
    Wildcard,
}

impl PathPattern {
    /// Reads a route's `path`. Also gives it as a request spells it, with no slash at the end.
    pub fn read_path(path: &str, is_exact: bool) -> Result<(String, Self), &'static str> {
        let path = path.trim();
        if path.starts_with('/') && (path.contains(['*', '{']) || path.contains("/:")) {
            return Err("is a prefix, not a pattern: /billing also matches all that is under it. \
                        For a segment that varies, use `pattern` in its place, like /projects/*/settings");
        }
        let (spelling, lenient) = read_plain(path)?;
        Ok((spelling, Self { is_exact, ..Self::below(&lenient) }))
    }

    /// The same for a route's `pattern`.
    pub fn read(pattern: &str, is_exact: bool) -> Result<(String, Self), &'static str> {
        let pattern = pattern.trim();
        if pattern.contains("**") {
            return Err("cannot hold `**`. A `*` is one segment, and a pattern also matches all that is under it");
        }
        if pattern.contains('{') || pattern.contains("/:") {
            return Err("has no named parameters. Write `*` for that segment, like /projects/*/settings");
        }
        if pattern.starts_with('^') || pattern.ends_with('$') {
            return Err("is not a regular expression. Write it like /projects/*/settings, with `exact` if need be");
        }
        if pattern.split('/').any(|segment| segment.contains('*') && segment != "*") {
            return Err("has a `*` in part of a segment. It stands for a whole one, like /projects/*/settings");
        }
        if pattern.matches('*').count() > MAX_WILDCARDS {
            return Err("cannot hold more than 64 wildcards");
        }
        let (spelling, _) = read_plain(pattern)?;
        let read_segment = |segment| match segment {
            "*" => Some(Segment::Wildcard),
            _ => firm_name(segment).map(|name| Segment::Name(name.into())),
        };
        let segments = spelling.split('/').skip(1).map(read_segment).collect::<Option<_>>();
        let segments = segments.ok_or("cannot hold an encoded slash or a blank segment")?;
        Ok((spelling, Self { segments, is_exact }))
    }

    /// A lenient reading of a path, and all that is below it.
    pub fn below(path: &str) -> Self {
        Self { segments: path.split('/').skip(1).map(|name| Segment::Name(name.into())).collect(), is_exact: false }
    }

    pub fn has_wildcard(&self) -> bool {
        self.segments.contains(&Segment::Wildcard)
    }

    /// A pattern has a higher number than every other pattern that contains it.
    pub fn specificity(&self) -> usize {
        let names = self.segments.iter().filter(|segment| **segment != Segment::Wildcard).count();
        self.segments.len() + names + usize::from(self.is_exact)
    }

    /// Whether every path of `other` is one of these.
    pub fn contains(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.segments.len(), other.segments.len());
        let has_room = if self.is_exact { other.is_exact && ours == theirs } else { ours <= theirs };
        has_room && self.pairs(other).all(|(ours, theirs)| *ours == Segment::Wildcard || ours == theirs)
    }

    /// Whether some path is in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let ends_before = |one: &Self, other: &Self| one.is_exact && one.segments.len() < other.segments.len();
        let agree =
            |(ours, theirs): (&Segment, &Segment)| ours == theirs || [ours, theirs].contains(&&Segment::Wildcard);
        self.pairs(other).all(agree) && !ends_before(self, other) && !ends_before(other, self)
    }

    /// The paths that are in both, if there are any.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.overlaps(other).then(|| {
            let shared = self.pairs(other).map(|(ours, theirs)| if *ours == Segment::Wildcard { theirs } else { ours });
            let longer = if self.segments.len() > other.segments.len() { self } else { other };
            let rest = longer.segments.iter().skip(shared.len());
            Self { segments: shared.chain(rest).cloned().collect(), is_exact: self.is_exact || other.is_exact }
        })
    }

    /// The same paths under `start`, in place of their first `removed` segments.
    pub fn moved(&self, removed: usize, start: &[Segment]) -> Self {
        let segments = start.iter().chain(self.segments.iter().skip(removed)).cloned().collect();
        Self { segments, is_exact: self.is_exact }
    }

    /// One of the shortest paths of the set. A route that matches it matches every path of that length in the set.
    pub fn sample(&self) -> String {
        self.spelt_with(UNNAMED)
    }

    /// Such a path for each length, from the shortest up to `depth` segments.
    pub fn samples(&self, depth: usize) -> impl Iterator<Item = String> + use<> {
        let longer = if self.is_exact { 0 } else { depth.saturating_sub(self.segments.len()) };
        std::iter::successors(Some(self.sample()), |path| Some(format!("{path}/{UNNAMED}"))).take(1 + longer)
    }

    fn spelt_with(&self, wildcard: &str) -> String {
        let names = self.segments.iter().map(|segment| match segment {
            Segment::Name(name) => name,
            Segment::Wildcard => wildcard,
        });
        names.flat_map(|name| ["/", name]).collect()
    }

    fn pairs<'a>(&'a self, other: &'a Self) -> impl ExactSizeIterator<Item = (&'a Segment, &'a Segment)> {
        self.segments.iter().zip(&other.segments)
    }
}

impl fmt::Display for PathPattern {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.spelt_with("*"))
    }
}

/// The path as a request spells it and in its lenient reading, both with no slash at the end.
fn read_plain(path: &str) -> Result<(String, String), &'static str> {
    const NOT_PLAIN: &str = "cannot hold `?`, `#`, `;`, a backslash, a dot segment or two slashes in a row";
    if !path.starts_with('/') {
        return Err("must start with a slash, like /billing");
    }
    let prefix = utf8_percent_encode(path.strip_suffix('/').unwrap_or(path), ENCODED_IN_PATHS).to_string();
    match lenient_readings(&prefix).as_deref() {
        Ok([lenient]) if !prefix.contains([';', '\\']) && !path.contains("//") => Ok((prefix, lenient.clone())),
        _ => Err(NOT_PLAIN),
    }
}
