//! A crate's modules, and the module that defines what each path in them names.

use std::{collections::BTreeMap, fs, path::Path};

use syn::Item;

use super::reader::{Contents, Form, Mention};

/// The names from the crate's root down to a module.
pub type ModulePath = Vec<String>;

pub struct Module {
    /// Relative to `src/`.
    pub file: String,
    pub contents: Contents,
}

pub struct Source {
    pub modules: BTreeMap<ModulePath, Module>,
}

/// A module and a function may share a name, so a look-up says which it wants.
#[derive(Clone, Copy, PartialEq)]
enum Namespace {
    Modules,
    Items,
}

/// The look-ups under way. Globs can lead back to one of them.
type Trail = Vec<(ModulePath, String, Namespace)>;

impl Source {
    pub fn of_doorkeeper() -> Self {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        Self::read(&|file| fs::read_to_string(src.join(file)).ok())
    }

    pub fn of_files(files: &[(&str, &str)]) -> Self {
        Self::read(&|file| files.iter().find(|(name, _)| *name == file).map(|(_, text)| text.to_string()))
    }

    fn read(text_of: &dyn Fn(&str) -> Option<String>) -> Self {
        let parse = |file: String| -> Option<(Vec<Item>, String)> {
            let syntax = syn::parse_file(&text_of(&file)?).unwrap_or_else(|error| panic!("{file}: {error}"));
            Some((syntax.items, file))
        };
        let mut modules = BTreeMap::new();
        let mut unread = vec![(ModulePath::new(), parse("lib.rs".into()).unwrap(), false)];
        while let Some((path, (items, file), is_test)) = unread.pop() {
            let contents = Contents::read(&items, is_test);
            for (child, is_test) in &contents.children {
                let path = [&path[..], &[child.ident.to_string()]].concat();
                let stem = path.join("/");
                let body = match &child.content {
                    Some((_, items)) => Some((items.clone(), file.clone())),
                    None => parse(format!("{stem}.rs")).or_else(|| parse(format!("{stem}/mod.rs"))),
                };
                unread.push((path, body.unwrap_or_else(|| panic!("the module {stem} has no file")), *is_test));
            }
            modules.insert(path, Module { file, contents });
        }
        Self { modules }
    }

    /// Every path in the crate, with the module that it is written in.
    pub fn mentions(&self) -> impl Iterator<Item = (&ModulePath, &Module, &Mention)> {
        (self.modules.iter())
            .flat_map(|(path, module)| module.contents.mentions.iter().map(move |mention| (path, module, mention)))
    }

    /// The module that defines what `mention` names, through any re-exports. None if that is outside the crate.
    pub fn definer(&self, from: &[String], mention: &Mention) -> Option<ModulePath> {
        let path = &mention.path[..];
        let find = |namespace| self.resolve(from, path, namespace, &mut Trail::new());
        match (&mention.form, path) {
            (Form::Glob, _) => find(Namespace::Modules).or_else(|| find(Namespace::Items)),
            (Form::Use(_), _) => find(Namespace::Items).or_else(|| find(Namespace::Modules)),
            // A macro is also in scope, without an import, in the modules inside the one that defines it.
            (Form::MacroCall, [name]) => find(Namespace::Items).or_else(|| {
                let mut ancestors = (0..from.len()).rev().map(|depth| from[..depth].to_vec());
                ancestors.find(|ancestor| self.modules[ancestor].contents.items.contains(name))
            }),
            (Form::MacroCall | Form::Inline, _) => find(Namespace::Items),
        }
    }

    /// The module that `path` names, or the one that defines the item that it names.
    fn resolve(&self, from: &[String], path: &[String], wanted: Namespace, trail: &mut Trail) -> Option<ModulePath> {
        let (name, rest) = path.split_first()?;
        if rest.is_empty() {
            return self.look_up(from, name, wanted, trail);
        }
        match self.look_up(from, name, Namespace::Modules, trail) {
            Some(module) => self.resolve(&module, rest, wanted, trail),
            // The rest is a variant or an associated item.
            None if wanted == Namespace::Items => self.look_up(from, name, wanted, trail),
            None => None,
        }
    }

    fn look_up(&self, module: &[String], name: &str, wanted: Namespace, trail: &mut Trail) -> Option<ModulePath> {
        let contents = &self.modules[module].contents;
        let child = [module, &[name.to_owned()]].concat();
        match (wanted, name) {
            (Namespace::Modules, "crate") => return Some(ModulePath::new()),
            (Namespace::Modules, "self") => return Some(module.to_vec()),
            (Namespace::Modules, "super") => return Some(module.split_last()?.1.to_vec()),
            (Namespace::Modules, _) if self.modules.contains_key(&child) => return Some(child),
            (Namespace::Items, _) if contents.items.iter().any(|item| item == name) => return Some(module.to_vec()),
            _ => {}
        }
        let step = (module.to_vec(), name.to_owned(), wanted);
        if trail.contains(&step) {
            return None;
        }
        trail.push(step);
        let binds_name = |mention: &&Mention| matches!(&mention.form, Form::Use(bound) if bound == name);
        let found = if contents.mentions.iter().any(|mention| binds_name(&mention)) {
            let mut imports = contents.mentions.iter().filter(binds_name);
            imports.find_map(|import| self.resolve(module, &import.path, wanted, trail))
        } else {
            contents.mentions.iter().filter(|mention| mention.form == Form::Glob).find_map(|glob| {
                let globbed = self.resolve(module, &glob.path, Namespace::Modules, trail)?;
                self.look_up(&globbed, name, wanted, trail)
            })
        };
        trail.pop();
        found
    }
}
