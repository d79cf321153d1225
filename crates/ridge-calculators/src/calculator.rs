//! What every adapter does, and the checks on all of their answers.

use ridge_api::job::Level;
use ridge_api::work::{Energy, Failure, FailureClass, Molecule, Position, Transcript};

#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub level: &'a Level,
    pub molecule: &'a Molecule,
    pub positions: &'a [Position],
    pub gradient: bool,
    /// 0 at first; each higher value asks for a more patient way to the same SCF solution.
    pub effort: u8,
}

pub(crate) trait Calculator {
    /// The energy in eV and the gradient on all atoms in eV/Å. Programs that have an input and an output append them to
    /// `transcript`, whether or not they succeed.
    fn calculate(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure>;

    /// The highest [`Question::effort`] that changes anything.
    fn most_effort(&self) -> u8 {
        0
    }
}

pub(crate) fn crash(message: impl ToString) -> Failure {
    Failure::new(FailureClass::Crash, message.to_string())
}

/// Why [`converge`] has no answer.
pub(crate) enum Fault {
    NotFinite,
    Other(Failure),
}

impl Fault {
    pub(crate) fn into_failure(self, transcript: &Transcript) -> Failure {
        let failure = match self {
            Self::NotFinite => crash("the energy or its gradient is not finite"),
            Self::Other(failure) => failure,
        };
        failure.with_output(&transcript.output)
    }
}

/// Tries harder until the SCF converges; `None` if it never does. An energy below `floor` is a failure.
pub(crate) fn converge(
    calculator: &mut dyn Calculator,
    question: Question,
    floor: Option<f64>,
    transcript: &mut Transcript,
) -> Result<Option<Energy>, Fault> {
    for effort in 0..=calculator.most_effort() {
        if effort > 0 && !transcript.output.is_empty() {
            let note =
                format!("\n==== Ridge: the SCF did not converge; attempt {} with stronger settings ====\n", effort + 1);
            transcript.input.push_str(&note);
            transcript.output.push_str(&note);
        }
        match calculator.calculate(Question { effort, ..question }, transcript) {
            Ok(energy) => return plausible(energy, question, floor).map(Some),
            Err(failure) if failure.class == FailureClass::ScfNotConverged => {}
            Err(failure) => return Err(Fault::Other(failure)),
        }
    }
    Ok(None)
}

fn plausible(mut energy: Energy, question: Question, floor: Option<f64>) -> Result<Energy, Fault> {
    if !question.gradient {
        energy.gradient.clear();
    }
    if !energy.gradient.iter().chain([&energy.value]).all(|x| x.is_finite()) {
        return Err(Fault::NotFinite);
    }
    if ![0, 3 * question.positions.len()].contains(&energy.gradient.len()) {
        return Err(Fault::Other(crash("the gradient is not one vector for each atom")));
    }
    if floor.is_some_and(|floor| energy.value < floor) {
        return Err(Fault::Other(crash(format!(
            "the energy of {} eV binds the gas by over 10 eV, which cannot be right",
            energy.value
        ))));
    }
    Ok(energy)
}
