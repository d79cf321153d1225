//! Runs a piece of a trajectory with any calculator.

use ridge_api::job::Program;
use ridge_api::work::{Failure, FailureClass, Outcome, Piece, Position, Transcript};
use ridge_core::dynamics::{Conditions, Trajectory};
use ridge_structure::Vector;

use crate::calculator::{Calculator, Fault, Question, converge, crash};

pub(crate) fn run(calculator: &mut dyn Calculator, piece: &Piece) -> Result<Outcome, Failure> {
    let conditions: Conditions = serde_json::from_value(piece.conditions.clone()).map_err(crash)?;
    let mut trajectory: Trajectory = serde_json::from_value(piece.start.clone()).map_err(crash)?;
    trajectory.advance(&conditions, piece.steps, |positions| {
        let positions: Vec<Position> = positions.iter().map(|&position| position.into()).collect();
        let question = Question {
            level: &piece.level,
            molecule: &piece.molecule,
            positions: &positions,
            gradient: true,
            effort: 0,
        };
        let mut transcript = Transcript::default();
        match converge(calculator, question, None, &mut transcript) {
            Ok(Some(energy)) if !energy.gradient.is_empty() => {
                Ok(Some(energy.gradient.chunks(3).map(Vector::from_row_slice).collect()))
            }
            Err(Fault::Other(failure))
                if (failure.class, piece.level.program) != (FailureClass::Fatal, Program::Xtb) =>
            {
                Err(failure.with_output(&transcript.output))
            }
            // The same steps would fail again, and it is the comparison that is lost, not the job.
            _ => Ok(None),
        }
    })?;
    Ok(Outcome::Flown(serde_json::to_value(trajectory).map_err(crash)?))
}
