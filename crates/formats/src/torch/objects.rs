//! The fixed list of tensor and array types that are read from a `.pth`. Any other object is only named.

use super::pickle::{Id, Node, broken, parse};
use crate::archive::Archive;
use crate::encoding::{Encoding, Number};
use crate::error::{Error, Result, refuse};
use crate::limits::{Budget, NESTING, OBJECTS, STORED_NUMBERS};
use crate::value::{Array, Value, strides};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
enum Known {
    Tensor,
    /// Stands for its first argument.
    Wrapper,
    Storage(Number, usize),
    NumpyArray,
    /// As protocol 5 stores it.
    NumpyBuffer,
    NumpyScalar,
    Latin1,
    /// Has a meaning only inside another object.
    Part,
}

fn known(name: &str) -> Option<Known> {
    Some(match name {
        "torch._utils._rebuild_tensor_v2" | "torch._utils._rebuild_tensor" => Known::Tensor,
        "torch._utils._rebuild_parameter" | "torch.Size" | "torch.device" => Known::Wrapper,
        "numpy.core.multiarray._reconstruct" | "numpy._core.multiarray._reconstruct" => Known::NumpyArray,
        "numpy.core.multiarray.scalar" | "numpy._core.multiarray.scalar" => Known::NumpyScalar,
        "numpy.core.numeric._frombuffer" | "numpy._core.numeric._frombuffer" => Known::NumpyBuffer,
        "_codecs.encode" | "__builtin__.bytes" => Known::Latin1,
        "collections.OrderedDict" | "numpy.ndarray" | "numpy.dtype" => Known::Part,
        "torch.HalfStorage" => Known::Storage(Number::Float, 2),
        "torch.FloatStorage" => Known::Storage(Number::Float, 4),
        "torch.DoubleStorage" => Known::Storage(Number::Float, 8),
        "torch.BFloat16Storage" => Known::Storage(Number::BrainFloat, 2),
        "torch.ComplexFloatStorage" => Known::Storage(Number::Complex, 8),
        "torch.ComplexDoubleStorage" => Known::Storage(Number::Complex, 16),
        "torch.ByteStorage" | "torch.BoolStorage" => Known::Storage(Number::Unsigned, 1),
        "torch.CharStorage" => Known::Storage(Number::Signed, 1),
        "torch.ShortStorage" => Known::Storage(Number::Signed, 2),
        "torch.IntStorage" => Known::Storage(Number::Signed, 4),
        "torch.LongStorage" => Known::Storage(Number::Signed, 8),
        _ => return None,
    })
}

pub(crate) fn read_pth(archive: &mut Archive, pickle: &str) -> Result<Value> {
    let (nodes, root) = parse(&archive.read(pickle)?)?;
    if let Some(name) = Nodes(&nodes).stranger(root) {
        return refuse(format!("holds {name}; only tensors, arrays and plain values are"));
    }
    let folder = pickle.trim_end_matches("data.pkl");
    let big_endian = archive.read(&format!("{folder}byteorder")).is_ok_and(|order| order == b"big");
    Reader { nodes: Nodes(&nodes), archive, folder, big_endian, storages: HashMap::new(), budget: Budget::default() }
        .value(root, 0)
}

/// Typed looks at nodes; anything unexpected is a malformed file.
#[derive(Clone, Copy)]
struct Nodes<'a>(&'a [Node]);

impl<'a> Nodes<'a> {
    fn list(self, id: Id) -> Result<&'a [Id]> {
        if let Node::List(items) = &self.0[id] { Ok(items) } else { Err(broken()) }
    }

    fn text(self, id: Id) -> Result<&'a str> {
        if let Node::Text(text) = &self.0[id] { Ok(text) } else { Err(broken()) }
    }

    fn size(self, id: Id) -> Result<usize> {
        if let Node::Number(number @ 0.0..) = self.0[id] { Ok(number as usize) } else { Err(broken()) }
    }

    fn sizes(self, id: Id) -> Result<Vec<usize>> {
        let items = self.list(id)?;
        if items.len() > NESTING { Err(broken()) } else { items.iter().map(|&item| self.size(item)).collect() }
    }

    fn global(self, id: Id) -> Result<Known> {
        if let Node::Global(name) = &self.0[id] { known(name).ok_or_else(broken) } else { Err(broken()) }
    }

    /// Words for an object that is not on the list.
    fn stranger(self, id: Id) -> Option<String> {
        let called = if let Node::Call { function, .. } = self.0[id] { function } else { id };
        let name = match &self.0[called] {
            Node::Global(name) if called == id || known(name).is_none() => name.escape_debug().take(100).collect(),
            Node::Call { .. } => "that another one returns".to_string(),
            _ => return None,
        };
        Some(format!("the Python object {name}, which is never loaded"))
    }

    /// What is called, with its arguments and the state that it is given afterwards.
    fn call(self, id: Id) -> Result<(Known, &'a [Id], &'a [Id])> {
        let Node::Call { function, arguments, state } = self.0[id] else { return Err(broken()) };
        Ok((self.global(function)?, self.list(arguments)?, state.map_or(Ok(&[][..]), |state| self.list(state))?))
    }

    /// Protocol 2 has no bytes, and spells them as Latin-1 text.
    fn bytes(self, id: Id) -> Result<Vec<u8>> {
        if let Node::Bytes(bytes) = &self.0[id] {
            return Ok(bytes.clone());
        }
        match self.call(id)? {
            (Known::Latin1, &[text, ..], _) => Ok(self.text(text)?.chars().map(|c| c as u8).collect()),
            (Known::Latin1, [], _) => Ok(Vec::new()),
            _ => Err(broken()),
        }
    }

    fn dtype(self, id: Id) -> Result<Encoding> {
        let (_, &[code, ..], &[_, order, ..]) = self.call(id)? else { return Err(broken()) };
        Encoding::from_dtype(&format!("{:.1}{:.8}", self.text(order)?, self.text(code)?))
    }
}

