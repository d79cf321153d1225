//! Recognises the intact crystal, such as graphene or MoS2, of which a porous sheet is a defective supercell.

use std::ops::ControlFlow;

use nalgebra::{Matrix2, Vector2};

use crate::{Atom, Element, Vector, close_pairs};

/// In Å, for a host's lattice vectors. Graphene has 2.46 and ReS2 6.5; graphyne, whose lattice is its pores, has 6.9.
const SHORTEST_PERIOD: f64 = 2.0;
const LONGEST_PERIOD: f64 = 6.7;
/// An atom sits on a site if it lies within so many Å of it, in the plane and across it.
const BESIDE_SITE: f64 = 0.5;
const ABOVE_SITE: f64 = 0.8;
/// The width in Å of the mean that gives a rippled sheet's local height.
const SMOOTHING: f64 = 2.5;
/// So many offsets between atoms are sampled, and the most frequent ones are tried as lattice vectors.
const OFFSETS: usize = 6000;
const CANDIDATES: usize = 24;
/// A site of the host is occupied at least this often, relative to the most occupied one.
const LEAST_OCCUPANCY: f64 = 0.4;
/// At least this share of the sheet's heavy atoms sit on the host's sites.
const LEAST_ON_SITES: f64 = 0.75;

/// A disc of a sheet, laid over its host.
pub(super) struct Overlay {
    pub sites: Vec<Site>,
    /// The atoms that sit on no site, such as a rim's hydrogens.
    pub extras: Vec<usize>,
}

pub(super) struct Site {
    /// The host's atom, in a flat sheet.
    pub ideal: Atom,
    /// The sheet's atom that sits there. It may be of another element, like the nitrogen of a rim.
    pub occupant: Option<usize>,
    /// Which atom of the host's cell it is.
    role: usize,
}

impl Overlay {
    /// The sites within `radius` of the origin, for a sheet in the xy plane with the lattice vectors `cell`. Its `atoms`
    /// must reach farther. The host is the one with the smallest cell that the sheet shows intact somewhere.
    pub(super) fn find(atoms: &[Atom], cell: [Vector; 2], radius: f64) -> Option<Self> {
        let flat = flattened(atoms);
        let cell = Matrix2::from_columns(&cell.map(|vector| vector.xy()));
        lattices(&flat, &cell).into_iter().find_map(|lattice| {
            let host = Host::on(lattice, &flat)?;
            let overlay = host.under(&flat, radius);
            (overlay.holds_most(atoms) && overlay.shows_intact(&host, atoms, radius)).then_some(overlay)
        })
    }

    fn holds_most(&self, atoms: &[Atom]) -> bool {
        let on_sites = self.sites.iter().filter_map(|site| site.occupant).filter(|&k| is_heavy(&atoms[k])).count();
        let others = self.extras.iter().filter(|&&k| is_heavy(&atoms[k])).count();
        on_sites as f64 >= LEAST_ON_SITES * (on_sites + others) as f64
    }

    /// Whether each atom of the host's cell occurs somewhere with no defect within a lattice constant. The atoms of C2N
    /// and polyphenylene lie on graphene's sites too, but all of them beside a pore.
    fn shows_intact(&self, host: &Host, atoms: &[Atom], radius: f64) -> bool {
        let shell = host.lattice.column_iter().map(|vector| vector.norm()).fold(0.0, f64::max) * 1.05;
        let is_defect = |site: &&Site| site.occupant.is_none_or(|k| atoms[k].element != site.ideal.element);
        let defects: Vec<Vector> = self.sites.iter().filter(is_defect).map(|site| site.ideal.position).collect();
        let is_intact = |at: &Vector| {
            at.xy().norm() < radius - shell && defects.iter().all(|defect| (defect - at).xy().norm() > shell)
        };
        (0..host.basis.len())
            .all(|role| self.sites.iter().any(|site| site.role == role && is_intact(&site.ideal.position)))
    }
}

struct Host {
    /// Its columns are the lattice vectors.
    lattice: Matrix2<f64>,
    inverse: Matrix2<f64>,
    basis: Vec<Atom>,
}

