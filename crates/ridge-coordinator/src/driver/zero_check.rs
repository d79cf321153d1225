//! Checks the isolated pore and gas on a second node, if there is one. An error in either shifts every point of every
//! job that shares it, and looks like a precise result.
//!
//! It runs before each round of high-level results is taken in, as a second node may join only after the first has begun.
//!
//! Where two nodes differ, a third decides. Without a third, each calculates the pore with the gas far away, whose energy
//! must be the sum of the two. The loser's energy is evicted, and its node goes into quarantine.

use ridge_api::Key;
use ridge_api::status::JobError;
use ridge_api::work::{Points, Work};
use ridge_store::{Delivery, DueStudy, Store};
use ridge_study::{SAME_ENERGY, ZeroOfEnergy};

use super::Error;
use super::batching::Batch;
use super::requests::Request;

const PARTS: [&str; 2] = ["pore", "gas"];
/// Of one calculation: far more than a dispute takes.
const MOST_REPEATS: u8 = 8;

pub(super) enum Finding {
    /// It agrees with another node's, or no other can be asked.
    Stands,
    Awaits(Vec<Request>),
    /// An energy has been evicted, so the step must begin again.
    Overruled,
}

/// One node's energy.
#[derive(Clone)]
struct Vote {
    energy: f64,
    delivery: Delivery,
    node: String,
}

/// A fragment's first energy and its repeat, which differ.
struct Dispute<'a> {
    part: &'static str,
    points: &'a Points,
    votes: [Vote; 2],
}

enum Poll {
    Cast(Vote),
    Asked(Box<Request>),
    NobodyToAsk,
}

pub(super) struct Check<'a> {
    pub store: &'a Store,
    pub study: &'a DueStudy,
    pub tags: &'a [String],
}

impl Check<'_> {
    pub(super) async fn run(&self, zero: &ZeroOfEnergy) -> Result<Finding, Error> {
        let (mut asked, mut disputes, mut undisputed) = (Vec::new(), Vec::new(), None);
        for (part, points) in PARTS.into_iter().zip(&zero.fragments) {
            let Some(first) = self.vote(self.request(points).keys[0]).await? else { continue };
            match self.repeat(points, &[&first]).await? {
                Poll::Asked(request) => asked.push(*request),
                Poll::Cast(second) if !agree(first.energy, second.energy) => {
                    disputes.push(Dispute { part, points, votes: [first, second] });
                }
                Poll::Cast(_) | Poll::NobodyToAsk => undisputed = Some(first.energy),
            }
        }
        match disputes.first() {
            _ if !asked.is_empty() => Ok(Finding::Awaits(asked)),
            Some(dispute) => self.settle(dispute, &zero.far_apart, undisputed).await,
            None => Ok(Finding::Stands),
        }
    }

    /// `other` is the energy of the other fragment, unless that is in doubt too.
    async fn settle(&self, dispute: &Dispute<'_>, far_apart: &Points, other: Option<f64>) -> Result<Finding, Error> {
        let [first, second] = &dispute.votes;
        let mut arbiters = Vec::new();
        match (self.repeat(dispute.points, &[first, second]).await?, other) {
            (Poll::Cast(third), _) => arbiters.push(third.energy),
            (Poll::Asked(request), _) => return Ok(Finding::Awaits(vec![*request])),
            (Poll::NobodyToAsk, None) => {}
            // Each node that is still there has its say, as one with a wrong basis set agrees with itself.
            (Poll::NobodyToAsk, Some(other)) => {
                for rival in [first, second] {
                    match self.repeat(far_apart, &[rival]).await? {
                        Poll::Cast(far) => arbiters.push(far.energy - other),
                        Poll::Asked(request) => return Ok(Finding::Awaits(vec![*request])),
                        Poll::NobodyToAsk => {}
                    }
                }
            }
        }
        let (part, level) = (dispute.part, &dispute.points.level);
        let millivolts = 1000.0 * (first.energy - second.energy).abs();
        let difference = format!(
            "the nodes {} and {} differ by {millivolts:.0} meV in the isolated {part} at {level}",
            first.node, second.node
        );
        let Some(loser) = loser(&dispute.votes, &arbiters) else {
            let message = format!(
                "{difference}, and nothing shows which is right; compare their programs, remove the wrong one's energies with \
                 `ridge energies evict --worker NODE`, then run `ridge retry`"
            );
            return Err(Error::Study(JobError { message, class: None, output: None }));
        };
        let node = &loser.node;
        let notice = format!(
            "{difference}. Further calculations showed {node} to be wrong, so its value was removed; its other energies may be \
             wrong too, and `ridge energies evict --worker {node}` lists them"
        );
        let warning = format!("this result is suspect, and the job should be submitted again: {notice}");
        tracing::warn!(node, notice, "an energy is overruled");
        self.store.overrule(loser.delivery, node, &warning, self.study.job, &notice).await?;
        Ok(Finding::Overruled)
    }

    fn request(&self, points: &Points) -> Request {
        let program = points.level.offer();
        let version = self.study.versions[&program].clone();
        Request::new(program, version, Work::Points(Box::new(points.clone())))
    }

    /// `None` too if it did not converge, or if its origin is unknown.
    async fn vote(&self, key: Key) -> ridge_store::Result<Option<Vote>> {
        let Some(stored) = self.store.energies(&[key]).await?.remove(&key) else { return Ok(None) };
        let node = self.store.nodes_of(&[stored.delivery]).await?.pop();
        Ok(stored.energy.zip(node).map(|(energy, node)| Vote { energy: energy.value, delivery: stored.delivery, node }))
    }

    /// A repeat of a calculation on none of the nodes of the `earlier` votes.
    async fn repeat(&self, points: &Points, earlier: &[&Vote]) -> ridge_store::Result<Poll> {
        let mut request = self.request(points);
        let keys: Vec<Key> = (1..=MOST_REPEATS).map(|number| request.keys[0].of_repeat(number)).collect();
        let stored = self.store.energies(&keys).await?;
        for &key in keys.iter().filter(|key| stored.contains_key(key)) {
            if let Some(vote) = self.vote(key).await?.filter(|vote| earlier.iter().all(|own| own.node != vote.node)) {
                return Ok(Poll::Cast(vote));
            }
        }
        let Some(&free) = keys.iter().find(|key| !stored.contains_key(key)) else { return Ok(Poll::NobodyToAsk) };
        request.keys[0] = free;
        request.checked_nodes = earlier.iter().map(|vote| &vote.node).chain(&self.study.excused).cloned().collect();
        let seconds = super::timings::expected(&request.work, &self.store.timings().await?);
        let task = Batch { request: &request, indices: vec![0], seconds }.task();
        let has_other = self.store.has_other_node(&task, self.tags, &request.checked_nodes).await?;
        Ok(if has_other { Poll::Asked(Box::new(request)) } else { Poll::NobodyToAsk })
    }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_ENERGY
}

/// The one that all further energies contradict, if they agree with the other.
fn loser<'a>([first, second]: &'a [Vote; 2], arbiters: &[f64]) -> Option<&'a Vote> {
    let is_upheld = |vote: &Vote| arbiters.iter().all(|&energy| agree(vote.energy, energy));
    match (is_upheld(first), is_upheld(second)) {
        (true, false) => Some(second),
        (false, true) => Some(first),
        _ => None,
    }
}
