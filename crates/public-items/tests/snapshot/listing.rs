//! One line for each promise that a library makes. An edit that can break a user's program changes a line.

use std::collections::{BTreeMap, BTreeSet};

use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Field, Fields, ImplItem, Item, ItemEnum, ItemImpl, ItemStruct, ItemTrait, Path, Token};
use syn::{Signature, TraitItem, Type};

use crate::modules::{Crate, ModuleId, ROOT, Target, is_public, is_shown};
use crate::text;

struct Listing<'a> {
    library: &'a Crate,
    /// The `impl` blocks of each type, with the modules that they are written in.
    blocks: BTreeMap<Target, Vec<(ModuleId, &'a ItemImpl)>>,
    listed: BTreeSet<Target>,
    /// The types in public signatures, by name. A user can hold one even if no path leads to it.
    mentioned: Vec<(Target, String)>,
    lines: BTreeSet<String>,
}

pub(crate) fn of(name: &str, library: &Crate) -> BTreeSet<String> {
    let (listed, mentioned, lines) = Default::default();
    let mut listing = Listing { library, blocks: blocks(library), listed, mentioned, lines };
    listing.module(name, ROOT);
    while let Some((target, own)) = listing.mentioned.pop() {
        if !listing.listed.contains(&target) {
            listing.target(&format!("{name}::_::{own}"), target);
        }
    }
    listing.lines
}

/// Collects the paths in a piece of syntax.
#[derive(Default)]
struct Paths(Vec<Vec<String>>);

