//! The revision of a level. It is part of its energies' keys and of the name under which workers offer it, so an energy
//! that an earlier release got wrong is neither reused nor delivered again.

use super::{Level, RemValue};

pub(super) const REVISION: &str = "revision";
/// Of a level that has none written.
pub(super) const FIRST: u64 = 1;
/// For what the first release got wrong.
pub const SECOND: u64 = 2;
/// For what the second release got wrong.
pub const THIRD: u64 = 3;

pub fn revision(level: &Level) -> u64 {
    if let Some(&RemValue::Number(number)) = level.rem.get(REVISION) { number } else { FIRST }
}

/// A later revision stays.
pub fn revise_to(level: &mut Level, number: u64) {
    level.rem.insert(REVISION.into(), RemValue::Number(number.max(revision(level))));
}

/// What follows a program's name in an offer.
pub(super) fn suffix(number: u64) -> String {
    if number == FIRST { String::new() } else { format!("@{number}") }
}
