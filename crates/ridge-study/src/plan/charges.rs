//! `charges = "file"`: the partial charges of a structure's atoms, as a pair potential gets them.

use std::collections::HashMap;

use nalgebra::{Isometry3, Matrix3, Point3, Rotation3};
use ridge_api::internal::{PointCharge, SheetCharges};
use ridge_api::job::Invalid;
use ridge_core::sampling::derive_seed;
use ridge_structure::format::Reading;
use ridge_structure::membrane::{Membrane, Surroundings};
use ridge_structure::{Atom, Element, Vector, internal};
use serde::{Deserialize, Serialize};

use super::{Pore, require, within};

const FIELD: &str = "pore";
/// Each calculation carries them all, and sums over them.
const MOST_SITES: usize = 20_000;
/// In elementary charges: what rounding may leave of a neutral cell's charge, and what is too little to mention.
const ROUNDING: f64 = 0.05;
const UNREMARKABLE: f64 = 0.005;
/// In Å. A charge this near to the border between two pores is neither's own.
const AT_BORDER: f64 = 0.7;

/// In the pore's frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileCharges {
    sheet: SheetCharges,
    /// The cluster's atoms that the file lacks. They carry no charge, and a relaxation leaves them in place.
    caps: Vec<usize>,
}

/// Finds the charge of an atom, or of any image of it.
struct Lookup {
    /// To fractional coordinates, if there is a cell.
    inverse: Option<Matrix3<f64>>,
    charges: HashMap<(Element, [i64; 3]), f64>,
}

impl Lookup {
    fn new(reading: &Reading) -> Result<Self, Invalid> {
        let charges = internal::charges(reading).map_err(|cause| {
            Invalid::new(FIELD, format!("charges = \"file\" needs a charge for each atom, but {cause}"))
        })?;
        let inverse = reading.structure.cell.and_then(|cell| Matrix3::from_columns(&cell).try_inverse());
        let mut this = Self { inverse, charges: HashMap::new() };
        this.charges = reading.structure.atoms.iter().map(|atom| this.key(atom)).zip(charges.iter().copied()).collect();
        Ok(this)
    }

    fn key(&self, atom: &Atom) -> (Element, [i64; 3]) {
        const STEPS: f64 = 1e4;
        // It keeps the round coordinates of ideal structures off the edges between two steps.
        const OFFSET: f64 = std::f64::consts::FRAC_1_PI;
        let step = |coordinate: f64| (coordinate * STEPS + OFFSET).floor() as i64;
        let steps = match self.inverse {
            Some(inverse) => (inverse * atom.position).map(|own| step(own).rem_euclid(STEPS as i64)),
            None => atom.position.map(step),
        };
        (atom.element, steps.into())
    }

    fn of(&self, atom: &Atom) -> Option<f64> {
        self.charges.get(&self.key(atom)).copied()
    }
}

fn site(atom: &Atom, charge: f64) -> PointCharge {
    PointCharge { position: atom.position.into(), charge }
}

fn net(sites: &[PointCharge]) -> f64 {
    sites.iter().map(|site| site.charge).sum()
}

