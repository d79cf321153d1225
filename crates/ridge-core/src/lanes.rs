//! Eight numbers side by side, each of which belongs to a trajectory of its own, so that one instruction moves them all.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::geometry::Vector;

/// It does not follow the processor, so that every processor takes the same steps.
pub(crate) const LANES: usize = 8;

/// Which lanes are in use.
pub(crate) type Mask = [bool; LANES];

/// Runs a loop with the widest vector instructions that the processor has.
///
/// `work` must be marked `#[inline(always)]`. It is taken as `FnOnce` because any other closure is called through a shim,
/// which is compiled without those instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Some numbers in turn, each time with how many lanes they fill.
pub(crate) fn in_lanes(numbers: &[f64]) -> impl Iterator<Item = (Lanes, usize)> {
    numbers.chunks(LANES).map(|some| (Lanes::from_fn(|lane| some[lane.min(some.len() - 1)] as f32), some.len()))
}

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub(crate) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(crate) fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub(crate) fn from_fn(mut of_lane: impl FnMut(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = of_lane(lane);
        }
        lanes
    }

    /// Independent standard normal numbers.
    pub(crate) fn normal(random: &mut ChaCha8Rng) -> Self {
        Self::from_fn(|_| random.sample(StandardNormal))
    }

    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> f64 {
        self.0[lane].into()
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        self.0.iter().sum::<f32>().into()
    }

    /// In one instruction.
    #[inline(always)]
    pub(crate) fn times_plus(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let (factor, term) = (factor.into(), term.into());
        Self::from_fn(|lane| self.0[lane].mul_add(factor.0[lane], term.0[lane]))
    }

    /// Of numbers that are whole and below 2²³. Beside that power they are the last bits, and a cast is far slower.
    #[inline(always)]
    pub(crate) fn whole_numbers(self) -> [u32; LANES] {
        const SHIFT: f32 = (1 << 23) as f32;
        let mut numbers = [0; LANES];
        for (number, own) in numbers.iter_mut().zip(self.0) {
            *number = (own + SHIFT).to_bits() - SHIFT.to_bits();
        }
        numbers
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        Self::from_fn(|lane| self.0[lane].sqrt())
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self::from_fn(|lane| self.0[lane].abs())
    }

    #[inline(always)]
    pub(crate) fn signum(self) -> Self {
        Self::from_fn(|lane| 1f32.copysign(self.0[lane]))
    }

    /// `least` also replaces what is no number.
    #[inline(always)]
    pub(crate) fn at_least(self, least: f32) -> Self {
        Self::from_fn(|lane| if self.0[lane] > least { self.0[lane] } else { least })
    }

    #[inline(always)]
    pub(crate) fn at_most(self, most: f32) -> Self {
        Self::from_fn(|lane| if self.0[lane] < most { self.0[lane] } else { most })
    }

    /// 1 in the lanes that exceed `limit`, and 0 in the others.
    #[inline(always)]
    pub(crate) fn exceeds(self, limit: f32) -> Self {
        Self::from_fn(|lane| if self.0[lane] > limit { 1.0 } else { 0.0 })
    }

    #[inline(always)]
    pub(crate) fn is_zero(self) -> bool {
        self.0.iter().fold(true, |all, &own| all & (own == 0.0))
    }

    /// Rises smoothly from 0 at 0 to 1 at 1. Gives the value and the slope.
    #[inline(always)]
    pub(crate) fn smooth_step(self) -> (Self, Self) {
        let x = self.at_least(0.0).at_most(1.0);
        (x * x * (3.0 - 2.0 * x), 6.0 * x * (1.0 - x))
    }
}

// The derived one would be called, and not inlined.
impl Default for Lanes {
    #[inline(always)]
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<f32> for Lanes {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self::splat(value)
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane].$method(other.0[lane]))
            }
        }

        impl $operator<f32> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }

        impl $operator<Lanes> for f32 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::splat(self).$method(other)
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Lanes {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_fn(|lane| -self.0[lane])
    }
}

/// A vector in each lane.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vectors {
    pub x: Lanes,
    pub y: Lanes,
    pub z: Lanes,
}

impl Vectors {
    #[inline(always)]
    pub(crate) fn splat(vector: &Vector) -> Self {
        Self { x: Lanes::splat(vector.x as f32), y: Lanes::splat(vector.y as f32), z: Lanes::splat(vector.z as f32) }
    }

    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> Vector {
        Vector::new(self.x.get(lane), self.y.get(lane), self.z.get(lane))
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, vector: &Vector) {
        (self.x.0[lane], self.y.0[lane], self.z.0[lane]) = (vector.x as f32, vector.y as f32, vector.z as f32);
    }

    /// Gives one lane what a lane of another has.
    #[inline(always)]
    pub(crate) fn copy_lane(&mut self, lane: usize, other: &Self, from: usize) {
        (self.x.0[lane], self.y.0[lane], self.z.0[lane]) = (other.x.0[from], other.y.0[from], other.z.0[from]);
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> Lanes {
        self.x.times_plus(other.x, self.y.times_plus(other.y, self.z * other.z))
    }

    #[inline(always)]
    pub(crate) fn cross(self, other: Self) -> Self {
        Self {
            x: self.y.times_plus(other.z, -(self.z * other.y)),
            y: self.z.times_plus(other.x, -(self.x * other.z)),
            z: self.x.times_plus(other.y, -(self.y * other.x)),
        }
    }

    #[inline(always)]
    pub(crate) fn times_plus(self, factor: Lanes, term: Self) -> Self {
        let Self { x, y, z } = self;
        Self { x: x.times_plus(factor, term.x), y: y.times_plus(factor, term.y), z: z.times_plus(factor, term.z) }
    }

    /// Each component times the other's.
    #[inline(always)]
    pub(crate) fn scaled_by(self, other: Self) -> Self {
        Self { x: self.x * other.x, y: self.y * other.y, z: self.z * other.z }
    }

    /// The length, which is never quite zero.
    #[inline(always)]
    pub(crate) fn length(self) -> Lanes {
        self.dot(self).sqrt().at_least(f32::EPSILON)
    }

    /// Without the height.
    #[inline(always)]
    pub(crate) fn flat(self) -> Self {
        Self { z: Lanes::default(), ..self }
    }
}

impl Add for Vectors {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z }
    }
}

impl Sub for Vectors {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y, z: self.z - other.z }
    }
}

impl<Factor: Copy> Mul<Factor> for Vectors
where
    Lanes: Mul<Factor, Output = Lanes>,
{
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Factor) -> Self {
        Self { x: self.x * factor, y: self.y * factor, z: self.z * factor }
    }
}

macro_rules! in_place {
    ($($name:ty),*) => {$(
        impl AddAssign for $name {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $name {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    )*};
}

in_place!(Lanes, Vectors);
