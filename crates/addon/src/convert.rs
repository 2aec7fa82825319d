//! Values across the boundary. Typed arrays are copied on the way in, since JavaScript may change them while a worker reads.
//!
//! The macros declare a JavaScript object beside the Rust type that has the same fields, and convert field by field.

use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use ndarray::Array2;
use support::{Error, Result, require, unusable};

pub trait ToJs<Js> {
    fn to_js(self) -> Js;
}

pub trait ToRust<Rust> {
    fn to_rust(self) -> Result<Rust>;
}

/// From Rust to JavaScript (`to_js`), the other way (`to_rust`), or both.
macro_rules! objects {
    (@to_js $name:ident [$rust:path] { $($(#[$_meta:meta])* pub $field:ident: $_kind:ty,)* }) => {
        impl $crate::convert::ToJs<$name> for $rust {
            fn to_js(self) -> $name {
                $name { $($field: $crate::convert::ToJs::to_js(self.$field),)* }
            }
        }
    };
    (@to_rust $name:ident [$rust:path] { $($(#[$_meta:meta])* pub $field:ident: $_kind:ty,)* }) => {
        impl $crate::convert::ToRust<$rust> for $name {
            fn to_rust(self) -> support::Result<$rust> {
                type Rust = $rust;
                Ok(Rust { $($field: $crate::convert::ToRust::to_rust(self.$field)?,)* })
            }
        }
    };
    ($($(#[$meta:meta])* $($way:ident)&+: $name:ident = $rust:path => $fields:tt)*) => {$(
        #[napi_derive::napi(object)]
        $(#[$meta])*
        pub struct $name $fields
        $($crate::convert::objects!(@$way $name [$rust] $fields);)+
    )*};
}

/// An enum of Rust's as a string of JavaScript's.
macro_rules! names {
    ($rust:ty { $($name:literal => $variant:ident),* $(,)? }) => {
        impl $crate::convert::ToJs<String> for $rust {
            fn to_js(self) -> String {
                match self { $(Self::$variant => $name.into()),* }
            }
        }

        impl $crate::convert::ToRust<$rust> for String {
            fn to_rust(self) -> support::Result<$rust> {
                match self.as_str() {
                    $($name => Ok(<$rust>::$variant),)*
                    other => support::unusable(format!("has \"{other:.40}\" instead of one of {}", [$($name),*].join(", "))),
                }
            }
        }
    };
}

/// Conversions that are one expression.
macro_rules! plain {
    ($(to_js: $rust:ty => $js:ty = $convert:expr;)*) => {$(
        impl $crate::convert::ToJs<$js> for $rust {
            fn to_js(self) -> $js {
                ($convert as fn($rust) -> $js)(self)
            }
        }
    )*};
    ($(to_rust: $js:ty => $rust:ty = $convert:expr;)*) => {$(
        impl $crate::convert::ToRust<$rust> for $js {
            fn to_rust(self) -> support::Result<$rust> {
                ($convert as fn($js) -> support::Result<$rust>)(self)
            }
        }
    )*};
}

pub(crate) use {names, objects, plain};

plain! {
    to_js: bool => bool = |flag| flag;
    to_js: String => String = |text| text;
    to_js: u32 => u32 = |count| count;
    to_js: usize => u32 = |count| count as u32;
    to_js: usize => f64 = |count| count as f64;
    to_js: f32 => f64 = f64::from;
    to_js: f64 => f64 = |number| number;
    to_js: [f64; 3] => Vec<f64> = Vec::from;
    to_js: Vec<f32> => Float32Array = Float32Array::from;
    to_js: dsp::Audio => Float32Array = |audio| audio.into_interleaved().into();
}

plain! {
    to_rust: bool => bool = Ok;
    to_rust: String => String = Ok;
    to_rust: u32 => u32 = Ok;
    to_rust: u32 => usize = |count| Ok(count as usize);
    to_rust: f64 => f32 = |number| Ok(number as f32);
    to_rust: f64 => f64 = Ok;
    to_rust: f64 => usize = |x| require(x >= 0.0 && x.fract() == 0.0, format!("has {x} for a count")).map(|()| x as usize);
    to_rust: Vec<f64> => [f64; 3] = |xyz| xyz.try_into().or(unusable("has a position that is not three numbers"));
    to_rust: Float32Array => Vec<f32> = |samples| Ok(samples.to_vec());
}

impl<Js, Rust: ToJs<Js>> ToJs<Option<Js>> for Option<Rust> {
    fn to_js(self) -> Option<Js> {
        self.map(ToJs::to_js)
    }
}

impl<Js, Rust: ToJs<Js>> ToJs<Vec<Js>> for Vec<Rust> {
    fn to_js(self) -> Vec<Js> {
        self.into_iter().map(ToJs::to_js).collect()
    }
}

impl<Js, Rust: ToJs<Js>> ToJs<Vec<Js>> for (Rust, Rust) {
    fn to_js(self) -> Vec<Js> {
        vec![self.0.to_js(), self.1.to_js()]
    }
}

impl<Rust, Js: ToRust<Rust>> ToRust<Option<Rust>> for Option<Js> {
    fn to_rust(self) -> Result<Option<Rust>> {
        self.map(ToRust::to_rust).transpose()
    }
}

impl<Rust, Js: ToRust<Rust>> ToRust<Vec<Rust>> for Vec<Js> {
    fn to_rust(self) -> Result<Vec<Rust>> {
        self.into_iter().map(ToRust::to_rust).collect()
    }
}

/// Row-major.
#[napi(object)]
pub struct Matrix {
    #[napi(ts_type = "[number, number]")]
    pub shape: Vec<u32>,
    pub data: Float32Array,
}

impl ToJs<Matrix> for Array2<f32> {
    fn to_js(self) -> Matrix {
        let shape = self.dim().to_js();
        let data =
            if self.is_standard_layout() { self.into_raw_vec_and_offset().0 } else { self.into_iter().collect() };
        Matrix { shape, data: data.into() }
    }
}

impl ToRust<Array2<f32>> for Matrix {
    fn to_rust(self) -> Result<Array2<f32>> {
        let &[rows @ (1..), columns @ (1..)] = self.shape.as_slice() else {
            return unusable("is not a matrix with rows and columns");
        };
        let unfilled =
            |_| Error::Unusable(format!("has {} values, which do not fill {rows} × {columns}", self.data.len()));
        Array2::from_shape_vec((rows as usize, columns as usize), self.data.to_vec()).map_err(unfilled)
    }
}

objects! {
    /// Hertz, unless it says otherwise.
    to_js & to_rust: Range = engine::Band => {
        pub low: f64,
        pub high: f64,
    }
    /// Magnitudes as they are stored: a row for each frequency.
    to_js & to_rust: Columns = engine::Magnitudes => {
        pub freqs: Vec<f64>,
        pub values: Matrix,
    }
}
