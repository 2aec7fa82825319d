//! Stands in for napi when the addon is compiled for WebAssembly. The browser then gets the very functions and classes of
//! `index.d.ts`, and the TypeScript above them runs unchanged. napi's own WebAssembly target needs threads, and so
//! special headers.
//!
//! Values are copied across. Instances stay here, and JavaScript holds a number for each.

mod values;

pub use js_sys::Array;
pub use values::{FromJs, IntoJs, field, object};
pub use wasm_bindgen::JsValue;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use wasm_bindgen::prelude::wasm_bindgen;

pub mod bindgen_prelude {
    pub use crate::values::{Buffer, Either, Float32Array, Float64Array, Uint8Array};
}

pub struct Error(String);
pub type JsError = Error;
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn from_reason(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl From<Error> for JsValue {
    fn from(Error(reason): Error) -> Self {
        js_sys::Error::new(&reason).into()
    }
}

#[wasm_bindgen]
extern "C" {
    /// What `ts/wasm/bindings.ts` provides.
    #[derive(Clone)]
    pub type Host;
    #[wasm_bindgen(method)]
    fn wrap(this: &Host, class: &str, handle: u32) -> JsValue;
    #[wasm_bindgen(method)]
    fn read(this: &Host, path: &str) -> Option<Vec<u8>>;
}

thread_local! {
    static HOST: RefCell<Option<Host>> = const { RefCell::new(None) };
    static INSTANCES: RefCell<BTreeMap<u32, Rc<dyn Any>>> = const { RefCell::new(BTreeMap::new()) };
    static HANDLES: Cell<u32> = const { Cell::new(0) };
}

/// To be called first.
#[wasm_bindgen]
pub fn connect(host: Host) {
    HOST.set(Some(host));
}

fn host() -> Host {
    HOST.with_borrow(Clone::clone).expect("connect was called")
}

/// The bytes that the host keeps under this path.
pub fn read(path: &str) -> std::io::Result<Vec<u8>> {
    host().read(path).ok_or(std::io::ErrorKind::NotFound.into())
}

/// Keeps an instance until it is released, and gives the object that stands for it.
pub fn hold<T: 'static>(class: &str, instance: T) -> JsValue {
    let handle = HANDLES.replace(HANDLES.get().wrapping_add(1));
    INSTANCES.with_borrow_mut(|all| all.insert(handle, Rc::new(RefCell::new(instance))));
    host().wrap(class, handle)
}

#[wasm_bindgen]
pub fn release(handle: u32) {
    drop(INSTANCES.with_borrow_mut(|all| all.remove(&handle)));
}

pub fn instance<T: 'static>(object: &JsValue) -> Result<Rc<RefCell<T>>> {
    let handle: u32 = field(object, "handle")?;
    let held = INSTANCES.with_borrow(|all| all.get(&handle).cloned());
    held.and_then(|held| held.downcast().ok()).ok_or_else(|| Error::from_reason("An object is of the wrong class"))
}

pub fn optional<T: 'static>(object: &JsValue) -> Result<Option<Rc<RefCell<T>>>> {
    (!object.is_null_or_undefined()).then(|| instance(object)).transpose()
}
