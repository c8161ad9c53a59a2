//! Input that may be compressed.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

const GZIP: &[u8] = b"\x1f\x8b";

/// How each begins, its name, and the command that unpacks it.
const OTHER_PACKINGS: [(&[u8], &str, &str); 4] = [
    (b"\x28\xb5\x2f\xfd", "zstd", "zstdcat"),
    (b"\xfd7zX", "xz", "xzcat"),
    (b"BZh", "bzip2", "bzcat"),
    (b"PK\x03\x04", "zip", "unzip -p"),
];

/// Goes by the first bytes, since a pipe has no name and a rotated log may have any. `command` is
/// how to run this program on standard input.
pub fn unpacked(mut reader: impl Read + 'static, command: &str) -> io::Result<Box<dyn Read>> {
    let mut start = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut start)?;
    if let Some((_, name, tool)) = OTHER_PACKINGS.iter().find(|(mark, ..)| start.starts_with(mark))
    {
        let advice = format!("is packed with {name}; try `{tool} FILE | {command}`");
        return Err(io::Error::other(advice));
    }
    let is_gzip = start.starts_with(GZIP);
    let whole = Cursor::new(start).chain(reader);
    Ok(if is_gzip { Box::new(Gzip(MultiGzDecoder::new(whole))) } else { Box::new(whole) })
}

struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let explained =
            |e: io::Error| io::Error::new(e.kind(), format!("damaged or cut-off gzip data: {e}"));
        self.0.read(buffer).map_err(explained)
    }
}
