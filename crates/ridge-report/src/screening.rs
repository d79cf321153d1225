//! Many pores in one ranked table.

use ridge_api::prediction::{PairPrediction, Prediction, TemperaturePrediction};
use ridge_api::result::Estimate;
use ridge_api::view::Table;

use crate::spreadsheet;
use crate::tables::grid::{NOTHING, optional, optional_rounded, percent};

const RANKED: [&str; 7] =
    ["pore", "permeance, mol/(m² s Pa)", "rank", "selectivity", "rank", "unbeaten in both", "note"];
const DETAILS: [&str; 6] =
    ["GPU", "per pore, mol/(s Pa)", "share of limit", "limited by", "plain permeance", "plain selectivity"];

/// What follows [`RANKED`] in a spreadsheet. Those columns are read by their place, and hold their numbers as text.
const LABELS: [&str; 5] = ["gas", "over", "limited_by", "warnings", "temperature_k"];
const RANKS: [&str; 2] = ["permeance_rank", "selectivity_rank"];
/// Each has a second column for its error.
const ESTIMATES: [&str; 7] = [
    "corrected_permeance_mol_m2_s_pa",
    "corrected_permeance_gpu",
    "pore_permeance_mol_s_pa",
    "share_of_limit",
    "corrected_ratio",
    "permeance_mol_m2_s_pa",
    "ratio",
];

/// A pore's name, with its result or the reason why it has none.
type Screened = (String, Result<Prediction, String>);

/// One pore in the ranking.
struct Row<'a> {
    result: Option<&'a Prediction>,
    /// By permeance and by selectivity.
    ranks: [Option<usize>; 2],
    cells: [String; RANKED.len()],
}

