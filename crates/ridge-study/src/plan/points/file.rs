//! Reads a file that `ridge points` wrote.

use ridge_api::work::Energy;
use ridge_structure::Atom;
use ridge_structure::format::xyz::Frame;

const GHOST_PARTS: [&str; 2] = ["pore-in-complex-basis", "gas-in-complex-basis"];
/// Frames whose atoms lie within this many Å of each other are of one pose.
const SAME_POSE: f64 = 1e-6;

/// The frames of one gas in one geometry of one pore at one level.
#[derive(Clone)]
pub(super) struct Group {
    pub label: String,
    pub level: String,
    pub version: String,
    /// The first release wrote none of these three.
    pub settings: Option<String>,
    pub relaxed: Option<String>,
    pub unrelaxed_spread: Option<f64>,
    /// The nine numbers of a periodic cell, or none.
    pub lattice: Vec<f64>,
    pub pore: Vec<Atom>,
    /// Of the pore, and of the complex: the charge and the multiplicity.
    pub states: [(f64, f64); 2],
    /// The energies of the isolated pore and gas.
    pub fragments: [f64; 2],
    pub poses: Vec<FilePose>,
}

#[derive(Clone)]
pub(super) struct FilePose {
    pub line: usize,
    /// The pore's, and then the gas's.
    pub atoms: Vec<Atom>,
    pub zero: f64,
    /// The complex and, where both are known, its fragments in its basis.
    pub parts: Vec<Energy>,
}

fn number(frame: &Frame, key: &str) -> Result<Option<f64>, String> {
    match frame.numbers(key).map_err(|error| error.to_string())?[..] {
        [] => Ok(None),
        [one] => Ok(Some(one)),
        _ => Err(format!("line {}: {key} must be one number", frame.line)),
    }
}

/// `None` if the calculation did not converge.
fn energy(frame: &Frame) -> Result<Option<Energy>, String> {
    let gradient = frame.numbers("gradient").map_err(|error| error.to_string())?;
    if gradient.len() % 3 != 0 || gradient.len() > 3 * frame.atoms.len() {
        return Err(format!(
            "line {}: the gradient has {} numbers, not three for each atom",
            frame.line,
            gradient.len()
        ));
    }
    Ok(number(frame, "energy")?.map(|value| Energy { value, gradient }))
}

fn state(frame: &Frame) -> Result<(f64, f64), String> {
    Ok((number(frame, "charge")?.unwrap_or(0.0), number(frame, "multiplicity")?.unwrap_or(1.0)))
}

fn is_same_pose(one: &Frame, other: &Frame) -> bool {
    let near = |(a, b): (&Atom, &Atom)| (a.position - b.position).norm() < SAME_POSE;
    one.atoms.len() == other.atoms.len() && one.atoms.iter().zip(&other.atoms).rev().all(near)
}

/// Less those that have these numbers as their `point`.
pub(super) fn without<'a>(mut frames: Vec<Frame<'a>>, numbers: &[usize]) -> Result<Vec<Frame<'a>>, String> {
    let number_of = |frame: &Frame| frame.text("point")?.parse::<usize>().ok();
    for &number in numbers {
        match frames.iter().filter(|frame| number_of(frame) == Some(number)).count() {
            0 => return Err(format!("the file has no point {number}")),
            1 => {}
            _ => return Err(format!("the file has several points {number}; delete the wrong one's frame")),
        }
    }
    frames.retain(|frame| number_of(frame).is_none_or(|number| !numbers.contains(&number)));
    Ok(frames)
}

/// The groups that hold at least one pose with an energy.
pub(super) fn groups(frames: &[Frame]) -> Result<Vec<Group>, String> {
    let mut groups: Vec<Vec<&Frame>> = Vec::new();
    for frame in frames {
        if let Some(key) = ["gas", "part", "level"].into_iter().find(|key| frame.text(key).is_none()) {
            return Err(format!("line {}: there is no {key}=; give a file that `ridge points` wrote", frame.line));
        }
        let is_alike =
            |other: &Frame| ["gas", "level", "settings"].iter().all(|key| frame.text(key) == other.text(key));
        match groups.iter_mut().find(|group| is_alike(group[0])) {
            Some(group) => group.push(frame),
            None => groups.push(vec![frame]),
        }
    }
    groups.iter().filter_map(|frames| group(frames).transpose()).collect()
}

fn group(frames: &[&Frame]) -> Result<Option<Group>, String> {
    let of_part = |part: &'static str| frames.iter().copied().filter(move |frame| frame.text("part") == Some(part));
    let Some(first) = of_part("complex").next() else { return Ok(None) };
    let text = |key: &str| first.text(key).map(str::to_owned);
    let lacks = |part: &str| format!("line {}: the file has no energy of this pose's isolated {part}", first.line);
    let pore = of_part("pore").next().ok_or_else(|| lacks("pore"))?;
    let alone = number(pore, "energy")?.ok_or_else(|| lacks("pore"))?;
    // The later strains of a scan have no frame of the gas.
    let gas = of_part("gas").next().map(|gas| number(gas, "energy")).transpose()?.flatten();
    let gas = gas.or(number(first, "zero")?.map(|zero| zero - alone)).ok_or_else(|| lacks("gas"))?;

    let (mut poses, mut seen) = (Vec::new(), Vec::<&Frame>::new());
    for frame in of_part("complex") {
        let Some(whole) = energy(frame)?.filter(|_| !seen.iter().any(|other| is_same_pose(frame, other))) else {
            continue;
        };
        let ghost = |part| of_part(part).find(|other| is_same_pose(frame, other)).map_or(Ok(None), energy);
        let ghosts = ghost(GHOST_PARTS[0])?.zip(ghost(GHOST_PARTS[1])?).map(<[Energy; 2]>::from);
        let parts = [whole].into_iter().chain(ghosts.into_iter().flatten()).collect();
        let zero = number(frame, "zero")?.unwrap_or(alone + gas);
        poses.push(FilePose { line: frame.line, atoms: frame.atoms.clone(), zero, parts });
        seen.push(frame);
    }
    let version = text("version").unwrap_or_default();
    let group = Group {
        label: text("gas").unwrap_or_default(),
        level: text("level").unwrap_or_default(),
        version: version.strip_prefix('v').unwrap_or(&version).into(),
        settings: text("settings"),
        relaxed: text("relaxed"),
        unrelaxed_spread: number(first, "unrelaxed_spread")?,
        lattice: pore.numbers("lattice").map_err(|error| error.to_string())?,
        pore: pore.atoms.clone(),
        states: [state(pore)?, state(first)?],
        fragments: [alone, gas],
        poses,
    };
    Ok(Some(group).filter(|group| !group.poses.is_empty()))
}
