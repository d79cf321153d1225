//! `pore.strain`: the sheet stretched alike in both directions of its plane.

use ridge_api::job::{Invalid, Strain};
use ridge_structure::membrane::stretched;
use ridge_structure::{Atom, Plane, bonds};

use super::{Fragment, Plan, Pore, limits, require, within};

const FIELD: &str = "pore.strain";
const LARGE: f64 = 0.12;

impl Pore {
    /// This pore at the first strain, holding those at the others.
    pub(super) fn under(&self, strain: &Strain, warnings: &mut Vec<String>) -> Result<Self, Invalid> {
        let values = strain.values();
        within(values.len(), &(1..=limits::STRAINS), FIELD, " strains")?;
        let repeats = (1..values.len()).any(|index| values[..index].contains(&values[index]));
        require(!repeats, FIELD, || "a strain is given twice".into())?;
        let mut all: Vec<Self> = values.iter().map(|&value| self.strained(value)).collect::<Result<_, _>>()?;
        let warning = format!("a strain above {LARGE} would tear many a real sheet; check that this one bears it");
        if values.iter().any(|&value| value > LARGE) && !warnings.contains(&warning) {
            warnings.push(warning);
        }
        Ok(Self { other_strains: all.split_off(1), ..all.remove(0) })
    }

    fn strained(&self, strain: f64) -> Result<Self, Invalid> {
        let sheet = self.surroundings.as_ref().filter(|sheet| !sheet.borders.is_empty()).ok_or_else(|| {
            let cause = "the structure has no cell in the pore's plane, so it is not known how its atoms would follow";
            Invalid::new(FIELD, format!("{cause}; give the periodic sheet, or a cluster that is strained already"))
        })?;
        require(strain.abs() < 1.0, FIELD, || format!("{strain} is not a fraction; write 2 % as 0.02"))?;
        require(strain >= limits::STRONGEST_COMPRESSION, FIELD, || {
            let limit = limits::STRONGEST_COMPRESSION;
            format!("{strain} would crush the bonds, and a free sheet wrinkles long before; the limit is {limit}")
        })?;
        let (scale, plane) = (1.0 + strain, Plane { origin: self.frame.center, normal: self.frame.normal });
        let atoms = stretched(&self.fragment.atoms, &plane, scale);
        self.keeps_bonds(&atoms, strain)?;
        Ok(Self {
            charges: self.charges.as_ref().map(|charges| charges.stretched(scale, &self.frame.local(&atoms))),
            fragment: Fragment { atoms, ..self.fragment.clone() },
            density: self.density.map(|density| density / (scale * scale)),
            surroundings: Some(sheet.stretched(scale)),
            continued: self.continued.as_ref().map(|sheet| sheet.stretched(scale)),
            cell_density: self.cell_density.map(|density| density / (scale * scale)),
            strain: Some(strain),
            ..self.clone()
        })
    }

    fn keeps_bonds(&self, moved: &[Atom], strain: f64) -> Result<(), Invalid> {
        let (before, after) = (bonds(&self.fragment.atoms), bonds(moved));
        let missing = |from: &[Vec<usize>], to: &[Vec<usize>]| {
            (0..from.len()).find_map(|a| Some((a, *from[a].iter().find(|b| !to[a].contains(b))?)))
        };
        let (broken, made) = (missing(&before, &after), missing(&after, &before));
        let Some((verb, (a, b))) = broken.map(|pair| ("breaks", pair)).or(made.map(|pair| ("makes", pair))) else {
            return Ok(());
        };
        let (a, b) = (&moved[a], &moved[b]);
        let length = (a.position - b.position).norm();
        let cause = format!("{strain} {verb} bonds, such as {}–{} at {length:.2} Å", a.element, b.element);
        Err(Invalid::new(FIELD, format!("{cause}; choose a smaller strain")))
    }
}

impl Plan {
    /// The number of strains of a scan, or else one.
    pub(crate) fn geometries(&self) -> usize {
        1 + self.pore.other_strains.len()
    }

    /// The plan for one of them alone.
    pub(crate) fn geometry(mut self, geometry: usize) -> Self {
        for pore in [&mut self.pore].into_iter().chain(&mut self.other_pores) {
            let mut others = std::mem::take(&mut pore.other_strains);
            if let Some(index) = geometry.checked_sub(1) {
                *pore = others.swap_remove(index);
            }
        }
        Self { shares_gas: geometry > 0, ..self }
    }
}
