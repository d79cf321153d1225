//! A job's high-level calculations, numbered through its studies, with their stored energies.

use std::collections::HashMap;
use std::fmt::Write;

use ridge_api::job::Level;
use ridge_api::result::PointInfo;
use ridge_api::work::{Energy, Points};
use ridge_api::{JobId, Key};
use ridge_store::Stored;
use ridge_study::{Plan, Record, Study, decode};
use tokio::task::spawn_blocking;

use crate::app::App;
use crate::error::Result;

pub(crate) struct Catalogue {
    /// Each with its program's version.
    records: Vec<(Record, String)>,
    /// The record and frame of each number.
    index: Vec<(usize, usize)>,
    /// How many have been taken in. Those of the running rounds follow them.
    pub taken_in: usize,
}

pub(crate) struct Entry {
    pub info: PointInfo,
    /// With one frame.
    pub points: Points,
    pub version: String,
    /// As calculated with the gradient on all atoms, with that on the gas, and with none.
    pub keys: [Key; 3],
    /// Whether its energy is that of a file of points.
    pub is_imported: bool,
    gradient: Vec<f64>,
    zero: Option<f64>,
    relaxed: Option<(Level, f64)>,
}

impl Catalogue {
    /// `None` if there is no such job.
    pub(crate) async fn load(app: &App, id: JobId) -> Result<Option<Self>> {
        let Some((plan, versions, states)) = app.store.states(id).await? else { return Ok(None) };
        let is_outdated = app.store.is_outdated(id).await?;
        let build = move || {
            let plan: Plan = decode(&plan)?;
            let studies: Vec<Study> =
                states.iter().map(|state| decode(state)).collect::<std::result::Result<_, _>>()?;
            let mut records: Vec<Record> = studies.iter().flat_map(|study| study.records(&plan)).collect();
            let taken_in = records.iter().map(|record| record.points.frames.len()).sum();
            records.extend(studies.iter().flat_map(|study| study.awaited_records(&plan)));
            // Total energies are looked up by their keys and so are sound. What the studies made of them may not be.
            for record in records.iter_mut().filter(|_| is_outdated) {
                record.zeros.clear();
                record.poses.iter_mut().for_each(|(_, interaction)| *interaction = None);
            }
            let frames =
                |(own, record): (usize, &Record)| (0..record.points.frames.len()).map(move |frame| (own, frame));
            let index = records.iter().enumerate().flat_map(frames).collect();
            let with_version = |record: Record| {
                let version = versions.get(&record.points.level.offer()).cloned().unwrap_or_default();
                (record, version)
            };
            Ok(Some(Self { records: records.into_iter().map(with_version).collect(), index, taken_in }))
        };
        spawn_blocking(build).await?
    }

    /// Those of the numbers that exist.
    pub(crate) async fn entries(&self, app: &App, numbers: impl IntoIterator<Item = usize>) -> Result<Vec<Entry>> {
        let mut entries: Vec<Entry> = numbers.into_iter().map_while(|number| self.entry(number)).collect();
        let keys: Vec<Key> = entries.iter().flat_map(|entry| entry.keys).collect();
        let stored: HashMap<Key, Stored> = app.store.energies(&keys).await?;
        for entry in entries.iter_mut().filter(|entry| !entry.is_imported) {
            // Another job may have stored the same geometry with a gradient, and its last digits may differ.
            let found: Vec<&Energy> = entry.keys.iter().filter_map(|key| stored.get(key)?.energy.as_ref()).collect();
            if let (Some(fullest), Some(plainest)) = (found.first(), found.last()) {
                entry.take(Energy { value: plainest.value, gradient: fullest.gradient.clone() });
            }
        }
        Ok(entries)
    }

    fn entry(&self, number: usize) -> Option<Entry> {
        let &(record, frame) = self.index.get(number)?;
        let (record, version) = &self.records[record];
        let points = record.points.with_frames(vec![record.points.frames[frame].clone()]);
        let with_gradient = Points { gradient: true, ..points.clone() };
        let keys = [&with_gradient.with_all_moving(), &with_gradient, &points].map(|form| form.keys(version)[0]);
        let (pose, imported) = (record.poses.get(frame), record.imported[frame].clone());
        let info = PointInfo {
            index: number,
            gas: record.gas.clone(),
            part: record.part.into(),
            energy_ev: None,
            interaction_ev: pose.and_then(|(_, energy)| energy.filter(|_| record.part == "complex")),
            center_of_mass: pose.map(|(pose, _)| pose.center.into()),
        };
        let mut entry = Entry {
            info,
            points,
            version: version.clone(),
            keys,
            is_imported: imported.is_some(),
            gradient: Vec::new(),
            zero: record.zeros.get(frame).copied(),
            relaxed: record.relaxed.clone(),
        };
        if let Some((energy, version)) = imported {
            entry.take(energy);
            entry.version = version;
        }
        Some(entry)
    }
}

impl Entry {
    fn take(&mut self, energy: Energy) {
        (self.info.energy_ev, self.gradient) = (Some(energy.value), energy.gradient);
    }

    /// One frame of extended XYZ.
    pub(crate) fn frame(&self) -> String {
        let molecule = &self.points.molecule;
        let mut text = format!("{}\n{}\n", molecule.elements.len(), self.comment());
        for (atom, (element, [x, y, z])) in molecule.elements.iter().zip(self.points.positions(0)).enumerate() {
            let ghost = if molecule.ghosts.contains(&atom) { 'T' } else { 'F' };
            let _ = writeln!(text, "{element:<2} {x:16.10} {y:16.10} {z:16.10} {ghost}");
        }
        text
    }

    fn comment(&self) -> String {
        let Self { info, points: Points { level, molecule, .. }, .. } = self;
        let quoted = |text: &str| format!("\"{}\"", text.replace(|c: char| c.is_control() || "\"\\".contains(c), "_"));
        let list = |numbers: &[f64]| quoted(&numbers.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(" "));
        let exact = |value: Option<f64>| value.map(|value| format!("{value:?}"));
        let keys = [
            ("Properties", Some("species:S:1:pos:R:3:ghost:L:1".into())),
            ("point", Some(info.index.to_string())),
            ("gas", Some(quoted(&info.gas))),
            ("part", Some(info.part.clone())),
            ("energy", exact(info.energy_ev)),
            ("interaction_energy", exact(info.interaction_ev)),
            ("charge", Some(molecule.charge.to_string())),
            ("multiplicity", Some(molecule.multiplicity.to_string())),
            ("level", Some(quoted(&level.to_string()))),
            ("version", Some(quoted(&format!("v{}", self.version)))),
            ("pbc", Some(quoted(if level.cell.is_some() { "T T T" } else { "F F F" }))),
            ("Lattice", level.cell.map(|cell| list(cell.as_flattened()))),
            ("settings", Some(quoted(&level.settings()))),
            ("relaxed", self.relaxed.as_ref().map(|(level, _)| quoted(&level.to_string()))),
            ("unrelaxed_spread", exact(self.relaxed.as_ref().map(|(_, spread)| *spread))),
            ("zero", exact(self.zero)),
            ("gradient", (!self.gradient.is_empty()).then(|| list(&self.gradient))),
        ];
        keys.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value?))).collect::<Vec<_>>().join(" ")
    }
}
