//! The surface over the whole sheet, in tables, so that a step of a trajectory costs the same however many atoms it has.
//!
//! V = B(sheet) + fade × [bounded(δ) + B(cluster) − B(calculated)]. Near the pore that is the fitted surface plus the
//! baseline of the atoms that the level has not seen. Beyond the sphere, where no point lies, it is the baseline alone.

use super::columns::{Charges, Columns};
use super::lattice::{Lattice, Spread};
use super::sites::Terms;
use super::splines::Splines;
use super::{Baseline, Bound, Surface, smooth_step};
use crate::corrections::passage::Field;
use crate::geometry::{Atom, Catchment, Pose, System, Vector};
use crate::lanes::vectorised;
use crate::model::{FIELDS, Fields, weights_of_fields};

/// In Å: the spacing far from the pore. In a narrow pore the gas is pressed against steep walls, and that spacing would
/// miss its energy by several kT. So there are extra nodes within the rim, or within the least width, down to 0.1 Å apart.
const COARSEST: f64 = 0.4;
const EXTRA_NODES: f64 = 22.0;
const LEAST_DENSE_WIDTH: f64 = 3.0;
/// The learnt part is small, so an even spacing will do for it, which is coarser in a wide pore.
const FINEST_NEAR: f64 = 0.25;
const NODES_TO_EDGE_NEAR: f64 = 32.0;
/// Over this many Å the surface fades out above the sheet, into the baseline round the sphere, and into plain sheet.
pub(crate) const FADE: f64 = 2.0;
/// The surface ends this far above the outermost atom, well outside the zone of friction.
const RANGE: f64 = 9.0;
/// This far beyond the rim, the sheet is taken to be plain.
const PLAIN_BEYOND: f64 = 11.0;
/// No centre of mass comes nearer to the rim than this many Å.
const CONTACT: f64 = 2.0;
/// In eV. The walls are flattened above this, or twice the barrier.
const LOWEST_CEILING: f64 = 1.5;
/// A site whose every pair has less than this many eV at [`CONTACT`] is left out.
const INERT: f64 = 1e-4;

/// After the [`Fields`], the tables near the pore hold the cluster's repulsion, and B(cluster) − B(calculated).
const REPULSION: usize = FIELDS;
const UNSEEN: usize = FIELDS + 1;
const NEAR: usize = FIELDS + 2;

/// What the table must cover.
pub(crate) struct Extent<'a> {
    pub sheet: &'a [Atom],
    /// The atoms whose interaction with the gas the fitted surface holds: the cluster's, or a periodic level's sheet.
    pub calculated: &'a [Atom],
    /// Where the centre of mass stays.
    pub catchment: &'a Catchment,
    /// The lowest energy on the ridge.
    pub barrier: f64,
}

/// A site of the gas in its body frame, with the index of its table.
struct Site {
    place: Vector,
    axis: Vector,
    table: usize,
}

pub(crate) struct SheetTable {
    sites: Vec<Site>,
    tables: Vec<Splines<1>>,
    /// `None` where the baseline is all.
    near: Option<Near>,
    height: f64,
}

struct Near {
    sites: Vec<Site>,
    tables: Vec<Splines<NEAR>>,
    constant: f64,
    bound: Bound,
    /// It acts in full within this distance of the centre.
    radius: f64,
}

/// An energy and its derivatives by the gas's shift and turn, in the pore's frame.
#[derive(Clone, Copy, Default)]
struct Sum {
    energy: f64,
    shift: Vector,
    turn: Vector,
}

impl Sum {
    #[inline(always)]
    fn add_site(&mut self, arm: &Vector, (energy, gradient): (f64, Vector)) {
        self.energy += energy;
        self.shift += gradient;
        self.turn += arm.cross(&gradient);
    }

    #[inline(always)]
    fn add_derivatives(&mut self, other: &Self, factor: f64) {
        self.shift += other.shift * factor;
        self.turn += other.turn * factor;
    }
}

/// What all tables share.
struct Maker<'a> {
    surface: &'a Surface,
    extent: &'a Extent<'a>,
    /// The nodes are dense within this distance of the axis.
    dense_width: f64,
    half_width: f64,
    plain_from: f64,
    top: f64,
    ceiling: f64,
}

/// One table for each distinct key, and the place of each key's table.
fn shared<K: PartialEq, T>(keys: &[K], make: impl Fn(usize) -> T) -> (Vec<T>, Vec<usize>) {
    let firsts: Vec<usize> = (0..keys.len()).filter(|&k| !keys[..k].contains(&keys[k])).collect();
    let place = |key: &K| firsts.iter().position(|&first| keys[first] == *key).expect("each key has a first");
    (firsts.iter().map(|&first| make(first)).collect(), keys.iter().map(place).collect())
}

fn matters(terms: &Terms) -> bool {
    terms.at(&(Vector::x() * CONTACT)).0.abs() > INERT
}

