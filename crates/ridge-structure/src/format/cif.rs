//! Crystals in CIF, with their symmetry operations applied.

use std::collections::HashMap;

use nalgebra::{Matrix3, Matrix3x4};

use super::cif_syntax::{Block, Value, blocks};
use super::fields::{self, quote};
use super::labels::Style;
use super::{MAX_ATOMS, Options, PARTIAL_OCCUPANCY, ReadError, Reading, charges, space_group};
use crate::{Atom, Element, Vector, cell};

const OPERATIONS: [&str; 2] = ["_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"];
/// The tags of partial charges, after `_atom_site_`.
const CHARGES: [&str; 4] = ["charge", "charges", "partial_charge", "type_partial_charge"];
/// The largest space group has this many.
const MOST_OPERATIONS: usize = 192;
/// Copies of an atom within this many Å are one, as they are where thirds were rounded.
const SAME: f64 = 0.2;

/// A number, without the uncertainty in brackets.
fn number(value: &Value) -> Result<f64, ReadError> {
    fields::number(value.text.split('(').next().unwrap_or_default()).map_err(|cause| ReadError::at(value.line, cause))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Reading, ReadError> {
    let wanted = |tag: &str| {
        ["_atom_site_", "_cell_"].iter().any(|start| tag.starts_with(start))
            || OPERATIONS.contains(&tag)
            || space_group::is_its_tag(tag)
    };
    let mut blocks = blocks(text, wanted)?;
    blocks.retain(|block| block.contains_key("_atom_site_fract_x") || block.contains_key("_atom_site_cartn_x"));
    if blocks.is_empty() {
        return Err(ReadError::whole("there is no loop with _atom_site_fract_x or _atom_site_Cartn_x"));
    }
    let (block, mut warnings) = (&blocks[options.frame_among(blocks.len())?], Vec::new());
    let (lattice, fractional) = (lattice(block)?, block.contains_key("_atom_site_fract_x"));
    let sites = sites(block, if fractional { "fract" } else { "cartn" })?;
    let count = sites.len();
    let (mut reading, origins) = match lattice
        .and_then(|lattice| Some((lattice, cell::matrix(&lattice).try_inverse()?)))
    {
        Some((lattice, inverse)) => {
            let sites = sites.into_iter().map(|site| if fractional { site } else { site.at(inverse * site.position) });
            let (atoms, origins) = expand(sites, &operations(block, &lattice, &mut warnings)?, &lattice)?;
            (Reading::new(atoms, Some(lattice)), origins)
        }
        None if fractional => {
            return Err(ReadError::whole(
                "the cell's three lengths and three angles are missing, or enclose no volume",
            ));
        }
        None => (Reading::new(sites, None), Vec::from_iter(0..count)),
    };
    let partial = block
        .get("_atom_site_occupancy")
        .into_iter()
        .flatten()
        .any(|value| number(value).is_ok_and(|occupancy| occupancy < 0.99));
    reading.defects.extend(partial.then(|| PARTIAL_OCCUPANCY.into()));
    let names = block.get("_atom_site_type_symbol").or(block.get("_atom_site_label")).into_iter().flatten();
    if !block.contains_key("_atom_site_type_symbol") {
        let spelt =
            |(atom, &site): (usize, &usize)| Some((atom, fields::spelt(block.get("_atom_site_label")?[site].text)?));
        let is_other = |&(atom, spelt): &(usize, Element)| reading.structure.atoms[atom].element != spelt;
        reading.spelt = origins.iter().enumerate().filter_map(spelt).filter(is_other).collect();
    }
    let labels = Style::of(names.map(|name| name.text), false);
    Ok(Reading { warnings, labels, frames: blocks.len(), ..reading }
        .with_charges(listed_charges(block, count, &origins)))
}

/// Each atom has the charge of the site that it is a copy of.
fn listed_charges(block: &Block, sites: usize, origins: &[usize]) -> Vec<charges::Column> {
    let read = |values: &[Value]| {
        if values.len() != sites {
            return Err(ReadError::whole(format!("there are {} charges for {sites} sites", values.len())));
        }
        let charge = |value: &Value| charges::parse(value.text.split('(').next().unwrap_or_default(), value.line);
        origins.iter().map(|&site| charge(&values[site])).collect()
    };
    let tags = CHARGES.iter().map(|name| format!("_atom_site_{name}"));
    tags.filter_map(|tag| block.get(&tag).map(|values| (tag, read(values)))).collect()
}

fn lattice(block: &Block) -> Result<Option<[Vector; 3]>, ReadError> {
    let names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"];
    let numbers: Vec<f64> = names
        .iter()
        .filter_map(|name| block.get(&format!("_cell_{name}"))?.first().map(number))
        .collect::<Result<_, _>>()?;
    Ok(if let [a, b, c, alpha, beta, gamma] = numbers[..] {
        Some(cell::from_parameters([a, b, c], [alpha, beta, gamma]))
    } else {
        None
    })
}

fn sites(block: &Block, kind: &str) -> Result<Vec<Atom>, ReadError> {
    let column = |name: &str| block.get(&format!("_atom_site_{name}")).map_or(&[][..], Vec::as_slice);
    let ([x, y, z], symbols, labels) =
        (["x", "y", "z"].map(|axis| column(&format!("{kind}_{axis}"))), column("type_symbol"), column("label"));
    if [y.len(), z.len(), symbols.len().max(labels.len())] != [x.len(); 3] {
        return Err(ReadError::at(
            x[x.len() - 1].line,
            "the atoms' loop lacks a coordinate or a label; is a row cut short?",
        ));
    }
    let site = |row: usize| {
        let position = Vector::new(number(&x[row])?, number(&y[row])?, number(&z[row])?);
        let by_name = |cause| {
            labels.get(row).or(symbols.get(row)).map_or(Err(cause), |label| fields::named_atom(label.text, position))
        };
        let by_symbol = fields::atom(symbols.get(row).map_or("", |symbol| symbol.text), position);
        by_symbol.or_else(by_name).map_err(|cause| ReadError::at(x[row].line, cause))
    };
    (0..x.len()).map(site).collect()
}

/// Those that the file lists, or else those of the group that it names.
fn operations(
    block: &Block,
    lattice: &[Vector; 3],
    warnings: &mut Vec<String>,
) -> Result<Vec<Matrix3x4<f64>>, ReadError> {
    let Some(listed) = OPERATIONS.iter().find_map(|tag| block.get(*tag)) else {
        let Some(group) = space_group::of(block, lattice)? else { return Ok(vec![Matrix3x4::identity()]) };
        warnings.extend(group.doubt);
        return Ok(group.operations);
    };
    if let Ok(Some(group)) = space_group::of(block, lattice)
        && group.operations.len() > listed.len()
    {
        warnings.push(format!(
            "the space group {} has {} symmetry operations, and the file lists {}: the two disagree. The list is used; remove it if atoms are missing",
            group.name,
            group.operations.len(),
            listed.len()
        ));
    }
    if listed.len() > MOST_OPERATIONS {
        return Err(ReadError::at(listed[0].line, format!("there are over {MOST_OPERATIONS} symmetry operations")));
    }
    listed
        .iter()
        .map(|value| {
            operation(value.text).ok_or_else(|| {
                ReadError::at(value.line, format!("{} is no symmetry operation like x-y,x,z+1/2", quote(value.text)))
            })
        })
        .collect()
}

fn operation(text: &str) -> Option<Matrix3x4<f64>> {
    let (text, mut matrix) = (text.to_lowercase().replace([' ', '*'], "").replace('-', "+-"), Matrix3x4::zeros());
    let rows: Vec<&str> = text.split(',').collect();
    for (row, terms) in rows.iter().enumerate().take(3) {
        for term in terms.split('+').filter(|term| !term.is_empty()) {
            let column = term.chars().find_map(|c| "xyz".find(c)).unwrap_or(3);
            let factor = term.replace(['x', 'y', 'z'], "");
            let (above, below) = factor.split_once('/').unwrap_or((&factor, "1"));
            let above: f64 =
                if ["", "-"].contains(&above) { format!("{above}1") } else { above.into() }.parse().ok()?;
            matrix[(row, column)] += above / below.parse::<f64>().ok()?;
        }
    }
    let volume: f64 = Matrix3::from(matrix.fixed_columns::<3>(0)).determinant();
    (rows.len() == 3 && (volume.abs() - 1.0).abs() < 1e-6 && matrix.iter().all(|x: &f64| x.is_finite()))
        .then_some(matrix)
}

/// Every distinct copy of the sites, which are in fractions, inside the cell, and the site that each is a copy of.
fn expand(
    sites: impl Iterator<Item = Atom>,
    operations: &[Matrix3x4<f64>],
    lattice: &[Vector; 3],
) -> Result<(Vec<Atom>, Vec<usize>), ReadError> {
    let (to_angstrom, divisions) =
        (cell::matrix(lattice), cell::heights(lattice).map(|height| (height / SAME).clamp(1.0, 1e6) as i64));
    let (mut boxes, mut atoms, mut tries) = (HashMap::<_, Vec<Vector>>::new(), Vec::new(), 0);
    for ((origin, site), operation) in
        sites.enumerate().flat_map(|site| operations.iter().map(move |operation| (site, operation)))
    {
        let place = (operation * site.position.push(1.0)).map(|x| x - x.floor());
        let key = |shift: i64| {
            (
                site.element,
                [0, 1, 2].map(|k| {
                    ((place[k] * divisions[k] as f64) as i64 + shift / 3i64.pow(k as u32) % 3 - 1)
                        .rem_euclid(divisions[k].max(1))
                }),
            )
        };
        let coincides = |other: &Vector| (to_angstrom * (other - place).map(|x| x - x.round())).norm() < SAME;
        if !(0..27).filter_map(|shift| boxes.get(&key(shift))).flatten().take(1000).any(coincides) {
            boxes.entry(key(13)).or_default().push(place);
            atoms.push((site.at(to_angstrom * place), origin));
        }
        tries += 1;
        if atoms.len() > MAX_ATOMS || tries > 5 * MAX_ATOMS {
            return Err(ReadError::too_many());
        }
    }
    Ok(atoms.into_iter().unzip())
}
