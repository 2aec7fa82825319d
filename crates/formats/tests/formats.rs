mod common;

use common::{npy, source, wav, zipped};
use formats::audio::{AudioReader, Choice, ChosenReader, Encoding, Layout, Notes, Number, StreamDecoder, Wanted};
use formats::{Array, Result, Value, read_stored, write_npz, write_pth};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn mono(bytes: &[u8], channel: Option<usize>) -> Result<(Vec<f32>, Notes)> {
    let open = || AudioReader::open(&source(bytes), 16_000);
    let choice = Choice::of(&open()?, &channel.map_or(Wanted::Any, Wanted::One), None, open)?;
    let (mut reader, mut samples) = (ChosenReader::new(open()?, choice), Vec::new());
    loop {
        match reader.read()? {
            block if block.frames() == 0 => return Ok((samples, reader.notes())),
            block => samples.extend(block.into_channel(0)),
        }
    }
}

fn pcm(samples: &[i16]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

fn refusal<T>(result: Result<T>) -> String {
    result.err().expect("a refusal").to_string()
}

fn streamed(bytes: &[u8], chunk: usize) -> Result<Vec<f32>> {
    let raw = Layout {
        encoding: Encoding::new(Number::Signed, 2, false)?,
        sample_rate: 16_000,
        channels: 1,
        frames: None,
        planar: false,
    };
    let mut decoder = StreamDecoder::new(raw, Wanted::Any, None);
    let parts: Vec<_> = bytes.chunks(chunk).map(|part| decoder.push(part, false)).collect::<Result<_>>()?;
    Ok([parts.concat(), decoder.push(&[], true)?].concat())
}

#[test]
fn every_kind_of_number_has_its_full_scale_at_one() {
    let files = [
        wav(1, 1, 8, 2, &[192, 64]),
        wav(1, 1, 24, 6, &[0, 0, 0x40, 0, 0, 0xc0]),
        wav(3, 1, 64, 16, &[0.5f64.to_le_bytes(), (-0.5f64).to_le_bytes()].concat()),
        npy(">i2", false, "2,", &[0x40, 0, 0xc0, 0]),
        npy("<f2", false, "1, 2", &[0, 0x38, 0, 0xb8]),
        npy("<u4", true, "2, 1", &[0, 0, 0, 0xc0, 0, 0, 0, 0x40]),
    ];
    for file in files {
        assert_eq!(mono(&file, None).unwrap().0, [0.5, -0.5]);
    }
}

#[test]
fn the_longer_axis_of_an_array_is_time() {
    let (interleaved, planar) = (pcm(&[1, 10, 2, 20, 3, 30]), pcm(&[1, 2, 3, 10, 20, 30]));
    for file in [
        npy("<i2", false, "3, 2", &interleaved),
        npy("<i2", true, "2, 3", &interleaved),
        npy("<i2", false, "2, 3", &planar),
        npy("<i2", true, "3, 2", &planar),
    ] {
        assert_eq!(mono(&file, Some(1)).unwrap().0, [10.0, 20.0, 30.0].map(|sample| sample / 32768.0));
    }
}

#[test]
fn a_missing_length_is_no_fault_but_a_cut_is_noted() {
    for (claimed, cut_off) in [(6, false), (0, false), (u32::MAX, false), (0x7fff_f000, false), (600, true)] {
        let (samples, notes) = mono(&wav(1, 1, 16, claimed, &pcm(&[1, 2, 3])), None).unwrap();
        assert_eq!((samples.len(), notes.cut_off), (3, cut_off), "{claimed}");
    }
}

#[test]
fn channels_are_chosen_and_never_mixed() {
    let chosen = |samples: [i16; 4]| {
        let (samples, notes) = mono(&wav(1, 2, 16, 8, &pcm(&samples)), None).unwrap();
        (samples[0] * 32768.0, notes.guessed_channel)
    };
    assert_eq!(chosen([900, 900, -900, -900]), (900.0, None));
    assert_eq!(chosen([5001, 900, 4999, -900]), (900.0, None));
    assert_eq!(chosen([300, 900, -300, -900]), (300.0, Some(0)));
    assert!(refusal(mono(&wav(1, 2, 16, 4, &[0; 4]), Some(2))).contains("no channel 2"));
}

#[test]
fn bad_audio_is_refused_with_its_cause() {
    let cases = [
        (npy("|O", false, "2,", &[0; 16]), "pickled"),
        (npy("<f4", false, "1000000000000,", &[0; 16]), "claims"),
        (npy("<f4", false, "2, 2, 2", &[0; 32]), "shape"),
        (npy("<f4", false, "1,", &f32::NAN.to_le_bytes()), "NaN"),
        (wav(1, 300, 16, 0, &[]), "300 channels"),
        (b"some notes, not a sound".to_vec(), "not audio"),
        (Vec::new(), "empty"),
    ];
    for (file, cause) in cases {
        assert!(refusal(mono(&file, None)).contains(cause), "{cause}");
    }
}

fn model() -> Vec<(String, Value)> {
    let array = Array { shape: vec![2, 3], data: vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.5], single: true };
    vec![("H".into(), Value::Array(array)), ("note".into(), Value::Text("é°".into()))]
}

