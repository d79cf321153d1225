//! The prediction for each of a job's feeds: its own, those of its scans, and the pure gases beside each mixture.

use ridge_api::prediction::{FeedPrediction, Prediction};

use crate::factor::Part;
use crate::feed::{Meeting, Tried, loading};
use crate::findings::Findings;
use crate::plan::{Feed, Plan};
use crate::wording::{grouped, in_bar, listed, significant};

/// The kinds of pore of one level, each with the findings of its gases.
pub(super) type Kinds<'a> = [(Plan, &'a [Findings])];

/// With each gas's loading factor in the plan's own feed.
fn loaded(plan: &Plan, findings: &[Findings]) -> Vec<Findings> {
    let presence = |gas: usize, temperature: usize| findings[gas].extras.factors.get(temperature)?.presence;
    let (feed, mut all) = (plan.own_feed(), findings.to_vec());
    for (gas, own) in all.iter_mut().enumerate().filter(|_| plan.has_loading()) {
        let meeting = Meeting { plan, gases: feed.met_by(gas), presence: &presence };
        let tried = findings.iter().flat_map(|each| &each.extras.trials);
        let trials: Vec<&Tried> = tried.filter(|own| own.gas == gas && own.feed == feed).collect();
        // Without a passage factor there is no flux from gas to gas for the loading to change.
        for (index, factors) in own.extras.factors.iter_mut().enumerate().filter(|own| own.1.passage.is_some()) {
            factors.loading = Some(loading(&meeting, &trials, index));
        }
    }
    all
}

struct Feeds<'a> {
    kinds: &'a Kinds<'a>,
    predict: &'a dyn Fn(&Kinds) -> Prediction,
}

impl Feeds<'_> {
    fn without_ideal(&self, feed: &Feed) -> Prediction {
        let in_feed = |(plan, findings): &(Plan, &[Findings])| {
            let (is_own, plan) = (*feed == plan.own_feed(), plan.with_feed(feed));
            let mut all = loaded(&plan, findings);
            all.iter_mut().filter(|_| !is_own).for_each(|own| own.extras.counts.clear());
            (plan, all)
        };
        let kinds = Vec::from_iter(self.kinds.iter().map(in_feed));
        (self.predict)(&Vec::from_iter(kinds.iter().map(|(plan, findings)| (plan.clone(), &findings[..]))))
    }

    fn at(&self, feed: &Feed) -> Prediction {
        let mut result = self.without_ideal(feed);
        if feed.is_mixture() && self.kinds[0].0.has_loading() {
            for (pair, pure) in result.selectivities.iter_mut().zip(self.without_ideal(&feed.unmixed()).selectivities) {
                let lacks = |name: &String| name == Part::Loading.name() || !pair.missing_factors.contains(name);
                pair.ideal_ratio = pure.corrected_ratio.filter(|_| !pure.missing_factors.iter().any(lacks));
            }
        }
        result
    }
}

/// `predict` gives the result from findings that have their loading factors.
pub(super) fn with_scans(kinds: &Kinds, predict: &dyn Fn(&Kinds) -> Prediction) -> Prediction {
    let (feeds, plan) = (Feeds { kinds, predict }, &kinds[0].0);
    let (mut result, mut warnings) = (feeds.at(&plan.own_feed()), Vec::new());
    let mut scan = |all: Vec<Feed>, label: &dyn Fn(&Feed) -> String| {
        let point = |feed: &Feed| {
            let own = feeds.at(feed);
            let new = own.warnings.iter().filter(|text| !result.warnings.contains(text));
            warnings.extend(new.map(|text| (label(feed), text.clone())));
            FeedPrediction::from(own)
        };
        Vec::from_iter(all.iter().map(point))
    };
    let name = &plan.gases[plan.scan.gas].name;
    let by_pressure = scan(plan.pressure_scan(), &|feed| in_bar(feed.pressure));
    let by_share = scan(plan.composition_scan(), &|feed| {
        format!("{} % of {name}", significant(100.0 * feed.fractions[plan.scan.gas]))
    });
    result.scanned_gas = (!by_share.is_empty()).then(|| name.clone());
    (result.pressure_scan, result.composition_scan) = (by_pressure, by_share);
    result.warnings.extend(
        grouped(warnings).into_iter().map(|(labels, text)| format!("in the scan at {}, {text}", listed(labels))),
    );
    result
}
