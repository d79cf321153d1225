//! Sorts a sheet's openings into kinds, and tells which of them matter.

use super::{Opening, probe};
use crate::{Atom, Vector};

/// In Å. A rim that lies farther off its plane, as an RMS, has its bottleneck looked for.
const WAVY: f64 = 0.3;
/// A rim that is this many Å high, and higher than its opening is wide, is a channel.
const CHANNEL: f64 = 12.0;
/// Pores whose rim atoms lie at the same distances, within this many Å, are one kind.
const ALIKE: f64 = 0.05;
/// So are wide pores with the same rim whose radii agree to this share, as their flux goes with their area.
const ALIKE_IF_WIDE: f64 = 0.03;
const WIDE: f64 = 5.0;
/// The narrowest kinds are left out as long as they together carry less than this share of helium's flux.
const NEGLIGIBLE: f64 = 0.01;
/// Gaps below this radius in Å, beside a pore twice as wide, may carry this share of it. They stop most other gases.
const GAP: f64 = 3.0;
const NEGLIGIBLE_IN_GAPS: f64 = 0.05;

/// Equivalent pores.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Kind {
    /// The one nearest to the middle of the structure or, in a warm snapshot, the one of median width.
    pub opening: Opening,
    /// Of all of them, in the cluster or in one cell.
    pub centers: Vec<Vector>,
    /// Per nm², in a periodic sheet.
    pub density: Option<f64>,
    /// The RMS height of the rim over the plane.
    pub buckling: f64,
    /// From the lowest atom of the rim to the highest.
    pub thickness: f64,
    /// The distance from the centre to the farthest atom of the rim.
    pub(super) extent: f64,
    /// The atoms round any of them.
    pub(super) rims: Vec<usize>,
    /// Of the narrowest and the widest, as they were found.
    pub(super) radii: (f64, f64),
    /// The logarithm of one pore's flux of helium, roughly.
    ln_flux: f64,
}

impl Kind {
    /// Of pores that come widest first. It has yet to be [settled](Self::settled).
    pub(super) fn of_like(all: &[Opening]) -> Self {
        let (opening, centers) = (all[all.len() / 2].clone(), all.iter().map(|own| own.center).collect());
        let rims = all.iter().flat_map(|own| own.rim.iter().copied()).collect();
        let radii = (all[all.len() - 1].radius, all[0].radius);
        Self { opening, centers, rims, radii, density: None, buckling: 0.0, thickness: 0.0, extent: 0.0, ln_flux: 0.0 }
    }

    /// Whether no plane can divide its two sides, and what to say.
    pub fn unevenness(&self) -> Option<(bool, String)> {
        let Self { thickness, opening: Opening { radius, .. }, .. } = self;
        (*thickness > CHANNEL.max(2.0 * radius)).then(|| {
            let shape = format!("the pore is a channel {thickness:.1} Å long and {:.1} Å wide", 2.0 * radius);
            (true, format!("{shape}, so it has no one bottleneck, and a gas diffuses through it"))
        })
    }

    /// Moves the centre of a thick pore to its bottleneck.
    pub(super) fn settled(mut self, atoms: &[Atom], area: Option<f64>) -> Self {
        let opening = &mut self.opening;
        let heights: Vec<f64> =
            opening.rim.iter().map(|&index| (atoms[index].position - opening.center).dot(&opening.normal)).collect();
        self.buckling = (heights.iter().map(|own| own * own).sum::<f64>() / heights.len() as f64).sqrt();
        self.thickness =
            heights.iter().copied().fold(f64::MIN, f64::max) - heights.iter().copied().fold(f64::MAX, f64::min);
        if self.buckling > WAVY && opening.radius < probe::WIDE {
            opening.center += opening.normal * probe::bottleneck(atoms, opening);
        }
        if self.buckling > WAVY {
            opening.radius = opening
                .rim
                .iter()
                .map(|&index| (atoms[index].position - opening.center).norm())
                .fold(f64::MAX, f64::min);
        }
        self.extent = shape(atoms, opening).iter().map(|own| own.1).fold(0.0, f64::max);
        self.ln_flux = probe::ln_flux(atoms, opening, 0.0, probe::HELIUM);
        Self { density: area.map(|area| 100.0 * self.centers.len() as f64 / area), ..self }
    }
}