struct Reader<'a> {
    nodes: Nodes<'a>,
    archive: &'a mut Archive,
    folder: &'a str,
    big_endian: bool,
    storages: HashMap<&'a str, Vec<u8>>,
    budget: Budget,
}

impl Reader<'_> {
    fn value(&mut self, id: Id, depth: usize) -> Result<Value> {
        if depth > NESTING {
            return refuse(format!("is nested deeper than the limit of {NESTING}"));
        }
        // The memo can name one node any number of times, so each visit is paid for.
        self.spend(if let Node::Text(text) = &self.nodes.0[id] { text.len() } else { 0 })?;
        Ok(match &self.nodes.0[id] {
            Node::None => Value::None,
            &Node::Flag(flag) => Value::Flag(flag),
            &Node::Number(number) => Value::Number(number),
            Node::Text(text) => Value::Text(text.clone()),
            Node::List(items) => {
                Value::List(items.iter().map(|&item| self.value(item, depth + 1)).collect::<Result<_>>()?)
            }
            Node::Dict(items) => {
                Value::Dict(items.as_chunks().0.iter().map(|&pair| self.entry(pair, depth + 1)).collect::<Result<_>>()?)
            }
            _ => self.object(id, depth)?,
        })
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        let too_many = |_| Error::Refused(format!("holds more than the limit of {OBJECTS} objects"));
        self.budget.charge(&[STORED_NUMBERS / OBJECTS + bytes / 16]).map(drop).map_err(too_many)
    }

    fn entry(&mut self, [key, value]: [Id; 2], depth: usize) -> Result<(String, Value)> {
        let key = match self.value(key, depth)? {
            Value::Text(text) => text,
            Value::Number(number) => number.to_string(),
            other => format!("{other:?}").chars().take(100).collect(),
        };
        Ok((key, self.value(value, depth)?))
    }

    fn object(&mut self, id: Id, depth: usize) -> Result<Value> {
        let nodes = self.nodes;
        if let Some(name) = nodes.stranger(id) {
            return Ok(Value::Text(name));
        }
        if matches!(nodes.0[id], Node::Bytes(_)) {
            return Ok(Value::None);
        }
        match nodes.call(id)? {
            (Known::NumpyArray, _, &[_, _, dtype, ..])
            | (Known::NumpyScalar, &[dtype, _], _)
            | (Known::NumpyBuffer, &[_, dtype, ..], _)
                if nodes.dtype(dtype).is_err() =>
            {
                Ok(Value::Text("an array of other things than numbers".into()))
            }
            (Known::NumpyBuffer, &[bytes, dtype, shape, order, ..], _) => {
                self.numpy(dtype, bytes, &nodes.sizes(shape)?, nodes.text(order)? == "F").map(Value::Array)
            }
            (Known::Latin1 | Known::Part, ..) => Ok(Value::None),
            (Known::Wrapper, &[inner, ..], _) => self.value(inner, depth + 1),
            (Known::Tensor, &[storage, offset, shape, strides, ..], _) => self
                .tensor(storage, nodes.size(offset)?, &nodes.sizes(shape)?, &nodes.sizes(strides)?)
                .map(Value::Array),
            (Known::NumpyArray, _, &[_, shape, dtype, column_major, bytes]) => self
                .numpy(dtype, bytes, &nodes.sizes(shape)?, matches!(nodes.0[column_major], Node::Flag(true)))
                .map(Value::Array),
            (Known::NumpyScalar, &[dtype, bytes], _) => {
                Ok(Value::Number(self.numpy(dtype, bytes, &[], false)?.data[0]))
            }
            _ => Err(broken()),
        }
    }

    fn numpy(&mut self, dtype: Id, bytes: Id, shape: &[usize], column_major: bool) -> Result<Array> {
        let (encoding, bytes) = (self.nodes.dtype(dtype)?, self.nodes.bytes(bytes)?);
        self.spend(bytes.len())?;
        Budget::default().charge(shape)?;
        encoding.decode_array(&bytes, shape, &strides(shape, column_major), &mut self.budget)
    }

    fn tensor(&mut self, storage: Id, offset: usize, shape: &[usize], strides: &[usize]) -> Result<Array> {
        let Node::Persistent(reference) = self.nodes.0[storage] else { return Err(broken()) };
        let &[_, kind, key, ..] = self.nodes.list(reference)? else { return Err(broken()) };
        let (Known::Storage(number, width), key) = (self.nodes.global(kind)?, self.nodes.text(key)?) else {
            return Err(broken());
        };
        if !self.storages.contains_key(key) {
            self.storages.insert(key, self.archive.read(&format!("{}data/{key}", self.folder))?);
        }
        let bytes = self.storages[key].get(offset.saturating_mul(width)..).ok_or(Error::CutOff)?;
        Encoding::new(number, width, self.big_endian)?.decode_array(bytes, shape, strides, &mut self.budget)
    }
}