fn note(result: &Prediction) -> String {
    let is_earlier = result.rows().all(|(_, at)| at.impingement_limit_mol_m2_s_pa.is_none());
    let notes = [
        (!result.warnings.is_empty()).then_some("has warnings"),
        (is_earlier && !result.warnings.is_empty()).then_some("from an earlier release, and without the factors"),
        result.pore.density_per_nm2.is_none().then_some("needs pore.density to be ranked by permeance"),
        (!result.other_strains.is_empty()).then_some("ranked at its first strain"),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// What to rank: one gas's corrected permeance and its selectivity over another, by their places in the job.
#[derive(Clone, Copy, Debug)]
pub struct Ranking {
    pub gas: usize,
    pub over: Option<usize>,
    pub temperature: usize,
    pub by_selectivity: bool,
}

impl Ranking {
    fn entries<'a>(&self, result: &'a Prediction) -> (&'a TemperaturePrediction, Option<&'a PairPrediction>) {
        let (gas, over) = (&result.gases[self.gas], self.over.map(|over| &result.gases[over].name));
        let at = &gas.results[self.temperature];
        let pair = result
            .selectivities
            .iter()
            .find(|pair| pair.gas == gas.name && Some(&pair.over) == over && pair.temperature_k == at.temperature_k);
        (at, pair)
    }

    /// The permeance and the selectivity that are ranked.
    fn figures(&self, result: &Prediction) -> [Option<Estimate>; 2] {
        let (at, pair) = self.entries(result);
        [at.permeance_mol_m2_s_pa.and(at.best_permeance()), pair.map(PairPrediction::best_ratio)]
    }

    /// The cells under [`DETAILS`].
    fn details(&self, result: &Prediction) -> [String; DETAILS.len()] {
        let (at, pair) = self.entries(result);
        [
            optional_rounded(at.corrected_permeance_gpu),
            optional_rounded(at.pore_permeance_mol_s_pa),
            percent(at.share_of_limit),
            at.limited_by.map_or(NOTHING, |limit| limit.name()).into(),
            optional_rounded(at.permeance_mol_m2_s_pa),
            optional_rounded(pair.map(|pair| pair.ratio)),
        ]
    }

    /// The cells under [`LABELS`], and the numbers under [`ESTIMATES`].
    fn plain(&self, result: &Prediction) -> ([String; LABELS.len()], [Option<Estimate>; ESTIMATES.len()]) {
        let (at, pair) = self.entries(result);
        let labels = [
            result.gases[self.gas].name.clone(),
            pair.map_or(String::new(), |pair| pair.over.clone()),
            at.limited_by.map_or("", |limit| limit.name()).into(),
            result.warnings.join(" | "),
            at.temperature_k.to_string(),
        ];
        let estimates = [
            at.corrected_permeance_mol_m2_s_pa.flatten(),
            at.corrected_permeance_gpu,
            at.pore_permeance_mol_s_pa,
            at.share_of_limit,
            pair.and_then(|pair| pair.corrected_ratio),
            at.permeance_mol_m2_s_pa,
            pair.map(|pair| pair.ratio),
        ];
        (labels, estimates)
    }

    /// The ranking as CSV, with a column of plain numbers for each value and each error.
    pub fn csv_of(&self, pores: &[Screened]) -> String {
        let estimates = ESTIMATES.into_iter().flat_map(|name| [name.into(), format!("{name}_error")]);
        let header = RANKED.into_iter().chain(LABELS).chain(RANKS).map(String::from).chain(estimates).collect();
        let line = |row: Row| {
            let (labels, estimates) = row.result.map(|result| self.plain(result)).unwrap_or_default();
            let texts = row.cells.into_iter().chain(labels).map(|cell| spreadsheet::text(&cell));
            let ranks = row.ranks.map(|rank| rank.map_or(String::new(), |rank| rank.to_string()));
            let both = |own: Estimate| [own.value, own.error].map(|number| format!("{number:e}"));
            texts.chain(ranks).chain(estimates.into_iter().flat_map(|own| own.map(both).unwrap_or_default())).collect()
        };
        spreadsheet::write([header].into_iter().chain(self.rows(pores).into_iter().map(line)))
    }

    /// Whether the selectivity reads slow over fast in every pore that has one.
    pub fn is_slow_over_fast(&self, pores: &[Screened]) -> bool {
        let ratios = pores.iter().filter_map(|(_, result)| self.figures(result.as_ref().ok()?)[1]);
        ratios.map(|ratio| ratio.value).reduce(f64::max).is_some_and(|highest| highest < 1.0)
    }

    /// Each pore has its result, or the reason why it has none.
    pub fn table_of(&self, title: String, pores: &[Screened]) -> Table {
        let cells = |row: Row| {
            let details = row.result.map_or(DETAILS.map(|_| NOTHING.into()), |result| self.details(result));
            row.cells.into_iter().chain(details).collect()
        };
        let header = RANKED.into_iter().chain(DETAILS).map(String::from).collect();
        Table { title, header, rows: self.rows(pores).into_iter().map(cells).collect() }
    }

    /// The best first.
    fn rows<'a>(&self, pores: &'a [Screened]) -> Vec<Row<'a>> {
        let figures: Vec<[Option<Estimate>; 2]> =
            pores.iter().map(|(_, result)| result.as_ref().map_or([None; 2], |result| self.figures(result))).collect();
        let values: Vec<[f64; 2]> =
            figures.iter().map(|pair| pair.map(|figure| figure.map_or(-1.0, |figure| figure.value))).collect();
        let mut order: Vec<usize> = (0..pores.len()).collect();
        let first = usize::from(self.by_selectivity);
        order.sort_by(|&a, &b| {
            values[b][first].total_cmp(&values[a][first]).then(values[b][1 - first].total_cmp(&values[a][1 - first]))
        });
        let row = |index: usize| {
            let (name, result) = &pores[index];
            let ahead = |k: usize| values.iter().filter(|other| other[k] > values[index][k]).count();
            let ranks = [0, 1].map(|k| figures[index][k].map(|_| 1 + ahead(k)));
            let rank = |k: usize| ranks[k].map_or(NOTHING.into(), |rank| rank.to_string());
            let known = figures[index].iter().all(Option::is_some);
            let best = known && !values.iter().any(|other| other[0] > values[index][0] && other[1] > values[index][1]);
            let note = result.as_ref().map_or_else(Clone::clone, note);
            let cells = [
                name.clone(),
                optional(figures[index][0]),
                rank(0),
                optional(figures[index][1]),
                rank(1),
                if best { "yes" } else { "" }.into(),
                note,
            ];
            Row { result: result.as_ref().ok(), ranks, cells }
        };
        order.into_iter().map(row).collect()
    }
}
