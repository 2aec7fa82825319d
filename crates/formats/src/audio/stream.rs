//! Uncompressed samples as they arrive. They do not depend on how the bytes were cut into chunks.

use super::channels::{Choice, Wanted};
use super::raw_check::RawCheck;
use super::survey::{SpeechTest, Survey};
use super::{Layout, Notes, check_finite, check_format, headers};
use crate::error::{Error, Result};
use crate::source::Kind;

const LONGEST_HEADER: usize = 1 << 24;
/// While the channel may still change, it is looked at again after each so many frames.
const SURVEY_FRAMES: usize = 256;
/// Seconds for which the start of a stream of different channels may wait until one of them speaks.
const LONGEST_HOLD: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Unknown,
    /// It matches no format.
    Raw,
    /// Samples behind a header.
    Described,
    /// A format that can only be read whole.
    Packed,
}

pub struct StreamDecoder {
    raw: Layout,
    wanted: Wanted,
    speech_test: Option<SpeechTest>,
    content: Content,
    /// Its `frames` count down.
    layout: Option<Layout>,
    choice: Option<Choice>,
    /// A stream cannot be read twice, so it gives the first live channel until one is found to hold speech.
    survey: Option<Survey>,
    /// The blocks that wait for that, until the first is given out.
    held: Option<Vec<dsp::Audio>>,
    bytes: Vec<u8>,
    raw_check: RawCheck,
    /// The layout comes from a sound card or a program, and not from flags.
    is_layout_known: bool,
    echo_canceller: Option<dsp::EchoCanceller>,
}

impl StreamDecoder {
    /// `raw` describes the stream if it matches no format.
    pub fn new(raw: Layout, wanted: Wanted, speech_test: Option<SpeechTest>) -> Self {
        Self {
            raw,
            wanted,
            speech_test,
            content: Content::Unknown,
            layout: None,
            choice: None,
            survey: None,
            held: Some(Vec::new()),
            bytes: Vec::new(),
            raw_check: RawCheck::default(),
            is_layout_known: false,
            echo_canceller: None,
        }
    }

    /// For a stream that is known to have no header.
    pub fn headerless(mut self) -> Result<Self> {
        self.is_layout_known = true;
        self.start(self.raw, Content::Raw).map(|()| self)
    }

    /// Of its output.
    pub fn channels(&self) -> usize {
        self.choice.as_ref().map_or(1, |choice| choice.channels.len())
    }

    pub fn sample_rate(&self) -> Option<u32> {
        self.layout.map(|layout| layout.sample_rate)
    }

    pub fn content(&self) -> Content {
        self.content
    }

    pub fn notes(&self) -> Notes {
        let cut_off = self.layout.is_some_and(|layout| layout.frames.is_some_and(|left| left > 0));
        Notes {
            guessed_channel: self.choice.as_ref().and_then(Choice::guess),
            cut_off,
            channels: self.layout.map_or(0, |layout| layout.channels),
            rotation: self.choice.as_ref().and_then(|choice| choice.slots.rotation),
            frame_bytes: self.raw_check.frame_bytes,
            ..Notes::default()
        }
    }

    /// The chosen channels, interleaved.
    pub fn push(&mut self, bytes: &[u8], last: bool) -> Result<Vec<f32>> {
        self.bytes.extend_from_slice(bytes);
        let chosen = self.decode(last)?;
        let (Some(canceller), Some(choice), Some(layout)) = (&mut self.echo_canceller, &self.choice, self.layout)
        else {
            return Ok(chosen);
        };
        let block = dsp::Audio::interleaved(chosen, choice.channels.len() + choice.playback.len(), layout.sample_rate);
        Ok(canceller.push(&block, last).into_interleaved())
    }

    fn decode(&mut self, last: bool) -> Result<Vec<f32>> {
        let mut chosen = Vec::new();
        loop {
            if self.content == Content::Unknown || self.layout.is_some_and(|layout| layout.frames == Some(0)) {
                self.read_header(last)?;
            }
            let Some(layout) = self.layout.filter(|layout| layout.frames != Some(0)) else { return Ok(chosen) };
            self.read_samples(layout, last, &mut chosen)?;
            if self.layout.is_some_and(|layout| layout.frames != Some(0)) {
                return Ok(chosen);
            }
        }
    }

