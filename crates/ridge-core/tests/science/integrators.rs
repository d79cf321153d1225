use ridge_core::geometry::{Pose, System};
use ridge_core::sampling::{Cloud, Ladder};
use ridge_core::{Doubt, Integrals, Integration, Method, Outcome, Point, Settings};

use crate::{finish, lennard_jones, system};

const TEMPERATURES: [f64; 2] = [250.0, 500.0];

fn start(
    system: &System,
    method: Method,
    budget: usize,
    adjust: impl FnOnce(&mut Settings),
    inherited: &[Point],
) -> Integration {
    let mut settings = Settings::new(method, TEMPERATURES.into(), budget);
    settings.radius = Some(system.radius);
    adjust(&mut settings);
    Integration::new(system.pore.clone(), system.gas.clone(), settings, inherited.into()).unwrap()
}

fn run(system: &System, method: Method, budget: usize, high: &dyn Fn(&Pose) -> f64) -> (Integration, Outcome) {
    let mut integration = start(system, method, budget, |_| {}, &[]);
    let outcome = finish(&mut integration, &lennard_jones(system, 0.9), high);
    (integration, outcome)
}

#[test]
fn every_method_agrees_with_a_dense_sum_within_its_error() {
    let system = system("c33h12", "N2", 3.0);
    let high = lennard_jones(&system, 0.88);
    let clouds = Cloud::both(&system, &high, &Ladder::new(&TEMPERATURES, 0.1), 1 << 18, 7);
    for (method, budget, largest) in [
        (Method::AdaptiveL1, 40, 0.03),
        (Method::PolynomialL1, 150, 0.1),
        (Method::Importance, 600, 0.06),
        (Method::MonteCarlo, 40_000, 0.1),
    ] {
        let (integration, outcome) = run(&system, method, budget, &high);
        assert!(integration.points().len() <= budget && !integration.history().is_empty());
        for found in outcome.integrals {
            let dense = Integrals::independent(
                found.temperature,
                clouds.each_ref().map(|cloud| cloud.integral(found.temperature)),
            );
            for (a, b) in
                [(found.ridge, dense.ridge), (found.partition, dense.partition), (found.ratio(), dense.ratio())]
            {
                assert!(
                    (a.ln - b.ln).abs() < 3.5 * (a.variance + b.variance).sqrt(),
                    "{method:?}: {a:?} against {b:?}"
                );
                assert!(a.relative_error() < largest, "{method:?}: {a:?}");
            }
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let system = system("graphdiyne", "H2", 3.0);
    let with = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| run(&system, Method::AdaptiveL1, 12, &lennard_jones(&system, 0.85)))
    };
    assert!(with(1) == with(5));
}

#[test]
fn it_stops_at_the_tolerance_and_another_run_goes_on_from_there() {
    let system = system("graphdiyne", "He", 3.0);
    let (low, high) = (lennard_jones(&system, 0.9), lennard_jones(&system, 0.85));
    let mut first = start(&system, Method::AdaptiveL1, 200, |settings| settings.tolerance = 0.02, &[]);
    let before = finish(&mut first, &low, &high);
    let spent = first.points().len();
    assert!(spent <= 60 && Integrals::worst_error(&before.integrals) < 0.02);
    let mut second =
        start(&system, Method::AdaptiveL1, spent + 10, |settings| settings.temperatures.push(350.0), first.points());
    let after = finish(&mut second, &low, &high);
    assert_eq!((second.points().len(), &second.points()[..spent]), (spent + 10, first.points()));
    assert!((after.integrals[0].ratio().ln - before.integrals[0].ratio().ln).abs() < 0.04);
}

#[test]
fn rounds_trade_against_width() {
    let system = system("graphdiyne", "He", 3.0);
    let mut integration = start(&system, Method::AdaptiveL1, 120, |settings| settings.rounds = Some(2), &[]);
    finish(&mut integration, &lennard_jones(&system, 0.9), &lennard_jones(&system, 0.85));
    assert_eq!(integration.history().iter().map(|stage| stage.poses).collect::<Vec<_>>(), [60, 120]);
}

