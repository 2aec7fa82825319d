//! The keys of a stored calibration. Files of every release must keep opening: add keys, and never change one.

use super::assemble::to_decimals;
use super::data::{ArrayResponses, Calibration, DirectResponses, MicrophoneArray, Rings};
use crate::frequencies::{FrequencyGrid, Hints, frequencies_of};
use crate::magnitudes::Magnitudes;
use crate::stored::{Stored, json_number, matrix, of_matrix, of_vector};
use device::SharedResponse;
use formats::{Array, Source, Value};
use std::sync::Arc;
use support::{About, Result, guarded, unusable};

const SHARED_RESPONSES: [(&str, SharedResponse); 3] =
    [("known", SharedResponse::Known), ("smooth", SharedResponse::Smooth), ("unknown", SharedResponse::Unknown)];

impl Calibration {
    /// From an `.npz` or a `.pth`.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Result<Self> {
        let read = || Self::from_stored(&Stored::read(&Source::of(bytes.into()))?, &Hints::default(), &mut Vec::new());
        guarded("The calibration", || read().about("The calibration"))
    }

    /// From ours, the Python toolkit's, or a bare array. What had to be guessed is added to `warnings`.
    pub fn from_stored(stored: &Stored, hints: &Hints, warnings: &mut Vec<String>) -> Result<Self> {
        let responses = matrix(responses_in(stored)?, "H")?;
        let angles = angles_in(stored, responses.ncols(), hints, warnings);
        let FrequencyGrid { freqs, sample_rate, .. } =
            frequencies_of(stored, stored.numbers("freqs"), responses.nrows(), hints, warnings)?;
        let optional = |key: &str| stored.array(key).map(|array| matrix(array, key)).transpose();
        let numbers = |key: &str| stored.numbers(key).unwrap_or_default();
        let (shared, direct) = (stored.described("colouring"), stored.described("direct"));
        let calibration = Self {
            responses,
            angles,
            freqs,
            sample_rate,
            shared_response: SHARED_RESPONSES.iter().find(|(name, _)| shared == *name).map(|&(_, kind)| kind),
            measured: optional("H_measured")?.map(|values| Magnitudes { freqs: numbers("freqs_measured"), values }),
            rings: optional("H_heights")?.map(|responses| Rings {
                responses,
                freqs: numbers("freqs_heights"),
                angles: numbers("angles_heights"),
                elevations: numbers("elevations"),
            }),
            direct: optional("direct")?.map(|taps| DirectResponses {
                taps,
                from_room: direct["fromRoom"] == true,
                checksum: direct["checksum"].as_f64().unwrap_or(f64::NAN),
            }),
            array: array_in(stored)?,
            report_json: stored.json("report").filter(|json| *json != "null").map(String::from),
        };
        calibration.check().map(|()| calibration)
    }

    /// Its keys and metadata, to be written as an `.npz` or a `.pth`.
    pub fn to_stored(&self) -> Result<Stored> {
        self.check()?;
        let (mut stored, whole) =
            (Stored::default(), |matrix: &ndarray::Array2<f32>| of_matrix(matrix, matrix.shape()));
        stored.set("H", whole(&self.responses));
        stored.set("angles", of_vector(&self.angles));
        stored.set("freqs", of_vector(&self.freqs));
        stored.describe("kind", "\"transferFunctions\"")?;
        stored.describe_number("sampleRate", self.sample_rate)?;
        if let Some((name, _)) = SHARED_RESPONSES.iter().find(|(_, kind)| Some(*kind) == self.shared_response) {
            stored.describe("colouring", format!("\"{name}\""))?;
        }
        if let Some(Magnitudes { freqs, values }) = &self.measured {
            stored.set("H_measured", whole(values));
            stored.set("freqs_measured", of_vector(freqs));
        }
        if let Some(Rings { responses, freqs, angles, elevations }) = &self.rings {
            stored.set("H_heights", whole(responses));
            stored.set("freqs_heights", of_vector(freqs));
            stored.set("angles_heights", of_vector(angles));
            stored.set("elevations", of_vector(elevations));
        }
        if let Some(DirectResponses { taps, from_room, checksum }) = &self.direct {
            stored.set("direct", whole(taps));
            stored
                .describe("direct", format!(r#"{{"fromRoom":{from_room},"checksum":{}}}"#, json_number(*checksum)))?;
        }
        self.array.iter().try_for_each(|array| store_array(array, &mut stored))?;
        self.report_json.iter().try_for_each(|json| stored.describe("report", json))?;
        Ok(stored)
    }
}

fn responses_in(stored: &Stored) -> Result<&Array> {
    match stored.bare.as_ref().or(stored.array("H_linear")).or(stored.array("H")) {
        Some(array) => Ok(array),
        None if stored.entries.iter().any(|(key, _)| key == "H" || key == "H_linear") => {
            unusable("holds H as an object that is not read; save it as a plain tensor or NumPy array")
        }
        None => unusable(format!("is no calibration: it holds no H (only {})", stored.contents())),
    }
}

fn angles_in(stored: &Stored, columns: usize, hints: &Hints, warnings: &mut Vec<String>) -> Vec<f64> {
    let listed = stored.numbers("angles").or_else(|| stored.numbers("actual_angles"));
    match (&listed, &hints.angles) {
        (Some(_), Some(_)) => warnings.push("names its own angles, so angles has no effect".into()),
        (None, None) => warnings
            .push("names no angles, so they are taken as evenly spaced round the circle; set angles if not".into()),
        _ => {}
    }
    let even = || (0..columns).map(|column| 360.0 * column as f64 / columns as f64).collect();
    // The toolkit stores angles in single precision.
    listed.or(hints.angles.clone()).unwrap_or_else(even).into_iter().map(|angle| to_decimals(angle, 4)).collect()
}

/// A number that is no count becomes one that no check lets pass.
fn count_of(number: f64) -> usize {
    if number >= 0.0 && number.fract() == 0.0 { number as usize } else { usize::MAX }
}

/// The responses are stored as taps × directions × microphones.
fn array_in(stored: &Stored) -> Result<Option<MicrophoneArray>> {
    let (described, has) = (stored.described("array"), |key: &str| stored.array(key).is_some());
    let is_ours = stored.described("kind") == "transferFunctions";
    let channels = match stored.numbers("channels") {
        _ if described.is_null() && !(has("microphones") || has("array")) => return Ok(None),
        Some(channels) => channels,
        None if is_ours => return unusable("is a calibration of an array, but lacks its channels; calibrate again"),
        None => return Ok(None),
    };
    let positions = stored.numbers("microphones").map(|numbers| {
        let coordinate = |index: usize| numbers.get(index).copied().unwrap_or(f64::NAN);
        (0..channels.len()).map(|microphone| [0, 1, 2].map(|axis| coordinate(3 * microphone + axis))).collect()
    });
    let responses = stored.array("array").and_then(|Array { shape, data, .. }| {
        let &[taps, directions, count] = shape.as_slice() else { return None };
        let numbers = data.iter().map(|&tap| tap as f32).collect();
        Some(ArrayResponses {
            taps: ndarray::Array2::from_shape_vec((taps, directions * count), numbers).ok()?,
            from_room: described["fromRoom"] == true,
            relative: described["relative"] == true,
        })
    });
    let of = described.get("of").map(|of| count_of(of.as_f64().unwrap_or(f64::NAN)));
    let playback = stored.numbers("playback").map(|channels| channels.into_iter().map(count_of).collect());
    Ok(Some(MicrophoneArray {
        channels: channels.into_iter().map(count_of).collect(),
        of,
        playback,
        positions,
        responses,
    }))
}

fn store_array(
    MicrophoneArray { channels, of, playback, positions, responses }: &MicrophoneArray,
    stored: &mut Stored,
) -> Result<()> {
    let (count, mut described) = (channels.len(), Vec::from_iter(of.map(|of| format!(r#""of":{of}"#))));
    let listed = |channels: &[usize]| of_vector(&channels.iter().map(|&channel| channel as f64).collect::<Vec<_>>());
    stored.set("channels", listed(channels));
    playback.iter().for_each(|playback| stored.set("playback", listed(playback)));
    if let Some(positions) = positions {
        stored
            .set("microphones", Value::Array(Array { shape: vec![count, 3], data: positions.concat(), single: false }));
    }
    if let Some(ArrayResponses { taps, from_room, relative }) = responses {
        support::require(taps.ncols().is_multiple_of(count), "has not as many responses for each of its microphones")?;
        stored.set("array", of_matrix(taps, &[taps.nrows(), taps.ncols() / count, count]));
        described.push(format!(r#""fromRoom":{from_room},"relative":{relative}"#));
    }
    stored.describe("array", format!("{{{}}}", described.join(",")))
}