    fn read_samples(&mut self, mut layout: Layout, last: bool, chosen: &mut Vec<f32>) -> Result<()> {
        let mut used = 0;
        loop {
            let arrived = (self.bytes.len() - used) / layout.frame_bytes();
            let left = layout.frames.map_or(usize::MAX, |left| left as usize);
            let frames = if self.survey.is_none() || last { arrived } else { usize::MAX }.min(left).min(SURVEY_FRAMES);
            if frames == 0 || frames > arrived {
                self.bytes.drain(..used);
                self.layout = Some(layout);
                if last || layout.frames == Some(0) {
                    self.release(chosen);
                }
                return Ok(());
            }
            let mut block = Vec::new();
            layout.encoding.decode_samples(&self.bytes[used..][..frames * layout.frame_bytes()], &mut block);
            if self.content == Content::Raw {
                self.raw_check.add(&block, layout);
            }
            check_finite(&block).map_err(|error| self.with_raw_hint(error, "--raw-format"))?;
            let block = dsp::Audio::interleaved(block, layout.channels, layout.sample_rate);
            used += frames * layout.frame_bytes();
            layout.frames = layout.frames.map(|left| left - frames as u64);
            if let Some(survey) = &mut self.survey {
                survey.add(&block);
                self.choice = Some(Choice::surveyed(survey, &self.wanted));
            }
            let may_wait =
                |held: &Vec<dsp::Audio>| held.len() * SURVEY_FRAMES < LONGEST_HOLD * layout.sample_rate as usize;
            let is_open = self.survey.as_ref().is_some_and(Survey::is_open);
            match self.held.as_mut().filter(|held| is_open && may_wait(held)) {
                Some(held) => held.push(block),
                None => {
                    self.release(chosen);
                    chosen.extend(self.only_chosen(block));
                }
            }
        }
    }

    fn only_chosen(&mut self, block: dsp::Audio) -> Vec<f32> {
        self.choice.as_mut().map(|choice| choice.of_block(block).into_interleaved()).unwrap_or_default()
    }

    fn release(&mut self, chosen: &mut Vec<f32>) {
        chosen.extend(self.held.take().into_iter().flatten().flat_map(|block| self.only_chosen(block)));
    }

    /// At the start; and where the samples end, since another WAV may have been joined on.
    fn read_header(&mut self, last: bool) -> Result<()> {
        if self.content != Content::Unknown {
            let is_wav = |&at: &usize| self.bytes.get(at + 8..at + 12) == Some(b"WAVE");
            let next = memchr::memmem::find_iter(&self.bytes, b"RIFF").find(is_wav);
            self.bytes.drain(..next.unwrap_or(self.bytes.len().saturating_sub(11)));
            let Some(_) = next else { return Ok(()) };
        } else if !last && !Kind::is_plain_from(&self.bytes) {
            return Ok(());
        }
        let (kind, mut rest) = (Kind::of(&self.bytes), self.bytes.as_slice());
        // The mark of a pickle is too short to tell it from samples.
        if matches!(kind, Kind::Other | Kind::Pickle) {
            return self.start(self.raw, Content::Raw);
        }
        match headers::read(kind, &mut rest) {
            Err(Error::CutOff) if !last && self.bytes.len() < LONGEST_HEADER => Ok(()),
            Ok(None) if self.content == Content::Unknown => {
                self.content = Content::Packed;
                Ok(())
            }
            header => {
                let is_same = |new: &Layout| {
                    self.layout.is_none_or(|old| (old.sample_rate, old.channels) == (new.sample_rate, new.channels))
                };
                let layout = header?.filter(is_same).ok_or_else(|| Error::Refused(super::CHANGES.into()))?;
                self.bytes = rest.to_vec();
                self.start(layout, Content::Described)
            }
        }
    }

    fn start(&mut self, layout: Layout, content: Content) -> Result<()> {
        check_format(layout.sample_rate, layout.channels)?;
        self.content = content;
        if self.layout.replace(layout).is_none() {
            self.choice = Choice::given(&self.wanted, layout.channels)
                .map_err(|error| self.with_raw_hint(error, "--raw-channels"))?;
            self.echo_canceller = self.choice.as_ref().and_then(|choice| choice.echo_canceller(layout.sample_rate));
            self.survey = self.choice.is_none().then(|| Survey::new(layout.channels, self.speech_test.clone()));
        }
        Ok(())
    }

    fn with_raw_hint(&self, error: Error, flag: &str) -> Error {
        if self.content == Content::Raw && !self.is_layout_known {
            Error::Refused(format!("{error}. It has no header, so set {flag}"))
        } else {
            error
        }
    }
}
