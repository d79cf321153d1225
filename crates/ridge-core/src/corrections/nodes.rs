//! A job may have dozens of temperatures. A costly factor is found at a few of them, and interpolated in 1/T.

use crate::LogEstimate;

/// At most `most` of the temperatures, rising, with the coldest and the hottest among them.
pub fn choose(temperatures: &[f64], most: usize) -> Vec<f64> {
    let mut rising = temperatures.to_vec();
    rising.sort_by(f64::total_cmp);
    if rising.len() <= most {
        return rising;
    }
    let (coldest, hottest) = (rising[0], rising[rising.len() - 1]);
    let mut nodes: Vec<f64> = (0..most)
        .map(|k| coldest * (hottest / coldest).powf(k as f64 / (most - 1) as f64))
        .filter_map(|even| rising.iter().copied().min_by(|a, b| (a - even).abs().total_cmp(&(b - even).abs())))
        .collect();
    nodes.dedup();
    nodes
}

/// Linear in 1/T, between the two nodes round a temperature. `None` if either has no value.
pub(super) fn interpolate(nodes: &[f64], values: &[Option<LogEstimate>], temperature: f64) -> Option<LogEstimate> {
    let above = nodes.partition_point(|&node| node < temperature);
    if nodes[above] == temperature {
        return values[above];
    }
    let (cold, hot) = (values[above - 1]?, values[above]?);
    let share = (1.0 / temperature - 1.0 / nodes[above]) / (1.0 / nodes[above - 1] - 1.0 / nodes[above]);
    let between = |cold: f64, hot: f64| share * cold + (1.0 - share) * hot;
    Some(LogEstimate { ln: between(cold.ln, hot.ln), variance: between(cold.variance, hot.variance) })
}

#[test]
fn an_arrhenius_law_is_interpolated_exactly() {
    let temperatures: Vec<f64> = (0..20).rev().map(|k| 200.0 + 20.0 * f64::from(k)).collect();
    let nodes = choose(&temperatures, 4);
    assert_eq!((nodes.len(), nodes[0], nodes[3]), (4, 200.0, 580.0));
    let values: Vec<_> = nodes.iter().map(|node| Some(LogEstimate { ln: 900.0 / node, variance: 0.0 })).collect();
    for temperature in temperatures {
        assert!((interpolate(&nodes, &values, temperature).unwrap().ln - 900.0 / temperature).abs() < 1e-12);
    }
}