impl Visit<'_> for Paths {
    fn visit_path(&mut self, path: &Path) {
        self.0.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

fn paths_in(written: &Type) -> Vec<Vec<String>> {
    let mut paths = Paths::default();
    paths.visit_type(written);
    paths.0
}

fn blocks(library: &Crate) -> BTreeMap<Target, Vec<(ModuleId, &ItemImpl)>> {
    let mut blocks = BTreeMap::<_, Vec<_>>::new();
    for (id, module) in library.modules.iter().enumerate() {
        for item in &module.items {
            let Item::Impl(block) = item else { continue };
            // `impl From<Own> for Foreign` belongs to the crate's own type.
            let mut paths = Paths(paths_in(&block.self_ty));
            block.trait_.iter().for_each(|(_, path, _)| paths.visit_path(path));
            let owner = paths.0.iter().flat_map(|path| library.resolve(id, path)).next();
            if let Some(owner) = owner.filter(|_| is_shown(&block.attrs)) {
                blocks.entry(owner).or_default().push((id, block));
            }
        }
    }
    blocks
}

fn is_exhaustive(attributes: &[Attribute]) -> bool {
    !attributes.iter().any(|attribute| attribute.path().is_ident("non_exhaustive"))
}

/// Each with its name, or its number in a tuple.
fn named(fields: &Fields) -> impl Iterator<Item = (String, &Field)> {
    let name = |place: usize, field: &Field| field.ident.as_ref().map_or(place.to_string(), ToString::to_string);
    fields.iter().enumerate().map(move |(place, field)| (name(place, field), field))
}

impl Listing<'_> {
    fn say(&mut self, path: &str, what: impl std::fmt::Display) {
        self.lines.insert(format!("{path}: {what}"));
    }

    /// Users may write all of `names` out, so one more would break their programs.
    fn say_complete(&mut self, path: &str, what: &str, names: impl Iterator<Item = String>) {
        let names = Vec::from_iter(names.collect::<BTreeSet<_>>());
        self.say(path, format!("{what} {{{}}}", names.join(", ")));
    }

    fn mention(&mut self, module: ModuleId, paths: Vec<Vec<String>>) {
        for path in paths {
            let items = self.library.resolve(module, &path).into_iter().filter(|own| matches!(own, Target::Item(..)));
            self.mentioned.extend(items.map(|target| (target, path[path.len() - 1].clone())));
        }
    }

    fn typed(&mut self, path: &str, module: ModuleId, kind: &str, written: &Type) {
        self.mention(module, paths_in(written));
        self.say(path, format!("{kind} {}", text::of_type(written)));
    }

    fn function(&mut self, path: &str, module: ModuleId, signature: &Signature) {
        let mut paths = Paths::default();
        paths.visit_signature(signature);
        self.mention(module, paths.0);
        self.say(path, text::of_signature(signature));
    }

    fn module(&mut self, path: &str, id: ModuleId) {
        for name in self.library.modules[id].names.iter().filter(|name| name.is_public) {
            assert!(name.text != "*", "{path} exports a glob; name each item");
            let (path, targets) = (format!("{path}::{}", name.text), self.library.targets(id, name));
            if targets.is_empty() {
                self.say(&path, "from a macro or another crate");
            }
            // What shares its name with a private module is exported without it.
            let is_item = targets.iter().any(|target| matches!(target, Target::Item(..)));
            for target in targets.into_iter().filter(|target| !is_item || matches!(target, Target::Item(..))) {
                self.target(&path, target);
            }
        }
    }

    fn target(&mut self, path: &str, target: Target) {
        let (module, place) = match target {
            Target::Module(id) => return self.module(path, id),
            Target::Item(module, place) => (module, place),
        };
        self.listed.insert(target);
        match &self.library.modules[module].items[place] {
            Item::Const(own) => self.typed(path, module, "const", &own.ty),
            Item::Static(own) => self.typed(path, module, "static", &own.ty),
            Item::Type(own) => self.typed(path, module, &format!("type{} =", text::of(&own.generics)), &own.ty),
            Item::Fn(own) => self.function(path, module, &own.sig),
            Item::Struct(own) => self.structure(path, module, own),
            Item::Enum(own) => self.enumeration(path, module, own),
            Item::Trait(own) => self.interface(path, module, own),
            _ => unreachable!("no other item has a name"),
        }
        for (module, block) in self.blocks.get(&target).cloned().unwrap_or_default() {
            self.block(path, module, block);
        }
    }

    fn derives(&mut self, path: &str, attributes: &[Attribute]) {
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("derive")) {
            for name in attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated).unwrap() {
                self.say(path, format!("impl {}", text::of(name.segments.last().unwrap())));
            }
        }
    }

    fn structure(&mut self, path: &str, module: ModuleId, own: &ItemStruct) {
        self.say(path, format!("struct{}", text::of_generics(&own.generics)));
        self.derives(path, &own.attrs);
        for (name, field) in named(&own.fields).filter(|(_, field)| is_public(&field.vis, &field.attrs)) {
            self.typed(&format!("{path}::{name}"), module, "field", &field.ty);
        }
        if is_exhaustive(&own.attrs) && own.fields.iter().all(|field| matches!(field.vis, syn::Visibility::Public(_))) {
            self.say_complete(path, "has only", named(&own.fields).map(|(name, _)| name));
        }
    }

    fn enumeration(&mut self, path: &str, module: ModuleId, own: &ItemEnum) {
        self.say(path, format!("enum{}", text::of_generics(&own.generics)));
        self.derives(path, &own.attrs);
        if is_exhaustive(&own.attrs) {
            self.say_complete(path, "has only", own.variants.iter().map(|variant| variant.ident.to_string()));
        }
        for variant in own.variants.iter().filter(|variant| is_shown(&variant.attrs)) {
            let path = format!("{path}::{}", variant.ident);
            if is_exhaustive(&variant.attrs) {
                self.say_complete(&path, "variant", named(&variant.fields).map(|(name, _)| name));
            } else {
                self.say(&path, "variant");
            }
            for (name, field) in named(&variant.fields) {
                self.typed(&format!("{path}::{name}"), module, "field", &field.ty);
            }
        }
    }

    fn interface(&mut self, path: &str, module: ModuleId, own: &ItemTrait) {
        let bounds = format!("trait{} {}", text::of_generics(&own.generics), text::of(&own.supertraits));
        self.say(path, bounds.trim_end());
        let mut required = Vec::new();
        for item in &own.items {
            let (name, has_default) = match item {
                TraitItem::Fn(own) => (&own.sig.ident, own.default.is_some()),
                TraitItem::Const(own) => (&own.ident, own.default.is_some()),
                TraitItem::Type(own) => (&own.ident, own.default.is_some()),
                _ => continue,
            };
            required.extend((!has_default).then(|| name.to_string()));
            let path = format!("{path}::{name}");
            match item {
                TraitItem::Fn(own) if is_shown(&own.attrs) => self.function(&path, module, &own.sig),
                TraitItem::Const(own) => self.typed(&path, module, "const", &own.ty),
                TraitItem::Type(own) => self.say(&path, format!("type {}", text::of(&own.bounds)).trim_end()),
                _ => {}
            }
        }
        self.say_complete(path, "requires only", required.into_iter());
    }

    fn block(&mut self, path: &str, module: ModuleId, block: &ItemImpl) {
        if let Some((_, interface, _)) = &block.trait_ {
            return self.implementation(path, module, interface, &block.self_ty);
        }
        for item in &block.items {
            match item {
                ImplItem::Fn(own) if is_public(&own.vis, &own.attrs) => {
                    self.function(&format!("{path}::{}", own.sig.ident), module, &own.sig);
                }
                ImplItem::Const(own) if is_public(&own.vis, &own.attrs) => {
                    self.typed(&format!("{path}::{}", own.ident), module, "const", &own.ty);
                }
                _ => {}
            }
        }
    }

    /// It reads as a derived one does. One that names a trait or a type that users cannot reach is no promise.
    fn implementation(&mut self, path: &str, module: ModuleId, interface: &Path, implementer: &Type) {
        let mut paths = Paths::default();
        paths.visit_path(interface);
        let mut targets = paths.0.iter().flat_map(|path| self.library.resolve(module, path));
        if targets.all(|target| is_exported(self.library, ROOT, target)) {
            let (interface, implementer) = (text::of(interface.segments.last().unwrap()), text::of_type(implementer));
            let is_own = path.rsplit("::").next() == implementer.split('<').next();
            self.say(
                path,
                if is_own { format!("impl {interface}") } else { format!("impl {interface} for {implementer}") },
            );
        }
    }
}

fn is_exported(library: &Crate, module: ModuleId, wanted: Target) -> bool {
    let names = library.modules[module].names.iter().filter(|name| name.is_public);
    names.flat_map(|name| library.targets(module, name)).any(|target| match target {
        Target::Module(inner) => is_exported(library, inner, wanted),
        item => item == wanted,
    })
}