impl<'a> Maker<'a> {
    fn new(surface: &'a Surface, system: &System, extent: &'a Extent) -> Self {
        let plain_from = system.rim().range().1.max(system.radius) + PLAIN_BEYOND;
        let half_width = (extent.catchment.outer_radius() + system.gas.extent()).min(plain_from);
        Self {
            surface,
            extent,
            dense_width: system.rim().range().0.max(LEAST_DENSE_WIDTH),
            half_width,
            plain_from,
            top: RANGE + extent.sheet.iter().map(|atom| atom.position.z.abs()).fold(0.0, f64::max),
            ceiling: (2.0 * extent.barrier).max(LOWEST_CEILING),
        }
    }

    fn fading(&self, heights: &[f64]) -> Vec<f32> {
        heights.iter().map(|z| smooth_step((self.top - z.abs()) / FADE).0 as f32).collect()
    }

    /// The baseline on atoms that stand for an endless sheet, or on a cluster.
    fn baseline_on(&self, atoms: &[Atom]) -> Baseline {
        let baseline = self.surface.baseline.on(atoms);
        if atoms == self.extent.sheet { baseline.neutral() } else { baseline }
    }

    /// Lines on a circle round the pore. Beyond the catchment that may cross other pores, so there it is left out.
    fn plain_sheet(&self) -> Vec<[f64; 2]> {
        const RAYS: u32 = 90;
        let place = |ray: u32| {
            let (sine, cosine) = (std::f64::consts::TAU * f64::from(ray) / f64::from(RAYS)).sin_cos();
            Vector::new(cosine, sine, 0.0) * (self.plain_from - FADE / 2.0)
        };
        let (inside, beyond): (Vec<Vector>, Vec<Vector>) =
            (0..RAYS).map(place).partition(|place| self.extent.catchment.side_crossed(place).is_none());
        (if inside.is_empty() { beyond } else { inside }).iter().map(|place| [place.x, place.y]).collect()
    }

    /// From `plain_from` outward it depends on the height alone.
    fn of_sheet(&self, sheet: &Baseline, kind: usize) -> Splines<1> {
        let dense_within = |width: f64| Spread::dense_within(COARSEST, EXTRA_NODES, width);
        let lattice = Lattice::new(
            (dense_within(self.dense_width), self.half_width),
            (dense_within(LEAST_DENSE_WIDTH), self.top),
        );
        let columns = Columns::new(sheet, kind, Charges::Fading, &lattice.heights(), self.ceiling);
        let (plain, fading) = (columns.mean(&self.plain_sheet()), self.fading(&lattice.heights()));
        Splines::new(lattice, |[x, y]| {
            let own = smooth_step((self.plain_from - x.hypot(y)) / FADE).0 as f32;
            let near = if own > 0.0 { columns.at([x, y]) } else { plain.clone() };
            (0..plain.len()).map(|k| [fading[k] * (own * near[k] + (1.0 - own) * plain[k])]).collect()
        })
    }

    fn near(&self, system: &System) -> Option<Near> {
        let (surface, cluster) = (self.surface, &self.surface.baseline);
        let is_charged = cluster.terms.iter().flatten().any(|pair| (pair.coulomb / CONTACT).abs() > INERT);
        if surface.bound.is_negligible() && !is_charged && self.extent.calculated == system.pore {
            return None;
        }
        let radius = system.radius.max(system.rim().range().1 - CONTACT).min(self.plain_from - FADE);
        let reach = radius + FADE + system.gas.extent();
        let even = Spread::even((reach / NODES_TO_EDGE_NEAR).clamp(FINEST_NEAR, COARSEST));
        let lattice = Lattice::new((even, reach.min(self.half_width)), (even, reach.min(self.top)));
        let (fields, calculated) = (Fields::new(&surface.pairs), self.baseline_on(self.extent.calculated));
        let of_gas = cluster.sites.of_gas();
        let class = |site: usize| fields.class_and_axis(site).map(|own| own.0);
        let keys: Vec<_> = (0..of_gas.len()).map(|site| (of_gas[site].1, class(site))).collect();
        let (tables, places) = shared(&keys, |site| self.near_table(lattice, &fields, &calculated, site));
        let site = |(site, table): (usize, usize)| Site {
            place: of_gas[site].0,
            axis: fields.class_and_axis(site).map_or(Vector::zeros(), |own| own.1),
            table,
        };
        let sites = places.into_iter().enumerate().map(site).collect();
        Some(Near { sites, tables, constant: fields.constant, bound: surface.bound, radius })
    }

