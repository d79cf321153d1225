//! The hash under which a calculation is paid for once.

use sha2::{Digest, Sha256};

use crate::JobId;
use crate::work::{Points, Position, Work};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key(pub [u8; 32]);

impl Key {
    /// Of the question which version of a program a job will use.
    pub fn of_probe(job: JobId, program: &str) -> Self {
        Self(Sha256::digest(format!("probe {job} {program}")).into())
    }

    /// Of the same calculation, repeated on another node for the `number`th time.
    pub fn of_repeat(self, number: u8) -> Self {
        Self(Sha256::digest([b"repeat", &[number][..], &self.0].concat()).into())
    }
}

impl Work {
    /// The key of each result, with this version of the program.
    pub fn keys(&self, version: &str) -> Vec<Key> {
        match self {
            Self::Probe => Vec::new(),
            Self::Points(points) => points.keys(version),
            Self::Piece(piece) => {
                vec![Key(Sha256::digest(serde_json::to_vec(&("piece", version, piece)).expect("plain data")).into())]
            }
        }
    }
}

impl Points {
    /// For each frame, the hash of everything that its result depends on. Stored energies are found by it, so the
    /// hashed bytes must never change.
    pub fn keys(&self, version: &str) -> Vec<Key> {
        fn add(hash: &mut Sha256, positions: &[Position]) {
            // Adding zero turns −0 into 0.
            positions.iter().flatten().for_each(|x| hash.update((x + 0.0).to_le_bytes()));
        }
        let (level, molecule) = (&self.level, &self.molecule);
        let settings = (level.program.name(), version, &level.method, &level.basis, level.grid, &level.rem);
        let system = (&molecule.elements, &molecule.ghosts, molecule.charge, molecule.multiplicity);
        let question =
            serde_json::to_vec(&(settings, system, self.gradient.then_some(self.fixed))).expect("plain data");
        let mut shared = Sha256::new_with_prefix(question);
        if let Some(cell) = &level.cell {
            shared.update("cell");
            add(&mut shared, cell);
        }
        if !level.pairs.is_empty() {
            shared.update(serde_json::to_vec(&(&level.pairs, level.mixing, level.gas_atoms)).expect("plain data"));
        }
        if let Some(charges) = &level.sheet_charges {
            shared.update(serde_json::to_vec(charges).expect("plain data"));
        }
        if level.gas_multiplicity.is_some() {
            shared.update(serde_json::to_vec(&(level.gas_atoms, level.gas_multiplicity)).expect("plain data"));
        }
        if level.guesses_bonds() {
            add(&mut shared, &molecule.positions);
        }
        add(&mut shared, &molecule.positions[..self.fixed]);
        let key = |frame: &Vec<Position>| {
            let mut hash = shared.clone();
            add(&mut hash, frame);
            Key(hash.finalize().into())
        };
        self.frames.iter().map(key).collect()
    }
}
