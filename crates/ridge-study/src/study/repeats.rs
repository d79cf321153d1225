//! What a study and its coordinator tell each other about the points that are calculated a second time.

use ridge_core::geometry::Pose;
use ridge_core::internal::{Suspect, Verdict, suspects};

use super::Study;
use crate::findings::{Contradicted, Nodes};
use crate::stages::Known;

/// If there are any, they are the frames of each of the study's requests.
pub fn poses_to_repeat(study: &Study) -> Vec<Pose> {
    let all = study.known.integration.iter().flat_map(suspects);
    all.filter(|suspect| suspect.verdict == Verdict::Awaited).map(|suspect| suspect.pose).collect()
}

/// Takes the nodes of each of those poses, before the study takes their answers.
pub fn name_nodes(study: &mut Study, nodes: Vec<Nodes>) {
    for (pose, mut nodes) in poses_to_repeat(study).into_iter().zip(nodes) {
        if study.known.is_imported(&pose) {
            (nodes.is_from_file, nodes.first) = (true, Vec::new());
        }
        study.known.repeat_nodes.push((pose, nodes));
    }
}

/// Whether the study has put a pose's repeat in place of its first energy.
pub fn is_replaced(study: &Study, pose: &Pose) -> bool {
    let mut all = study.geometries().flat_map(|known| known.integration.iter().flat_map(suspects));
    all.any(|suspect| suspect.pose == *pose && matches!(suspect.verdict, Verdict::Replaced(_)))
}

pub(super) fn contradicted(known: &Known) -> Vec<Contradicted> {
    let with_nodes = |suspect: &Suspect| {
        let named = known.repeat_nodes.iter().find(|(pose, _)| *pose == suspect.pose).map(|(_, nodes)| nodes.clone());
        let unnamed = || Nodes { is_from_file: known.is_imported(&suspect.pose), ..Nodes::default() };
        Contradicted { suspect: suspect.clone(), nodes: named.unwrap_or_else(unnamed) }
    };
    known
        .integration
        .iter()
        .flat_map(suspects)
        .filter(|own| own.verdict != Verdict::Acquitted)
        .map(with_nodes)
        .collect()
}
