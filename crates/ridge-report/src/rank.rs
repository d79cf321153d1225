//! Ranks among values and bounds. A bound may lie anywhere in its range, which leaves its rank open, and others' too.

use std::fmt;

use crate::claim::Claim;

/// 1 is the best.
#[derive(Clone, Copy)]
pub(crate) struct Rank {
    pub best: usize,
    pub worst: usize,
}

impl Rank {
    pub(crate) fn among<'a>(own: Claim, others: impl Iterator<Item = Claim<'a>> + Clone) -> Self {
        Self {
            best: 1 + others.clone().filter(|&other| is_ahead(other, own)).count(),
            worst: 1 + others.filter(|&other| may_be_ahead(other, own)).count(),
        }
    }

    pub(crate) fn settled(self) -> Option<usize> {
        (self.best == self.worst).then_some(self.best)
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.settled() {
            Some(rank) => write!(f, "{rank}"),
            None => write!(f, "{} to {}", self.best, self.worst),
        }
    }
}

pub(crate) fn is_ahead(one: Claim, other: Claim) -> bool {
    one.extent()[0] > other.extent()[1]
}

pub(crate) fn may_be_ahead(one: Claim, other: Claim) -> bool {
    one.extent()[1] > other.extent()[0]
}
