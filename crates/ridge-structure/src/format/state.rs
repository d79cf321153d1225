//! The charge and the spin of all of a file's atoms, from the places where ASE's calculators look.

use super::Reading;

/// Partial charges and moments are printed with few digits, so their sum is only nearly whole.
const NEARLY_WHOLE: f64 = 0.1;

/// What a file says of its charge and spin that gives no whole number.
#[derive(Clone, Debug, Default)]
pub struct Doubts {
    pub charge: Option<String>,
    pub multiplicity: Option<String>,
    /// Whether any atom has a magnetic moment, even if they all cancel.
    pub has_moments: bool,
}

/// As an extended XYZ file gives them.
pub(super) struct State {
    pub charge: Option<f64>,
    pub multiplicity: Option<f64>,
    pub spin: Option<f64>,
    /// The sum of the initial charges.
    pub charges: Option<Result<f64, String>>,
    /// The length of the initial moments' sum, unless all are zero.
    pub moments: Option<Result<f64, String>>,
}

fn whole(value: Result<f64, String>, what: &str) -> Result<f64, String> {
    let value = value.map_err(|cause| format!("{what} cannot be read ({cause})"))?;
    let is_whole = (value - value.round()).abs() <= NEARLY_WHOLE;
    is_whole.then_some(value.round()).ok_or_else(|| format!("{what} is {value:.2}, which is no whole number"))
}

impl Reading {
    /// Some programs mean the number of unpaired electrons by `spin`. Its parity then has the job refused.
    pub(super) fn with_state(mut self, state: State) -> Self {
        let stated = state.charge.map(|own| whole(Ok(own), "the file's charge"));
        match stated.or_else(|| state.charges.map(|sum| whole(sum, "the sum of the file's initial_charges"))) {
            Some(Ok(charge)) => self.charge = Some(charge as i32),
            doubtful => self.doubts.charge = doubtful.and_then(Result::err),
        }
        self.doubts.has_moments = state.moments.is_some();
        let stated = state.multiplicity.or(state.spin.filter(|&spin| spin != 0.0));
        let by_moments = |sum| whole(sum, "the sum of the file's initial_magmoms").map(|unpaired| unpaired + 1.0);
        match stated.map(|own| whole(Ok(own), "the file's multiplicity")).or_else(|| state.moments.map(by_moments)) {
            Some(Ok(multiplicity)) => self.multiplicity = Some(multiplicity as u32),
            doubtful => self.doubts.multiplicity = doubtful.and_then(Result::err),
        }
        self
    }
}
