//! What we do round the decoders: MP3's frames and tags, Opus's header, chained Ogg and joined FLAC.
#![no_main]

use formats::Source;
use formats::audio::AudioReader;

libfuzzer_sys::fuzz_target!(
    // The addon turns a decoder's panic into an error, and those crates have fuzzers of their own.
    init: std::panic::set_hook(Box::new(|panic| {
        if panic.location().is_some_and(|place| !place.file().contains("registry")) {
            eprintln!("{panic}");
            std::process::abort();
        }
    })),
    |bytes: &[u8]| {
        let _ = std::panic::catch_unwind(|| {
            let mut reader = AudioReader::open(&Source::of(bytes.into()), 16_000).ok()?;
            (0..200).find(|_| !reader.read().is_ok_and(|block| block.frames() > 0))
        });
    }
);
