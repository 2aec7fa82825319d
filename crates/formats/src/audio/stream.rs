//! WAV or raw PCM as it arrives. The samples do not depend on how the bytes were cut into chunks.

use super::channels::{Choice, Survey, Wanted};
use super::{Layout, Notes, check_finite, check_format, wav};
use crate::error::{Error, Result, refuse};
use crate::source::Kind;

const LONGEST_HEADER: usize = 1 << 24;
/// A stream cannot be read twice, so the channel is chosen on the first block of this many frames that is not silent.
const SURVEY_FRAMES: usize = 256;

pub struct StreamDecoder {
    raw: Layout,
    wanted: Wanted,
    /// Set once the start of the stream has shown what it is. Its `frames` count down.
    layout: Option<Layout>,
    is_wav: bool,
    choice: Option<Choice>,
    bytes: Vec<u8>,
}

impl StreamDecoder {
    /// `raw` describes the stream if it has no WAV header.
    pub fn new(raw: Layout, wanted: Wanted) -> Self {
        Self { raw, wanted, layout: None, is_wav: false, choice: None, bytes: Vec::new() }
    }

    /// For a stream that is known to have no header.
    pub fn headerless(raw: Layout, wanted: Wanted) -> Result<Self> {
        let mut decoder = Self::new(raw, wanted);
        decoder.start(raw).map(|()| decoder)
    }

    /// Of its output.
    pub fn channels(&self) -> usize {
        self.choice.as_ref().map_or(1, |choice| choice.channels.len())
    }

    pub fn sample_rate(&self) -> Option<u32> {
        self.layout.map(|layout| layout.sample_rate)
    }

    pub fn is_wav(&self) -> bool {
        self.is_wav
    }

    pub fn notes(&self) -> Notes {
        let cut_off = self.layout.is_some_and(|layout| layout.frames.is_some_and(|left| left > 0));
        Notes { guessed_channel: self.choice.as_ref().and_then(Choice::guess), cut_off, clipped: 0.0 }
    }

    /// The chosen channels, interleaved.
    pub fn push(&mut self, bytes: &[u8], last: bool) -> Result<Vec<f32>> {
        self.bytes.extend_from_slice(bytes);
        if self.layout.is_none() {
            self.read_header(last)?;
        }
        let Some(layout) = &mut self.layout else { return Ok(Vec::new()) };
        let (mut chosen, mut used) = (Vec::new(), 0);
        loop {
            let arrived = (self.bytes.len() - used) / layout.frame_bytes();
            let left = layout.frames.map_or(usize::MAX, |left| left as usize);
            let frames = if self.choice.is_some() || last { arrived } else { usize::MAX }.min(left).min(SURVEY_FRAMES);
            if frames == 0 || frames > arrived {
                self.bytes.drain(..if left == 0 { self.bytes.len() } else { used });
                return Ok(chosen);
            }
            let mut block = Vec::new();
            layout.encoding.decode_samples(&self.bytes[used..][..frames * layout.frame_bytes()], &mut block);
            check_finite(&block)?;
            let block = dsp::Audio::interleaved(block, layout.channels, layout.sample_rate);
            used += frames * layout.frame_bytes();
            layout.frames = layout.frames.map(|left| left - frames as u64);
            self.choice = self.choice.take().or_else(|| {
                let mut survey = Survey::new(layout.channels);
                survey.add(&block);
                survey.choice()
            });
            let of = |choice: &Choice| block.only(&choice.channels).into_interleaved();
            chosen.extend(self.choice.as_ref().map_or_else(|| vec![0.0; frames], of));
        }
    }

    fn read_header(&mut self, last: bool) -> Result<()> {
        if self.bytes.len() < 12 && !last {
            return Ok(());
        }
        if matches!(Kind::of(&self.bytes), Kind::Encoded | Kind::Sphere | Kind::Npy) {
            return refuse("is neither WAV nor raw PCM, which are what a stream may be; pass the file's name instead");
        }
        self.is_wav = Kind::of(&self.bytes) == Kind::Wav;
        let mut rest = self.bytes.as_slice();
        let layout = match if self.is_wav { wav::read_header(&mut rest) } else { Ok(Some(self.raw)) } {
            Err(Error::CutOff) if !last && self.bytes.len() < LONGEST_HEADER => return Ok(()),
            header => {
                header?.ok_or_else(|| Error::Refused("is a compressed WAV, which cannot be read as a stream".into()))?
            }
        };
        self.bytes = rest.to_vec();
        self.start(layout)
    }

    fn start(&mut self, layout: Layout) -> Result<()> {
        check_format(layout.sample_rate, layout.channels)?;
        self.choice = Choice::given(&self.wanted, layout.channels)?;
        self.layout = Some(layout);
        Ok(())
    }
}
