//! Calibrations and dictionaries, in the shape that the package's users know. Errors continue a sentence about them.

use crate::convert::{Matrix, Range, ToJs, ToRust, names, objects};
use crate::failure::Result;
use napi_derive::napi;

names! { engine::SharedResponse { "known" => Known, "smooth" => Smooth, "unknown" => Unknown } }

objects! {
    to_js & to_rust: Calibration = engine::Calibration => {
        #[napi(js_name = "H")]
        pub responses: Matrix,
        pub angles: Vec<f64>,
        pub freqs: Vec<f64>,
        pub sample_rate: f64,
        #[napi(js_name = "colouring", ts_type = "'known' | 'smooth' | 'unknown'")]
        pub shared_response: Option<String>,
        pub measured: Option<MeasuredResponses>,
        #[napi(js_name = "heights")]
        pub rings: Option<Rings>,
        pub direct: Option<DirectResponses>,
        pub array: Option<MicrophoneArray>,
        pub report_json: Option<String>,
    }
    to_js & to_rust: MeasuredResponses = engine::Magnitudes => {
        #[napi(js_name = "H")]
        pub values: Matrix,
        pub freqs: Vec<f64>,
    }
    to_js & to_rust: Rings = engine::Rings => {
        #[napi(js_name = "H")]
        pub responses: Matrix,
        pub freqs: Vec<f64>,
        pub angles: Vec<f64>,
        pub elevations: Vec<f64>,
    }
    to_js & to_rust: DirectResponses = engine::DirectResponses => {
        pub taps: Matrix,
        pub from_room: bool,
        pub checksum: f64,
    }
    to_js & to_rust: MicrophoneArray = engine::MicrophoneArray => {
        pub channels: Vec<f64>,
        pub of: Option<f64>,
        pub playback: Option<Vec<f64>>,
        #[napi(js_name = "microphones", ts_type = "[number, number, number][]")]
        pub positions: Option<Vec<Vec<f64>>>,
        pub responses: Option<ArrayResponses>,
    }
    to_js & to_rust: ArrayResponses = engine::ArrayResponses => {
        pub taps: Matrix,
        pub from_room: bool,
        pub relative: bool,
    }
    to_js & to_rust: Dictionary = engine::Dictionary => {
        #[napi(js_name = "W")]
        pub atoms: Matrix,
        pub freqs: Vec<f64>,
        pub sample_rate: f64,
        pub n_fft: f64,
        pub training_json: Option<String>,
    }
    to_js & to_rust: Direction = engine::Direction => {
        pub angle: f64,
        pub elevation: Option<f64>,
    }
}

#[napi(catch_unwind)]
pub fn check_calibration(calibration: Calibration) -> Result<()> {
    Ok(engine::Calibration::check(&calibration.to_rust()?)?)
}

#[napi(catch_unwind)]
pub fn check_dictionary(dictionary: Dictionary) -> Result<()> {
    Ok(engine::Dictionary::check(&dictionary.to_rust()?)?)
}

#[napi(catch_unwind)]
pub fn limit_band(calibration: Calibration, band: Range) -> Result<Calibration> {
    Ok(engine::Calibration::limited(calibration.to_rust()?, band.to_rust()?)?.to_js())
}

#[napi(catch_unwind)]
pub fn calibrate_geometry(array: MicrophoneArray, sample_rate: u32) -> Result<Calibration> {
    Ok(engine::Calibration::from_geometry(array.to_rust()?, sample_rate)?.to_js())
}

#[napi(object)]
pub struct Layout {
    pub angles: Vec<f64>,
    pub is_line: bool,
}

#[napi(catch_unwind)]
pub fn describe_geometry(array: MicrophoneArray) -> Result<Layout> {
    let geometry = engine::MicrophoneArray::geometry(&array.to_rust()?)?;
    Ok(Layout { angles: geometry.angles().to_js(), is_line: geometry.is_line() })
}
