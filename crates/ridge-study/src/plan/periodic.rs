//! Levels that get the sheet's cell in place of a cluster.

use ridge_api::job::{Invalid, Level};
use ridge_structure::membrane::Lattice;
use ridge_structure::{Atom, Structure, Vector, bonds};
use serde::{Deserialize, Serialize};

use super::{Fragment, Gas, Pore, dipole, limits, require, within};

/// In Å. A file's own vacuum is kept between these two; a gas then has 10 Å or more to the sheet's image.
const USUAL_VACUUM: f64 = 15.0;
const WIDEST_FROM_FILE: f64 = 25.0;
/// In Å. A reader gives a sheet with two lattice vectors a third one that is longer than this.
const NO_THIRD_VECTOR: f64 = 59.0;
/// In Å. With less, a given vacuum or the gap between a gas and its image draws a warning.
const THIN_VACUUM: f64 = 12.0;
const NEAR_IMAGE: f64 = 7.0;
/// In eV. A polar gas draws a warning if its energy with its images varies by more, which is 8 % of kT at 300 K.
const IMAGE_ENERGY: f64 = 0.002;

/// One cell of the sheet, in the pore's frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cell {
    lattice: Lattice,
    /// The distance between the outermost nuclei of the two sides. It stays as it is when the atoms move.
    thickness: f64,
    pub content: Fragment,
}

impl Pore {
    pub(crate) fn cell(&self) -> Option<Cell> {
        let sheet = self.surroundings.as_ref()?;
        let (lattice, atoms) = (sheet.lattice?, sheet.unit_cell()?);
        let heights = || atoms.iter().map(|atom| atom.position.dot(&normal(&lattice)));
        let thickness = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
        // A cluster can owe its unpaired electron to the cut.
        let unpaired = self.fragment.multiplicity - 1;
        let fits = (Structure::molecule(atoms.clone()).electrons() - i64::from(unpaired)) % 2 == 0;
        let multiplicity = if fits { self.fragment.multiplicity } else { 1 };
        Some(Cell { lattice, thickness, content: Fragment { atoms, charge: 0, multiplicity } })
    }
}

fn normal(lattice: &Lattice) -> Vector {
    lattice.vectors[0].cross(&lattice.vectors[1]).normalize()
}

fn repeats(level: &Level) -> [u32; 2] {
    level.supercell.unwrap_or([1, 1])
}

impl Cell {
    pub(crate) fn vectors(&self) -> [Vector; 2] {
        self.lattice.vectors
    }

    /// The three vectors of a supercell with the level's vacuum.
    fn repeated(&self, level: &Level, [m, n]: [u32; 2]) -> [Vector; 3] {
        let ([a, b], height) = (self.lattice.vectors, self.thickness + level.vacuum.unwrap_or(USUAL_VACUUM));
        [a * f64::from(m), b * f64::from(n), normal(&self.lattice) * height]
    }

    /// The level with its lattice vectors, and all atoms between them. Those of the cell itself come first.
    pub(crate) fn for_level(&self, level: &Level) -> (Level, Fragment) {
        let ([a, b], [m, n]) = (self.lattice.vectors, repeats(level));
        let shifts = (0..m).flat_map(|i| (0..n).map(move |j| a * f64::from(i) + b * f64::from(j)));
        let moved = |shift: Vector| self.content.atoms.iter().map(move |atom| atom.at(atom.position + shift));
        let multiplicity = (self.content.multiplicity - 1) * m * n + 1;
        let mut level = level.clone();
        level.cell = Some(self.repeated(&level, [m, n]).map(Into::into));
        (level, Fragment { atoms: shifts.flat_map(moved).collect(), charge: 0, multiplicity })
    }

    /// For each atom of a cluster, the level's atom of which it is an image. A cap has none.
    pub(crate) fn originals(&self, level: &Level, cluster: &[Atom]) -> Vec<Option<usize>> {
        let (mut lattice, [m, n]) = (self.lattice, repeats(level));
        lattice.vectors = [lattice.vectors[0] * f64::from(m), lattice.vectors[1] * f64::from(n)];
        let atoms = self.for_level(level).1.atoms;
        cluster.iter().map(|atom| atoms.iter().position(|other| lattice.are_alike(atom, other))).collect()
    }

    /// Moves the cell's atoms to the first of `moved`, and their images in the cluster with them. A cap follows its atom.
    pub(crate) fn move_to(&mut self, moved: &[Atom], cluster: &mut [Atom]) {
        let shift = |atom: &Atom| {
            let own = self.content.atoms.iter().position(|other| self.lattice.are_alike(atom, other))?;
            Some(moved[own].position - self.content.atoms[own].position)
        };
        let with_caps =
            |(atom, partners): (&Atom, Vec<usize>)| shift(atom).or_else(|| shift(&cluster[*partners.first()?]));
        let shifts: Vec<Option<Vector>> = cluster.iter().zip(bonds(cluster)).map(with_caps).collect();
        cluster.iter_mut().zip(shifts).for_each(|(atom, shift)| atom.position += shift.unwrap_or_default());
        self.content.atoms.iter_mut().zip(moved).for_each(|(atom, moved)| atom.position = moved.position);
    }
}

