//! The pickle machine (Python's `pickletools` documents its opcodes), building inert nodes.

use crate::error::{Error, Result, damaged, refuse};
use crate::limits::OBJECTS;
use crate::source::{read_bytes, read_exactly};
use std::collections::HashMap;
use std::io::BufRead;

/// An index into the list of nodes, which lets the memo share a node that is filled later.
pub type Id = usize;

pub enum Node {
    None,
    Flag(bool),
    Number(f64),
    Text(String),
    Bytes(Vec<u8>),
    List(Vec<Id>),
    /// Keys and values by turns.
    Dict(Vec<Id>),
    Global(String),
    Call {
        function: Id,
        arguments: Id,
        state: Option<Id>,
    },
    Persistent(Id),
}

struct Machine<'a> {
    input: &'a [u8],
    nodes: Vec<Node>,
    stack: Vec<Id>,
    marks: Vec<usize>,
    memo: HashMap<usize, Id>,
}

pub fn broken() -> Error {
    damaged("its pickle is malformed")
}

/// All nodes, and the root.
pub fn parse(input: &[u8]) -> Result<(Vec<Node>, Id)> {
    let mut machine = Machine { input, nodes: Vec::new(), stack: Vec::new(), marks: Vec::new(), memo: HashMap::new() };
    for _ in 0..4 * OBJECTS {
        match read_bytes(&mut machine.input)? {
            [b'.'] => return machine.pop().map(|root| (machine.nodes, root)),
            [opcode] => machine.run(opcode)?,
        }
    }
    refuse(format!("holds more than the limit of {OBJECTS} objects"))
}

impl Machine<'_> {
    fn run(&mut self, opcode: u8) -> Result<()> {
        match opcode {
            0x80 => drop(self.count(1)?),
            0x95 => drop(self.count(8)?),
            0x98 => {}
            b'0' => drop(self.pop()?),
            b'1' => drop(self.since_mark()?),
            b'(' => self.marks.push(self.stack.len()),
            b'q' | b'r' | 0x94 => {
                let key =
                    if opcode == 0x94 { self.memo.len() } else { self.count(if opcode == b'q' { 1 } else { 4 })? };
                self.memo.insert(key, self.top()?);
            }
            b'h' | b'j' => {
                let key = self.count(if opcode == b'h' { 1 } else { 4 })?;
                self.stack.push(*self.memo.get(&key).ok_or_else(broken)?);
            }
            b'a' | b's' | b'e' | b'u' | 0x90 => {
                let items = if matches!(opcode, b'e' | b'u' | 0x90) {
                    self.since_mark()?
                } else {
                    self.last(if opcode == b'a' { 1 } else { 2 })?
                };
                let target = self.top()?;
                match &mut self.nodes[target] {
                    Node::List(known) | Node::Dict(known) => known.extend(items),
                    Node::Call { .. } => {}
                    _ => return Err(broken()),
                }
            }
            b'b' => {
                let (new_state, target) = (self.pop()?, self.top()?);
                if let Node::Call { state, .. } = &mut self.nodes[target] {
                    *state = Some(new_state);
                }
            }
            _ => {
                let node = self.make(opcode)?;
                self.stack.push(self.nodes.len());
                self.nodes.push(node);
            }
        }
        Ok(())
    }

    fn make(&mut self, opcode: u8) -> Result<Node> {
        Ok(match opcode {
            b'N' => Node::None,
            0x88 | 0x89 => Node::Flag(opcode == 0x88),
            b'K' => Node::Number(self.count(1)? as f64),
            b'M' => Node::Number(self.count(2)? as f64),
            b'J' => Node::Number(i32::from_le_bytes(read_bytes(&mut self.input)?).into()),
            b'G' => Node::Number(f64::from_be_bytes(read_bytes(&mut self.input)?)),
            0x8a | 0x8b => {
                let bytes = self.counted(if opcode == 0x8a { 1 } else { 4 })?;
                let sign = if bytes.last().is_some_and(|&top| top >= 0x80) { -1.0 } else { 0.0 };
                Node::Number(bytes.iter().rev().fold(sign, |value, &byte| value * 256.0 + f64::from(byte)))
            }
            b'X' | 0x8c => {
                Node::Text(String::from_utf8_lossy(&self.counted(if opcode == b'X' { 4 } else { 1 })?).into())
            }
            b'B' | b'C' => Node::Bytes(self.counted(if opcode == b'B' { 4 } else { 1 })?),
            0x8e | 0x96 => Node::Bytes(self.counted(8)?),
            b']' | b')' | 0x8f => Node::List(Vec::new()),
            b'}' => Node::Dict(Vec::new()),
            b't' | 0x91 => Node::List(self.since_mark()?),
            0x85..=0x87 => Node::List(self.last(usize::from(opcode) - 0x84)?),
            b'c' => Node::Global(format!("{}.{}", self.line()?, self.line()?)),
            0x93 => match self.last(2)?.iter().map(|&id| &self.nodes[id]).collect::<Vec<_>>()[..] {
                [Node::Text(module), Node::Text(name)] => Node::Global(format!("{module:.100}.{name:.100}")),
                _ => return Err(broken()),
            },
            b'R' | 0x81 | 0x92 => {
                self.last(usize::from(opcode == 0x92))?;
                let (arguments, function) = (self.pop()?, self.pop()?);
                match &self.nodes[function] {
                    Node::Global(name)
                        if matches!(&name[..], "collections.OrderedDict" | "collections.defaultdict") =>
                    {
                        Node::Dict(Vec::new())
                    }
                    _ => Node::Call { function, arguments, state: None },
                }
            }
            b'Q' => Node::Persistent(self.pop()?),
            _ => return refuse(format!("uses pickle opcode {opcode:#04x}, which tensors and arrays do not need")),
        })
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        self.input.read_line(&mut line).map_err(|_| broken())?;
        Ok(line.trim_end().into())
    }

    fn count(&mut self, width: u64) -> Result<usize> {
        Ok(read_exactly(&mut self.input, width)?.iter().rev().fold(0, |count, &byte| count << 8 | usize::from(byte)))
    }

    fn counted(&mut self, width: u64) -> Result<Vec<u8>> {
        let length = self.count(width)?;
        read_exactly(&mut self.input, length as u64)
    }

    fn top(&self) -> Result<Id> {
        self.stack.last().copied().ok_or_else(broken)
    }

    fn pop(&mut self) -> Result<Id> {
        self.stack.pop().ok_or_else(broken)
    }

    fn last(&mut self, count: usize) -> Result<Vec<Id>> {
        Ok(self.stack.split_off(self.stack.len().checked_sub(count).ok_or_else(broken)?))
    }

    fn since_mark(&mut self) -> Result<Vec<Id>> {
        let mark = self.marks.pop().ok_or_else(broken)?;
        self.last(self.stack.len().checked_sub(mark).ok_or_else(broken)?)
    }
}