#[test]
fn poses_that_do_not_converge_are_replaced_and_reported() {
    let system = system("graphdiyne", "He", 3.0);
    let level = lennard_jones(&system, 0.88);
    let flaky = |pose: &Pose| if (pose.center.x * 977.0).sin() > 0.8 { f64::NAN } else { level(pose) };
    for method in [Method::AdaptiveL1, Method::PolynomialL1, Method::Importance, Method::MonteCarlo] {
        let (integration, outcome) = run(&system, method, 30, &flaky);
        assert_eq!(integration.points().len(), 30, "{method:?}");
        assert!(outcome.doubts.contains(&Doubt::Replaced { poses: integration.unconverged().len() }), "{method:?}");
    }
}

#[test]
fn each_self_check_fires_on_its_own_fault() {
    macro_rules! fires {
        ($outcome:expr, $doubt:pat) => {
            let doubts = $outcome.doubts;
            assert!(doubts.iter().any(|doubt| matches!(doubt, $doubt)), "{doubts:?}");
        };
    }
    let helium = |radius| system("graphdiyne", "He", radius);
    let (usual, level) = (helium(3.0), lennard_jones(&helium(3.0), 0.88));
    assert_eq!(run(&usual, Method::AdaptiveL1, 30, &level).1.doubts, []);
    fires!(run(&usual, Method::AdaptiveL1, 8, &level).1, Doubt::Unvalidated);
    fires!(run(&usual, Method::MonteCarlo, 20, &level).1, Doubt::FewEffectiveSamples { .. });
    fires!(run(&helium(9.0), Method::Importance, 400, &level).1, Doubt::SphereReachesRound { .. });
    fires!(run(&helium(0.3), Method::Importance, 400, &level).1, Doubt::SphereCutsOpening { .. });
    let (narrow, wide) = (lennard_jones(&usual, 1.3), lennard_jones(&usual, 0.75));
    fires!(finish(&mut start(&usual, Method::AdaptiveL1, 40, |_| {}, &[]), &narrow, &wide), Doubt::MeasureElsewhere);
    let xenon = system("graphdiyne", "Xe", 1.5);
    fires!(run(&xenon, Method::Importance, 400, &lennard_jones(&xenon, 0.9)).1, Doubt::SphereCutsMinimum { .. });

    let mut strict = start(&usual, Method::Importance, 100, |settings| settings.tolerance = 1e-4, &[]);
    fires!(finish(&mut strict, &level, &level), Doubt::BudgetSpent { .. });

    // A high level that falls into another electronic state in the last round.
    let calls = std::cell::Cell::new(0);
    let drifting = |pose: &Pose| level(pose) + if calls.replace(calls.get() + 1) >= 32 * 8 { 0.02 } else { 0.0 };
    let (steady, broken) =
        (run(&usual, Method::AdaptiveL1, 40, &level).1, run(&usual, Method::AdaptiveL1, 40, &drifting).1);
    assert!(Integrals::worst_error(&broken.integrals) > 10.0 * Integrals::worst_error(&steady.integrals));
    fires!(broken, Doubt::Contradicted { .. });
}

#[test]
fn the_default_radius_holds_the_minimum() {
    let system = system("graphdiyne", "Xe", 0.0);
    let level = lennard_jones(&system, 1.0);
    let mut integration = start(&system, Method::Importance, 400, |settings| settings.radius = None, &[]);
    assert_eq!(finish(&mut integration, &level, &level).doubts, []);
    let heights = (0..600).map(|k| f64::from(k) / 100.0);
    let on_axis = |z: &f64| level(&Pose::at([0.0, 0.0, *z].into()));
    let minimum = heights.min_by(|a, b| on_axis(a).total_cmp(&on_axis(b))).unwrap();
    assert!((integration.system().radius - (minimum + 2.0)).abs() < 0.5);
}
