//! A job's result as tables.

use ridge_api::prediction::Prediction;
use ridge_api::view::Table;
use ridge_report::internal::note_of;
use ridge_report::tables;

use super::{line, table};

pub(crate) fn text(result: &Prediction) -> String {
    let mut parts = vec![format!("{}\n{}", line(&result.name), line(&tables::subtitle_of(result)))];
    parts.extend(tables::of(result).iter().map(titled));
    parts.push(note_of(result));
    parts.extend(
        result.warnings.iter().map(|warning| format!("warning: {}", line(warning))).reduce(|a, b| a + "\n" + &b),
    );
    parts.join("\n\n")
}

pub(crate) fn titled(each: &Table) -> String {
    format!(
        "{}\n{}",
        line(&each.title),
        table(&each.header.iter().map(String::as_str).collect::<Vec<_>>(), each.rows.clone())
    )
}