impl Host {
    /// The sites are where the atoms pile up when all are folded into one cell.
    fn on(lattice: Matrix2<f64>, flat: &[Atom]) -> Option<Self> {
        let mut host = Self { lattice, inverse: lattice.try_inverse()?, basis: Vec::new() };
        let piles = piles(flat, |offset| host.shortest(offset));
        let least = LEAST_OCCUPANCY * piles.first()?.1 as f64;
        for (atom, _) in piles.into_iter().filter(|&(_, count)| count as f64 >= least) {
            if !host.basis.iter().any(|site| is_near(&host.shortest(site.position - atom.position))) {
                host.basis.push(atom.at(host.shortest(atom.position)));
            }
        }
        Some(host)
    }

    /// An offset, less its whole lattice vectors.
    fn shortest(&self, offset: Vector) -> Vector {
        offset - (self.lattice * (self.inverse * offset.xy()).map(f64::round)).push(0.0)
    }

    fn sites(&self, radius: f64) -> Vec<Site> {
        let [m, n] = [0, 1].map(|k| (radius * self.inverse.row(k).norm()).ceil() as i32 + 1);
        let shifts = (-m..=m).flat_map(|i| (-n..=n).map(move |j| self.lattice * Vector2::new(i, j).cast::<f64>()));
        let cell = |shift: Vector2<f64>| {
            let site = move |(role, atom): (usize, &Atom)| Site {
                ideal: atom.at(atom.position + shift.push(0.0)),
                occupant: None,
                role,
            };
            self.basis.iter().enumerate().map(site)
        };
        shifts.flat_map(cell).filter(|site| site.ideal.position.xy().norm() < radius).collect()
    }

    fn under(&self, flat: &[Atom], radius: f64) -> Overlay {
        let mut sites = self.sites(radius);
        let both: Vec<Atom> = flat.iter().copied().chain(sites.iter().map(|site| site.ideal)).collect();
        // An atom at the very edge may belong to a site beyond it.
        let mut is_extra: Vec<bool> =
            flat.iter().map(|atom| atom.position.xy().norm() < radius - BESIDE_SITE).collect();
        let _: ControlFlow<()> = close_pairs(&both, BESIDE_SITE.hypot(ABOVE_SITE), |i, j, _| {
            // A rim's hydrogen lies near the site of the missing carbon, but does not fill it.
            let fits = is_heavy(&both[i]) == is_heavy(&both[j]) && is_near(&(both[i].position - both[j].position));
            if fits && i < flat.len() && j >= flat.len() && sites[j - flat.len()].occupant.is_none() {
                (sites[j - flat.len()].occupant, is_extra[i]) = (Some(i), false);
            }
            ControlFlow::Continue(())
        });
        Overlay { sites, extras: (0..flat.len()).filter(|&k| is_extra[k]).collect() }
    }
}

fn is_heavy(atom: &Atom) -> bool {
    atom.element != Element::H
}

fn is_near(offset: &Vector) -> bool {
    offset.xy().norm_squared() < BESIDE_SITE * BESIDE_SITE && offset.z.abs() < ABOVE_SITE
}

/// The sheet without its ripples: each height counts from a Gaussian mean of those round it.
fn flattened(atoms: &[Atom]) -> Vec<Atom> {
    let shadows: Vec<Atom> = atoms.iter().map(|atom| atom.at(atom.position.xy().push(0.0))).collect();
    let mut sums: Vec<(f64, f64)> = atoms.iter().map(|atom| (atom.position.z, 1.0)).collect();
    let _: ControlFlow<()> = close_pairs(&shadows, 2.5 * SMOOTHING, |i, j, distance| {
        let weight = (-0.5 * (distance / SMOOTHING).powi(2)).exp();
        for (own, other) in [(i, j), (j, i)] {
            sums[own] = (sums[own].0 + weight * atoms[other].position.z, sums[own].1 + weight);
        }
        ControlFlow::Continue(())
    });
    let lowered = |(atom, (sum, weight)): (&Atom, (f64, f64))| atom.at(atom.position - Vector::z() * (sum / weight));
    atoms.iter().zip(sums).map(lowered).collect()
}

