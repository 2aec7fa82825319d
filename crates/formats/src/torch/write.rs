//! Writes only what `torch.load(weights_only=True)` accepts: tensors and plain values, in protocol 2.

use crate::archive::write_archive;
use crate::error::Result;
use crate::value::{Array, Value, strides};

pub fn write_pth(value: &Value) -> Result<Vec<u8>> {
    let mut writer = Writer { pickle: b"\x80\x02".to_vec(), storages: Vec::new() };
    writer.value(value);
    writer.pickle.push(b'.');
    let mut files = vec![("archive/data.pkl".to_string(), writer.pickle)];
    files.extend(writer.storages.into_iter().enumerate().map(|(key, bytes)| (format!("archive/data/{key}"), bytes)));
    files.push(("archive/version".into(), b"3\n".into()));
    write_archive(files)
}

struct Writer {
    pickle: Vec<u8>,
    storages: Vec<Vec<u8>>,
}

impl Writer {
    fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.pickle.extend_from_slice(bytes);
        self
    }

    fn integer(&mut self, number: i32) -> &mut Self {
        self.put(b"J").put(&number.to_le_bytes())
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.put(b"X").put(&(text.len() as u32).to_le_bytes()).put(text.as_bytes())
    }

    fn sizes(&mut self, sizes: &[usize]) -> &mut Self {
        sizes.iter().fold(self.put(b"("), |writer, &size| writer.integer(size as i32)).put(b"t")
    }

    fn value(&mut self, value: &Value) -> &mut Self {
        match value {
            Value::None => self.put(b"N"),
            Value::Flag(flag) => self.put(if *flag { b"\x88" } else { b"\x89" }),
            &Value::Number(number) if f64::from(number as i32) == number => self.integer(number as i32),
            Value::Number(number) => self.put(b"G").put(&number.to_be_bytes()),
            Value::Text(text) => self.text(text),
            Value::Array(array) => self.tensor(array),
            Value::List(items) => items.iter().fold(self.put(b"]("), Self::value).put(b"e"),
            Value::Dict(entries) => {
                entries.iter().fold(self.put(b"}("), |writer, (key, value)| writer.text(key).value(value)).put(b"u")
            }
        }
    }

    fn tensor(&mut self, array: &Array) -> &mut Self {
        let key = self.storages.len().to_string();
        self.storages.push(array.little_endian_bytes());
        self.put(b"ctorch._utils\n_rebuild_tensor_v2\n((").text("storage");
        self.put(if array.single { b"ctorch\nFloatStorage\n" } else { b"ctorch\nDoubleStorage\n" });
        self.text(&key).text("cpu").integer(array.data.len() as i32).put(b"tQ");
        self.integer(0).sizes(&array.shape).sizes(&strides(&array.shape, false));
        self.put(b"\x89ccollections\nOrderedDict\n)RtR")
    }
}
