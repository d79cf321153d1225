//! The nested polynomial rules of one domain.
//!
//! The variables are a pose's descriptor, folded by the pore's symmetry. The measure is the low level's, mixed over the
//! temperatures, and the basis also holds each temperature's density within that mixture, so one rule serves them all.

use serde::{Deserialize, Serialize};

use super::Context;
use super::sampled::Tally;
use crate::dense::{Orthonormal, dot};
use crate::estimate::{effective_samples, normalise};
use crate::geometry::Pose;
use crate::model::Descriptor;
use crate::quadrature::Rule;
use crate::units::beta;
use crate::{Error, LogEstimate, Sample};

/// The moments' own error is then far below the rule's.
const MOST_MOMENT_POSES: usize = 10_000;
const HIGHEST_DEGREE: usize = 40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct PolynomialRule {
    /// From the largest down, each with the highest degree that it integrates in full.
    rules: Vec<(Rule, usize)>,
    abscissas: Vec<Abscissa>,
    /// Candidates that did not converge.
    failed: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Abscissa {
    /// The candidate that the rules name.
    node: usize,
    /// The candidate that is calculated for it: the same, or its nearest neighbour if it did not converge.
    stand_in: usize,
    /// High level minus low level.
    difference: Option<f64>,
    /// The basis there.
    values: Vec<f64>,
}

/// One rule's answer.
pub(super) struct Term {
    pub poses: usize,
    pub degree: usize,
    /// At each temperature, the high level's integral over the low level's, and the effective number of samples.
    pub ratios: Vec<(LogEstimate, f64)>,
}

/// The sample's poses as variables, and their shares of the mixed measure.
fn sample(context: &Context, tally: &Tally) -> (Vec<Vec<f64>>, Vec<f64>, Vec<f64>) {
    let draws = &tally.draws[..tally.draws.len().min(MOST_MOMENT_POSES)];
    let (descriptor, symmetry) = (Descriptor::new(&context.system.gas), context.system.symmetry());
    let variables = draws.iter().map(|draw| descriptor.of(&draw.pose, symmetry.fold(&draw.pose.center))).collect();
    let ln_weights: Vec<f64> = draws.iter().map(|draw| draw.ln_weight).collect();
    (variables, context.ladder().shares(&ln_weights, &tally.energies, 1.0), ln_weights)
}

/// The density of one temperature's measure within the mixture.
fn density(ln_weights: &[f64], energies: &[f64], mixed: &[f64], beta: f64) -> Vec<f64> {
    let (shares, _) = normalise(ln_weights.iter().zip(energies).map(|(w, v)| w - beta * v));
    shares.iter().zip(mixed).map(|(share, mixed)| share / mixed.max(f64::MIN_POSITIVE)).collect()
}

impl PolynomialRule {
    pub(super) fn new(context: &Context, tally: &Tally, budget: usize) -> Result<Self, Error> {
        let (variables, mixed, ln_weights) = sample(context, tally);
        let mut basis = Orthonormal::new(&mixed);
        basis.add(vec![1.0; mixed.len()], 0.0);
        for rung in context.ladder().rungs.iter().take(budget / 4) {
            basis.add(density(&ln_weights, &tally.energies, &mixed, rung.0), 1e-2);
        }
        // Each degree multiplies the monomials of the one below by a variable no earlier than their own last one.
        let (mut sizes, mut monomials) = (vec![(basis.functions.len(), 0)], vec![(vec![1.0; mixed.len()], 0)]);
        let means: Vec<f64> =
            (0..variables[0].len()).map(|k| variables.iter().zip(&mixed).map(|(x, w)| w * x[k]).sum()).collect();
        for degree in 1..=HIGHEST_DEGREE {
            let (mut next, mut complete) = (Vec::new(), true);
            for (monomial, variable) in monomials.iter().flat_map(|(m, last)| (*last..means.len()).map(move |k| (m, k)))
            {
                complete = basis.functions.len() < budget;
                if !complete {
                    break;
                }
                let product: Vec<f64> =
                    monomial.iter().zip(&variables).map(|(m, x)| m * (x[variable] - means[variable])).collect();
                if basis.add(product, 1e-5) {
                    next.push((basis.functions[basis.functions.len() - 1].clone(), variable));
                }
            }
            if next.is_empty() {
                break;
            }
            sizes.insert(0, (basis.functions.len(), degree - usize::from(!complete)));
            monomials = next;
        }
        let moments: Vec<f64> = basis.functions.iter().map(|function| dot(function, &mixed)).collect();
        let counts: Vec<usize> = sizes.iter().map(|size| size.0).collect();
        let solve = |candidates: usize| {
            let usable = (0..mixed.len()).filter(|&index| mixed[index] > 1e-3 / mixed.len() as f64);
            let candidates: Vec<(usize, f64)> = usable.take(candidates).map(|index| (index, 1.0)).collect();
            Rule::nested(&basis.functions, &moments, &candidates, &counts)
        };
        let rules = [10, 13, 25]
            .into_iter()
            .find_map(|times| solve(times * budget + 100))
            .ok_or(Error::Numerical("the l1 problem"))?;
        let abscissa = |&(node, _): &(usize, f64)| Abscissa {
            node,
            stand_in: node,
            difference: None,
            values: basis.functions.iter().map(|f| f[node]).collect(),
        };
        let abscissas = rules[0].nodes.iter().map(abscissa).collect();
        Ok(Self {
            abscissas,
            rules: rules.into_iter().zip(sizes).map(|(rule, size)| (rule, size.1)).collect(),
            failed: Vec::new(),
        })
    }

    pub(super) fn missing(&self, tally: &Tally) -> Vec<Pose> {
        self.abscissas.iter().filter(|a| a.difference.is_none()).map(|a| tally.draws[a.stand_in].pose).collect()
    }

    /// Takes an answer for each of the [`Self::missing`] poses.
    pub(super) fn record<'a>(
        &mut self,
        context: &Context,
        tally: &Tally,
        answers: &mut impl Iterator<Item = &'a Option<Sample>>,
    ) {
        let open: Vec<usize> =
            (0..self.abscissas.len()).filter(|&index| self.abscissas[index].difference.is_none()).collect();
        for (index, answer) in open.into_iter().zip(answers) {
            let Abscissa { node, stand_in, .. } = self.abscissas[index];
            if let Some(sample) = answer {
                self.abscissas[index].difference = Some(sample.energy - tally.energies[stand_in]);
                continue;
            }
            self.failed.push(stand_in);
            let variables = sample(context, tally).0;
            let taken = |k: usize| {
                self.failed
                    .iter()
                    .copied()
                    .chain(self.abscissas.iter().map(|a| a.stand_in))
                    .any(|used| variables[used] == variables[k])
            };
            let distance =
                |k: usize| variables[k].iter().zip(&variables[node]).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
            let nearest =
                (0..variables.len()).filter(|&k| !taken(k)).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            self.abscissas[index].stand_in = nearest.expect("the sample is several times the budget");
        }
    }

    /// From the largest rule down.
    pub(super) fn series(&self, context: &Context, tally: &Tally) -> Vec<Term> {
        let (_, mixed, ln_weights) = sample(context, tally);
        let temperatures = &context.settings.temperatures;
        let densities: Vec<_> =
            temperatures.iter().map(|&t| density(&ln_weights, &tally.energies, &mixed, beta(t))).collect();
        let term = |(rule, degree): &(Rule, usize)| {
            let ratios =
                temperatures.iter().zip(&densities).map(|(&t, density)| self.ratio(rule, density, beta(t))).collect();
            Term { poses: rule.nodes.len(), degree: *degree, ratios }
        };
        self.rules.iter().map(term).collect()
    }

    fn ratio(&self, rule: &Rule, density: &[f64], beta: f64) -> (LogEstimate, f64) {
        let (factors, ln_scale) =
            normalise(self.abscissas.iter().map(|a| -beta * a.difference.expect("all are calculated")));
        let weight = |a: &Abscissa| rule.nodes.iter().find(|node| node.0 == a.node).map_or(0.0, |node| node.1);
        let mut weights: Vec<f64> = self.abscissas.iter().map(weight).collect();
        let densities: Vec<f64> = self.abscissas.iter().map(|a| density[a.node]).collect();
        let integrand: Vec<f64> = densities.iter().zip(&factors).map(|(d, f)| d * f).collect();
        if dot(&weights, &integrand).min(dot(&weights, &densities)) <= 0.0 {
            // Negative weights have met a wild integrand. The few effective samples will say so.
            weights.iter_mut().for_each(|weight| *weight = weight.abs());
        }
        let (total, norm) = (dot(&weights, &integrand), dot(&weights, &densities));

        // The rule is exact for the basis, so its error comes from what a part of the basis leaves unexplained.
        let sizes: Vec<f64> =
            self.rules[0].0.nodes.iter().map(|node| node.1.abs() + 1.0 / weights.len() as f64).collect();
        let mut known = Orthonormal::new(&sizes);
        for function in 0..rule.nodes.len().min(weights.len() / 4) {
            known.add(self.abscissas.iter().map(|a| a.values[function]).collect(), 1e-6);
        }
        let unexplained =
            known.remainder(integrand.iter().zip(&densities).map(|(f, d)| f / total - d / norm).collect());
        let freedom = weights.len() as f64 / (weights.len() as f64 - known.functions.len() as f64 - 1.0).max(0.5);
        let scatter = known.inner(&unexplained, &unexplained) / sizes.iter().sum::<f64>();
        let variance = scatter * freedom * freedom * dot(&weights, &weights);
        let shares = normalise(weights.iter().zip(&integrand).map(|(w, f)| (w * f).abs().ln())).0;
        (LogEstimate { ln: ln_scale + (total / norm).ln(), variance }, effective_samples(&shares))
    }
}

