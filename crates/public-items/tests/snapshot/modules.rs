//! A crate's tree of modules, and what a name in one of them stands for.

use std::path::Path;

use syn::{Attribute, Ident, Item, UseTree, Visibility};

use crate::text;

/// A module's place in [`Crate::modules`].
pub(crate) type ModuleId = usize;
pub(crate) const ROOT: ModuleId = 0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Module(ModuleId),
    /// With its place among the module's items.
    Item(ModuleId, usize),
}

enum Meaning {
    Own(Target),
    Imported(Vec<String>),
}

pub(crate) struct Name {
    pub text: String,
    pub is_public: bool,
    meaning: Meaning,
}

#[derive(Default)]
pub(crate) struct Module {
    parent: ModuleId,
    pub items: Vec<Item>,
    pub names: Vec<Name>,
}

pub(crate) struct Crate {
    pub modules: Vec<Module>,
}

/// Whether it is neither hidden from the documentation nor compiled for tests alone.
pub(crate) fn is_shown(attributes: &[Attribute]) -> bool {
    !attributes.iter().any(|attribute| ["doc(hidden)", "cfg(test)"].contains(&text::of(&attribute.meta).as_str()))
}

pub(crate) fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && is_shown(attributes)
}

/// An item's name, and whether it is public.
fn declared(item: &Item) -> Option<(&Ident, bool)> {
    Some(match item {
        Item::Const(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        Item::Enum(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        Item::Fn(own) => (&own.sig.ident, is_public(&own.vis, &own.attrs)),
        Item::Static(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        Item::Struct(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        Item::Trait(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        Item::Type(own) => (&own.ident, is_public(&own.vis, &own.attrs)),
        _ => return None,
    })
}

/// Each name that a `use` brings in, with its path. A glob has the name `*`.
fn imports(tree: &UseTree, prefix: &[String]) -> Vec<(String, Vec<String>)> {
    let path = |last: &Ident| [prefix, &[last.to_string()]].concat();
    match tree {
        UseTree::Path(step) => imports(&step.tree, &path(&step.ident)),
        UseTree::Name(own) if own.ident == "self" => vec![(prefix[prefix.len() - 1].clone(), prefix.to_vec())],
        UseTree::Name(own) => vec![(own.ident.to_string(), path(&own.ident))],
        UseTree::Rename(own) => vec![(own.rename.to_string(), path(&own.ident))],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| imports(tree, prefix)).collect(),
        UseTree::Glob(_) => vec![("*".into(), prefix.to_vec())],
    }
}

fn source_of(folder: &Path) -> String {
    let read = std::fs::read_to_string;
    read(folder.with_extension("rs")).or_else(|_| read(folder.join("mod.rs"))).expect("a module has its file")
}

fn items_of(source: &str) -> Vec<Item> {
    syn::parse_file(source).expect("the source is Rust").items
}

impl Crate {
    pub(crate) fn read(folder: &Path) -> Self {
        Self::parse(&source_of(&folder.join("lib")), folder)
    }

    /// The files of its modules are in `folder`.
    pub(crate) fn parse(source: &str, folder: &Path) -> Self {
        let mut library = Self { modules: Vec::new() };
        library.add(ROOT, items_of(source), folder);
        library
    }

    fn add(&mut self, parent: ModuleId, mut items: Vec<Item>, folder: &Path) -> ModuleId {
        let id = self.modules.len();
        self.modules.push(Module::default());
        let mut names = Vec::new();
        for (place, item) in items.iter_mut().enumerate() {
            match item {
                Item::Mod(module) if module.attrs.iter().any(|each| text::of(&each.meta) == "cfg(test)") => {}
                Item::Mod(module) => {
                    let (text, is_public) = (module.ident.to_string(), is_public(&module.vis, &module.attrs));
                    let folder = folder.join(&text);
                    let items = module.content.take().map_or_else(|| items_of(&source_of(&folder)), |own| own.1);
                    let meaning = Meaning::Own(Target::Module(self.add(id, items, &folder)));
                    names.push(Name { text, is_public, meaning });
                }
                Item::Use(import) => {
                    let is_public = is_public(&import.vis, &import.attrs);
                    let name = |(text, path)| Name { text, is_public, meaning: Meaning::Imported(path) };
                    names.extend(imports(&import.tree, &[]).into_iter().map(name));
                }
                _ => names.extend(declared(item).map(|(name, is_public)| Name {
                    text: name.to_string(),
                    is_public,
                    meaning: Meaning::Own(Target::Item(id, place)),
                })),
            }
        }
        self.modules[id] = Module { parent, items, names };
        id
    }

    /// Nothing, if it comes from a macro or another crate. A module and a function may share a name.
    pub(crate) fn targets(&self, module: ModuleId, name: &Name) -> Vec<Target> {
        match &name.meaning {
            Meaning::Own(target) => vec![*target],
            Meaning::Imported(path) => self.resolve(module, path),
        }
    }

    pub(crate) fn resolve(&self, module: ModuleId, path: &[String]) -> Vec<Target> {
        let Some((first, rest)) = path.split_first() else { return vec![Target::Module(module)] };
        // In `use landscape::landscape`, the first name is not the one that is being imported.
        let is_circular = |name: &Name| matches!(&name.meaning, Meaning::Imported(own) if own[0] == *first);
        let targets = match first.as_str() {
            "crate" => vec![Target::Module(ROOT)],
            "self" => vec![Target::Module(module)],
            "super" => vec![Target::Module(self.modules[module].parent)],
            _ => {
                let names = self.modules[module].names.iter().filter(|name| name.text == *first);
                let names = names.filter(|name| rest.is_empty() || !is_circular(name));
                let is_crate = |name: &&Name| matches!(&name.meaning, Meaning::Imported(own) if own.len() == 1);
                names.filter(|name| !is_crate(name)).flat_map(|name| self.targets(module, name)).collect()
            }
        };
        let onwards = |target| match target {
            Target::Module(inner) => self.resolve(inner, rest),
            item if rest.is_empty() => vec![item],
            Target::Item(..) => Vec::new(),
        };
        targets.into_iter().flat_map(onwards).collect()
    }
}
