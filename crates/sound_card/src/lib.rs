//! Lists sound cards, records from one and plays on one. Nothing here blocks for sound: the caller asks now and then.
//!
//! miniaudio speaks to ALSA, Core Audio and WASAPI, and loads their libraries only when it is asked to. PulseAudio and
//! PipeWire are spoken to directly, since miniaudio would let them mix an array's channels into loudspeaker positions.

mod gaps;
mod miniaudio;
mod player;
#[cfg(target_os = "linux")]
mod pulse;
mod recorder;

pub use player::Player;
pub use recorder::{Recorded, Recorder};

use std::time::Duration;
use support::{Result, unusable};

/// A device that takes or gives nothing for this long is gone.
const PATIENCE: Duration = Duration::from_secs(3);
const PERIOD_MILLISECONDS: u32 = 10;

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    /// The sound server's shorter name, if there is one.
    pub id: Option<String>,
    pub is_input: bool,
    pub is_default: bool,
    /// If the system tells them before the device is opened.
    pub channels: Option<usize>,
    pub sample_rate: Option<u32>,
}

/// Samples are interleaved floats.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub sample_rate: u32,
    /// 0 leaves them to the device.
    pub channels: usize,
}

/// The sound flows until this is dropped.
type Stream = Box<dyn Send>;
type Take = Box<dyn FnMut(&[f32]) + Send>;
type Fill = Box<dyn FnMut(&mut [f32]) + Send>;

/// Errors continue a sentence about the device.
trait System {
    fn devices(&mut self) -> Result<Vec<Device>>;
    /// Gives the format that it got, which may not be the `wanted` one.
    fn record(self: Box<Self>, device: &Device, wanted: Format, take: Take) -> Result<(Format, Stream)>;
    fn play(self: Box<Self>, device: &Device, format: Format, fill: Fill) -> Result<Stream>;
}

fn system() -> Option<Box<dyn System>> {
    #[cfg(target_os = "linux")]
    if let Some(server) = pulse::Server::connect() {
        return Some(Box::new(server));
    }
    Some(Box::new(miniaudio::Miniaudio::new()?))
}

/// Empty on a machine with no sound system.
pub fn devices() -> Result<Vec<Device>> {
    system().map_or(Ok(Vec::new()), |mut system| system.devices())
}

/// By `default`, by its id or its name, or by a part of one that no other has.
fn find(name: &str, is_input: bool) -> Result<(Box<dyn System>, Device)> {
    let Some(mut system) = system() else { return unusable("cannot be opened: this machine has no sound system") };
    let all: Vec<Device> = system.devices()?.into_iter().filter(|device| device.is_input == is_input).collect();
    let names = |device: &Device| [Some(device.name.to_lowercase()), device.id.as_ref().map(|id| id.to_lowercase())];
    let wanted = name.to_lowercase();
    let tests: [&dyn Fn(&&Device) -> bool; 3] = [
        &|device| wanted == "default" && device.is_default,
        &|device| names(device).iter().flatten().any(|own| *own == wanted),
        &|device| names(device).iter().flatten().any(|own| own.contains(&wanted)),
    ];
    let matches = tests.iter().map(|test| all.iter().filter(test).collect::<Vec<_>>()).find(|found| !found.is_empty());
    let listed = |devices: &[&Device]| {
        devices
            .iter()
            .map(|device| format!("\"{}\"", device.id.as_ref().unwrap_or(&device.name)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match matches.as_deref() {
        Some([first, others @ ..]) if others.is_empty() || wanted == "default" => Ok((system, (*first).clone())),
        Some(several) => unusable(format!("could be any of {}", listed(several))),
        None if all.is_empty() => unusable("does not exist, nor does any other"),
        None => unusable(format!("does not exist. There are {}", listed(&all.iter().collect::<Vec<_>>()))),
    }
}

fn refused<T>(cause: impl std::fmt::Display) -> Result<T> {
    unusable(format!("cannot be opened ({cause}). It may be busy with another program"))
}
