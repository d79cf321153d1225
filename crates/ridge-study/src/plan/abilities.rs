//! What each level can do. Plans and stages ask here, and never go by a program's name.

use ridge_api::job::{Level, Program};

/// What one calculation costs, from the cheapest kind to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Expense {
    PairPotential,
    ForceField,
    TightBinding,
    /// An ASE calculator, which may be anything from a force field to plane waves.
    Unknown,
    /// A self-consistent field in a basis set of the job's choice.
    FirstPrinciples,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Abilities {
    /// Whether it has forces between the sheet's own atoms, and so can relax the sheet and make it vibrate. Every
    /// level has forces on the gas. An ASE calculator that has none shows that only when it runs.
    pub has_bonds: bool,
    /// Whether it gets the sheet's cell in place of a cluster.
    pub is_periodic: bool,
    /// Whether it finds out for itself where a charge or an unpaired electron sits. An ASE calculator is tested for
    /// that when it meets one.
    pub knows_electrons: bool,
    pub expense: Expense,
}

impl Abilities {
    pub(crate) fn of(level: &Level) -> Self {
        let expense = match level.program {
            Program::Builtin => Expense::PairPotential,
            Program::Xtb if level.is_gfnff() => Expense::ForceField,
            Program::Xtb => Expense::TightBinding,
            Program::Ase => Expense::Unknown,
            Program::Qchem | Program::Pyscf => Expense::FirstPrinciples,
        };
        Self {
            has_bonds: expense > Expense::PairPotential,
            is_periodic: level.periodic,
            knows_electrons: expense > Expense::ForceField,
            expense,
        }
    }

    /// Whether a thousand calculations are known to be affordable, so that Ridge may ask for them unbidden.
    pub(crate) fn is_cheap(self) -> bool {
        self.expense <= Expense::TightBinding
    }

    pub(crate) fn moves_a_cluster(self) -> bool {
        self.has_bonds && !self.is_periodic
    }
}
