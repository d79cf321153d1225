//! Molecules that lie one above the other rest on the same patch of sheet.
//!
//! Each molecule has a [`crate::dynamics::Recoil`] of its own. Two such patches would take up much of a push from one molecule to
//! the other, although the sheet is not between the two. So in a stack all borrow the patch of one of them, and the push cancels on it.

use super::Crowd;
use crate::lanes::LANES;

/// In Å: two centres are in a stack if they are nearer than this along the sheet.
const BESIDE: f64 = 3.0;

/// A molecule's gas, and its index there.
type Who = (usize, usize);

pub(super) struct Borrowing {
    borrower: Who,
    lender: Who,
}

impl Crowd<'_> {
    /// From the neighbours.
    pub(super) fn find_stacks(&mut self) {
        let mut all = std::mem::take(&mut self.borrowings);
        all.clear();
        let center = |(gas, index): Who| self.flocks[gas].chunks[index / LANES].center.get(index % LANES);
        let is_stacked = |[one, other]: &[Who; 2]| {
            let offset = center(*one) - center(*other);
            // Side by side they would be in each other's walls.
            offset.z.abs() > 1.0 && self.company.patch.shortest(&offset).xy().norm_squared() < BESIDE * BESIDE
        };
        for pair in self.neighbours.iter().flat_map(|own| own.pairs()).filter(is_stacked) {
            let [first, second] =
                pair.map(|who| all.iter().find(|own| own.borrower == who).map_or(who, |own| own.lender));
            if first != second {
                all.iter_mut().filter(|own| own.lender == second).for_each(|own| own.lender = first);
                all.push(Borrowing { borrower: second, lender: first });
            }
        }
        self.borrowings = all;
    }

    /// After a kick over this time, passes on what it gave to the patches that are not in use.
    #[inline(always)]
    pub(super) fn pass_on_kicks(&mut self, time: f64) {
        for &Borrowing { borrower: (gas, index), lender } in &self.borrowings {
            let chunk = &mut self.flocks[gas].chunks[index / LANES];
            let impulse = chunk.felt.shift.z.0[index % LANES] * time as f32;
            chunk.bodies.patch.0[index % LANES] -= impulse;
            self.flocks[lender.0].chunks[lender.1 / LANES].bodies.patch.0[lender.1 % LANES] += impulse;
        }
    }

    /// Before a drift over this time, makes up for the patches that it will wrongly take.
    #[inline(always)]
    pub(crate) fn follow_borrowed_patches(&mut self, time: f64) {
        for &Borrowing { borrower: (gas, index), lender } in &self.borrowings {
            let borrowed = self.flocks[lender.0].chunks[lender.1 / LANES].bodies.patch_velocity(lender.1 % LANES);
            let bodies = &mut self.flocks[gas].chunks[index / LANES].bodies;
            bodies.poses.center.z.0[index % LANES] += ((bodies.patch_velocity(index % LANES) - borrowed) * time) as f32;
        }
    }
}
