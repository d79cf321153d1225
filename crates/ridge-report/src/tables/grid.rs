//! Ways to lay numbers out in a table.

use std::collections::HashMap;

use ridge_api::view::Table;

use crate::claim::Claim;
use crate::digits::UNKNOWN;

pub(crate) const NOTHING: &str = "–";
/// Of a factor that was wanted.
pub(super) const MISSING: &str = "missing";
pub(super) const RANGE: &str = "95 % range";

pub(super) fn table(title: impl Into<String>, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Table {
    Table {
        title: title.into(),
        header: header.iter().map(|&cell| cell.into()).collect(),
        rows: rows.into_iter().collect(),
    }
}

pub(crate) fn short(claim: Option<Claim>) -> String {
    claim.map_or(NOTHING.into(), Claim::short)
}

pub(crate) fn percent(share: Option<Claim>) -> String {
    match short(share.map(|share| share.times(100.0))) {
        word if [NOTHING, UNKNOWN].contains(&word.as_str()) => word,
        number => format!("{number} %"),
    }
}

/// From cells that name their row and their column.
pub(super) fn pivot(title: &str, cells: impl Iterator<Item = (String, String, String)>) -> Table {
    fn place(names: &mut Vec<String>, name: String) -> usize {
        names.iter().position(|known| *known == name).unwrap_or_else(|| (names.len(), names.push(name)).0)
    }
    let (mut rows, mut header) = (Vec::new(), vec![String::new()]);
    let cells: HashMap<_, _> =
        cells.map(|(row, column, text)| ((place(&mut rows, row), place(&mut header, column)), text)).collect();
    let cell = |row, column| cells.get(&(row, column)).map_or(NOTHING.into(), String::clone);
    let row = |(row, name)| [name].into_iter().chain((1..header.len()).map(|column| cell(row, column))).collect();
    Table { title: title.into(), rows: rows.into_iter().enumerate().map(row).collect(), header }
}
