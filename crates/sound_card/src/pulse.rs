//! PulseAudio, and PipeWire in its place. Each stream has a connection and a thread of its own. The crate's own client
//! is not used, since any signal ends it.

use crate::{Device, Fill, Format, PATIENCE, PERIOD_MILLISECONDS, Stream, System, Take, refused};
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, ChannelMap, Command, CommandReply, ProtocolError, SampleFormat, SampleSpec};
use std::ffi::CStr;
use std::io::{BufReader, Read};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use support::{Error, Result, unusable};

/// Periods that the server holds of what is to be played.
const PLAYED_AHEAD: u32 = 4;

pub(crate) struct Server {
    socket: BufReader<UnixStream>,
    version: u16,
}

#[allow(clippy::large_enum_variant, reason = "one exists at a time")]
enum Message {
    Sound(Vec<u8>),
    Command(Command),
}

/// Ends a stream's thread when it is dropped.
struct Hangup(UnixStream);

impl Drop for Hangup {
    fn drop(&mut self) {
        let _ = self.0.shutdown(std::net::Shutdown::Both);
    }
}

/// Where libpulse would look.
fn sockets() -> Vec<PathBuf> {
    let variable = |name: &str| std::env::var(name).ok();
    if let Some(servers) = variable("PULSE_SERVER") {
        return servers
            .split_whitespace()
            .map(|server| server.rsplit("unix:").next().unwrap_or(server).into())
            .collect();
    }
    let at_home = variable("HOME").and_then(|home| std::fs::read_dir(format!("{home}/.config/pulse")).ok());
    [variable("PULSE_RUNTIME_PATH"), variable("XDG_RUNTIME_DIR").map(|folder| folder + "/pulse")]
        .into_iter()
        .flatten()
        .map(PathBuf::from)
        .chain(at_home.into_iter().flatten().flatten().map(|entry| entry.path()))
        .chain(["/var/run/pulse".into()])
        .map(|folder| folder.join("native"))
        .collect()
}

fn is_named(device: &Device, id: &CStr) -> bool {
    device.id.as_deref() == Some(&id.to_string_lossy())
}

fn floats(Format { sample_rate, channels }: Format) -> SampleSpec {
    SampleSpec { format: SampleFormat::Float32Le, channels: channels as u8, sample_rate }
}

fn period_bytes(format: Format) -> u32 {
    format.sample_rate * PERIOD_MILLISECONDS / 1000 * 4 * format.channels as u32
}

/// A stream that moved to another device, when its own is unplugged, would give wrong angles.
fn flags() -> StreamFlags {
    StreamFlags { no_move: true, adjust_latency: true, ..Default::default() }
}

impl Server {
    pub fn connect() -> Option<Self> {
        let socket = sockets().into_iter().find_map(|path| UnixStream::connect(path).ok())?;
        socket.set_read_timeout(Some(PATIENCE)).ok()?;
        let mut server = Self { socket: BufReader::new(socket), version: protocol::MAX_VERSION };
        let cookie =
            pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok()).unwrap_or(vec![0; 256]);
        let greeting =
            protocol::AuthParams { version: server.version, supports_shm: false, supports_memfd: false, cookie };
        server.version = server.ask::<protocol::AuthReply>(Command::Auth(greeting)).ok()?.version.min(server.version);
        let mut name = protocol::Props::new();
        name.set(protocol::Prop::ApplicationName, c"nmf-sound-localizer");
        server.ask::<protocol::SetClientNameReply>(Command::SetClientName(name)).ok()?;
        Some(server)
    }

    fn ask<Reply: CommandReply>(&mut self, command: Command) -> std::result::Result<Reply, ProtocolError> {
        protocol::write_command_message(self.socket.get_mut(), 0, &command, self.version)?;
        Ok(protocol::read_reply_message(&mut self.socket, self.version)?.1)
    }

    /// `None` once the connection or its stream has ended.
    fn next(&mut self) -> Option<Message> {
        loop {
            let descriptor = protocol::read_descriptor(&mut self.socket).ok()?;
            let mut bytes = vec![0; descriptor.length as usize];
            self.socket.read_exact(&mut bytes).ok()?;
            if descriptor.channel != u32::MAX {
                return Some(Message::Sound(bytes));
            }
            match Command::read_tag_prefixed(&mut &bytes[..], self.version) {
                Ok((_, Command::RecordStreamKilled(_) | Command::PlaybackStreamKilled(_))) => return None,
                Ok((_, command)) => return Some(Message::Command(command)),
                // Not every notice of the server's is known to the crate.
                Err(_) => {}
            }
        }
    }

    fn in_thread(self, work: impl FnOnce(Self) + Send + 'static) -> Result<Stream> {
        let socket = self.socket.get_ref();
        let hangup = Hangup(socket.set_read_timeout(None).and_then(|()| socket.try_clone()).or_else(refused)?);
        std::thread::spawn(move || work(self));
        Ok(Box::new(hangup))
    }
}