    fn near_table(&self, lattice: Lattice, fields: &Fields, calculated: &Baseline, site: usize) -> Splines<NEAR> {
        let (cluster, heights) = (&self.surface.baseline, lattice.heights());
        let columns = |of, charges| Columns::new(of, cluster.sites.of_gas()[site].1, charges, &heights, self.ceiling);
        let (exact, seen) = (columns(cluster, Charges::All), columns(calculated, Charges::Fading));
        let walls = columns(cluster, Charges::All).repulsion();
        let has_fields = fields.class_and_axis(site).is_some() && !self.surface.bound.is_negligible();
        Splines::new(lattice, |line| {
            let learnt =
                if has_fields { fields.column(site, line, &heights) } else { vec![[0.0; FIELDS]; heights.len()] };
            let (exact, seen, walls) = (exact.at(line), seen.at(line), walls.at(line));
            let node = |k: usize| {
                std::array::from_fn(|field| match field {
                    REPULSION => walls[k],
                    UNSEEN => exact[k] - seen[k],
                    _ => learnt[k][field] as f32,
                })
            };
            (0..heights.len()).map(node).collect()
        })
    }
}

impl SheetTable {
    /// The surface's local part, if it has one, is left out.
    pub(crate) fn new(surface: &Surface, system: &System, extent: &Extent) -> Self {
        let maker = Maker::new(surface, system, extent);
        let sheet = maker.baseline_on(extent.sheet);
        let mut of_gas = sheet.sites.of_gas().to_vec();
        of_gas.retain(|&(_, kind)| sheet.terms[kind].iter().any(matters));
        let kinds: Vec<usize> = of_gas.iter().map(|site| site.1).collect();
        let (tables, places) = shared(&kinds, |site| maker.of_sheet(&sheet, kinds[site]));
        let site = |(&(place, _), table): (&(Vector, usize), usize)| Site { place, axis: Vector::zeros(), table };
        let (sites, near) = (of_gas.iter().zip(places).map(site).collect(), maker.near(system));
        Self { sites, tables, near, height: maker.top + sheet.sites.gas().extent() }
    }

    #[inline(always)]
    fn sum(&self, pose: &Pose) -> Sum {
        let (rotation, mut sum) = (pose.orientation.to_rotation_matrix(), Sum::default());
        for site in &self.sites {
            let arm = rotation * site.place;
            sum.add_site(&arm, self.tables[site.table].one(&(pose.center + arm)));
        }
        if let Some(near) = &self.near {
            let (fade, slope) = near.fade(&pose.center, self.height);
            if fade > 0.0 {
                let own = near.sum(pose);
                sum.energy += fade * own.energy;
                sum.shift += slope * own.energy;
                sum.add_derivatives(&own, fade);
            }
        }
        sum
    }
}

impl Near {
    /// The value and its gradient. A sphere that is taller than the table fades out below the table's top.
    #[inline(always)]
    fn fade(&self, center: &Vector, top: f64) -> (f64, Vector) {
        let distance = center.norm().max(f64::EPSILON);
        let (round, outward) = smooth_step(1.0 - (distance - self.radius) / FADE);
        let (below, upward) = smooth_step((top - center.z.abs()) / FADE - 1.0);
        (
            round * below,
            -(center * (outward * below / distance) + Vector::z() * (upward * round * center.z.signum())) / FADE,
        )
    }

    #[inline(always)]
    fn sum(&self, pose: &Pose) -> Sum {
        let rotation = pose.orientation.to_rotation_matrix();
        let [mut learnt, mut repulsion, mut sum] = [Sum::default(); 3];
        for site in &self.sites {
            let (arm, axis) = (rotation * site.place, rotation * site.axis);
            let [values, x, y, z] = self.tables[site.table].all(&(pose.center + arm));
            let field = |k: usize| (f64::from(values[k]), Vector::new(x[k].into(), y[k].into(), z[k].into()));
            for (k, weight) in weights_of_fields(&axis).into_iter().enumerate() {
                let (energy, gradient) = field(k);
                learnt.add_site(&arm, (weight * energy, gradient * weight));
            }
            // The axis turns too: a × (v + 2 T a).
            let [_, vx, vy, vz, xx, yy, zz, xy, xz, yz, ..] = values.map(f64::from);
            let tensor = nalgebra::Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz);
            learnt.turn += axis.cross(&(Vector::new(vx, vy, vz) + tensor * axis * 2.0));
            repulsion.add_site(&arm, field(REPULSION));
            sum.add_site(&arm, field(UNSEEN));
        }
        let bounded = self.bound.apply(learnt.energy + self.constant, repulsion.energy);
        sum.energy += bounded.value;
        sum.add_derivatives(&learnt, bounded.by_learnt);
        sum.add_derivatives(&repulsion, bounded.by_repulsion);
        sum
    }
}

impl Field for SheetTable {
    fn energy(&self, pose: &Pose) -> f64 {
        self.energy_and_slopes(pose).0
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        let Sum { energy, shift, turn } = vectorised(
            #[inline(always)]
            || self.sum(pose),
        );
        let turn = pose.orientation.inverse_transform_vector(&turn);
        (energy, [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z])
    }

    fn height(&self) -> f64 {
        self.height
    }
}
