//! Sends the repeat of a contradicted point to another node, and puts it in the first energy's place if that was wrong.

use ridge_api::Key;
use ridge_api::work::Work;
use ridge_store::internal::{Replacement, replace_energy};
use ridge_store::{Delivery, DueStudy, Result, Store};
use ridge_study::SAME_ENERGY;
use ridge_study::internal::Nodes;

use super::batching::Batch;
use super::requests::{Companions, Request, Results};

pub(super) struct Repeats<'a> {
    pub store: &'a Store,
    pub study: &'a DueStudy,
    pub tags: &'a [String],
}

impl Repeats<'_> {
    /// Says who is to take those of the requests that are repeats.
    pub(super) async fn address(&self, requests: &mut [Request]) -> Result<()> {
        for request in requests.iter_mut().filter(|request| !request.originals.is_empty()) {
            let first = self.first_nodes(&request.originals).await?;
            if !self.has_worker(request, &[]).await? {
                self.suit_earlier_workers(request).await?;
            }
            if self.has_worker(request, &first).await? {
                request.avoided_nodes = first;
            }
        }
        Ok(())
    }

    /// Workers of earlier releases cannot be asked for a fresh guess. Where only they are there, they repeat as they can.
    async fn suit_earlier_workers(&self, request: &mut Request) -> Result<()> {
        set_fresh(request, false);
        let has_earlier_worker = self.has_worker(request, &[]).await?;
        set_fresh(request, !has_earlier_worker);
        Ok(())
    }

    async fn has_worker(&self, request: &Request, barred: &[String]) -> Result<bool> {
        let seconds = super::timings::expected(&request.work, &self.store.timings().await?);
        self.store.has_other_node(&Batch { request, indices: vec![0], seconds }.task(), self.tags, barred).await
    }

    /// The nodes that calculated some results first, also if another study has replaced them since.
    async fn first_nodes(&self, originals: &[Vec<Key>]) -> Result<Vec<String>> {
        let mut deliveries: Vec<Delivery> = Vec::new();
        for own in originals {
            let keys = [&[Companions::of(own[0]).overruled], &own[..]].concat();
            let stored = self.store.energies(&keys).await?;
            deliveries.extend(keys.iter().find_map(|key| stored.get(key)).map(|stored| stored.delivery));
        }
        self.store.nodes_of(&deliveries).await
    }

    /// For each frame of some finished repeats, which are the parts of the same poses.
    pub(super) async fn nodes(&self, requests: &[Request], results: &Results) -> Result<Vec<Nodes>> {
        let mut nodes = Vec::new();
        for frame in 0..requests.first().map_or(0, |request| request.originals.len()) {
            let originals = Vec::from_iter(requests.iter().map(|request| request.originals[frame].clone()));
            let repeats = Vec::from_iter(requests.iter().filter_map(|request| results.delivery(request, frame)));
            let (first, second) = (self.first_nodes(&originals).await?, self.store.nodes_of(&repeats).await?);
            nodes.push(Nodes { first, second, is_from_file: false });
        }
        Ok(nodes)
    }

    /// Stores a repeat under its point's own key, so that no later job meets the wrong energy.
    pub(super) async fn replace(&self, originals: &[Key]) -> Result<()> {
        let Companions { repeat, overruled } = Companions::of(originals[0]);
        let job = self.study.job;
        let finding = format!("it may have used an energy that job {job} has shown to be wrong");
        let replacement = Replacement {
            originals,
            repeat,
            tolerance: SAME_ENERGY,
            overruled,
            warning: &format!("this result is suspect, and the job should be submitted again: {finding}"),
            notice: &format!(
                "submit this job again, unless a warning says that it has replaced a point itself: {finding}"
            ),
        };
        replace_energy(self.store, &replacement, job).await
    }
}

fn set_fresh(request: &mut Request, fresh: bool) {
    if let Work::Points(points) = &mut request.work {
        points.level.fresh = fresh;
    }
}