/// The lattices that the frequent offsets between like atoms span, smallest first. Each is adjusted so that the sheet's
/// cell is a whole supercell of it, which gives it the sheet's own strain.
fn lattices(flat: &[Atom], cell: &Matrix2<f64>) -> Vec<Matrix2<f64>> {
    let mut offsets = Vec::new();
    let _: ControlFlow<()> = close_pairs(flat, LONGEST_PERIOD, |i, j, distance| {
        let offset = flat[j].position - flat[i].position;
        if flat[i].element == flat[j].element && distance > SHORTEST_PERIOD && offset.z.abs() < ABOVE_SITE {
            offsets.push(offset.xy().push(0.0));
        }
        ControlFlow::Continue(())
    });
    // All get one element, as a lattice vector is the same for each.
    let sample = offsets.iter().step_by(1 + offsets.len() / OFFSETS).flat_map(|&offset| [offset, -offset]);
    let frequent = piles(&Vec::from_iter(sample.map(|offset| Atom::new(Element::C, offset))), |offset| offset);
    let vectors: Vec<Vector2<f64>> = frequent.iter().take(CANDIDATES).map(|(pile, _)| pile.position.xy()).collect();
    let is_reduced = |(a, b): &(&Vector2<f64>, &Vector2<f64>)| {
        a.perp(b) > 0.0 && a.dot(b).abs() < 0.6 * a.norm_squared().min(b.norm_squared())
    };
    let commensurate = |(a, b): (&Vector2<f64>, &Vector2<f64>)| {
        let repeats = (Matrix2::from_columns(&[*a, *b]).try_inverse()? * cell).map(f64::round);
        let lattice = cell * repeats.try_inverse()?;
        ((lattice - Matrix2::from_columns(&[*a, *b])).amax() < BESIDE_SITE / 2.0).then_some(lattice)
    };
    let pairs = vectors.iter().flat_map(|a| vectors.iter().map(move |b| (a, b)));
    let mut all: Vec<Matrix2<f64>> = pairs.filter(is_reduced).filter_map(commensurate).collect();
    all.sort_by(|a, b| a.determinant().total_cmp(&b.determinant()));
    let is_same = |a: &Matrix2<f64>, b: &Matrix2<f64>| {
        let is_whole = |steps: Matrix2<f64>| (steps - steps.map(f64::round)).amax() < 1e-6;
        (a.determinant() - b.determinant()).abs() < 1e-6 && a.try_inverse().is_some_and(|back| is_whole(back * b))
    };
    all.dedup_by(|a, b| is_same(a, b));
    all
}

/// The places where like atoms gather, each with their number, fullest first. `shortest` gives an offset's nearest image.
fn piles(atoms: &[Atom], shortest: impl Fn(Vector) -> Vector) -> Vec<(Atom, usize)> {
    let offset = |pile: &Atom, atom: &Atom| {
        (pile.element == atom.element).then(|| shortest(atom.position - pile.position)).filter(is_near)
    };
    let mut seeds: Vec<Atom> = Vec::new();
    for atom in atoms {
        if !seeds.iter().any(|seed| offset(seed, atom).is_some()) {
            seeds.push(*atom);
        }
    }
    // A step of mean shift. Seeds on the flanks of one pile meet at its top.
    let climb = |(pile, _): (Atom, usize)| {
        let members = atoms.iter().filter_map(|atom| offset(&pile, atom));
        let (sum, count) = members.fold((Vector::zeros(), 0), |(sum, count), own| (sum + own, count + 1));
        (pile.at(pile.position + sum / count.max(1) as f64), count)
    };
    let mut tops: Vec<(Atom, usize)> = seeds.into_iter().map(|seed| climb(climb(climb((seed, 0))))).collect();
    tops.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let mut piles: Vec<(Atom, usize)> = Vec::new();
    for top in tops {
        if !piles.iter().any(|(pile, _)| offset(pile, &top.0).is_some()) {
            piles.push(top);
        }
    }
    piles
}
