//! The readers of uncompressed audio, joined files, the stream decoder, the telling of formats, and the MP4 edit list.
#![no_main]

use formats::audio::{AudioReader, Choice, ChosenReader, Content, Encoding, Layout, Number, StreamDecoder, Wanted, sound_in_mp4};
use formats::{Kind, Result, Source};

fn read(source: &Source) -> Result<()> {
    let open = || AudioReader::open(source, 16_000);
    let choice = Choice::of(&open()?, &Wanted::Any, None, open)?;
    let mut reader = ChosenReader::new(open()?, choice);
    while reader.read()?.frames() > 0 {}
    Ok(())
}

fn stream(bytes: &[u8]) -> Result<Content> {
    let raw = Layout {
        encoding: Encoding::new(Number::Signed, 2, false)?,
        sample_rate: 16_000,
        channels: 1,
        frames: None,
        planar: false,
    };
    let mut decoder = StreamDecoder::new(raw, Wanted::Any, None);
    bytes.chunks(61).try_for_each(|chunk| decoder.push(chunk, false).map(drop))?;
    decoder.push(&[], true).map(|_| decoder.content())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::of(bytes.into());
    // The compressed formats have a target of their own.
    let is_packed = stream(bytes).is_ok_and(|content| content == Content::Packed);
    if !is_packed && Kind::of(bytes) != Kind::Other || Kind::of(bytes) == Kind::Npy {
        let _ = read(&source);
    }
    let _ = sound_in_mp4(&source, 1, 44_100);
});
