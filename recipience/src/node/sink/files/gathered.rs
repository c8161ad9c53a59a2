//! The bytes of the items that wait for one write.

use std::fmt::Display;
use std::io::Write;
use std::iter;

/// The longest write that a pipe keeps apart from those of other writers.
const PIPE_BUF: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

/// Adds an item's bytes to a buffer.
pub(super) trait Encode<T>: Fn(&T, &mut Vec<u8>) + Send + Unpin + 'static {}

impl<T, F: Fn(&T, &mut Vec<u8>) + Send + Unpin + 'static> Encode<T> for F {}

pub(super) fn as_bytes(item: &impl AsRef<[u8]>, bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(item.as_ref());
}

/// The escapes are JSON's, so a line break inside a JSON string keeps its meaning.
pub(super) fn as_line(item: &impl Display, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    write!(bytes, "{item}").expect("a `Display` implementation returned an error");
    // 0xc2 and 0xe2 begin the three line breaks beyond ASCII.
    let may_break = |byte: u8| byte < 0x1f && byte != b'\t' || byte == 0xc2 || byte == 0xe2;
    if bytes[start..].iter().fold(false, |found, &byte| found | may_break(byte)) {
        for c in String::from_utf8_lossy(&bytes.split_off(start)).chars() {
            match c {
                '\n' => bytes.extend(br"\n"),
                '\r' => bytes.extend(br"\r"),
                '\x0b' | '\x0c' | '\x1c'..='\x1e' | '\u{85}' | '\u{2028}' | '\u{2029}' => {
                    bytes.extend(format!(r"\u{:04x}", u32::from(c)).bytes());
                }
                _ => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
    }
    bytes.push(b'\n');
}

#[derive(Default)]
pub(super) struct Gathered {
    bytes: Vec<u8>,
    /// Where each piece but the first begins.
    cuts: Vec<usize>,
}

impl Gathered {
    #[inline]
    pub fn push<T>(&mut self, item: &T, encode: &impl Encode<T>) {
        let (start, last_cut) = (self.bytes.len(), self.cuts.last().copied().unwrap_or(0));
        encode(item, &mut self.bytes);
        if self.bytes.len() - last_cut > PIPE_BUF && start > last_cut {
            self.cuts.push(start);
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Runs of whole items that a pipe takes at once. A longer item is a piece by itself.
    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        let starts = iter::once(0).chain(self.cuts.iter().copied());
        let ends = self.cuts.iter().copied().chain([self.bytes.len()]);
        starts.zip(ends).map(|(start, end)| &self.bytes[start..end])
    }

    pub fn clear(&mut self, most_capacity: usize) {
        self.cuts.clear();
        self.bytes.clear();
        self.bytes.shrink_to(most_capacity);
    }
}
