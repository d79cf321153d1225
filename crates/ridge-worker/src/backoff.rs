//! Waiting between tries.

use std::time::Duration;

const FIRST: f64 = 0.1;
const LONGEST: f64 = 5.0;

/// Doubles its pause each time, with jitter so that a thousand workers do not return at once.
#[derive(Default)]
pub(crate) struct Backoff {
    tries: i32,
}

impl Backoff {
    pub(crate) fn is_first(&self) -> bool {
        self.tries == 0
    }

    pub(crate) fn next_pause(&mut self) -> Duration {
        let pause = (FIRST * 2f64.powi(self.tries)).min(LONGEST);
        self.tries = (self.tries + 1).min(30);
        Duration::from_secs_f64(pause * (0.5 + 0.5 * rand::random::<f64>()))
    }
}
