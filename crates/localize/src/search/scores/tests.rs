//! The mismatch detector's features against those that it was trained on. `scripts/training/fixtures.py` writes the
//! fixture, with a response that fits a direction and one that fits none.

use super::super::comparison::{Comparison, with_shared_response};
use super::Templates;
use device::body::Ring;
use device::{Grid, SharedResponse};
use network::ModelFile;
use speech::frames::BINS;
use speech::{Estimate, MismatchFeatures, ResponseEstimator};

const DIRECTIONS: usize = 72;

fn read(path: &str) -> ModelFile {
    ModelFile::from_bytes(std::fs::read(path).unwrap()).unwrap()
}

fn estimator() -> ResponseEstimator {
    ResponseEstimator::new(&read("../../models/estimator-room.npz")).unwrap()
}

fn angles() -> Vec<f32> {
    (0..DIRECTIONS).map(|direction| 5.0 * direction as f32).collect()
}

fn features_on(grid: &Grid, fixture: &ModelFile) -> Vec<MismatchFeatures> {
    let stored = |key: &str| fixture.numbers(key).unwrap();
    let ring = Ring { elevation: 0.0, angles: angles(), power: fixture.matrix("power", DIRECTIONS, BINS).unwrap() };
    let templates = Templates::new(&[ring], grid);
    let errors = with_shared_response(estimator().calibration_errors(templates.power()), SharedResponse::Known);
    let of_response = |response: &[f32]| {
        let estimate = Estimate {
            response: response.to_vec(),
            covariance: fixture.matrix("covariance", BINS, BINS).unwrap(),
            direction_spreads: stored("direction_spreads").try_into().unwrap(),
            diffuse_shares: stored("diffuse_shares").try_into().unwrap(),
            clarity: stored("overall")[0],
            sharpness: stored("overall")[1],
            frames: stored("span").len(),
        };
        let usable = stored("usable").try_into().unwrap();
        templates.mismatch_features(&Comparison::new(estimate, &errors, &usable), 1.0).unwrap().0
    };
    stored("responses").chunks(BINS).map(of_response).collect()
}

#[test]
fn at_the_calibrated_angles_the_features_are_those_of_the_training_code() {
    let fixture = read("tests/fixtures/mismatch.npz");
    let mut grid = Grid::new(&angles());
    grid.points.retain(|point| point.fraction == 0.0);
    let found: Vec<f32> = features_on(&grid, &fixture).iter().flat_map(MismatchFeatures::inputs).collect();
    let expected = fixture.numbers("features").unwrap();
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 2e-3, "feature {index}: {found}, not {expected}");
    }
}

/// The search also tries the angles between, which the training code does not.
#[test]
fn on_the_search_s_finer_grid_the_detector_answers_as_in_training() {
    let fixture = read("tests/fixtures/mismatch.npz");
    let expected = fixture.numbers("log_odds").unwrap();
    assert!(expected[0] < 0.0 && expected[1] > 0.0, "{expected:?}");
    for (features, expected) in features_on(&Grid::new(&angles()), &fixture).iter().zip(expected) {
        let found = estimator().detect_mismatch(features.inputs()).mismatch_log_odds;
        assert!((found - expected).abs() < 0.25, "{found}, not {expected}");
    }
}
