//! Which processes would do a piece alike.

use std::sync::LazyLock;

use sha2::{Digest, Sha256};

use crate::dense::{self, Matrix};

const SOURCE: &str = concat!(env!("CARGO_PKG_VERSION"), "-", env!("RIDGE_SOURCE"));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exactness {
    /// Any processor will do. Another one rounds differently, which moves a result within its stated error.
    Statistical,
    /// It chooses geometries. If their last bits differed, isotopes and later jobs would pay for them again.
    Bitwise,
}

impl Exactness {
    pub const BOTH: [Self; 2] = [Self::Statistical, Self::Bitwise];

    /// The name under which a worker offers such pieces, as it does a chemistry program.
    pub fn program(self) -> &'static str {
        match self {
            Self::Statistical => "sampling",
            Self::Bitwise => "fitting",
        }
    }

    pub fn of_program(program: &str) -> Option<Self> {
        Self::BOTH.into_iter().find(|own| own.program() == program)
    }

    /// The same for all processes that would do them alike.
    pub fn version(self) -> &'static str {
        static BITWISE: LazyLock<String> = LazyLock::new(|| format!("{SOURCE}-{}", arithmetic()));
        match self {
            Self::Statistical => SOURCE,
            Self::Bitwise => &BITWISE,
        }
    }
}

/// The order of a matrix product's sums follows the processor's registers and caches, and the last bit of a function
/// follows the system's library. So this names the processor, and tries both.
fn arithmetic() -> String {
    const TELLING: [&str; 5] = ["vendor_id", "cpu family", "model", "cache size", "CPU part"];
    let (mut hash, processors) = (Sha256::new(), std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default());
    let first = processors.lines().take_while(|line| !line.is_empty());
    first.filter(|line| TELLING.iter().any(|key| line.starts_with(key))).for_each(|line| hash.update(line));
    let functions = [f64::exp, f64::ln, f64::sin, f64::cos, f64::asinh, f64::sinh, f64::atan, f64::cbrt];
    let values = Matrix::from_fn(functions.len(), 2000, |row, k| functions[row]((k + 1) as f64 / 317.0));
    for matrix in [&values, &dense::gram(values.as_ref())] {
        matrix.col_iter().flat_map(|column| column.iter()).for_each(|value| hash.update(value.to_le_bytes()));
    }
    hex::encode(&hash.finalize()[..3])
}
