//! The shipped networks: one listener trained twice, and the picker. Each is read when it is first asked for, since
//! few calls need them all.

use super::Listener;
use crate::picker::Picker;
use network::ModelFile;
use std::sync::{Arc, OnceLock};

/// The error is a whole sentence, which names the file.
type Loaded<Network> = Result<Arc<Network>, String>;

struct Stored<Network>(String, OnceLock<Loaded<Network>>);

impl<Network> Stored<Network> {
    fn at(path: String) -> Arc<Self> {
        Arc::new(Self(path, OnceLock::new()))
    }

    fn load(&self, build: fn(&ModelFile) -> network::Result<Network>) -> Loaded<Network> {
        let Self(path, loaded) = self;
        let read = || ModelFile::read(path).and_then(|file| build(&file));
        loaded.get_or_init(|| read().map(Arc::new).map_err(|cause| format!("{path} {cause}"))).clone()
    }
}

#[derive(Clone)]
pub struct Listeners {
    exact: Arc<Stored<Listener>>,
    room: Arc<Stored<Listener>>,
    picker: Arc<Stored<Picker>>,
}

impl Listeners {
    /// Those in a folder of models.
    pub fn in_folder(folder: &str) -> Self {
        let path = |name: &str| format!("{folder}/{name}.npz");
        Self {
            exact: Stored::at(path("listener-exact")),
            room: Stored::at(path("listener-room")),
            picker: Stored::at(path("picker")),
        }
    }

    /// For calibrations with no echo in them.
    pub fn exact(&self) -> Loaded<Listener> {
        self.exact.load(Listener::new)
    }

    /// For responses that were cut out of a room's. It has heard far more echo, so it also serves where no device is known.
    pub fn room(&self) -> Loaded<Listener> {
        self.room.load(Listener::new)
    }

    /// For several microphones.
    pub fn picker(&self) -> Loaded<Picker> {
        self.picker.load(Picker::new)
    }
}
