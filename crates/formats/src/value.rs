//! What a stored file holds, whichever its format.

/// Row-major numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    pub data: Vec<f64>,
    /// Whether 32 bits hold the numbers exactly, and are what is written.
    pub single: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    None,
    Flag(bool),
    Number(f64),
    Text(String),
    Array(Array),
    List(Vec<Value>),
    Dict(Vec<(String, Value)>),
}

impl Array {
    pub(crate) fn little_endian_bytes(&self) -> Vec<u8> {
        if self.single {
            self.data.iter().flat_map(|&x| (x as f32).to_le_bytes()).collect()
        } else {
            self.data.iter().flat_map(|x| x.to_le_bytes()).collect()
        }
    }
}

/// The strides, in elements, of a dense array.
pub(crate) fn strides(shape: &[usize], column_major: bool) -> Vec<usize> {
    let faster = |axis: usize| if column_major { &shape[..axis] } else { &shape[axis + 1..] };
    (0..shape.len()).map(|axis| faster(axis).iter().product()).collect()
}
