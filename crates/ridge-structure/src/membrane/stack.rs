//! What the layers that a job leaves out would do to the pores of the one that it takes.

use super::layers::Layer;
use super::openings::SMALLEST_RADIUS;
use super::sheet::Sheet;
use super::{Kind, Opening};
use crate::{Atom, Vector};

/// Only so many kinds of pore, and so many of the nearest layers, are looked at.
const MOST: usize = 8;
/// Another layer narrows a pore if it leaves less than this share of its opening.
const NARROWED: f64 = 0.75;
/// An opening is scanned in so many steps along its radius.
const STEPS: i32 = 40;

/// A warning for each kind of pore in the layer `chosen` that one of those `beside` it closes or narrows.
pub(super) fn obstructions(
    layers: &[Layer],
    chosen: usize,
    beside: &[usize],
    cell: Option<[Vector; 3]>,
    kinds: &[Kind],
) -> Vec<String> {
    let of_kind = |(Kind { opening, .. }, number): (&Kind, usize)| {
        let own = shadow(&layers[chosen], Vector::zeros(), opening);
        let with = |(layer, shift): (usize, Vector)| {
            (layer, clearance(&[&own[..], &shadow(&layers[layer], shift, opening)].concat(), opening))
        };
        let others = others(layers, chosen, beside, cell, opening).into_iter().map(with);
        let ((layer, left), free) = (others.min_by(|a, b| a.1.total_cmp(&b.1))?, clearance(&own, opening));
        let effect = match left {
            _ if left < SMALLEST_RADIUS && free >= SMALLEST_RADIUS => format!("closes pore {number}"),
            _ if left < NARROWED * free => {
                format!("narrows the opening of pore {number} from {free:.1} to {left:.1} Å")
            }
            _ => return None,
        };
        let other = if layer == chosen { "the sheet's next image".into() } else { format!("layer {}", layer + 1) };
        Some(format!(
            "seen along the normal, {other} {effect}, so the result is not the stack's; if the gas should pass, line up the layers' pores or remove the other layers"
        ))
    };
    kinds.iter().zip(1..).take(MOST).filter_map(of_kind).collect()
}

/// The nearest other layers, each with the shift to its nearest image. A lone layer has its own next image.
fn others(
    layers: &[Layer],
    chosen: usize,
    beside: &[usize],
    cell: Option<[Vector; 3]>,
    opening: &Opening,
) -> Vec<(usize, Vector)> {
    let rise = |vector: &Vector| vector.dot(&opening.normal);
    let period = cell.and_then(|cell| cell.into_iter().max_by(|a, b| rise(a).abs().total_cmp(&rise(b).abs())));
    if beside.is_empty() {
        return Vec::from_iter(period.map(|period| (chosen, period)));
    }
    let placed = |layer: usize| {
        let atoms = &layers[layer].atoms;
        let height = atoms.iter().map(|atom| rise(&(atom.position - opening.center))).sum::<f64>() / atoms.len() as f64;
        let shift = period.map_or(Vector::zeros(), |period| -period * (height / rise(&period)).round());
        ((height + rise(&shift)).abs(), (layer, shift))
    };
    let mut others: Vec<_> = beside.iter().copied().map(placed).collect();
    others.sort_by(|a, b| a.0.total_cmp(&b.0));
    others.into_iter().take(MOST).map(|(_, other)| other).collect()
}

/// The nuclei of a shifted layer that lie over or round an opening, projected on its plane.
fn shadow(Layer { atoms, lattice, .. }: &Layer, shift: Vector, opening: &Opening) -> Vec<Vector> {
    let (plane, reach) = (opening.plane(), 2.0 * opening.radius + SMALLEST_RADIUS);
    let tiled: Vec<Atom> = match lattice {
        Some(lattice) => Sheet::new(atoms, *lattice).tiles(&(opening.center - shift), reach).collect(),
        None => atoms.clone(),
    };
    let projected = tiled.iter().map(|atom| plane.local(&(atom.position + shift)).xy().push(0.0));
    projected.filter(|place| place.norm() < reach).collect()
}

/// The radius of the largest empty circle with its centre in the opening. The scan's step is allowed for, so it errs
/// on the open side.
fn clearance(nuclei: &[Vector], opening: &Opening) -> f64 {
    let step = opening.radius / f64::from(STEPS);
    let grid =
        (-STEPS..=STEPS).flat_map(|i| (-STEPS..=STEPS).map(move |j| Vector::new(i.into(), j.into(), 0.0) * step));
    let widen = |widest: f64, at: Vector| {
        let distances = || nuclei.iter().map(|nucleus| (nucleus - at).norm());
        if distances().any(|distance| distance <= widest) { widest } else { distances().fold(f64::MAX, f64::min) }
    };
    grid.filter(|at| at.norm() < opening.radius).fold(0.0, widen) + step * std::f64::consts::FRAC_1_SQRT_2
}
