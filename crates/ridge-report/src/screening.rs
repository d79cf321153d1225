//! Many pores in one ranked table.

use ridge_api::prediction::{PairPrediction, Prediction, TemperaturePrediction};
use ridge_api::result::Estimate;
use ridge_api::view::Table;

use crate::claim::Claim;
use crate::digits::rounded;
use crate::rank::{Rank, is_ahead, may_be_ahead};
use crate::spreadsheet;
use crate::tables::grid::{NOTHING, percent, short};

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
/// Then come these of each figure.
const FIGURES: [&str; 2] = ["permeance", "selectivity"];
const RANGES: [&str; 5] = ["range_low", "range_high", "bound", "best_rank", "worst_rank"];

/// A pore's permeance and selectivity.
type Figures<'a> = [Option<Claim<'a>>; 2];

/// A pore's name, with its result or the reason why it has none.
type Screened = (String, Result<Prediction, String>);

/// One pore in the ranking.
struct Row<'a> {
    result: Option<&'a Prediction>,
    figures: Figures<'a>,
    ranks: [Option<Rank>; 2],
    cells: [String; RANKED.len()],
}

fn number(rank: Option<usize>) -> String {
    rank.map_or(String::new(), |rank| rank.to_string())
}

impl Row<'_> {
    /// The cell under [`RANKS`]. A value has its rank unless a bound overtakes it, and a bound has one if it is certain.
    fn single_rank(&self, figure: usize) -> String {
        let is_value = self.figures[figure].and_then(Claim::value).is_some();
        number(self.ranks[figure].and_then(|rank| if is_value { Some(rank.best) } else { rank.settled() }))
    }

    /// The cells under [`RANGES`].
    fn ranges(&self, figure: usize) -> [String; RANGES.len()] {
        let ([low, high, bound], rank) = (spreadsheet::range_cells(self.figures[figure]), self.ranks[figure]);
        [low, high, bound, number(rank.map(|rank| rank.best)), number(rank.map(|rank| rank.worst))]
    }
}

/// Whether no other pore is better in both figures.
fn unbeaten(own: Figures, others: &[Figures]) -> &'static str {
    let [Some(permeance), Some(selectivity)] = own else { return "" };
    let beaten = |by: fn(Claim, Claim) -> bool| {
        others.iter().any(|other| other[0].zip(other[1]).is_some_and(|(a, b)| by(a, permeance) && by(b, selectivity)))
    };
    match (beaten(is_ahead), beaten(may_be_ahead)) {
        (true, _) => "",
        (false, true) => "perhaps",
        (false, false) => "yes",
    }
}

fn note(result: &Prediction, figures: Figures) -> String {
    let is_earlier = result.rows().all(|(_, at)| at.impingement_limit_mol_m2_s_pa.is_none());
    let bound = figures.into_iter().rev().find_map(|figure| figure?.reason());
    let notes = [
        bound.as_deref(),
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
    fn figures<'a>(&self, result: &'a Prediction) -> Figures<'a> {
        let (at, pair) = self.entries(result);
        [at.permeance_mol_m2_s_pa.and(Claim::permeance(at)), pair.map(Claim::selectivity)]
    }

    /// The cells under [`DETAILS`].
    fn details(&self, result: &Prediction) -> [String; DETAILS.len()] {
        let (at, pair) = self.entries(result);
        let plain = |estimate: Option<Estimate>| estimate.map_or(NOTHING.into(), |own| rounded(own.value));
        [
            short(Claim::permeance_as(at, at.corrected_permeance_gpu)),
            short(Claim::permeance_as(at, at.pore_permeance_mol_s_pa)),
            percent(Claim::permeance_as(at, at.share_of_limit)),
            at.limited_by.map_or(NOTHING, |limit| limit.name()).into(),
            plain(at.permeance_mol_m2_s_pa),
            plain(pair.map(|pair| pair.ratio)),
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
        let ranges = FIGURES.into_iter().flat_map(|figure| RANGES.map(|name| format!("{figure}_{name}")));
        let header =
            RANKED.into_iter().chain(LABELS).chain(RANKS).map(String::from).chain(estimates).chain(ranges).collect();
        let line = |row: Row| {
            let (labels, estimates) = row.result.map(|result| self.plain(result)).unwrap_or_default();
            let (ranks, ranges) = ([0, 1].map(|k| row.single_rank(k)), [0, 1].map(|k| row.ranges(k)));
            let texts = row.cells.into_iter().chain(labels).map(|cell| spreadsheet::text(&cell));
            let both = |own: Estimate| [own.value, own.error].map(|number| format!("{number:e}"));
            let estimates = estimates.into_iter().flat_map(|own| own.map(both).unwrap_or_default());
            texts.chain(ranks).chain(estimates).chain(ranges.into_iter().flatten()).collect()
        };
        spreadsheet::write([header].into_iter().chain(self.rows(pores).into_iter().map(line)))
    }

    /// Whether the selectivity reads slow over fast in every pore that has one.
    pub fn is_slow_over_fast(&self, pores: &[Screened]) -> bool {
        let ratios = pores.iter().filter_map(|(_, result)| self.figures(result.as_ref().ok()?)[1]);
        ratios.map(|ratio| ratio.extent()[1]).reduce(f64::max).is_some_and(|highest| highest < 1.0)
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
        let figures: Vec<Figures> =
            pores.iter().map(|(_, result)| result.as_ref().map_or([None; 2], |result| self.figures(result))).collect();
        let place = |index: usize, k: usize| figures[index][k].map_or(-1.0, Claim::place);
        let mut order: Vec<usize> = (0..pores.len()).collect();
        let first = usize::from(self.by_selectivity);
        order.sort_by(|&a, &b| {
            place(b, first).total_cmp(&place(a, first)).then(place(b, 1 - first).total_cmp(&place(a, 1 - first)))
        });
        let row = |index: usize| {
            let ((name, result), own) = (&pores[index], figures[index]);
            let others = [&figures[..index], &figures[index + 1..]].concat();
            let ranks = [0, 1].map(|k| own[k].map(|own| Rank::among(own, others.iter().filter_map(|other| other[k]))));
            let figure = |k: usize| own[k].map_or(NOTHING.into(), Claim::text);
            let rank = |k: usize| ranks[k].map_or(NOTHING.into(), |rank| rank.to_string());
            let note = result.as_ref().map_or_else(Clone::clone, |result| note(result, own));
            let cells = [name.clone(), figure(0), rank(0), figure(1), rank(1), unbeaten(own, &others).into(), note];
            Row { result: result.as_ref().ok(), figures: own, ranks, cells }
        };
        order.into_iter().map(row).collect()
    }
}
