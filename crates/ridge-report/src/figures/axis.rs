//! An axis of a figure, with labels that keep clear of each other.

/// In pixels, of a digit in the widest usual font.
pub(super) const CHARACTER: f64 = 8.4;
pub(super) const LINE: f64 = 16.0;
const MOST_STEPS: f64 = 5.5;
/// The ranges, in decades, from which a logarithmic axis is marked at 1, 2 and 5, and from which only at powers of ten.
const SOME_DECADES: f64 = 0.75;
const MANY_DECADES: f64 = 2.2;

pub(super) struct Axis {
    pub label: String,
    logarithmic: bool,
    /// Of the values, or of their logarithms.
    range: [f64; 2],
    /// A vertical axis runs from the larger to the smaller.
    pub pixels: [f64; 2],
}

impl Axis {
    pub(super) fn new(label: &str, logarithmic: bool, values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Self {
        let values =
            values.map(|value| if logarithmic { value.log10() } else { value }).filter(|value| value.is_finite());
        let (low, high) = values
            .fold(None, |range, value| {
                range.map_or(Some((value, value)), |(a, b): (f64, f64)| Some((a.min(value), b.max(value))))
            })
            .unwrap_or((0.0, 1.0));
        let margin = if high - low > 1e-6 { (high - low) / 20.0 } else { 0.5 };
        Self { label: label.into(), logarithmic, range: [low - margin, high + margin], pixels }
    }

    /// With no label and no marks.
    pub(super) fn blank(pixels: [f64; 2]) -> Self {
        Self::new("", false, std::iter::empty(), pixels)
    }

    pub(super) fn pixel(&self, value: f64) -> f64 {
        let share = (if self.logarithmic { value.max(1e-300).log10() } else { value } - self.range[0])
            / (self.range[1] - self.range[0]);
        (10.0 * (self.pixels[0] + share.clamp(0.0, 1.0) * (self.pixels[1] - self.pixels[0]))).round() / 10.0
    }

    fn round_values(&self) -> Vec<f64> {
        let [low, high] = self.range;
        let power = |exponent: f64| 10f64.powf(exponent);
        match high - low {
            _ if !self.logarithmic => multiples(low, high, 0.0),
            ..SOME_DECADES => multiples(power(low), power(high), 0.0),
            ..MANY_DECADES => (low.floor() as i32..=high.floor() as i32)
                .flat_map(|exponent| [1.0, 2.0, 5.0].map(|factor| factor * power(exponent.into())))
                .filter(|value| (low..=high).contains(&value.log10()))
                .collect(),
            _ => multiples(low, high, 1.0).into_iter().map(power).collect(),
        }
    }

    /// The pixel and the text of each mark. Where they would touch, only every second or third is kept.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        if self.label.is_empty() {
            return Vec::new();
        }
        let all: Vec<(f64, String)> =
            self.round_values().into_iter().map(|value| (self.pixel(value), text_of(value))).collect();
        let is_vertical = self.pixels[0] > self.pixels[1];
        let room = |text: &str| if is_vertical { LINE } else { CHARACTER * (text.len() + 1) as f64 };
        let are_clear =
            |pair: &[(f64, String)]| (pair[0].0 - pair[1].0).abs() >= (room(&pair[0].1) + room(&pair[1].1)) / 2.0;
        let mut choices = (1..=all.len()).map(|stride| all.iter().step_by(stride).cloned().collect::<Vec<_>>());
        choices.find(|ticks| ticks.windows(2).all(are_clear)).unwrap_or_default()
    }
}

/// Of a round step that is at least `least`.
fn multiples(low: f64, high: f64, least: f64) -> Vec<f64> {
    let unit = 10f64.powf(((high - low) / MOST_STEPS).log10().floor());
    let mut steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * unit).into_iter();
    let step = steps.find(|step| (high - low) / step < MOST_STEPS).unwrap_or(unit).max(least);
    ((low / step).ceil() as i64..=(high / step).floor() as i64).take(12).map(|k| k as f64 * step).collect()
}

fn text_of(value: f64) -> String {
    // Rounding hides the product's last bits.
    let value: f64 = format!("{value:.8e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_has_at_least_two_marks_that_do_not_touch() {
        for low in [2.84e-20, 3.1e-6, 0.97, 298.15, 4e47] {
            for factor in [1.0, 1.001, 1.03, 1.5, 3.0, 6.0, 9.0, 30.0, 200.0, 1e5, 1e60] {
                let ticks = Axis::new("x", true, [low, low * factor].into_iter(), [74.0, 416.0]).ticks();
                assert!(ticks.len() >= 2, "{low} times {factor}: {ticks:?}");
                for pair in ticks.windows(2) {
                    let half_widths = CHARACTER * (pair[0].1.len() + pair[1].1.len()) as f64 / 2.0;
                    assert!(pair[1].0 - pair[0].0 > half_widths, "{ticks:?}");
                }
            }
        }
    }
}
