//! Presents a result: tables, figures, an HTML report and CSV. There is no I/O here.

mod compat;
mod figures;
mod html;
mod methods;
pub mod screening;
mod spreadsheet;
pub mod tables;

pub use compat::{csv, summary};
pub use html::{STYLE, html};
use ridge_api::prediction::Prediction;
use ridge_api::view::{Landscape, Summary};
pub use spreadsheet::{csv_of, table_csv};

pub fn summary_of(result: &Prediction, landscapes: &[Landscape]) -> Summary {
    let (methods, references) = methods::write(result);
    Summary {
        title: result.name.clone(),
        subtitle: tables::subtitle_of(result),
        warnings: result.warnings.clone(),
        tables: tables::of(result),
        note: tables::ERROR_NOTE.into(),
        figures: figures::all(result, landscapes),
        methods,
        references,
    }
}
