//! The passage factor, found with the other factors in place, and what limits the gas.

use ridge_core::corrections::passage::{Crossing, Membrane, Way};
use ridge_core::geometry::Catchment;
use ridge_core::internal::{PassageOnSurface, passages_of};
use ridge_structure::{Atom, Vector};
use serde::{Deserialize, Serialize};

use super::context::{Context, StudyError, StudyStage};
use crate::findings::{Barrier, PassageFactor};
use crate::plan::{Layout, Pore};
use crate::wording::at_temperatures;

/// If this share of the flux through the narrowest plane goes from gas to gas, the pore limits the permeance, even where
/// it lies below the gas's own energy.
pub(crate) const MOSTLY_PASSING: f64 = 0.5;
/// A plane that lets this many times less through than the ridge is the real bottleneck.
const NARROWER: f64 = 5.0;
/// An atom of the cluster is the sheet's own if it lies within this many Å of one.
const SAME_PLACE: f64 = 0.05;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PassageStage;

/// What is simulated.
struct Share {
    catchment: Catchment,
    /// Whether the atoms of all of it are known.
    is_on_sheet: bool,
    /// The stated share of the membrane over this one, where that is larger.
    dilution: Option<f64>,
}

impl Share {
    fn of(pore: &Pore) -> Option<Self> {
        let (catchment, is_on_sheet, stated) = match pore.layout() {
            Layout::Lattice(catchment) | Layout::Holes(catchment) => (catchment, true, None),
            Layout::Diluted { own, stated } => (own, true, Some(stated.area())),
            Layout::Cluster(catchment) => (catchment, false, None),
            Layout::Overlapping => return None,
        };
        Some(Self { dilution: stated.map(|area| area / catchment.area()), catchment, is_on_sheet })
    }
}

impl StudyStage for PassageStage {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let case = context.case;
        let Some(chain) = case.extras.chain.filter(|chain| chain.passage) else { return Ok(None) };
        let Some(share) = Share::of(&case.pore) else { return Ok(None) };
        let Some(fitted) = context.fitted() else { return Ok(None) };
        let cluster = &fitted.system().pore;
        let (atoms, way) = match case.pore.sheet().filter(|_| share.is_on_sheet) {
            Some(sheet) => {
                (following(&case.pore, cluster, &sheet.atoms), Way::Trajectories { friction: chain.friction_per_ps })
            }
            None => (cluster.clone(), Way::Statistical),
        };
        let periodic = case.pore.periodic_atoms().filter(|_| case.high.periodic && share.is_on_sheet);
        let calculated = periodic.map_or_else(|| cluster.clone(), |sheet| following(&case.pore, cluster, sheet));
        let membrane = Membrane { atoms: &atoms, calculated: &calculated, catchment: &share.catchment, way };
        let crossings = crossings(context);
        let all = passages_of(&fitted, &membrane, &crossings, context.seed());
        warn_of_bottleneck(context, &all, &crossings);
        let (mut failed, sieves) = (Vec::new(), context.known.complex.sieves());
        for (index, (found, crossing)) in all.into_iter().zip(&crossings).enumerate() {
            let kept = summarise(found, crossing, way, share.dilution, sieves);
            failed.extend(kept.is_none().then_some(crossing.temperature));
            context.known.factors()[index].passage = kept;
        }
        if !failed.is_empty() {
            context.known.warn(format!(
                "{} too few trajectories went from gas to gas, so there is no passage factor, and the permeance is an upper bound; raise the temperature",
                at_temperatures(&failed)
            ));
        }
        Ok(None)
    }
}

fn crossings(context: &mut Context) -> Vec<Crossing> {
    let integrals = context.known.integrals().to_vec();
    let each = integrals.iter().zip(context.known.factors());
    each.map(|(at, own)| Crossing { temperature: at.temperature, ln_ridge: at.ridge.ln + own.on_ridge().ln }).collect()
}

/// A sheet, with the cluster's atoms where a relaxation has left them. The others move as its held caps did with the frame.
fn following(pore: &Pore, cluster: &[Atom], sheet: &[Atom]) -> Vec<Atom> {
    let (planned, caps) = (pore.in_own_frame().atoms, pore.caps());
    let shift = |atom: usize| cluster[atom].position - planned[atom].position;
    let of_frame = caps.iter().map(|&cap| shift(cap)).sum::<Vector>() / caps.len().max(1) as f64;
    let moved = |atom: &Atom| {
        let is_same = |own: &Atom| own.element == atom.element && (own.position - atom.position).norm() < SAME_PLACE;
        atom.at(atom.position + planned.iter().position(is_same).map_or(of_frame, shift))
    };
    sheet.iter().map(moved).collect()
}

fn warn_of_bottleneck(context: &mut Context, all: &[PassageOnSurface], crossings: &[Crossing]) {
    let limiting =
        all.iter().map(|found| &found.passage).zip(crossings).filter(|(found, _)| found.response > MOSTLY_PASSING);
    let narrower = limiting.map(|(found, crossing)| (crossing.ln_ridge - found.ln_narrowest, found.narrowest_height));
    if let Some((_, height)) = narrower.filter(|own| own.0 > NARROWER.ln()).max_by(|a, b| a.0.total_cmp(&b.0)) {
        let frame = context.case.pore.frame;
        // Adding zero keeps a rounded coordinate from reading −0.00.
        let [x, y, z] = (frame.center + frame.normal * height).map(|own| (100.0 * own).round() / 100.0 + 0.0).into();
        context.known.warn(format!(
            "the bottleneck lies {:.1} Å off the ridge, where few high-level points do, which widens the passage factor's error; set pore.center = [{x:.2}, {y:.2}, {z:.2}] to put them there",
            height.abs()
        ));
    }
}

fn summarise(
    PassageOnSurface { passage: found, layer_error }: PassageOnSurface,
    crossing: &Crossing,
    way: Way,
    dilution: Option<f64>,
    sieves: bool,
) -> Option<PassageFactor> {
    let factor = found.factor.filter(|factor| factor.is_finite())?;
    let ln_passing = crossing.ln_ridge + factor.ln - found.ln_narrowest;
    let is_barrier = found.lowest_energy > 0.0 || sieves && ln_passing > MOSTLY_PASSING.ln();
    Some(PassageFactor {
        factor,
        layer_error,
        frictionless: found.frictionless.filter(|factor| factor.is_finite() && factor.relative_error() < 1.0),
        statistical: way == Way::Statistical,
        response: found.response,
        // More sheet feeds the pore at most in proportion, and no more passes than crosses the narrowest plane.
        room_above: dilution.map(|times| times.ln().min(-ln_passing).max(0.0)),
        barrier: is_barrier.then_some(Barrier { height: found.lowest_energy, mean_energy: found.mean_energy }),
        profile: found.profile,
    })
}
