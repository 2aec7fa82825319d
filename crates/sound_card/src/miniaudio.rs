//! ALSA, Core Audio and WASAPI.

use crate::{Device, Fill, Format, PERIOD_MILLISECONDS, Stream, System, Take, refused};
use maudio::audio::sample_rate::SampleRate;
use maudio::backend::Backend;
use maudio::context::{Context, ContextBuilder, ContextOps, EnumerateControl};
use maudio::device::DeviceOps;
use maudio::device::device_builder::{DeviceBuilder, DeviceBuilderOps};
use maudio::device::device_id::DeviceId;
use maudio::device::device_type::DeviceType;
use support::{Result, unusable};

pub(crate) struct Miniaudio(Context);

impl Miniaudio {
    pub fn new() -> Option<Self> {
        let backends = [Backend::Wasapi, Backend::CoreAudio, Backend::Alsa];
        ContextBuilder::new().preferred_backends(backends).build().ok().map(Self)
    }

    fn listed(&self) -> Result<Vec<(Device, DeviceId)>> {
        let mut all = Vec::new();
        let listing = self.0.enumerate_devices(|kind, found| {
            let (name, is_input, is_default) =
                (found.name().to_owned(), kind == DeviceType::Capture, found.is_default());
            // ALSA's null device gives silence as fast as it is asked.
            if !name.starts_with("Discard all samples") {
                all.push((
                    Device { name, id: None, is_input, is_default, channels: None, sample_rate: None },
                    found.id(),
                ));
            }
            EnumerateControl::Continue
        });
        listing.or_else(|cause| unusable(format!("cannot be looked for ({cause})")))?;
        Ok(all)
    }

    fn id_of(&self, device: &Device) -> Result<DeviceId> {
        let is_same = |other: &Device| other.name == device.name && other.is_input == device.is_input;
        self.listed()?.into_iter().find(|(other, _)| is_same(other)).map_or(unusable("was unplugged"), |(_, id)| Ok(id))
    }
}

impl System for Miniaudio {
    fn devices(&mut self) -> Result<Vec<Device>> {
        Ok(self.listed()?.into_iter().map(|(device, _)| device).collect())
    }

    fn record(self: Box<Self>, device: &Device, wanted: Format, mut take: Take) -> Result<(Format, Stream)> {
        let mut opened = DeviceBuilder::capture()
            .f32()
            .context(&self.0)
            .capture_device_id(&self.id_of(device)?)
            .capture_channels(wanted.channels as u32)
            .sample_rate(SampleRate::Custom(wanted.sample_rate))
            .period_size_millis(PERIOD_MILLISECONDS)
            .with_callback(move |_, samples| take(samples))
            .or_else(refused)?;
        opened.device_start().or_else(refused)?;
        Ok((Format { channels: opened.channels_capture() as usize, ..wanted }, Box::new(opened)))
    }

    fn play(self: Box<Self>, device: &Device, format: Format, mut fill: Fill) -> Result<Stream> {
        let mut opened = DeviceBuilder::playback()
            .f32()
            .context(&self.0)
            .playback_device_id(&self.id_of(device)?)
            .playback_channels(format.channels as u32)
            .sample_rate(SampleRate::Custom(format.sample_rate))
            .period_size_millis(PERIOD_MILLISECONDS)
            .with_callback(move |_, samples| fill(samples))
            .or_else(refused)?;
        opened.device_start().or_else(refused)?;
        Ok(Box::new(opened))
    }
}