/// The element of each atom of a rim, and its distance from the centre, in order.
fn shape(atoms: &[Atom], opening: &Opening) -> Vec<(u8, f64)> {
    let own = |&index: &usize| (atoms[index].element.number(), (atoms[index].position - opening.center).norm());
    let mut shape: Vec<(u8, f64)> = opening.rim.iter().map(own).collect();
    shape.sort_by(|a, b| a.partial_cmp(b).expect("positions are finite"));
    shape
}

/// `openings` come widest first, so a match is among the latest kinds.
pub(super) fn group(atoms: &[Atom], openings: Vec<Opening>, middle: Vector) -> Vec<Kind> {
    let mut kinds: Vec<(Vec<(u8, f64)>, Kind)> = Vec::new();
    for opening in openings {
        let own = shape(atoms, &opening);
        let tolerance = if opening.radius > WIDE { ALIKE_IF_WIDE * opening.radius } else { ALIKE };
        let alike = |other: &[(u8, f64)]| {
            other.len() == own.len() && other.iter().zip(&own).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < tolerance)
        };
        let mut latest = kinds
            .iter_mut()
            .rev()
            .take(64)
            .take_while(|(_, kind)| kind.opening.radius < opening.radius + 2.0 * tolerance);
        if let Some((_, kind)) = latest.find(|(other, _)| alike(other)) {
            kind.centers.push(opening.center);
            kind.rims.extend(&opening.rim);
            kind.radii.0 = opening.radius;
            if (opening.center - middle).norm() < (kind.opening.center - middle).norm() - 1e-3 {
                kind.opening = opening;
            }
        } else {
            kinds.push((own, Kind::of_like(&[opening])));
        }
    }
    kinds.into_iter().map(|(_, kind)| kind).collect()
}

/// Takes the kinds that carry next to nothing off the end of the list, and names them with the `closed` ones.
pub(super) fn split_off_minor(kinds: &mut Vec<Kind>, closed: Vec<Kind>) -> (Vec<Kind>, Option<String>) {
    let mut kept = kinds.len();
    if kept == 0 {
        return (closed, None);
    }
    kinds.extend(closed);
    let most = kinds.iter().map(|kind| kind.ln_flux).fold(f64::MIN, f64::max);
    let fluxes: Vec<f64> = kinds.iter().map(|kind| kind.centers.len() as f64 * (kind.ln_flux - most).exp()).collect();
    let (total, mut lost) = (fluxes.iter().sum::<f64>(), fluxes[kept..].iter().sum::<f64>());
    let allowed = |kind: &Kind| {
        if kind.opening.radius < GAP.min(kinds[0].opening.radius / 2.0) { NEGLIGIBLE_IN_GAPS } else { NEGLIGIBLE }
    };
    while kept > 1 && lost + fluxes[kept - 1] < allowed(&kinds[kept - 1]) * total {
        kept -= 1;
        lost += fluxes[kept];
    }
    let minor = kinds.split_off(kept);
    let radii: Vec<String> = minor.iter().take(6).map(|kind| format!("{:.2}", kind.opening.radius)).collect();
    let warning = format!(
        "{} narrow openings are left out (of {}{} Å), as they would carry under {:.0} % of the flux even of helium; `number` can still choose one",
        minor.iter().map(|kind| kind.centers.len()).sum::<usize>(),
        radii.join(", "),
        if minor.len() > radii.len() { ", …" } else { "" },
        (100.0 * lost / total).floor() + 1.0
    );
    (minor, (!radii.is_empty()).then_some(warning))
}
