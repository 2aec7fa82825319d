//! Values to and from JavaScript, in the forms that napi gives them.

use crate::{Error, Result};
use js_sys::{Array, Object, Reflect};
use wasm_bindgen::{JsCast, JsValue};

pub trait FromJs: Sized {
    fn from_js(value: JsValue) -> Result<Self>;
}

pub trait IntoJs {
    fn into_js(self) -> Result<JsValue>;
}

fn expected<T>(kind: &str, found: Option<T>) -> Result<T> {
    found.ok_or_else(|| Error(format!("has something else where {kind} belongs")))
}

pub fn field<T: FromJs>(object: &JsValue, key: &str) -> Result<T> {
    let value = expected("an object", Reflect::get(object, &key.into()).ok())?;
    T::from_js(value).map_err(|Error(reason)| Error(format!("{reason}, in {key}")))
}

/// Entries with no value are left out.
pub fn object(entries: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    for (key, value) in entries.iter().filter(|(_, value)| !value.is_null()) {
        Reflect::set(&object, &(*key).into(), value).expect("a new object takes any key");
    }
    object.into()
}

macro_rules! scalars {
    ($($rust:ty, $kind:literal, $read:expr;)*) => {$(
        impl FromJs for $rust {
            fn from_js(value: JsValue) -> Result<Self> {
                expected($kind, ($read as fn(&JsValue) -> Option<Self>)(&value))
            }
        }

        impl IntoJs for $rust {
            fn into_js(self) -> Result<JsValue> {
                Ok(self.into())
            }
        }
    )*};
}

scalars! {
    bool, "true or false", JsValue::as_bool;
    String, "a string", JsValue::as_string;
    f64, "a number", JsValue::as_f64;
    u32, "a number", |value| value.as_f64().map(|number| number as u32);
    u16, "a number", |value| value.as_f64().map(|number| number as u16);
}

macro_rules! typed_arrays {
    ($($name:ident: $element:ty),*) => {$(
        pub struct $name(Vec<$element>);

        impl From<Vec<$element>> for $name {
            fn from(elements: Vec<$element>) -> Self {
                Self(elements)
            }
        }

        impl std::ops::Deref for $name {
            type Target = [$element];

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl FromJs for $name {
            fn from_js(value: JsValue) -> Result<Self> {
                expected(concat!("a ", stringify!($name)), value.dyn_ref().map(js_sys::$name::to_vec)).map(Self)
            }
        }

        impl IntoJs for $name {
            fn into_js(self) -> Result<JsValue> {
                Ok(js_sys::$name::from(&self[..]).into())
            }
        }
    )*};
}

typed_arrays!(Float32Array: f32, Float64Array: f64, Uint8Array: u8);
pub type Buffer = Uint8Array;

pub enum Either<A, B> {
    A(A),
    B(B),
}

impl<A: FromJs, B: FromJs> FromJs for Either<A, B> {
    fn from_js(value: JsValue) -> Result<Self> {
        A::from_js(value.clone()).map(Self::A).or_else(|_| B::from_js(value).map(Self::B))
    }
}

impl<A: IntoJs, B: IntoJs> IntoJs for Either<A, B> {
    fn into_js(self) -> Result<JsValue> {
        match self {
            Self::A(first) => first.into_js(),
            Self::B(second) => second.into_js(),
        }
    }
}

impl<T: FromJs> FromJs for Option<T> {
    fn from_js(value: JsValue) -> Result<Self> {
        (!value.is_null_or_undefined()).then(|| T::from_js(value)).transpose()
    }
}

impl<T: IntoJs> IntoJs for Option<T> {
    fn into_js(self) -> Result<JsValue> {
        self.map_or(Ok(JsValue::NULL), T::into_js)
    }
}

impl<T: FromJs> FromJs for Vec<T> {
    fn from_js(value: JsValue) -> Result<Self> {
        expected("a list", value.dyn_ref::<Array>())?.iter().map(T::from_js).collect()
    }
}

impl<T: IntoJs> IntoJs for Vec<T> {
    fn into_js(self) -> Result<JsValue> {
        self.into_iter().map(T::into_js).collect::<Result<Array>>().map(Into::into)
    }
}

impl<A: FromJs, B: FromJs> FromJs for (A, B) {
    fn from_js(value: JsValue) -> Result<Self> {
        Ok((field(&value, "0")?, field(&value, "1")?))
    }
}

impl<A: IntoJs, B: IntoJs> IntoJs for (A, B) {
    fn into_js(self) -> Result<JsValue> {
        Ok(Array::of2(&self.0.into_js()?, &self.1.into_js()?).into())
    }
}

impl IntoJs for () {
    fn into_js(self) -> Result<JsValue> {
        Ok(JsValue::UNDEFINED)
    }
}

impl IntoJs for &str {
    fn into_js(self) -> Result<JsValue> {
        Ok(self.into())
    }
}

impl<T: IntoJs, E: Into<Error>> IntoJs for std::result::Result<T, E> {
    fn into_js(self) -> Result<JsValue> {
        self.map_err(Into::into)?.into_js()
    }
}
