//! The schema's migrations, compiled in.

use sqlx::SqlStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};

macro_rules! migration {
    ($name:literal) => {
        ($name, include_str!(concat!("../../../migrations/", $name, ".sql")))
    };
}

/// In order. A database keeps the checksum of each, so none may ever change.
const MIGRATIONS: [(&str, &str); 4] = [
    migration!("0001_initial"),
    migration!("0002_nodes_and_origins"),
    migration!("0003_one_rule_for_claims"),
    migration!("0004_numerics_as_tasks"),
];

pub(crate) fn migrator() -> Migrator {
    let migration = |(version, (name, sql)): (i64, (&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}

#[test]
fn every_file_is_listed() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../migrations")).unwrap();
    let mut files: Vec<String> = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    files.sort();
    assert_eq!(files, MIGRATIONS.map(|(name, _)| format!("{name}.sql")));
}
