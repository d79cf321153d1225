//! `ridge inspect` and `ridge list`.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use ridge_api::job::plain_digits;
use ridge_structure::builtin::{GASES, PORES, Pore};
use ridge_structure::format::{self, Reading, xyz};
use ridge_structure::internal::{self, Choice, builtin_cluster};
use ridge_structure::membrane::{Kind, Membrane};
use ridge_structure::{Atom, Structure, Vector};
use ridge_study::plan::limits;
use serde_json::json;

use crate::cli::Inspect;
use crate::{files, show};

/// A centre within this share of the cell from one of its faces counts as on the near one.
const ON_FACE: f64 = 1e-4;
/// A lattice vector lies in the sheet if the cosine of its angle with the normal is below this.
const IN_PLANE: f64 = 0.1;

pub(super) fn inspect(options: &Inspect) -> Result<()> {
    options.cluster.as_deref().map(require_xyz).transpose()?;
    let name = options.file.to_string_lossy();
    let text = match Pore::named(&plain_digits(&name)).filter(|_| !options.file.exists()) {
        Some(pore) => structure(&built_in(pore), Some(pore), options),
        None => {
            let text = files::text(&options.file)?;
            if options.output.is_some() {
                qchem(&text, options.json)
            } else {
                let mut known = format::Options::default();
                (known.name, known.frame, known.elements) = (name.to_string(), options.frame, options.elements.clone());
                format::read_with(&text, &known)
                    .map_err(Into::into)
                    .and_then(|reading| structure(&reading, None, options))
            }
        }
    };
    show::print(text.context(name.into_owned())?)
}

/// Other programs tell a format by the file's name.
fn require_xyz(path: &Path) -> Result<()> {
    let is_other = match files::ending(path) {
        Some(ending) => !["xyz", "extxyz"].contains(&ending.as_str()),
        None => path.file_name().is_some_and(|name| ["POSCAR", "CONTCAR", "coord"].iter().any(|known| name == *known)),
    };
    let (name, xyz) = (path.display(), path.with_extension("xyz"));
    ensure!(
        !is_other,
        "a cluster has no cell and is written as XYZ, so name it {0}; `ase convert {0} {name}` makes other formats",
        xyz.display()
    );
    Ok(())
}

/// The lattice translation that brings a pore's centre into the file's own cell. The survey works in a reduced one.
/// Across the sheet, a centre stays with atoms that lie outside the cell.
fn into_cell(structure: &Structure, center: &Vector, normal: &Vector) -> Vector {
    let Some(cell) = structure.cell else { return Vector::zeros() };
    let along = |k: usize| {
        let across = cell[(k + 1) % 3].cross(&cell[(k + 2) % 3]);
        let cells = |point: &Vector| (point.dot(&across) / cell[k].dot(&across) + ON_FACE).floor();
        let is_in_plane = cell[k].normalize().dot(normal).abs() < IN_PLANE;
        let wraps = is_in_plane || structure.atoms.iter().all(|atom| cells(&atom.position) == 0.0);
        if wraps { -cell[k] * cells(center) } else { Vector::zeros() }
    };
    (0..3).map(along).sum()
}

fn built_in(pore: &Pore) -> Reading {
    let structure = pore.structure();
    Reading::new(structure.atoms, structure.cell)
}

fn qchem(text: &str, json: bool) -> Result<String> {
    let output = ridge_calculators::qchem::read(text).map_err(|failure| anyhow!(failure))?;
    if json {
        return Ok(serde_json::to_string_pretty(&output)?);
    }
    let mut lines = vec![
        format!("Q-Chem {}", output.version.unwrap_or_default()),
        format!("energy_hartree {}", output.energy_hartree),
    ];
    if let Some(gradient) = output.gradient_hartree_per_bohr {
        lines.push("gradient in hartree/bohr".into());
        lines.extend(gradient.iter().map(|[x, y, z]| format!("{x:12.7} {y:12.7} {z:12.7}")));
    }
    Ok(lines.join("\n"))
}

