//! Molecular dynamics at the high level: independent trajectories at each temperature, piece by piece.

use ridge_api::job::Level;
use ridge_api::work::{Molecule, Piece, Work};
use ridge_core::Fitted;
use ridge_core::dynamics::{Conditions, Trajectory};
use ridge_core::geometry::Domain;
use ridge_core::sampling::{Cloud, Ladder, derive_seed};
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage};
use crate::plan::{Abilities, Case, Expense, Md, Plan};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dynamics {
    /// For each temperature.
    runs: Vec<(Conditions, Vec<Trajectory>)>,
    /// For each trajectory, without the equilibration.
    steps: u64,
    steps_left: u64,
    equilibration_left: u64,
}

/// Seconds to an hour of work. It does not follow measured timings, because the noise is seeded by the piece.
fn piece_steps(level: &Level) -> u64 {
    match Abilities::of(level).expense {
        Expense::PairPotential => 200_000,
        Expense::ForceField => 10_000,
        Expense::TightBinding | Expense::Unknown => 200,
        Expense::FirstPrinciples => 10,
    }
}

impl Dynamics {
    /// Each trajectory starts from the equilibrium on the fitted surface.
    fn new(fitted: &Fitted, md: &Md, conditions: Vec<Conditions>, seed: u64) -> Self {
        let (system, (equilibration_left, steps)) = (fitted.system(), md.steps(conditions[0].step));
        let run = |conditions: Conditions| {
            let seed = derive_seed(seed, conditions.temperature.to_bits());
            let cloud = Cloud::new(
                system,
                Domain::Sphere,
                fitted.fast(),
                &Ladder::new(&[conditions.temperature], 0.0),
                1 << 14,
                seed,
            );
            let pore = || system.pore.iter().map(|atom| atom.position).collect();
            let starts = cloud.draw(md.trajectories, seed).into_iter().zip(0..);
            let trajectories = starts
                .map(|(draw, index)| Trajectory::new(&conditions, pore(), draw.pose, derive_seed(seed, index)))
                .collect();
            (conditions, trajectories)
        };
        Self { runs: conditions.into_iter().map(run).collect(), steps, steps_left: steps, equilibration_left }
    }

    fn next_steps(&self, level: &Level) -> u64 {
        piece_steps(level).min(if self.equilibration_left > 0 { self.equilibration_left } else { self.steps_left })
    }

    /// A temperature stops as soon as one of its trajectories blows up.
    fn is_sound(trajectories: &[Trajectory]) -> bool {
        trajectories.iter().all(|trajectory| trajectory.counts().is_some())
    }

    fn pieces(&self, level: &Level, molecule: &Molecule) -> Vec<Piece> {
        let steps = self.next_steps(level);
        let open = self.runs.iter().filter(|run| steps > 0 && Self::is_sound(&run.1));
        let piece = |conditions: &Conditions, start: &Trajectory| Piece {
            level: level.clone(),
            molecule: molecule.clone(),
            conditions: serde_json::to_value(conditions).expect("plain data"),
            start: serde_json::to_value(start).expect("plain data"),
            steps,
        };
        open.flat_map(|(conditions, trajectories)| trajectories.iter().map(|start| piece(conditions, start))).collect()
    }

    /// Takes the end of each piece, and returns the number of gradients that they took.
    fn advance(&mut self, level: &Level, answers: &[Answer]) -> u64 {
        let (steps, equilibrating) = (self.next_steps(level), self.equilibration_left > 0);
        let open = self.runs.iter_mut().filter(|run| Self::is_sound(&run.1)).flat_map(|run| &mut run.1);
        for (trajectory, answer) in open.zip(answers) {
            // Numbers that are not finite arrive as nulls.
            match if let Answer::Piece(end) = answer { serde_json::from_value(end.clone()).ok() } else { None } {
                Some(end) => *trajectory = end,
                None => trajectory.abandon(),
            }
            if equilibrating {
                trajectory.restart_counts();
            }
        }
        *if equilibrating { &mut self.equilibration_left } else { &mut self.steps_left } -= steps;
        (steps + 1) * answers.len() as u64
    }

    /// Notes the counts, once the trajectories have ended.
    pub(super) fn conclude(&self, known: &mut Known) -> Status {
        if self.steps_left > 0 && self.runs.iter().any(|run| Self::is_sound(&run.1)) {
            return Status::Waiting;
        }
        known.extras.md = self.runs.iter().map(|run| run.1.iter().map(Trajectory::counts).collect()).collect();
        Status::Done
    }
}

impl StudyStage for Dynamics {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let wanted = &context.case.extras;
        let Some(md) = &wanted.md else { return Ok(None) };
        let Some(fitted) = context.fitted() else { return Ok(None) };
        context.known.extras.distance = Some(wanted.distance(fitted.system()));
        let conditions = |&temperature: &f64| wanted.conditions(fitted.system(), temperature, md.flexible);
        let Some(conditions) = context.case.settings.temperatures.iter().map(conditions).collect() else {
            let text = "the pore has no capping hydrogens to hold it, so there is no MD; use a frozen pore";
            context.known.warn(text.into());
            return Ok(None);
        };
        Ok(Some(Self::new(&fitted, md, conditions, context.seed())))
    }

    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        self.pieces(&known.complex.with_gas(&case.high), &known.complex.molecule())
            .into_iter()
            .map(Box::new)
            .map(Work::Piece)
            .collect()
    }

    fn take(&mut self, context: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        context.known.extras.md_points += self.advance(&context.case.high, answers);
        Ok(self.conclude(context.known))
    }

    fn activity(&self, _: &Known) -> String {
        format!("molecular dynamics, {} %", 100 - 100 * self.steps_left / self.steps)
    }

    /// Its name has the share.
    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        None
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let Some(md) = &plan.extras.md else { return Vec::new() };
        let pore = plan.pore.in_own_frame().atoms;
        let steps = plan.gases.iter().map(|gas| md.steps(plan.extras.step(&gas.fragment.atoms, &pore, md.flexible)));
        let each = steps.map(|(equilibration, counted)| (equilibration + counted) as usize).sum::<usize>();
        vec![Need::new(plan, "MD", &plan.high, each * md.trajectories * plan.settings.temperatures.len())]
    }
}
