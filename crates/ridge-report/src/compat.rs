//! The first release's functions, which take a [`JobResult`].

use ridge_api::prediction::Prediction;
use ridge_api::result::JobResult;
use ridge_api::view::{Landscape, Summary, Table};

use crate::screening::Ranking;
use crate::tables::{of, subtitle_of};
use crate::{csv_of, summary_of};

/// [`summary_of`], for a result with only the fields of a [`JobResult`].
pub fn summary(result: &JobResult, landscapes: &[Landscape]) -> Summary {
    summary_of(&result.into(), landscapes)
}

/// [`csv_of`], for a result with only the fields of a [`JobResult`].
pub fn csv(result: &JobResult) -> String {
    csv_of(&result.into())
}

/// [`subtitle_of`], for a result with only the fields of a [`JobResult`].
pub fn subtitle(result: &JobResult) -> String {
    subtitle_of(&result.into())
}

/// [`of`], for a result with only the fields of a [`JobResult`].
pub fn all(result: &JobResult) -> Vec<Table> {
    of(&result.into())
}

impl Ranking {
    /// [`Self::table_of`], for results with only the fields of a [`JobResult`].
    pub fn table(&self, title: String, pores: &[(String, Result<JobResult, String>)]) -> Table {
        let widened = |(name, result): &(String, Result<JobResult, String>)| {
            (name.clone(), result.as_ref().map(Prediction::from).map_err(Clone::clone))
        };
        self.table_of(title, &pores.iter().map(widened).collect::<Vec<_>>())
    }
}