/// Checks a periodic level against the molecules that it will meet, and fills in its vacuum.
pub(super) fn adapt(
    level: &mut Level,
    pores: &[Pore],
    gases: &[Gas],
    field: &str,
    warnings: &mut Vec<String>,
) -> Result<(), Invalid> {
    let periodic = format!("{field}.periodic");
    let cell = cell_of(&pores[0]).map_err(|cause| Invalid::new(&periodic, cause))?;
    pores.iter().try_for_each(|pore| cell_of(pore).map(drop)).map_err(|cause| Invalid::new(&periodic, cause))?;
    let mut fragments = gases.iter().map(|gas| &gas.fragment).chain([&pores[0].fragment]);
    require(fragments.all(|fragment| fragment.charge == 0), &periodic, || {
        "the energy of a charged cell grows with its vacuum; make the pore and the gases neutral, or use a cluster"
            .into()
    })?;
    let supercell = format!("{field}.supercell");
    for count in repeats(level) {
        within(count, &(1..=limits::SUPERCELL), &supercell, " cells")?;
    }
    level.supercell = level.supercell.filter(|&repeats| repeats != [1, 1]);
    within(cell.for_level(level).1.atoms.len(), &(1..=limits::PORE_ATOMS), &supercell, " atoms")?;
    let own =
        pores[0].layer_spacing.filter(|&spacing| spacing < NO_THIRD_VECTOR).map(|spacing| spacing - cell.thickness);
    level.vacuum = Some(vacuum(level, own, &format!("{field}.vacuum"), warnings)?);
    for gas in gases {
        warnings
            .extend(polar_image(&cell, level, gas, &supercell).or_else(|| near_image(&cell, level, gas, &supercell)));
    }
    level.revise();
    Ok(())
}

fn cell_of(pore: &Pore) -> Result<Cell, &'static str> {
    if pore.surroundings.as_ref().is_none_or(|sheet| sheet.lattice.is_none()) {
        return Err("the structure has no cell in the pore's plane; give the periodic sheet, or drop periodic");
    }
    pore.cell()
        .ok_or("the sheet's cell has too many atoms for a periodic level; give its smallest cell, or drop periodic")
}

fn vacuum(level: &Level, in_file: Option<f64>, field: &str, warnings: &mut Vec<String>) -> Result<f64, Invalid> {
    if let Some(given) = level.vacuum {
        if within(given, &limits::VACUUM, field, " Å")? < THIN_VACUUM {
            warnings.push(format!(
                "{field}: with {given} Å of vacuum the gas feels the sheet's image; {USUAL_VACUUM} Å is usual"
            ));
        }
        return Ok(given);
    }
    // A file's last digits must not reach the keys of its energies.
    let own = in_file.map_or(USUAL_VACUUM, |own| (100.0 * own).round() / 100.0);
    if own < THIN_VACUUM {
        warnings.push(format!(
            "{field}: the structure's cell has only {own} Å of vacuum, so {level} gets one with {USUAL_VACUUM} Å"
        ));
    }
    Ok(if own < THIN_VACUUM { USUAL_VACUUM } else { own.min(WIDEST_FROM_FILE) })
}

fn length_of(gas: &Gas) -> f64 {
    let atoms = &gas.fragment.atoms;
    let spans = atoms.iter().flat_map(|one| atoms.iter().map(move |other| (one.position - other.position).norm()));
    spans.fold(0.0, f64::max)
}

/// The smallest supercell whose sides are at least so many Å long.
fn supercell_of(cell: &Cell, side: f64) -> [u32; 2] {
    cell.lattice.vectors.map(|vector| (side / vector.norm()).ceil() as u32)
}

fn near_image(cell: &Cell, level: &Level, gas: &Gas, field: &str) -> Option<String> {
    let [a, b, _] = cell.repeated(level, repeats(level));
    let gap = a.norm().min(b.norm()) - length_of(gas);
    let [m, n] = supercell_of(cell, NEAR_IMAGE + length_of(gas));
    (gap < NEAR_IMAGE).then(|| {
        format!("{} can come within {gap:.1} Å of its own image at {level}; set {field} = [{m}, {n}]", gas.name)
    })
}

/// Its supercell is wide enough for [`near_image`] too.
fn polar_image(cell: &Cell, level: &Level, gas: &Gas, field: &str) -> Option<String> {
    let debye = dipole::moment(&gas.fragment.atoms);
    let spread = |repeats: [u32; 2]| dipole::spread(debye, cell.repeated(level, repeats));
    let millivolts = 1000.0 * Some(spread(repeats(level))).filter(|&own| own > IMAGE_ENERGY)?;
    let sides = (0..).map(|step| NEAR_IMAGE + length_of(gas) + f64::from(step));
    let [m, n] = sides.map(|side| supercell_of(cell, side)).find(|&wider| spread(wider) <= IMAGE_ENERGY)?;
    Some(format!(
        "with a dipole of about {debye:.1} D, the energy of {} with its own images varies by {millivolts:.0} meV with its orientation at {level}; set {field} = [{m}, {n}]",
        gas.name
    ))
}
