//! A study's requests under the keys of their results, and what is stored for them.

use std::collections::{BTreeSet, HashMap};

use ridge_api::Key;
use ridge_api::work::Work;
use ridge_store::{Delivery, DueStudy, Store, Stored, StoredPiece};
use ridge_study::{Answer, Plan, Study};

/// The further keys of a point that the others have contradicted.
pub(crate) struct Companions {
    pub repeat: Key,
    /// Where its first energy is kept, once the repeat has replaced it.
    pub overruled: Key,
}

impl Companions {
    pub(crate) fn of(key: Key) -> Self {
        Self { repeat: key.of_repeat(1), overruled: key.of_repeat(0) }
    }
}

/// Some work, and the key of each of its results.
pub(super) struct Request {
    pub program: String,
    pub version: String,
    pub work: Work,
    pub keys: Vec<Key>,
    /// For each of those results, or for none, the key of one that will do in its place.
    pub stand_ins: Vec<Key>,
    /// If there are any, it checks these nodes' result, and must run on another.
    pub checked_nodes: Vec<String>,
    /// If it repeats contradicted points: for each, its own key and then any stand-in's.
    pub originals: Vec<Vec<Key>>,
    /// The nodes that calculated those points, if another can repeat them.
    pub avoided_nodes: Vec<String>,
}

impl Request {
    pub(super) fn new(program: String, version: String, work: Work) -> Self {
        let (stand_ins, checked_nodes, originals, avoided_nodes) = Default::default();
        Self { keys: work.keys(&version), program, version, work, stand_ins, checked_nodes, originals, avoided_nodes }
    }

    /// For the same calculations a second time.
    fn repeated(self) -> Self {
        let keys = self.keys.iter().map(|&key| Companions::of(key).repeat).collect();
        let originals = (0..self.keys.len()).map(|index| self.keys_of(index).collect()).collect();
        Self { keys, originals, stand_ins: Vec::new(), ..self }
    }

    /// The key of one result, and that of its stand-in.
    pub(super) fn keys_of(&self, index: usize) -> impl Iterator<Item = Key> {
        [self.keys[index]].into_iter().chain(self.stand_ins.get(index).copied())
    }
}

/// The study's requests or, until the job has a version of each program, probes for them.
pub(super) fn of_study(due: &DueStudy, plan: &Plan, study: &Study) -> Vec<Request> {
    let probe = |program: String| Request {
        keys: vec![Key::of_probe(due.job, &program)],
        ..Request::new(program, String::new(), Work::Probe)
    };
    let probes: Vec<Request> =
        plan.programs().into_iter().filter(|program| !due.versions.contains_key(program)).map(probe).collect();
    if !probes.is_empty() {
        return probes;
    }
    let stand_ins = study.stand_ins(plan);
    let request = |(index, work): (usize, Work)| {
        let (program, is_repeat) = (work.level()?.offer(), work.level()?.fresh);
        let version = due.versions[&program].clone();
        let stand_ins = stand_ins.get(index).map(|other| other.keys(&version)).unwrap_or_default();
        let request = Request { stand_ins, ..Request::new(program, version, work) };
        Some(if is_repeat { request.repeated() } else { request })
    };
    study.requests(plan).into_iter().enumerate().filter_map(request).collect()
}

/// What has been paid for of some requests.
#[derive(Default)]
pub(super) struct Results {
    pub energies: HashMap<Key, Stored>,
    pieces: HashMap<Key, StoredPiece>,
}

impl Results {
    pub(super) async fn load(store: &Store, requests: &[Request]) -> ridge_store::Result<Self> {
        let (mut energies, mut pieces) = (Vec::new(), Vec::new());
        for request in requests {
            match request.work {
                Work::Probe => {}
                Work::Points(_) => energies.extend(request.keys.iter().chain(&request.stand_ins)),
                Work::Piece(_) => pieces.extend(&request.keys),
            }
        }
        Ok(Self { energies: store.energies(&energies).await?, pieces: store.stored_pieces(&pieces).await? })
    }

    /// What is stored under a result's own key, or else under its stand-in's.
    pub(super) fn energy(&self, request: &Request, index: usize) -> Option<&Stored> {
        request.keys_of(index).find_map(|key| self.energies.get(&key))
    }

    /// Where a result came from, if it is there.
    pub(super) fn delivery(&self, request: &Request, index: usize) -> Option<Delivery> {
        let piece = || Some(self.pieces.get(&request.keys[index])?.delivery);
        self.energy(request, index).map(|stored| stored.delivery).or_else(piece)
    }

    /// Each once, if every result is there.
    pub(super) fn all_deliveries(&self, requests: &[Request]) -> Option<Vec<Delivery>> {
        let each =
            requests.iter().flat_map(|request| (0..request.keys.len()).map(|index| self.delivery(request, index)));
        each.collect::<Option<BTreeSet<_>>>().map(Vec::from_iter)
    }

    /// Once every result is there.
    pub(super) fn answer(&self, request: &Request) -> Answer {
        match request.work {
            Work::Piece(_) => Answer::Piece(self.pieces[&request.keys[0]].state.clone()),
            _ => Answer::Energies(
                (0..request.keys.len()).map(|index| self.energy(request, index)?.energy.clone()).collect(),
            ),
        }
    }
}
