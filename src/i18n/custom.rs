//! Reads the operator's own Fluent files, from the folder that `pages.messages` names.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use fluent_bundle::{
    FluentError, FluentResource,
    resolver::errors::{ReferenceKind, ResolverError},
};
use unic_langid::LanguageIdentifier;

use super::built_in::{BuiltIn, Bundle, empty_bundle};
use crate::config::{Problem, Settings, read_text};

/// The crate parses by recursion.
const MAX_DEPTH: usize = 50;

/// The messages of each language, and every fault in them. A language is a file `it.ftl`, or a folder `it` of files.
pub(super) fn read(settings: &Settings) -> (BTreeMap<LanguageIdentifier, Bundle>, Vec<Problem>) {
    let (mut bundles, mut faults) = (BTreeMap::new(), Vec::new());
    let Some(folder) = &settings.pages.messages else { return (bundles, faults) };
    let files = match files_in(folder) {
        Ok(files) if files.is_empty() => Err("holds no Fluent file, such as de.ftl or de/pages.ftl".into()),
        Err(error) => Err(format!("cannot be read: {error}. Check the path")),
        Ok(files) => Ok(files),
    };
    let files = files.unwrap_or_else(|message: String| {
        faults.push(settings.problem("pages.messages", format!("{} {message}", folder.display())));
        Vec::new()
    });
    for (name, path) in files {
        let Some(language) = read_tag(&name) else {
            faults.push(Problem::new(path.display(), "is not named after a language, like it.ftl or pt-BR/pages.ftl"));
            continue;
        };
        let bundle = bundles.entry(language.clone()).or_insert_with(|| empty_bundle(language));
        match read_text(&path) {
            Ok(text) => faults.extend(add(bundle, &path, text)),
            Err(problem) => faults.push(problem),
        }
    }
    (bundles, faults)
}

/// Real languages have two or three letters. The crate also takes a word such as `german`, which no browser asks for.
pub(super) fn read_tag(text: &str) -> Option<LanguageIdentifier> {
    let tag: LanguageIdentifier = text.trim().parse().ok()?;
    (!tag.language.is_empty() && tag.language.as_str().len() <= 3).then_some(tag)
}

/// Each file, with the name that gives its language. Hidden files are an editor's, or those of a Kubernetes volume.
fn files_in(folder: &Path) -> std::io::Result<Vec<(String, PathBuf)>> {
    let name = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let entries = |folder: &Path| {
        let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<BTreeSet<_>>>()?;
        std::io::Result::Ok(paths.into_iter().filter(move |path| !name(path).starts_with('.')))
    };
    let is_fluent = |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("ftl"));
    let mut files = Vec::new();
    for entry in entries(folder)? {
        let paths: Vec<_> = if entry.is_dir() { entries(&entry)?.collect() } else { vec![entry.clone()] };
        files.extend(paths.into_iter().filter(is_fluent).map(|path| (name(&entry), path)));
    }
    Ok(files)
}

fn add(bundle: &mut Bundle, path: &Path, text: String) -> Vec<Problem> {
    let at = |line: usize, message: String| Problem::new(format!("{}:{line}", path.display()), message);
    if let Some(line) = too_deep(&text) {
        return vec![at(line, format!("has more than {MAX_DEPTH} brackets inside each other"))];
    }
    let resource = match FluentResource::try_new(text.clone()) {
        Ok(resource) => resource,
        Err((_, errors)) => {
            let line = |offset: usize| text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
            let start = |slice: &Option<std::ops::Range<usize>>, pos| slice.as_ref().map_or(pos, |slice| slice.start);
            let faults = errors.iter().map(|error| (line(start(&error.slice, error.pos.start)), error));
            return faults
                .map(|(line, error)| at(line, format!("is not Fluent, as in `id = Text`: {error}")))
                .collect();
        }
    };
    bundle.add_resource_overriding(resource);
    // In a valid file, a line that begins with a letter begins a message.
    let lines = (1..).zip(text.lines()).filter(|(_, line)| line.starts_with(|first: char| first.is_ascii_alphabetic()));
    let ids = lines.filter_map(|(number, line)| Some((number, line.split_once('=')?.0.trim())));
    ids.filter_map(|(line, id)| Some(at(line, fault_of(bundle, id, variables_from(&text, line))?))).collect()
}

/// The first line in which the braces, and the parentheses inside them, are nested too deeply.
fn too_deep(text: &str) -> Option<usize> {
    let (mut braces, mut parentheses) = (0usize, 0usize);
    let deepens_too_far = |line: &str| {
        line.bytes().any(|byte| {
            match byte {
                b'{' => braces += 1,
                b'}' => braces = braces.saturating_sub(1),
                b'(' if braces > 0 => parentheses += 1,
                b')' => parentheses = parentheses.saturating_sub(1),
                _ => {}
            }
            braces + parentheses > MAX_DEPTH
        })
    };
    text.lines().position(deepens_too_far).map(|index| index + 1)
}

/// The variables of the message that begins in line `number`. Formatting it would meet only those of its default variants.
fn variables_from(text: &str, number: usize) -> Vec<String> {
    let begins_entry = |line: &str| line.starts_with(|first: char| first.is_ascii_alphabetic() || "#-".contains(first));
    let lines =
        text.lines().skip(number - 1).enumerate().take_while(|(index, line)| *index == 0 || !begins_entry(line));
    let placeables = lines.flat_map(|(_, line)| line.split('{').skip(1)).map(str::trim_start);
    let ends_name = |letter: char| !letter.is_ascii_alphanumeric() && !"_-".contains(letter);
    placeables.filter_map(|inside| Some(format!("${}", inside.strip_prefix('$')?.split(ends_name).next()?))).collect()
}

fn fault_of(bundle: &Bundle, id: &str, variables: Vec<String>) -> Option<String> {
    // These name the operator's own `auth.fields`.
    let known = references(BuiltIn::english().bundle(), id).or_else(|| id.starts_with("field-").then(BTreeSet::new));
    let Some(known) = known else {
        return Some(format!("there is no text `{id}` to replace. `doorkeeper schema messages` prints them all"));
    };
    let unknown = references(bundle, id)?.into_iter().chain(variables).find(|reference| !known.contains(reference))?;
    Some(format!("`{id}` uses {unknown}, which it is not given. Compare it with `doorkeeper schema messages`"))
}

/// What a message refers to that its bundle does not have, which are its variables.
pub(super) fn references(bundle: &Bundle, id: &str) -> Option<BTreeSet<String>> {
    let mut errors = Vec::new();
    bundle.format_pattern(bundle.get_message(id)?.value()?, None, &mut errors);
    let name = |error| match error {
        FluentError::ResolverError(ResolverError::Reference(reference)) => match reference {
            ReferenceKind::Variable { id } => format!("${id}"),
            ReferenceKind::Term { id, .. } => format!("-{id}"),
            ReferenceKind::Function { id } | ReferenceKind::Message { id, .. } => id,
        },
        FluentError::ResolverError(ResolverError::Cyclic) => "its own text".into(),
        other => other.to_string(),
    };
    Some(errors.into_iter().map(name).collect())
}
