//! `.npz`, `.npy`, `.pth` and SOFA files.

use crate::arrays::Matrix;
use crate::job::{Job, Promised, about, failure, guarded, require};
use formats::{Array, Kind, Source, Value};
use napi::Result;
use napi::bindgen_prelude::{Buffer, Either, Float32Array, Float64Array};
use napi_derive::napi;
use ndarray::Array2;

/// One node of a stored file, in a flat list: a list or a dict is followed by its `length` children. At most one of
/// the value's fields is set.
#[napi(object)]
#[derive(Default)]
pub struct StoredNode {
    /// Set on a dict's children.
    pub key: Option<String>,
    pub flag: Option<bool>,
    pub number: Option<f64>,
    pub text: Option<String>,
    pub shape: Option<Vec<u32>>,
    pub data: Option<Either<Float32Array, Float64Array>>,
    pub list_length: Option<u32>,
    pub dict_length: Option<u32>,
}

fn flatten(key: Option<String>, value: Value, nodes: &mut Vec<StoredNode>) {
    let mut node = StoredNode { key, ..StoredNode::default() };
    let mut children = Vec::new();
    match value {
        Value::None => {}
        Value::Flag(flag) => node.flag = Some(flag),
        Value::Number(number) => node.number = Some(number),
        Value::Text(text) => node.text = Some(text),
        Value::Array(Array { shape, data, single }) => {
            node.shape = Some(shape.into_iter().map(|length| length as u32).collect());
            node.data = Some(if single {
                Either::A(data.into_iter().map(|x| x as f32).collect::<Vec<_>>().into())
            } else {
                Either::B(data.into())
            });
        }
        Value::List(items) => {
            (node.list_length, children) =
                (Some(items.len() as u32), items.into_iter().map(|item| (None, item)).collect())
        }
        Value::Dict(entries) => {
            (node.dict_length, children) =
                (Some(entries.len() as u32), entries.into_iter().map(|(key, item)| (Some(key), item)).collect())
        }
    }
    nodes.push(node);
    children.into_iter().for_each(|(key, child)| flatten(key, child, nodes));
}

fn gather(nodes: &mut impl Iterator<Item = StoredNode>, depth: usize) -> Result<(String, Value)> {
    require(depth <= formats::limits::NESTING, "The value is nested too deeply")?;
    let node = nodes.next().ok_or_else(|| failure("The value is incomplete"))?;
    let mut children = |length: u32| (0..length).map(|_| gather(nodes, depth + 1)).collect::<Result<Vec<_>>>();
    let value = match node {
        StoredNode { shape: Some(shape), data: Some(data), .. } => {
            let (data, single): (Vec<f64>, bool) = match data {
                Either::A(data) => (data.iter().map(|&x| x.into()).collect(), true),
                Either::B(data) => (data.to_vec(), false),
            };
            let shape: Vec<usize> = shape.into_iter().map(|length| length as usize).collect();
            require(
                shape.iter().try_fold(1usize, |size, &length| size.checked_mul(length)) == Some(data.len()),
                "An array does not fill its shape",
            )?;
            Value::Array(Array { shape, data, single })
        }
        StoredNode { list_length: Some(length), .. } => {
            Value::List(children(length)?.into_iter().map(|(_, item)| item).collect())
        }
        StoredNode { dict_length: Some(length), .. } => Value::Dict(children(length)?),
        StoredNode { flag, number, text, .. } => {
            flag.map(Value::Flag).or(number.map(Value::Number)).or(text.map(Value::Text)).unwrap_or(Value::None)
        }
    };
    Ok((node.key.unwrap_or_default(), value))
}

pub fn read_value(path: &str) -> Result<Value> {
    guarded(path, || Source::at(path).and_then(|source| formats::read_stored(&source)).map_err(about(path)))
}

#[napi(ts_return_type = "Promise<StoredNode[]>", catch_unwind)]
pub fn read_stored(job: &Job, path: String) -> Promised<Vec<StoredNode>> {
    job.run(move |_| {
        let mut nodes = Vec::new();
        flatten(None, read_value(&path)?, &mut nodes);
        Ok(nodes)
    })
}

#[napi(catch_unwind)]
pub fn encode_stored(nodes: Vec<StoredNode>, torch: bool) -> Result<Buffer> {
    let bytes = match gather(&mut nodes.into_iter(), 0)?.1 {
        value if torch => formats::write_pth(&value),
        Value::Dict(entries) => formats::write_npz(&entries),
        _ => return Err(failure("An .npz holds named arrays")),
    };
    bytes.map(Buffer::from).map_err(about("An .npz"))
}

/// What a file's first bytes say that it is.
#[napi(ts_return_type = "'audio' | 'npy' | 'archive' | 'sofa' | 'unknown'", catch_unwind)]
pub fn file_kind(path: String) -> Result<&'static str> {
    // A pipe can be read only once, and what comes through one is audio.
    if std::fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
        return Ok("unknown");
    }
    Ok(match Source::at(&path).and_then(|source| source.kind()).map_err(about(&path))? {
        kind if kind.is_audio() => "audio",
        Kind::Npy => "npy",
        Kind::Archive | Kind::Pickle => "archive",
        Kind::Sofa => "sofa",
        _ => "unknown",
    })
}

#[napi(object)]
pub struct ImpulseResponses {
    pub angles: Vec<f64>,
    /// One for each angle, if a range was asked for.
    pub elevations: Option<Vec<f64>>,
    pub sample_rate: u32,
    /// Taps × (directions × channels).
    pub taps: Matrix,
    pub channels: u32,
    /// Degrees by which a ring that was taken for level strays from that.
    pub tilt: Option<f64>,
}

#[napi(ts_return_type = "Promise<ImpulseResponses>", catch_unwind)]
pub fn read_sofa(
    job: &Job,
    path: String,
    receiver: Option<u32>,
    lowest: Option<f64>,
    highest: Option<f64>,
) -> Promised<ImpulseResponses> {
    let range = lowest.zip(highest);
    job.run(move |_| {
        let read = || formats::sofa::read_directions(&Source::at(&path)?, receiver.map(|own| own as usize), range);
        let found = guarded(&path, || read().map_err(about(&path)))?;
        let place = range
            .map_or("in the horizontal plane".into(), |(low, high)| format!("at elevations from {low}° to {high}°"));
        let place = format!("{place}; its own run from {:.1}° to {:.1}°", found.span.0, found.span.1);
        require(found.angles.len() > 1, &format!("{path} has fewer than two directions {place}"))?;
        let channels = if receiver.is_some() { 1 } else { found.receivers };
        let responses =
            Array2::from_shape_vec((found.angles.len() * channels, found.taps), found.responses).map_err(failure)?;
        Ok(ImpulseResponses {
            angles: found.angles,
            elevations: range.and(Some(found.elevations)),
            sample_rate: found.sample_rate,
            taps: Matrix::of(&responses.t()),
            channels: channels as u32,
            tilt: found.tilt,
        })
    })
}