impl System for Server {
    fn devices(&mut self) -> Result<Vec<Device>> {
        let failed = |cause| Error::Unusable(format!("cannot be looked for ({cause})"));
        let server: protocol::ServerInfo = self.ask(Command::GetServerInfo).map_err(failed)?;
        let sources: protocol::SourceInfoList = self.ask(Command::GetSourceInfoList).map_err(failed)?;
        let sinks: protocol::SinkInfoList = self.ask(Command::GetSinkInfoList).map_err(failed)?;
        let device = |is_input: bool, id: &CStr, name: Option<&CStr>, spec: SampleSpec| Device {
            name: name.unwrap_or(id).to_string_lossy().into(),
            id: Some(id.to_string_lossy().into()),
            is_input,
            is_default: Some(id)
                == if is_input { &server.default_source_name } else { &server.default_sink_name }.as_deref(),
            channels: Some(spec.channels.into()),
            sample_rate: Some(spec.sample_rate),
        };
        let inputs =
            sources.iter().map(|found| device(true, &found.name, found.description.as_deref(), found.sample_spec));
        let outputs =
            sinks.iter().map(|found| device(false, &found.name, found.description.as_deref(), found.sample_spec));
        Ok(inputs.chain(outputs).collect())
    }

    /// In the device's own format and with its own channel map, so that the server changes nothing.
    fn record(mut self: Box<Self>, device: &Device, _: Format, mut take: Take) -> Result<(Format, Stream)> {
        let sources: protocol::SourceInfoList = self.ask(Command::GetSourceInfoList).or_else(refused)?;
        let Some(source) = sources.iter().find(|found| is_named(device, &found.name)) else {
            return unusable("was unplugged");
        };
        let format =
            Format { sample_rate: source.sample_spec.sample_rate, channels: source.sample_spec.channels.into() };
        let parameters = protocol::RecordStreamParams {
            source_index: Some(source.index),
            sample_spec: floats(format),
            channel_map: source.channel_map,
            buffer_attr: BufferAttr { fragment_size: period_bytes(format), ..Default::default() },
            flags: StreamFlags { no_remap_channels: true, no_remix_channels: true, ..flags() },
            ..Default::default()
        };
        self.ask::<protocol::CreateRecordStreamReply>(Command::CreateRecordStream(parameters)).or_else(refused)?;
        let stream = self.in_thread(move |mut server| {
            // A message may end within a frame.
            let mut waiting = Vec::new();
            while let Some(message) = server.next() {
                let Message::Sound(bytes) = message else { continue };
                waiting.extend(bytes);
                let whole: Vec<u8> = waiting.drain(..waiting.len() - waiting.len() % (4 * format.channels)).collect();
                take(&whole.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect::<Vec<_>>());
            }
        })?;
        Ok((format, stream))
    }

    fn play(mut self: Box<Self>, device: &Device, format: Format, mut fill: Fill) -> Result<Stream> {
        let sinks: protocol::SinkInfoList = self.ask(Command::GetSinkInfoList).or_else(refused)?;
        let Some(sink) = sinks.iter().find(|found| is_named(device, &found.name)) else {
            return unusable("was unplugged");
        };
        let channel_map = match format.channels {
            1 => ChannelMap::mono(),
            2 => ChannelMap::stereo(),
            count if count <= sink.sample_spec.channels.into() => {
                ChannelMap::new(sink.channel_map.into_iter().take(count))
            }
            count => {
                return unusable(format!("has {} channel(s), and the sound has {count}", sink.sample_spec.channels));
            }
        };
        let parameters = protocol::PlaybackStreamParams {
            sink_index: Some(sink.index),
            sample_spec: floats(format),
            channel_map,
            buffer_attr: BufferAttr { target_length: PLAYED_AHEAD * period_bytes(format), ..Default::default() },
            flags: flags(),
            ..Default::default()
        };
        let opened: protocol::CreatePlaybackStreamReply =
            self.ask(Command::CreatePlaybackStream(parameters)).or_else(refused)?;
        self.in_thread(move |mut server| {
            let mut give = |server: &mut Self, bytes: u32| {
                let mut samples = vec![0.0; bytes as usize / 4];
                fill(&mut samples);
                let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
                // A failure shows at the next read.
                let _ = protocol::write_memblock(server.socket.get_mut(), opened.channel, &bytes, 0);
            };
            give(&mut server, opened.requested_bytes);
            while let Some(message) = server.next() {
                if let Message::Command(Command::Request(request)) = message {
                    give(&mut server, request.length);
                }
            }
        })
    }
}