#[test]
fn each_rule_is_exact_for_its_basis_and_nested_in_the_one_before() {
    use crate::geometry::{Domain, RigidGas, System};
    use crate::sampling::{Cloud, Ladder};
    use ridge_structure::builtin::{Gas, Pore};

    let gas = RigidGas::new(&Gas::named("N2").unwrap().structure().atoms);
    let system = System::new(Pore::named("graphdiyne").unwrap().structure().atoms, gas, 3.0);
    let settings = crate::Settings::new(crate::Method::PolynomialL1, vec![300.0], 120);
    let cloud = Cloud::new(
        &system,
        Domain::Sphere,
        &|pose: &Pose| 0.1 * pose.center.norm(),
        &Ladder::new(&[300.0], 0.1),
        1 << 14,
        1,
    );
    let mut tally = Tally::default();
    tally.draws = cloud.draw(2000, 1);
    tally.energies = tally.draws.iter().map(|draw| draw.energy).collect();
    let context = Context {
        gradients: &[],
        neighbours: &[],
        scrutiny: Default::default(),
        system: &system,
        settings: &settings,
        low_level: None,
        adsorbed: &[],
        points: &[],
    };
    let PolynomialRule { rules, abscissas, .. } = PolynomialRule::new(&context, &tally, 60).unwrap();
    assert!(rules.len() >= 3 && rules[0].0.nodes.len() == 60);
    for (rule, _) in &rules {
        // The basis is orthonormal and starts with the constant, so its moments are 1, 0, 0, …
        for function in 0..rule.nodes.len() {
            let integral = rule.apply(|node| abscissas.iter().find(|a| a.node == node).unwrap().values[function]);
            assert!((integral - f64::from(function == 0)).abs() < 1e-6);
        }
    }
    assert!(rules.windows(2).all(|pair| pair[1].0.nodes.iter().all(|a| pair[0].0.nodes.iter().any(|b| a.0 == b.0))));
}
