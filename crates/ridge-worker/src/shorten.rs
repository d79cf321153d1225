//! Makes a report fit through a proxy that limits its size. Only the programs' texts give way, never an energy.

use ridge_api::work::{Outcome, Report};

/// Below this a text says too little to be worth another try.
const SHORTEST_TEXT: usize = 4096;
const GAP: &str = "\n==== Ridge: the middle is left out, as the whole was too large for the coordinator's proxy ====\n";

/// With texts half as long as the longest is now, and in the end with none. `None` once there is nothing left to cut.
pub(crate) fn shortened(report: &Report) -> Option<Report> {
    let mut report = report.clone();
    let Outcome::Calculated { points, .. } = &mut report.outcome else { return None };
    let transcripts = points.iter().filter_map(|point| point.transcript.as_ref());
    let length = transcripts.map(|texts| texts.input.len().max(texts.output.len())).max()? / 2;
    for point in points {
        point.transcript.take_if(|_| length < SHORTEST_TEXT);
        for texts in &mut point.transcript.iter_mut() {
            cut_middle(&mut texts.input, length);
            cut_middle(&mut texts.output, length);
        }
    }
    Some(report)
}

fn cut_middle(text: &mut String, length: usize) {
    if text.len() > length {
        let middle = text.floor_char_boundary(length / 2)..text.floor_char_boundary(text.len() - length / 2);
        text.replace_range(middle, GAP);
    }
}

#[test]
fn texts_shrink_to_nothing_and_the_energy_stays() {
    use ridge_api::work::{Calculated, Energy, Transcript};

    let energy = Some(Energy { value: -1.5, gradient: vec![0.25; 3] });
    let transcript = Some(Transcript { input: "in".into(), output: format!("start {} end", "Å".repeat(500_000)) });
    let outcome = Outcome::Calculated {
        points: vec![Calculated { energy: energy.clone(), transcript }],
        seconds: 1.0,
        threads: 1,
    };
    let report = Report { attempt: ridge_api::Attempt(uuid::Uuid::nil()), version: "1".into(), outcome };
    let point = |report: Report| match report.outcome {
        Outcome::Calculated { mut points, .. } => points.remove(0),
        other => panic!("{other:?}"),
    };
    let ladder: Vec<Calculated> = std::iter::successors(shortened(&report), shortened).take(20).map(point).collect();
    let first = ladder[0].transcript.as_ref().unwrap();
    assert!(first.output.len() < 510_000 && first.output.starts_with("start") && first.output.ends_with("end"));
    assert!(ladder.len() < 20 && ladder.last().unwrap().transcript.is_none());
    assert!(ladder.iter().all(|point| point.energy == energy));
}
