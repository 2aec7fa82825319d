//! Files that Python's netCDF4 wrote, and objectives against their closed forms.

use sequences::{DataSet, Design, Objective};
use serde_json::json;

const FORMATS: [&str; 5] = ["classic", "offset64", "cdf5", "netcdf4", "netcdf4-strings"];

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(format!("../../__test__/fixtures/sequences/{name}.nc")).unwrap()
}

fn read(bytes: Vec<u8>) -> support::Result<DataSet> {
    DataSet::read(&formats::Source::of(bytes.into()))
}

#[test]
fn every_version_of_netcdf_gives_the_same_sequences() {
    for name in FORMATS {
        let data = read(bytes(name)).unwrap_or_else(|error| panic!("{name} {error}"));
        let sequences: Vec<_> = data.sequences.iter().map(|own| (&own.tag[..], own.frames.clone())).collect();
        assert_eq!(sequences, [("first", 0..2), ("=zwölf", 2..5)], "{name}");
        assert!(
            data.inputs.dim() == (5, 2) && data.inputs.iter().enumerate().all(|(at, &value)| value == at as f32 / 2.0)
        );
        assert_eq!(data.targets.as_ref().unwrap().as_slice().unwrap(), [0.0, 1.0, 1.0, 0.0, 1.0]);
        assert_eq!(data.labels, ["a", "b", "c"], "{name}");
        assert_eq!((data.input_scale().means, data.input_scale().stdevs), (vec![2.0, 2.5], vec![2f32.sqrt(); 2]));
    }
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    let rng = &mut fastrand::Rng::with_seed(0);
    for whole in FORMATS.map(bytes) {
        assert!(read(whole[..whole.len() / 2].to_vec()).is_err());
        for _ in 0..600 {
            let mut damaged = whole.clone();
            (0..rng.usize(1..4))
                .for_each(|_| damaged[rng.usize(..whole.len())] = rng.choice([0, 1, 127, 128, 255]).unwrap());
            if let Ok(data) = read(damaged) {
                assert_eq!(data.sequences.last().unwrap().frames.end, data.inputs.nrows());
            }
        }
    }
}

#[test]
fn context_repeats_the_ends_of_its_own_sequence_and_classes_go_by_their_names() {
    let design: Design = serde_json::from_value(json!({
        "objective": "multiclass_classification", "context": [1, 0], "lag": 1, "outputs": 3, "layers": [],
        "inputScale": {"means": [0, 0.5], "stdevs": [1, 0.5]}, "labels": ["c", "a", "b"],
    }))
    .unwrap();
    let data = design.adopt(read(bytes("classic")).unwrap()).unwrap();
    assert_eq!(data.targets.as_ref().unwrap().as_slice().unwrap(), [1.0, 2.0, 2.0, 1.0, 2.0]);
    let frames = [2, 2, 2, 3, 3, 4, 4, 4].into_iter().flat_map(|row| [row as f32, 2.0 * row as f32]);
    assert_eq!(design.input(&data, &(2..5), 2..5), frames.collect::<Vec<_>>());
}

#[test]
fn each_objective_has_its_closed_form_and_its_gradient() {
    let cases: [(_, &[f32], &[f32], f32); 8] = [
        (Objective::Sse, &[1.0, 2.0], &[4.0, 6.0], 12.5),
        (Objective::Rmse, &[1.0, 2.0], &[4.0, 6.0], 12.5f32.sqrt()),
        (Objective::Weightedsse, &[1.0, 2.0], &[4.0, 2.0, 6.0, 0.5], (36.0 + 4.0) / 2.0),
        (Objective::Wf, &[0.5, 0.25], &[1.0, 6.0, 3.0, 8.0], (4.0 + 1.0) / 2.0),
        (Objective::Ce, &[0.25, 0.75], &[0.5, 0.5], 0.5 * 2f32.ln() + 0.5 * (2f32 / 3.0).ln()),
        (Objective::BinaryClassification, &[0.2], &[1.0], -(0.2f32.ln())),
        (Objective::BinaryClassification, &[0.2], &[0.0], -(0.8f32.ln())),
        (Objective::MulticlassClassification, &[0.1, 0.6, 0.3], &[2.0], -(0.3f32.ln())),
    ];
    for (objective, outputs, targets, due) in cases {
        let mut gradients = vec![0.0; outputs.len()];
        assert!((objective.evaluate(outputs, targets, &mut gradients) - due).abs() < 1e-5, "{objective:?}");
        for (at, gradient) in gradients.into_iter().enumerate() {
            let moved = |by: f32| {
                let mut outputs = outputs.to_vec();
                outputs[at] += by;
                objective.evaluate(&outputs, targets, &mut vec![0.0; outputs.len()])
            };
            assert!(((moved(0.005) - moved(-0.005)) / 0.01 - gradient).abs() < 0.01, "{objective:?}, output {at}");
        }
    }
}
