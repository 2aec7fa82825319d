//! NetCDF, classic and 4, in CURRENNT's layout.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(data) = sequences::DataSet::read(&formats::Source::of(bytes.into())) {
        data.input_scale();
    }
});
