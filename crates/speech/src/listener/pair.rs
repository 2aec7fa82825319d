//! One design, trained twice. Each is read when it is first asked for, since few calls need both.

use super::Listener;
use network::ModelFile;
use std::sync::{Arc, OnceLock};

/// The error is a whole sentence, which names the file.
type Loaded = Result<Arc<Listener>, String>;

#[derive(Clone)]
pub struct Listeners(Arc<[(String, OnceLock<Loaded>); 2]>);

impl Listeners {
    pub fn at(exact: String, room: String) -> Self {
        Self(Arc::new([exact, room].map(|path| (path, OnceLock::new()))))
    }

    /// For calibrations with no echo in them.
    pub fn exact(&self) -> Loaded {
        self.load(0)
    }

    /// For responses that were cut out of a room's. It has heard far more echo, so it also serves where no device is known.
    pub fn room(&self) -> Loaded {
        self.load(1)
    }

    fn load(&self, index: usize) -> Loaded {
        let (path, loaded) = &self.0[index];
        let read = || ModelFile::read(path).and_then(|file| Listener::new(&file));
        loaded.get_or_init(|| read().map(Arc::new).map_err(|cause| format!("{path} {cause}"))).clone()
    }
}
