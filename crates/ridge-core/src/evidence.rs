//! The high-level points of one geometry of the pore.

use serde::{Deserialize, Serialize};

use crate::Point;
use crate::geometry::{Atom, Domain, Pose, RigidGas, Vector};

/// Later points give no forces on the pore's atoms, which bounds time and memory.
pub(crate) const MOST_WITH_FORCES: usize = 48;
/// The fewest whose median withstands one wrong point.
const FAR_POSES: usize = 3;

/// The gradient of one point's energy on each atom of the pore, in eV/Å. It may include the isolated pore's own gradient,
/// as only differences between points are used.
pub type PoreGradient = Vec<Vector>;

/// What one integration hands on to another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    pub(crate) pore: Vec<Atom>,
    pub(crate) points: Vec<Point>,
    /// Each with its point's index.
    pub(crate) gradients: Vec<(usize, PoreGradient)>,
}

impl Evidence {
    /// Of points that were calculated elsewhere, each with its gradient if that is known.
    pub fn new(pore: Vec<Atom>, points: Vec<Point>, gradients: Vec<Option<PoreGradient>>) -> Self {
        let known = gradients.into_iter().enumerate().filter_map(|(index, gradient)| Some((index, gradient?)));
        Self { pore, points, gradients: known.take(MOST_WITH_FORCES).collect() }
    }

    /// Less the points at these places.
    pub(crate) fn without(self, places: &[usize]) -> Self {
        let stays = |index: &usize| !places.contains(index);
        let moved_up = |index: usize| index - (0..index).filter(|earlier| !stays(earlier)).count();
        let points = self.points.into_iter().enumerate().filter(|(index, _)| stays(index)).map(|(_, point)| point);
        let gradients = self.gradients.into_iter().filter(|(index, _)| stays(index));
        Self {
            pore: self.pore,
            points: points.collect(),
            gradients: gradients.map(|(index, gradient)| (moved_up(index), gradient)).collect(),
        }
    }
}

pub fn without_poses(evidence: Evidence, poses: &[Pose]) -> Evidence {
    let places = Vec::from_iter((0..evidence.points.len()).filter(|&k| poses.contains(&evidence.points[k].pose)));
    leaving_out(evidence, &places).1
}

/// For the gas as it is `after` a relaxation, whose body frame may be turned against the one `before`.
pub fn of_relaxed_gas(mut evidence: Evidence, before: &RigidGas, after: &RigidGas) -> Evidence {
    let turn = after.pose_at(&Vec::from_iter(before.atoms().iter().map(|atom| atom.position))).0.orientation;
    for Point { pose, sample } in &mut evidence.points {
        pose.orientation *= turn;
        if let Some(torques) = sample.slopes.get_mut(3..) {
            let turned = turn.inverse() * Vector::from_fn(|axis, _| torques.get(axis).copied().unwrap_or_default());
            torques.iter_mut().zip(&turned).for_each(|(own, turned)| *own = *turned);
        }
    }
    evidence
}

/// The isolated pore's gradient, if points in the sphere have gradients. Most poses may sit in the pore and push on its whole rim, so each atom's is
/// the median over those few in which the gas is farthest from that atom.
pub fn own_gradient(evidence: &Evidence) -> Option<PoreGradient> {
    let is_in_sphere = |own: &&(usize, PoreGradient)| Domain::of(&evidence.points[own.0].pose) == Domain::Sphere;
    let in_sphere = Vec::from_iter(evidence.gradients.iter().filter(is_in_sphere));
    let of_atom = |atom: usize| {
        let distance = |index: usize| (evidence.points[index].pose.center - evidence.pore[atom].position).norm();
        let mut farthest = in_sphere.clone();
        farthest.sort_by(|a, b| distance(b.0).total_cmp(&distance(a.0)));
        farthest.truncate(FAR_POSES);
        Vector::from_fn(|axis, _| median(farthest.iter().map(|own| own.1[atom][axis]).collect()))
    };
    (!in_sphere.is_empty()).then(|| (0..evidence.pore.len()).map(of_atom).collect())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// An integration's points, and its evidence, less the points at these places.
pub fn leaving_out(evidence: Evidence, places: &[usize]) -> (Vec<Point>, Evidence) {
    let rest = evidence.without(places);
    (rest.points.clone(), rest)
}

#[test]
fn poses_that_crowd_the_pore_do_not_count_as_its_own_forces() {
    let rim = Vector::new(3.0, 0.0, 0.0);
    let pore = vec![Atom::new(ridge_structure::Element::C, rim)];
    let (own, heights) = (Vector::new(0.3, -0.1, 0.0), [0.1, -0.1, 0.2, -0.2, 0.3, 0.1, 2.6, -2.8, 3.0]);
    let sample = crate::Sample { energy: 0.0, slopes: Vec::new() };
    let points = heights.map(|z| Point { pose: Pose::at(Vector::z() * z), sample: sample.clone() });
    let push = |pose: &Pose| (pose.center - rim) * (-4.0 * ((pose.center - rim).norm() - 3.0)).exp() * 0.05;
    let gradients = points.iter().map(|point| Some(vec![own + push(&point.pose)])).collect();
    let found = own_gradient(&Evidence::new(pore, points.to_vec(), gradients)).unwrap();
    assert!((found[0] - own).norm() < 0.005, "{found:?}");
}
