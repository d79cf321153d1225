//! Ends numerics whose result is no longer wanted.
//!
//! The long loops look at a flag of their thread, and unwind once it is raised. So no function has to pass a token on, or
//! to return a result that it may not have.

use std::cell::OnceCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static FLAG: OnceCell<Stop> = const { OnceCell::new() };
}

/// What a stopped thread unwinds with. Unlike a panic it prints nothing.
struct Stopped;

#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// For the rest of its life, the calling thread obeys this flag.
    pub fn govern_thread(&self) {
        FLAG.with(|flag| drop(flag.set(self.clone())));
    }

    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

pub(crate) fn checkpoint() {
    if FLAG.with(|flag| flag.get().is_some_and(|stop| stop.0.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Stopped));
    }
}

#[test]
fn a_raised_flag_ends_the_work_of_its_own_threads() {
    use rayon::prelude::*;

    let stop = Stop::default();
    let own = stop.clone();
    let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| own.govern_thread()).build().unwrap();
    let work = || std::panic::catch_unwind(|| (0..100).into_par_iter().inspect(|_| checkpoint()).sum::<u32>()).ok();
    assert_eq!(pool.install(work), Some(4950));
    stop.raise();
    assert_eq!((pool.install(work), work()), (None, Some(4950)));
}
