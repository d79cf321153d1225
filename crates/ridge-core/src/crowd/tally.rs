//! From the molecules that independent crowds have counted to a flux.

use serde::{Deserialize, Serialize};

use crate::LogEstimate;

/// At least this share of the time is left out, while the crowds find their steady state.
const WARMING: f64 = 0.15;
/// Fewer passages do not show their own scatter.
const FEWEST: f64 = 8.0;
/// If the molecules that leave and those that cross differ by this factor, the count is far from any steady state.
const UNSTEADY: f64 = 2.5;

/// Of one gas in one crowd, over some time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Passed {
    /// Downward through the pores, less those that came back.
    pub crossed: i64,
    /// The same through other pores than those that are counted.
    pub elsewhere: i64,
    /// Into the vacuum.
    pub left: i64,
}

impl std::iter::Sum for Passed {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, own| Self {
            crossed: sum.crossed + own.crossed,
            elsewhere: sum.elsewhere + own.elsewhere,
            left: sum.left + own.left,
        })
    }
}

/// How many of some stretches of time, with these lengths, are left out.
pub(crate) fn after_warming(times: &[f64]) -> usize {
    let before = times.iter().scan(0.0, |sum, time| Some(std::mem::replace(sum, *sum + time)));
    let least = WARMING * times.iter().sum::<f64>();
    before.take_while(|&sum| sum < least).count()
}

/// The sum of what independent crowds have counted, or if that is too little for a value, the most that its mean can be
/// with 95 % confidence.
fn total(counts: &[f64]) -> Result<LogEstimate, f64> {
    let (crowds, sum) = (counts.len() as f64, counts.iter().sum::<f64>());
    let scatter = counts.iter().map(|own| (own - sum / crowds).powi(2)).sum::<f64>() * crowds / (crowds - 1.0);
    // A few crowds may agree by chance, so the error is no less than Poisson's.
    let variance = scatter.max(sum);
    if sum >= FEWEST && variance < sum * sum / 4.0 {
        Ok(LogEstimate { ln: sum.ln(), variance: variance / (sum * sum) })
    } else {
        Err(sum.max(0.0) + 2.0 * variance.sqrt() + 3.0)
    }
}

/// The molecules that have crossed in independent crowds, or the logarithm of the most that their mean can be. In a steady
/// state as many leave as cross, and half of what they miss that by is a further error.
pub(crate) fn counted_flux(crowds: &[Passed]) -> Result<LogEstimate, f64> {
    let sum = |of: fn(&Passed) -> i64| total(&Vec::from_iter(crowds.iter().map(|own| of(own) as f64)));
    let highest =
        |found: Result<LogEstimate, f64>| found.map_or_else(f64::ln, |own| own.ln + 2.0 * own.relative_error());
    match (sum(|own| own.crossed), sum(|own| own.crossed + own.elsewhere), sum(|own| own.left)) {
        (Ok(crossed), Ok(all), Ok(left)) if (all.ln - left.ln).abs() < UNSTEADY.ln() => {
            Ok(crossed.times(LogEstimate { ln: 0.0, variance: ((all.ln - left.ln) / 2.0).powi(2) }))
        }
        (crossed, _, left) if crowds.iter().all(|own| own.elsewhere == 0) => Err(highest(crossed).max(highest(left))),
        (crossed, ..) => Err(highest(crossed)),
    }
}

/// One, with the error of a count whose two halves differ beyond their noise. Each stretch has a time and its passages.
pub(crate) fn drift(stretches: &[(f64, i64)]) -> LogEstimate {
    const SIGMAS: f64 = 2.0;
    let (early, late) = stretches.split_at(stretches.len() / 2);
    let [early, late] = [early, late].map(|half| {
        let (time, passages) = half.iter().fold((0.0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        let passages = passages.max(1) as f64;
        LogEstimate { ln: (passages / time).ln(), variance: passages.recip() }
    });
    let excess = (early.ln - late.ln).powi(2) - SIGMAS * SIGMAS * (early.variance + late.variance);
    LogEstimate { ln: 0.0, variance: if stretches.len() < 2 { 0.0 } else { excess.max(0.0) } }
}

#[test]
fn a_count_that_still_changes_has_a_further_error() {
    assert_eq!([&[][..], &[(1.0, 9)], &[(1.0, 100), (2.0, 210)]].map(|own| drift(own).variance), [0.0; 3]);
    assert!(drift(&[(1.0, 400), (1.0, 200)]).relative_error() > 0.6);
}

#[test]
fn a_count_is_a_value_only_with_enough_passages() {
    assert_eq!(total(&[0.0; 8]), Err(3.0));
    assert!((total(&[50.0; 8]).unwrap().relative_error() - 0.05).abs() < 1e-12);
    assert!(total(&[90.0, 0.0, 0.0, 0.0]).is_err_and(|most| most > 200.0));
    assert!(counted_flux(&[Passed { crossed: 50, elsewhere: 0, left: 25 }; 8]).unwrap().relative_error() > 0.3);
    assert_eq!([&[1.0][..], &[1.0; 10], &[1.0, 9.0, 30.0]].map(after_warming), [1, 2, 2]);
}
