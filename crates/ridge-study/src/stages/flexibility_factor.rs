//! From the pore's force field to the flexibility factor.

use ridge_core::LogEstimate;
use ridge_core::corrections::{Contact, flexibility_factors};
use ridge_core::vibration::{ForceField, Unstable};

use super::context::Context;

/// Walks whose scatter is a larger part of the factor have missed the shapes that matter.
const LARGEST_ERROR: f64 = 0.5;

/// Records that the factor is wanted and cannot be had.
pub(super) fn fail(context: &mut Context, cause: &str, remedy: &str) {
    context
        .known
        .warn(format!("{cause}; there is no flexibility factor, and the permeance is the frozen pore's; {remedy}"));
}

/// What the walks give at one temperature.
enum Outcome {
    Found(LogEstimate),
    TooRare,
    FallsApart,
}

fn walk(field: &ForceField, contact: &Contact, temperatures: &[f64], seed: u64) -> Result<Vec<Outcome>, Unstable> {
    let judge = |factor: Option<LogEstimate>| match factor {
        Some(factor) if factor.is_finite() && contact.sampling_error(factor) <= LARGEST_ERROR => Outcome::Found(factor),
        Some(_) => Outcome::TooRare,
        None => Outcome::FallsApart,
    };
    Ok(flexibility_factors(field, contact, temperatures, seed)?.into_iter().map(judge).collect())
}

pub(super) fn conclude(field: &ForceField, context: &mut Context) -> Result<(), Unstable> {
    let Some(fitted) = context.fitted() else { return Ok(()) };
    let (temperatures, seed) = (&context.case.settings.temperatures, context.seed());
    let contact = Contact::new(&fitted, temperatures, seed);
    let mut outcomes = walk(field, &contact, temperatures, seed)?;
    let is_too_rare = |outcome: &Outcome| matches!(outcome, Outcome::TooRare);
    if !contact.is_simple() && outcomes.iter().any(is_too_rare) {
        let simpler = walk(field, &Contact::simple(&fitted, temperatures, seed), temperatures, seed)?;
        for (outcome, other) in outcomes.iter_mut().zip(simpler).filter(|(own, _)| is_too_rare(own)) {
            *outcome = other;
        }
    }
    for (index, (outcome, &temperature)) in outcomes.into_iter().zip(temperatures).enumerate() {
        match outcome {
            Outcome::Found(factor) => {
                context.known.factors()[index].flexibility = Some(factor);
                if factor.relative_error() > LARGEST_ERROR {
                    context.known.warn(format!(
                        "at {temperature} K the pore's motion matters so much that its factor, and so the permeance, is known only to within a factor of {:.1}",
                        factor.relative_error().exp()
                    ));
                }
            }
            Outcome::TooRare => context.known.warn(format!(
                "at {temperature} K the gas passes only in shapes of the pore too rare to sample, so there is no flexibility factor, and the permeance is far too low"
            )),
            Outcome::FallsApart => fail(context, &Unstable::FallsApart { temperature }.to_string(), "relax the structure"),
        }
    }
    Ok(())
}
