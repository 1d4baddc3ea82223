//! Reads from one module's syntax tree what it defines and which paths it names.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use syn::{
    Attribute, Ident, ImplItem, Item, ItemMacro, ItemMod, ItemUse, Macro, MetaList, UseTree, Visibility,
    visit::{self, Visit},
};

/// The contents of one module, without those of the modules inside it.
#[derive(Default)]
pub struct Contents {
    /// The names of its items, other than modules and imports.
    pub items: Vec<String>,
    /// Its structs, enums, traits and type aliases outside test code, each with its line.
    pub types: Vec<(String, usize)>,
    pub mentions: Vec<Mention>,
    /// Its `mod` items, each with whether it is test code.
    pub children: Vec<(ItemMod, bool)>,
    in_test: bool,
}

/// A path as it is written in the source.
pub struct Mention {
    pub path: Vec<String>,
    pub line: usize,
    pub form: Form,
    pub is_reexport: bool,
    pub is_test: bool,
}

#[derive(PartialEq)]
pub enum Form {
    /// A `use` that binds this name.
    Use(String),
    /// A `use` that ends in `*`.
    Glob,
    /// The name of a macro that is called.
    MacroCall,
    /// A path in a type, an expression, a pattern or a macro's arguments.
    Inline,
}

impl Contents {
    pub fn read(items: &[Item], is_test: bool) -> Self {
        let mut contents = Self { in_test: is_test, ..Self::default() };
        items.iter().for_each(|item| contents.visit_item(item));
        contents
    }

    fn define_type(&mut self, name: &Ident) {
        self.items.push(name.to_string());
        if !self.in_test {
            self.types.push((name.to_string(), line(name)));
        }
    }

    fn mention(&mut self, path: Vec<String>, line: usize, form: Form, is_reexport: bool) {
        self.mentions.push(Mention { path, line, form, is_reexport, is_test: self.in_test });
    }

    fn mention_path(&mut self, path: &syn::Path, form: Form) {
        if path.leading_colon.is_none() {
            let names = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
            self.mention(names, line(&path.segments[0].ident), form, false);
        }
    }

    fn read_use(&mut self, tree: &UseTree, mut path: Vec<String>, is_reexport: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.read_use(&step.tree, path, is_reexport);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.read_use(tree, path.clone(), is_reexport));
            }
            UseTree::Glob(glob) => {
                return self.mention(path, glob.star_token.span.start().line, Form::Glob, is_reexport);
            }
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        path.push(name.to_string());
        let bound = alias.or_else(|| path.iter().rfind(|name| *name != "self").cloned()).unwrap();
        self.mention(path, line(name), Form::Use(bound), is_reexport);
    }

    /// Finds paths and type definitions in a macro's tokens, which syn leaves unparsed.
    fn read_tokens(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = after;
            match (first, after) {
                (TokenTree::Group(group), _) => self.read_tokens(group.stream()),
                // A field, a method, or a macro's variable.
                (TokenTree::Punct(sign), [TokenTree::Ident(_), after @ ..]) if ".$".contains(sign.as_char()) => {
                    rest = after;
                }
                (TokenTree::Ident(word), [TokenTree::Ident(name), ..])
                    if ["struct", "enum", "trait"].iter().any(|keyword| word == keyword) =>
                {
                    self.define_type(name);
                }
                (TokenTree::Ident(word), [TokenTree::Group(group), after @ ..])
                    if word == "pub" && group.delimiter() == Delimiter::Parenthesis =>
                {
                    rest = after;
                }
                (TokenTree::Ident(start), _) => {
                    let mut path = vec![start.to_string()];
                    while let [TokenTree::Punct(colon), TokenTree::Punct(_), TokenTree::Ident(name), after @ ..] = rest
                        && (colon.as_char(), colon.spacing()) == (':', Spacing::Joint)
                    {
                        path.push(name.to_string());
                        rest = after;
                    }
                    self.mention(path, line(start), Form::Inline, false);
                }
                _ => {}
            }
        }
    }

    /// Runs `read`, and counts what it finds as test code if the attributes say so.
    fn under(&mut self, attributes: &[Attribute], read: impl FnOnce(&mut Self)) {
        let outer = self.in_test;
        self.in_test |= attributes.iter().any(is_for_tests);
        read(self);
        self.in_test = outer;
    }
}

impl Visit<'_> for Contents {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, name, is_type) = match item {
            Item::Struct(item) => (&item.attrs[..], Some(&item.ident), true),
            Item::Enum(item) => (&item.attrs[..], Some(&item.ident), true),
            Item::Trait(item) => (&item.attrs[..], Some(&item.ident), true),
            Item::Type(item) => (&item.attrs[..], Some(&item.ident), true),
            Item::Fn(item) => (&item.attrs[..], Some(&item.sig.ident), false),
            Item::Const(item) => (&item.attrs[..], Some(&item.ident), false),
            Item::Static(item) => (&item.attrs[..], Some(&item.ident), false),
            Item::Macro(item) => (&item.attrs[..], item.ident.as_ref(), false),
            Item::Impl(item) => (&item.attrs[..], None, false),
            Item::Mod(item) => (&item.attrs[..], None, false),
            Item::Use(item) => (&item.attrs[..], None, false),
            _ => (&[][..], None, false),
        };
        self.under(attributes, |contents| {
            match name {
                Some(name) if is_type => contents.define_type(name),
                name => contents.items.extend(name.map(Ident::to_string)),
            }
            visit::visit_item(contents, item);
        });
    }

    fn visit_impl_item(&mut self, item: &ImplItem) {
        let attributes = if let ImplItem::Fn(method) = item { &method.attrs[..] } else { &[] };
        self.under(attributes, |contents| visit::visit_impl_item(contents, item));
    }

    fn visit_item_mod(&mut self, item: &ItemMod) {
        self.children.push((item.clone(), self.in_test || item.ident == "tests" || item.ident == "fuzz"));
    }

    /// The settings' `section! { Name { … } }` and `choice! { Name { … } }` define the type that they name.
    fn visit_item_macro(&mut self, item: &ItemMacro) {
        let tokens: Vec<_> = item.mac.tokens.clone().into_iter().collect();
        if let [.., TokenTree::Ident(name), TokenTree::Group(_)] = &tokens[..]
            && ["section", "choice"].iter().any(|defining| item.mac.path.is_ident(defining))
        {
            self.define_type(name);
        }
        visit::visit_item_macro(self, item);
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if item.leading_colon.is_none() {
            self.read_use(&item.tree, Vec::new(), !matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention_path(path, Form::Inline);
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &Macro) {
        self.mention_path(&call.path, Form::MacroCall);
        self.read_tokens(call.tokens.clone());
    }

    fn visit_meta_list(&mut self, list: &MetaList) {
        self.read_tokens(list.tokens.clone());
    }

    /// The path in `pub(super)` imports nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}
}

fn is_for_tests(attribute: &Attribute) -> bool {
    let Ok(list) = attribute.meta.require_list() else { return false };
    let condition = list.tokens.to_string().replace(' ', "");
    list.path.is_ident("cfg") && (condition == "test" || condition.starts_with("any(test,"))
}

fn line(name: &Ident) -> usize {
    name.span().start().line
}
