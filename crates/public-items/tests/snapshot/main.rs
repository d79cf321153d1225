//! Compares the libraries' public items with `released.txt` and `added.txt`. `scripts/public-items` rewrites those.
//!
//! It reads the sources, so it needs no build of them. It does not see inside macros, nor whether a type is `Send`.

mod listing;
mod modules;
mod text;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use modules::Crate;

const RELEASED: &str = "released.txt";
const ADDED: &str = "added.txt";

type Lines = BTreeSet<String>;

fn of_all_libraries() -> Lines {
    let folders = fs::read_dir("..").unwrap().map(|entry| entry.unwrap().path());
    let of_library = |folder: std::path::PathBuf| {
        let name = folder.file_name().unwrap().to_string_lossy().replace('-', "_");
        listing::of(&name, &Crate::read(&folder.join("src")))
    };
    folders.filter(|folder| folder.join("src/lib.rs").exists()).flat_map(of_library).collect()
}

fn read(file: &str) -> Lines {
    fs::read_to_string(file).unwrap().lines().map(String::from).collect()
}

fn joined<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    lines.into_iter().flat_map(|line| [line, "\n"]).collect()
}

#[test]
fn the_public_items_are_those_of_the_lists() {
    let (present, released) = (of_all_libraries(), read(RELEASED));
    let (lost, added) = (&released - &present, &present - &released);
    assert!(lost.is_empty(), "these released items are gone or have changed; restore them:\n{}", joined(&lost));
    match std::env::var("PUBLIC_ITEMS").as_deref() {
        Ok("update") => fs::write(ADDED, joined(&added)).unwrap(),
        Ok("release") => fs::write(RELEASED, joined(&present)).and(fs::write(ADDED, "")).unwrap(),
        _ => {
            let listed = read(ADDED);
            assert!(
                added == listed,
                "{ADDED} is out of date. Make private, or move to `internal`, what users do not need, and then run \
                 scripts/public-items.\nNew:\n{}Gone:\n{}",
                joined(&(&added - &listed)),
                joined(&(&listed - &added)),
            );
        }
    }
}

const EXAMPLE: &str = "
    mod a {
        #[derive(Clone)] pub struct Open { pub x: f64 }
        #[non_exhaustive] pub struct Growing { pub x: f64 }
        pub enum Kind { One }
        pub trait Field { fn energy(&self) -> f64; }
        pub struct Unnamed { pub y: u8 }
        pub fn unreachable() {}
    }
    mod b { use super::a::{Open, Unnamed}; impl Open { pub fn scale(&self, by: f32) -> Unnamed { todo!() } } }
    pub use a::{Field, Growing, Kind, Open};
    #[doc(hidden)] pub mod internal { pub fn helper() {} }
";

/// Whether an edit of the example loses a line, and whether it adds one.
fn effect(old: &str, new: &str) -> (bool, bool) {
    assert!(EXAMPLE.contains(old), "{old}");
    let list = |source: &str| listing::of("example", &Crate::parse(source, Path::new("")));
    let (before, after) = (list(EXAMPLE), list(&EXAMPLE.replace(old, new)));
    (!before.is_subset(&after), !after.is_subset(&before))
}

#[test]
fn an_edit_that_can_break_a_program_loses_a_line() {
    for (old, new) in [
        ("by: f32", "by: f64"),
        ("pub fn scale", "pub(crate) fn scale"),
        ("#[derive(Clone)]", ""),
        ("Open { pub x: f64", "Open { pub x: f64, y: f64"),
        ("{ One }", "{ One, Two }"),
        ("-> f64;", "-> f64; fn force(&self);"),
        ("pub y: u8", "pub y: u16"),
        ("Kind, Open", "Open"),
    ] {
        assert!(effect(old, new).0, "{old} to {new}");
    }
}

#[test]
fn a_harmless_edit_loses_none_and_adds_one_only_if_users_can_reach_it() {
    for (old, new, adds) in [
        ("Growing { pub x: f64", "Growing { pub x: f64, pub y: f64", true),
        ("-> f64;", "-> f64; fn force(&self) {}", true),
        ("Kind, Open", "Kind, Open, unreachable", true),
        ("by: f32", "factor: f32", false),
        ("-> Unnamed", "-> crate::a::Unnamed", false),
        ("fn helper", "fn another", false),
    ] {
        assert_eq!(effect(old, new), (false, adds), "{old} to {new}");
    }
}
