//! Stored values as a flat list, for a face whose boundary cannot pass a tree.

use crate::error::{Result, refuse};
use crate::limits::NESTING;
use crate::value::{Array, Value};

pub enum Numbers {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

/// One value, in pre-order: a list or a dict is followed by its children. With no field set, it is Python's `None`.
#[derive(Default)]
pub struct Node {
    /// Set on a dict's children.
    pub key: Option<String>,
    pub flag: Option<bool>,
    pub number: Option<f64>,
    pub text: Option<String>,
    pub shape: Option<Vec<usize>>,
    pub data: Option<Numbers>,
    pub list_length: Option<usize>,
    pub dict_length: Option<usize>,
}

fn of_array(Array { shape, data, single }: &Array) -> Node {
    let data = if *single {
        Numbers::Single(data.iter().map(|&number| number as f32).collect())
    } else {
        Numbers::Double(data.clone())
    };
    Node { shape: Some(shape.clone()), data: Some(data), ..Node::default() }
}

fn push(key: Option<&String>, value: &Value, nodes: &mut Vec<Node>) {
    let node = match value {
        Value::None => Node::default(),
        Value::Flag(flag) => Node { flag: Some(*flag), ..Node::default() },
        Value::Number(number) => Node { number: Some(*number), ..Node::default() },
        Value::Text(text) => Node { text: Some(text.clone()), ..Node::default() },
        Value::Array(array) => of_array(array),
        Value::List(items) => Node { list_length: Some(items.len()), ..Node::default() },
        Value::Dict(entries) => Node { dict_length: Some(entries.len()), ..Node::default() },
    };
    nodes.push(Node { key: key.cloned(), ..node });
    match value {
        Value::List(items) => items.iter().for_each(|item| push(None, item, nodes)),
        Value::Dict(entries) => entries.iter().for_each(|(key, item)| push(Some(key), item, nodes)),
        _ => {}
    }
}

/// The `bare` array, which has no key, and then each entry in turn.
pub fn flatten(bare: Option<&Array>, entries: &[(String, Value)]) -> Vec<Node> {
    let mut nodes = Vec::from_iter(bare.map(of_array));
    entries.iter().for_each(|(key, value)| push(Some(key), value, &mut nodes));
    nodes
}

fn next_entry(nodes: &mut impl Iterator<Item = Node>, depth: usize) -> Result<(String, Value)> {
    let Some(node) = nodes.next().filter(|_| depth <= NESTING) else {
        return refuse("has a value that is incomplete, or nested too deeply");
    };
    let mut children = |length: usize| (0..length).map(|_| next_entry(nodes, depth + 1)).collect::<Result<Vec<_>>>();
    let value = match node {
        Node { shape: Some(shape), data: Some(data), .. } => {
            let (data, single) = match data {
                Numbers::Single(data) => (data.into_iter().map(f64::from).collect(), true),
                Numbers::Double(data) => (data, false),
            };
            if shape.iter().try_fold(1usize, |size, &length| size.checked_mul(length)) != Some(data.len()) {
                return refuse("has an array that does not fill its shape");
            }
            Value::Array(Array { shape, data, single })
        }
        Node { list_length: Some(length), .. } => {
            Value::List(children(length)?.into_iter().map(|(_, item)| item).collect())
        }
        Node { dict_length: Some(length), .. } => Value::Dict(children(length)?),
        Node { flag, number, text, .. } => {
            flag.map(Value::Flag).or(number.map(Value::Number)).or(text.map(Value::Text)).unwrap_or(Value::None)
        }
    };
    Ok((node.key.unwrap_or_default(), value))
}

/// The entries that `flatten` made these nodes of.
pub fn gather(nodes: Vec<Node>) -> Result<Vec<(String, Value)>> {
    let mut nodes = nodes.into_iter();
    std::iter::from_fn(|| (nodes.len() > 0).then(|| next_entry(&mut nodes, 1))).collect()
}
