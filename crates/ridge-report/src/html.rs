//! The report: one HTML file that loads nothing and runs nothing.

use maud::{DOCTYPE, PreEscaped, html};
use ridge_api::view::{Summary, Table};

/// The dashboard uses it too.
pub const STYLE: &str = include_str!("report.css");

/// So many characters fit across an A4 page. The dashboard goes by the same number.
const PRINTED_WIDTH: usize = 100;
/// The gap between two columns, in characters.
const GAP: usize = 2;

/// Whether a printed page would cut it off. Only its header's lines are broken.
fn is_wide(table: &Table) -> bool {
    let width = |(column, name): (usize, &String)| {
        let cells = table.rows.iter().filter_map(|row| row.get(column)).map(String::as_str);
        GAP + cells.chain(name.split(' ')).map(|text| text.chars().count()).max().unwrap_or(0)
    };
    table.header.iter().enumerate().map(width).sum::<usize>() > PRINTED_WIDTH
}

/// The figures are taken as markup, so the summary must be one that [`crate::summary_of`] made.
pub fn html(summary: &Summary) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (summary.title) }
                style { (PreEscaped(STYLE)) }
            }
            body { main {
                h1 { (summary.title) }
                p { (summary.subtitle) }
                @for warning in &summary.warnings { p.warning { "Warning: " (warning) } }
                @for table in &summary.tables {
                    h3 { (table.title) }
                    .scroll.wide[is_wide(table)] { table {
                        thead { tr { @for cell in &table.header { th { (cell) } } } }
                        tbody { @for row in &table.rows { tr { @for (cell, label) in row.iter().zip(&table.header) { td data-label=(label) { (cell) } } } } }
                    } }
                }
                p.muted { (summary.note) }
                .figures { @for figure in &summary.figures { figure { (PreEscaped(&figure.svg)) figcaption { (figure.caption) } } } }
                h2 { "Methods" }
                p { (summary.methods) }
                ol { @for reference in &summary.references { li { (reference) } } }
            } }
        }
    };
    page.into_string()
}
