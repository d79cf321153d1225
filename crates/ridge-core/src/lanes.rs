//! Runs a loop with the widest vector instructions that the processor has.

/// `work` must be marked `#[inline(always)]`. It is taken as `FnOnce` because any other closure is called through a shim,
/// which is compiled without those instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