fn structure(reading: &Reading, builtin: Option<&Pore>, options: &Inspect) -> Result<String> {
    let (structure, sound) = (&reading.structure, reading.defects.is_empty());
    let membrane = if sound {
        internal::survey(reading, options.layer.map_or(Choice::Porous, Choice::Layer))
            .map_err(|cause| anyhow!(cause))?
    } else {
        Membrane::default()
    };
    let mut warnings = [&reading.defects[..], &reading.warnings, &membrane.problems, &membrane.warnings].concat();
    warnings.extend(
        membrane
            .kinds
            .iter()
            .zip(1..)
            .filter_map(|(kind, number)| Some(format!("pore {number}: {}", kind.unevenness()?.1))),
    );
    let shown = |center: &Vector, normal: &Vector| center + into_cell(structure, center, normal);
    if let Some(path) = &options.cluster {
        let kind = membrane
            .kinds
            .iter()
            .chain(&membrane.minor_kinds)
            .nth(options.number.wrapping_sub(1))
            .with_context(|| format!("there is no pore {} to cut out", options.number))?;
        ensure!(
            options.cluster_radius.is_none_or(|radius| limits::CLUSTER_RADIUS.contains(&radius)),
            "--cluster-radius must be within {:?} Å",
            limits::CLUSTER_RADIUS
        );
        let (center, radius) = (&kind.opening.center, options.cluster_radius);
        let (atoms, warning) = (builtin.zip(radius).and_then(|(pore, radius)| builtin_cluster(pore, center, radius)))
            .unwrap_or_else(|| membrane.cluster(center, radius));
        warnings.extend(warning);
        let shift = into_cell(structure, &kind.opening.center, &kind.opening.normal);
        let atoms: Vec<Atom> = atoms.iter().map(|atom| atom.at(atom.position + shift)).collect();
        files::write(path, &xyz::write(&atoms, &format!("the pore is at {}", triple(&(kind.opening.center + shift)))))?;
        let formula = Structure::molecule(atoms).formula();
        eprintln!("the cluster is {formula}");
    }
    let (formula, atoms, periodic) = (structure.formula(), structure.atoms.len(), structure.cell.is_some());
    let layer = Structure::molecule(membrane.atoms().to_vec()).formula();
    let kinds = membrane.kinds.iter().zip(1..);
    if options.json {
        let pore = |(Kind { opening, centers, density, .. }, number): (&Kind, usize)| {
            let centers: Vec<Vector> = centers.iter().map(|center| shown(center, &opening.normal)).collect();
            json!({"number": number, "center": shown(&opening.center, &opening.normal), "normal": opening.normal, "radius": opening.radius, "count": centers.len(), "centers": centers, "density": density})
        };
        let pores: Vec<_> = kinds.map(pore).collect();
        return Ok(serde_json::to_string_pretty(
            &json!({"formula": formula, "membrane": layer, "atoms": atoms, "periodic": periodic, "pores": pores, "warnings": warnings}),
        )?);
    }
    show::warn(&warnings);
    let row = |(Kind { opening, centers, density, .. }, number): (&Kind, usize)| {
        vec![
            number.to_string(),
            centers.len().to_string(),
            triple(&shown(&opening.center, &opening.normal)),
            triple(&opening.normal),
            format!("{:.3}", opening.radius),
            per_area(*density),
        ]
    };
    let header = ["pore", "count", "center, Å", "normal", "opening, Å", "per nm²"];
    let table = if membrane.kinds.is_empty() { String::new() } else { show::table(&header, kinds.map(row)) };
    let kept = if sound && !layer.is_empty() && layer != formula {
        format!("; the membrane is {layer}")
    } else {
        String::new()
    };
    Ok(format!("{formula}, {atoms} atoms{}{kept}\n{table}", if periodic { ", periodic" } else { "" }))
}

fn triple(vector: &Vector) -> String {
    format!("{:.3?}", vector.map(|x| (x * 1e3).round() / 1e3 + 0.0).as_slice())
}

fn per_area(density: Option<f64>) -> String {
    density.map_or("–".into(), |density| format!("{density:.3}"))
}

pub(super) fn list() -> Result<()> {
    let pore = |pore: &Pore| {
        let membrane = Membrane::survey(&pore.structure(), None).ok()?;
        let kind = membrane.kinds.first()?;
        let cluster = Structure::molecule(membrane.cluster(&kind.opening.center, None).0);
        Some(vec![
            pore.name.into(),
            cluster.formula(),
            format!("{:.2}", kind.opening.radius),
            per_area(pore.density.or(kind.density)),
            pore.description.into(),
        ])
    };
    let gases = GASES.iter().map(|gas| vec![gas.name.into(), gas.common_name.into()]);
    let pores = show::table(&["pore", "cluster", "opening, Å", "per nm²", ""], PORES.iter().filter_map(pore));
    show::print(format_args!("{pores}\n\n{}", show::table(&["gas", ""], gases)))
}
