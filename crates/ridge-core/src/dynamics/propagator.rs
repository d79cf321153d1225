//! The one step of Langevin dynamics that every trajectory and walk takes.

/// A system of coordinates and momenta, with the forces at its present place.
pub(crate) trait Moving {
    /// Why it may have no forces.
    type Failure;

    /// p ← p + F t.
    fn kick(&mut self, time: f64);

    /// q ← q + p t / m.
    fn drift(&mut self, time: f64);

    /// Friction and noise over one step.
    fn stir(&mut self);

    /// Finds the forces at the present place.
    fn update_forces(&mut self) -> Result<(), Self::Failure>;

    /// Whether this step has a [`Self::stir`].
    fn is_stirred(&self) -> bool {
        true
    }
}

/// The BAOAB splitting (Leimkuhler and Matthews, Appl. Math. Res. Express 2013, 34). Without a stir it is velocity
/// Verlet. The forces must be those of the present place, and are so again afterwards.
#[inline(always)]
pub(crate) fn step<M: Moving>(system: &mut M, time: f64) -> Result<(), M::Failure> {
    system.kick(time / 2.0);
    if system.is_stirred() {
        system.drift(time / 2.0);
        system.stir();
        system.drift(time / 2.0);
    } else {
        system.drift(time);
    }
    system.update_forces()?;
    system.kick(time / 2.0);
    Ok(())
}