#[test]
fn stored_files_read_back_and_are_refused_when_cut() {
    for bytes in [write_npz(&model()).unwrap(), write_pth(&Value::Dict(model())).unwrap()] {
        assert_eq!(read_stored(&source(&bytes)).unwrap(), Value::Dict(model()));
        assert!((1..bytes.len()).all(|length| read_stored(&source(&bytes[..length])).is_err()));
    }
}

fn pickled(pickle: &[u8]) -> Result<Value> {
    read_stored(&source(&zipped(&[("archive/data.pkl", pickle)])))
}

#[test]
fn a_pickle_that_would_run_code_is_refused_by_name() {
    assert!(refusal(pickled(b"\x80\x02cposix\nsystem\nX\x02\0\0\0ls\x85R.")).contains("posix.system"));
    assert!(refusal(pickled(b"\x80\x04\x8c\x08builtins\x8c\x04eval\x93.")).contains("builtins.eval"));
}

#[test]
fn protocol_5_is_read_and_objects_that_are_not_needed_stay_unloaded() {
    let pickle = include_bytes!("fixtures/protocol-5.pkl");
    let Value::Dict(entries) = pickled(pickle).unwrap() else { panic!("a dict") };
    assert_eq!(entries[0], model()[0]);
    assert!(matches!(&entries[1].1, Value::Text(text) if text.contains("pathlib.PosixPath, which is never loaded")));
}

#[test]
fn joined_wavs_are_read_to_their_real_end() {
    let file = [wav(1, 1, 16, 4, &pcm(&[1, 2])), wav(1, 1, 16, 2, &pcm(&[3]))].concat();
    let due = [1.0, 2.0, 3.0].map(|sample| sample / 32768.0);
    assert_eq!(mono(&file, None).unwrap().0, due);
    assert_eq!(streamed(&file, 5).unwrap(), due);
}

#[test]
fn a_codec_that_is_not_decoded_is_named_with_its_remedy() {
    let said = refusal(mono(b"#!AMR\n\x3c\x91\x17\x16\xbe\x66\x79\xe1", None));
    assert!(said.contains("AMR") && said.contains("ffmpeg -i"), "{said}");
}

#[test]
fn small_files_that_would_unfold_without_end_are_refused() {
    assert!(refusal(pickled(b"\x80\x02]q\0h\0a.")).contains("nested"));
    assert!(refusal(pickled(&[&b"\x80\x02N"[..], &b"q\0h\0\x86".repeat(30), b"."].concat())).contains("limit"));
    assert!(
        refusal(read_stored(&source(&zipped(&[("H.npy", &npy("<f4", false, "100000, 100000", &[]))]))))
            .contains("limit")
    );
}

fn seeds() -> Vec<Vec<u8>> {
    let pth = write_pth(&Value::Dict(model())).unwrap();
    let mut pickle = Vec::new();
    std::io::copy(&mut zip::ZipArchive::new(std::io::Cursor::new(&pth)).unwrap().by_index(0).unwrap(), &mut pickle)
        .unwrap();
    let sphere = format!(
        "{:<1024}",
        "NIST_1A\n   1024\nsample_count -i 4\nsample_rate -i 8000\nchannel_count -i 2\nsample_n_bytes -i 2\nend_head\n"
    );
    vec![
        wav(1, 2, 16, 16, &[7; 16]),
        npy("<f4", true, "3, 2", &[1; 24]),
        [sphere.as_bytes(), &[3; 16]].concat(),
        write_npz(&model()).unwrap(),
        pickle,
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_files_give_finite_numbers_or_an_error(seed in prop::sample::select(seeds()), changes in prop::collection::vec((0usize..200, any::<u8>()), 1..5)) {
        let mut bytes = seed;
        for (at, byte) in changes {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        for samples in [mono(&bytes, None).map(|(samples, _)| samples), streamed(&bytes, 7)].into_iter().flatten() {
            prop_assert!(samples.iter().all(|sample| sample.is_finite()));
        }
        for file in [zipped(&[("a/data.pkl", &bytes), ("a/data/0", &[0; 24])]), zipped(&[("a.npy", &bytes)]), bytes] {
            if let Ok(Value::Array(array)) = read_stored(&source(&file)) {
                prop_assert_eq!(array.data.len(), array.shape.iter().product::<usize>());
            }
        }
    }

    #[test]
    fn a_stream_gives_the_file_s_samples_however_it_is_cut(chunk in 1usize..3000) {
        let frames: Vec<i16> = (0..900).flat_map(|n| [0, if n < 300 { 0 } else { n }]).collect();
        let file = [wav(1, 2, 16, 3600, &pcm(&frames)), b"LIST\x04\0\0\0INFO".to_vec()].concat();
        prop_assert_eq!(streamed(&file, chunk).unwrap(), mono(&file, None).unwrap().0);
    }
}
