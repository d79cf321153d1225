//! The `[corrections]` table.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What `friction_per_ps` holds unless a job gives it.
pub(super) const UNSET_FRICTION: f64 = 1.0;

/// What turns the paper's permeance into the membrane's, at no further high-level cost. The five factors are on by
/// default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(from = "Written", into = "Written", deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Corrections {
    /// The transmission coefficient over `distance`, for comparison. It is off by default.
    pub recrossing: bool,
    pub quantum: bool,
    /// From the plane, in Å, for a complete passage. By default half the radius.
    pub distance: Option<f64>,
    /// From the cluster to the endless sheet.
    pub sheet: bool,
    /// From the frozen pore to the vibrating one.
    pub flexibility: bool,
    /// From crossings of the plane to passages from gas to gas.
    pub passage: bool,
    /// From the dilute gas to the feed's pressure and composition. It needs the passage factor.
    pub loading: bool,
    /// A Langevin friction for the passage; 0 is allowed. Without it the sheet's own motion sets the friction.
    pub friction_per_ps: f64,
    #[serde(skip)]
    pub(super) is_friction_set: bool,
}

impl Corrections {
    /// `None` if the sheet is to set it. A friction of 1 is given only through [`Self::set_friction`], or in writing.
    pub fn friction(&self) -> Option<f64> {
        (self.is_friction_set || self.friction_per_ps != UNSET_FRICTION).then_some(self.friction_per_ps)
    }

    pub fn set_friction(&mut self, per_ps: Option<f64>) {
        (self.friction_per_ps, self.is_friction_set) =
            (per_ps.unwrap_or(UNSET_FRICTION), per_ps == Some(UNSET_FRICTION));
    }
}

impl Default for Corrections {
    fn default() -> Self {
        Written::default().into()
    }
}

/// As it is sent. An earlier coordinator refuses the later keys, so they are sent only when they are changed.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Written {
    recrossing: bool,
    quantum: bool,
    distance: Option<f64>,
    #[serde(skip_serializing_if = "is_on")]
    sheet: bool,
    #[serde(skip_serializing_if = "is_on")]
    flexibility: bool,
    #[serde(skip_serializing_if = "is_on")]
    passage: bool,
    #[serde(skip_serializing_if = "is_on")]
    loading: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    friction_per_ps: Option<f64>,
}

fn is_on(factor: &bool) -> bool {
    *factor
}

impl Default for Written {
    fn default() -> Self {
        let [quantum, sheet, flexibility, passage, loading] = [true; 5];
        Self { recrossing: false, quantum, distance: None, sheet, flexibility, passage, loading, friction_per_ps: None }
    }
}

impl From<Written> for Corrections {
    fn from(written: Written) -> Self {
        let Written { recrossing, quantum, distance, sheet, flexibility, passage, loading, .. } = written;
        let (friction_per_ps, is_friction_set) = Default::default();
        let mut this = Self {
            recrossing,
            quantum,
            distance,
            sheet,
            flexibility,
            passage,
            loading,
            friction_per_ps,
            is_friction_set,
        };
        this.set_friction(written.friction_per_ps);
        this
    }
}

impl From<Corrections> for Written {
    fn from(own: Corrections) -> Self {
        let Corrections { recrossing, quantum, distance, sheet, flexibility, passage, loading, .. } = own;
        Self { recrossing, quantum, distance, sheet, flexibility, passage, loading, friction_per_ps: own.friction() }
    }
}

#[test]
fn a_friction_is_sent_exactly_if_it_was_given() {
    for (text, friction) in
        [("{}", None), (r#"{"friction_per_ps": 1}"#, Some(1.0)), (r#"{"friction_per_ps": 0}"#, Some(0.0))]
    {
        let read: Corrections = serde_json::from_str(text).unwrap();
        assert_eq!(
            (read.friction(), serde_json::to_value(&read).unwrap()["friction_per_ps"].as_f64()),
            (friction, friction)
        );
    }
    assert_eq!(Corrections { friction_per_ps: 3.0, ..Corrections::default() }.friction(), Some(3.0));
}
