//! Temperatures as people read them.

/// Nobody types more digits than this. One that has more was converted, as from °F.
const LONGEST_TYPED: usize = 10;

/// As it was typed, or else to a hundredth of a kelvin.
pub fn kelvin(temperature: f64) -> f64 {
    let is_typed = temperature.to_string().len() <= LONGEST_TYPED;
    if is_typed { temperature } else { (100.0 * temperature).round() / 100.0 }
}

#[test]
fn only_a_converted_temperature_is_rounded() {
    assert_eq!([310.9277777778, 298.15, 77.355, 300.0001].map(kelvin), [310.93, 298.15, 77.355, 300.0001]);
}
