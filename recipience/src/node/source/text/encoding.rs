//! Finds a text's encoding from its byte-order mark, and turns it into UTF-8.

/// Stands for broken UTF-16. It is never valid UTF-8, so the line that holds it is caught like any
/// other bad line.
const INVALID: u8 = 0xff;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
    Utf32,
}

/// Longer marks first, since UTF-32's begins like UTF-16's.
const MARKS: [(&[u8], Encoding); 5] = [
    (b"\xff\xfe\0\0", Encoding::Utf32),
    (b"\0\0\xfe\xff", Encoding::Utf32),
    (b"\xef\xbb\xbf", Encoding::Utf8),
    (b"\xff\xfe", Encoding::Utf16 { big_endian: false }),
    (b"\xfe\xff", Encoding::Utf16 { big_endian: true }),
];

#[derive(Default)]
pub(super) struct Transcoder {
    encoding: Option<Encoding>,
    /// The start of a mark, or of a UTF-16 character, whose rest has not been read.
    undecided: Vec<u8>,
    mark_len: usize,
}

impl Transcoder {
    /// For reading on in the middle of a text that has these first bytes.
    pub fn after(head: &[u8]) -> Self {
        let found = MARKS.into_iter().find(|(mark, _)| head.starts_with(mark));
        let encoding = found.map_or(Encoding::Utf8, |(_, encoding)| encoding);
        Self { encoding: Some(encoding), ..Self::default() }
    }

    pub fn unit_len(&self) -> usize {
        if let Some(Encoding::Utf16 { .. }) = self.encoding { 2 } else { 1 }
    }

    /// Whether one unit of the text is this ASCII character.
    pub fn is(&self, unit: &[u8], ascii: u8) -> bool {
        match self.encoding {
            Some(Encoding::Utf16 { big_endian: true }) => unit == [0, ascii],
            Some(Encoding::Utf16 { big_endian: false }) => unit == [ascii, 0],
            _ => unit == [ascii],
        }
    }

    /// How many bytes of the text some of its UTF-8 came from.
    #[inline]
    pub fn original_len(&self, utf8: &[u8]) -> usize {
        let in_utf16 = |byte: &u8| match byte {
            0x80..=0xbf => 0,
            0xf0..=0xf7 => 4,
            _ => 2,
        };
        if self.unit_len() == 1 { utf8.len() } else { utf8.iter().map(in_utf16).sum() }
    }

    /// Of the byte-order mark that it has taken off the start.
    pub fn mark_len(&self) -> usize {
        self.mark_len
    }

    pub fn has_undecided_bytes(&self) -> bool {
        !self.undecided.is_empty()
    }

    pub fn encoding(&self) -> Option<Encoding> {
        self.encoding
    }

    pub fn push(&mut self, bytes: &[u8], is_last: bool, utf8: &mut Vec<u8>) {
        if self.encoding == Some(Encoding::Utf8) {
            return utf8.extend_from_slice(bytes);
        }
        self.undecided.extend_from_slice(bytes);
        if self.encoding.is_none() {
            self.read_mark(is_last);
        }
        match self.encoding {
            Some(Encoding::Utf8) => utf8.extend(std::mem::take(&mut self.undecided)),
            Some(Encoding::Utf16 { big_endian }) => self.decode_utf16(big_endian, is_last, utf8),
            Some(Encoding::Utf32) | None => {}
        }
    }

    fn read_mark(&mut self, is_last: bool) {
        let start = &self.undecided;
        let may_become = |mark: &[u8]| mark.len() > start.len() && mark.starts_with(start);
        if is_last || !MARKS.iter().any(|(mark, _)| may_become(mark)) {
            let found = MARKS.into_iter().find(|(mark, _)| start.starts_with(mark));
            let (mark, encoding) = found.unwrap_or((b"", Encoding::Utf8));
            self.undecided.drain(..mark.len());
            (self.encoding, self.mark_len) = (Some(encoding), mark.len());
        }
    }

    fn decode_utf16(&mut self, big_endian: bool, is_last: bool, utf8: &mut Vec<u8>) {
        let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let units = |bytes| <[u8]>::chunks_exact(bytes, 2).map(|pair| unit([pair[0], pair[1]]));
        let awaits_pair =
            units(&self.undecided).next_back().is_some_and(|u| (0xd800..0xdc00).contains(&u));
        let whole = (self.undecided.len() / 2 - usize::from(awaits_pair)) * 2;
        for decoded in char::decode_utf16(units(&self.undecided[..whole])) {
            match decoded {
                Ok(c) => utf8.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => utf8.push(INVALID),
            }
        }
        self.undecided.drain(..whole);
        if is_last && !self.undecided.is_empty() {
            utf8.push(INVALID);
        }
    }
}

/// How many `looks_like_unmarked_utf16` needs.
pub(super) const TELLING_BYTES: usize = 4;

/// Latin text in UTF-16 is also valid UTF-8, with a NUL beside every letter.
pub(super) fn looks_like_unmarked_utf16(start: &[u8]) -> bool {
    matches!(start, [1..=0x7f, 0, 1..=0x7f, 0, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..])
}
