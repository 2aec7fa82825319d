//! The WAV, SPHERE and `.npy` readers, the stream decoder, and the MP4 edit list.
#![no_main]

use formats::audio::{AudioReader, Choice, ChosenReader, Encoding, Layout, Number, StreamDecoder, Wanted, sound_in_mp4};
use formats::{Kind, Result, Source};

fn read(source: &Source) -> Result<()> {
    let open = || AudioReader::open(source, 16_000);
    let choice = Choice::of(&open()?, &Wanted::Any, open)?;
    let mut reader = ChosenReader::new(open()?, choice);
    while reader.read()?.frames() > 0 {}
    Ok(())
}

fn stream(bytes: &[u8]) -> Result<()> {
    let raw = Layout {
        encoding: Encoding::new(Number::Signed, 2, false)?,
        sample_rate: 16_000,
        channels: 1,
        frames: None,
        planar: false,
    };
    let mut decoder = StreamDecoder::new(raw, Wanted::Any);
    bytes.chunks(61).try_for_each(|chunk| decoder.push(chunk, false).map(drop))?;
    decoder.push(&[], true).map(drop)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::Memory(bytes.into());
    let streamed = stream(bytes);
    // Symphonia's decoders have fuzzers of their own, and the addon turns their panics into errors.
    let compressed = streamed.is_err_and(|error| error.to_string().contains("compressed"));
    if matches!(Kind::of(bytes), Kind::Wav | Kind::Sphere | Kind::Npy) && !compressed {
        let _ = read(&source);
    }
    let _ = sound_in_mp4(&source, 44_100);
});