impl FileCharges {
    /// Of a pore that is not yet strained. With `is_alone` the job gives it another density than its cell does.
    pub(super) fn new(
        (reading, membrane): (&Reading, &Membrane),
        pore: &Pore,
        is_alone: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Invalid> {
        let lookup = Lookup::new(reading)?;
        let in_frame = |atoms: &[Atom]| {
            let both = atoms.iter().zip(pore.frame.local(atoms));
            Vec::from_iter(both.map(|(atom, local)| site(&local, lookup.of(atom).unwrap_or(0.0))))
        };
        let (cluster, mut sites) = (&pore.fragment.atoms, in_frame(membrane.atoms()));
        sites.retain(|site| site.charge != 0.0);
        require(!sites.is_empty(), FIELD, || {
            "the file gives every atom of the sheet a charge of 0; drop charges = \"file\"".into()
        })?;
        within(sites.len(), &(1..=MOST_SITES), FIELD, " charged atoms; give a smaller cell of the sheet")?;
        let mut sheet = SheetCharges { lattice: None, sites, of_atoms: in_frame(cluster) };
        if membrane.is_periodic() {
            let known = pore.surroundings.as_ref().and_then(|own| Some((own, own.lattice?)));
            let (surroundings, lattice) = known.ok_or_else(|| {
                Invalid::new("pore.normal", "is tilted against the sheet, whose charges then cannot be summed; drop it")
            })?;
            if is_alone {
                sheet.sites = of_pore_alone(&sheet.sites, surroundings, lattice.vectors)?;
            } else {
                sheet.lattice = Some(lattice.vectors.map(Into::into));
                make_neutral(&mut sheet.sites, warnings)?;
            }
        }
        let caps = (0..cluster.len()).filter(|&atom| lookup.of(&cluster[atom]).is_none()).collect();
        Ok(Self { sheet, caps })
    }

    /// For the same pore under a strain, with its cluster as that has it.
    pub(super) fn stretched(&self, scale: f64, cluster: &[Atom]) -> Self {
        let mut sheet = self.sheet.clone();
        let sites = sheet.sites.iter_mut().chain(&mut sheet.of_atoms).map(|site| &mut site.position);
        for [x, y, _] in sites.chain(sheet.lattice.iter_mut().flatten()) {
            (*x, *y) = (*x * scale, *y * scale);
        }
        self.caps.iter().for_each(|&cap| sheet.of_atoms[cap].position = cluster[cap].position.into());
        Self { sheet, caps: self.caps.clone() }
    }

    /// Round the job's cluster as it is now. A relaxation moves the frame, and the sheet with it.
    pub(crate) fn around(&self, cluster: &[Atom]) -> SheetCharges {
        let mut sheet = self.sheet.clone();
        let Some(motion) = self.motion_of_frame(cluster) else { return sheet };
        for site in sheet.sites.iter_mut().chain(&mut sheet.of_atoms) {
            site.position = (motion * Point3::from(site.position)).into();
        }
        sheet.lattice = sheet.lattice.map(|vectors| vectors.map(|own| (motion * Vector::from(own)).into()));
        sheet
    }

    /// The rigid motion that takes the caps to where they are now (Kabsch's method). `None` if no atom has moved.
    fn motion_of_frame(&self, cluster: &[Atom]) -> Option<Isometry3<f64>> {
        // The other atoms decide only what too few caps leave open.
        const UNHELD: f64 = 1e-6;
        let weight = |atom: usize| if self.caps.contains(&atom) { 1.0 } else { UNHELD };
        let both = self.sheet.of_atoms.iter().zip(cluster).enumerate();
        let pairs =
            Vec::from_iter(both.map(|(k, (site, atom))| (Vector::from(site.position), atom.position, weight(k))));
        pairs.iter().find(|(from, to, _)| from != to)?;
        let total: f64 = pairs.iter().map(|pair| pair.2).sum();
        let before = pairs.iter().map(|(from, _, weight)| from * (weight / total)).sum::<Vector>();
        let after = pairs.iter().map(|(_, to, weight)| to * (weight / total)).sum::<Vector>();
        let overlap: Matrix3<f64> =
            pairs.iter().map(|(from, to, weight)| (to - after) * (from - before).transpose() * *weight).sum();
        let parts = overlap.svd(true, true);
        let (left, right) = (parts.u?, parts.v_t?);
        let unmirrored = Matrix3::from_diagonal(&Vector::new(1.0, 1.0, (left * right).determinant().signum()));
        let rotation = Rotation3::from_matrix_unchecked(left * unmirrored * right);
        Some(Isometry3::from_parts((after - rotation * before).into(), rotation.into()))
    }

    /// It tells one set of charges from another in a level's settings.
    pub(super) fn digest<'a>(all: impl Iterator<Item = &'a Self>) -> String {
        // The last digits of a position differ from one machine to another.
        const STEPS: f64 = 1e4;
        let numbers = |own: &'a Self| {
            let sites = own.sheet.sites.iter().flat_map(|site| site.position.into_iter().chain([site.charge]));
            sites.chain(own.sheet.lattice.into_iter().flatten().flatten())
        };
        format!("{:016x}", all.flat_map(numbers).map(|own| (own * STEPS).round() as i64 as u64).fold(0, derive_seed))
    }

    /// For any other cluster of the sheet as the job gave it.
    pub(crate) fn all_fixed(&self) -> Self {
        Self { sheet: SheetCharges { of_atoms: Vec::new(), ..self.sheet.clone() }, caps: Vec::new() }
    }
}

/// The field of an endless charged sheet never falls off, so only what rounding has left is spread over the charges.
fn make_neutral(sites: &mut [PointCharge], warnings: &mut Vec<String>) -> Result<(), Invalid> {
    let (left, count) = (net(sites), sites.len());
    require(left.abs() <= ROUNDING, FIELD, || {
        format!(
            "the charges of the sheet's cell sum to {left:.3}, and an endless sheet must be neutral; if ions in the solvent made up for that, put it on the sheet's atoms, or give a flake without a cell"
        )
    })?;
    if left.abs() > UNREMARKABLE {
        warnings.push(format!(
            "the charges of the sheet's cell sum to {left:.3}, which is taken for rounding and spread over its {count} charged atoms; give them more digits to avoid that"
        ));
    }
    sites.iter_mut().for_each(|site| site.charge -= left / count as f64);
    Ok(())
}

/// The charges round one pore, where the sheet between the pores has none, and so can be continued without any.
fn of_pore_alone(
    sites: &[PointCharge],
    sheet: &Surroundings,
    [a, b]: [Vector; 2],
) -> Result<Vec<PointCharge>, Invalid> {
    let normal = a.cross(&b) / a.cross(&b).norm_squared();
    let nearest_image = |site: &PointCharge| {
        let place = Vector::from(site.position);
        let wrapped = place - a * place.cross(&b).dot(&normal).round() - b * a.cross(&place).dot(&normal).round();
        let images = [-1.0, 0.0, 1.0].into_iter().flat_map(|i| [-1.0, 0.0, 1.0].map(|j| wrapped + a * i + b * j));
        let nearest = images.min_by(|one, other| one.norm().total_cmp(&other.norm())).unwrap_or(wrapped);
        PointCharge { position: nearest.into(), ..*site }
    };
    let is_within = |site: &PointCharge, margin: f64| {
        sheet.borders.iter().all(|border| border.normalize().dot(&Vector::from(site.position)) < border.norm() + margin)
    };
    let own: Vec<PointCharge> = sites.iter().map(nearest_image).filter(|site| is_within(site, AT_BORDER)).collect();
    let is_apart = own.iter().all(|site| is_within(site, -AT_BORDER)) && net(&own).abs() <= ROUNDING;
    require(is_apart, "pore.density", || {
        "the file's charges reach from one pore to the next, so they are not known at another density; drop it, or give a cell that has this density".into()
    })?;
    Ok(own)
}
