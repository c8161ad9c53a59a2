//! Keys and types that come from `macro_rules!`.
#![deny(warnings)]

macro_rules! node {
    ($vis:vis $name:ident, $input:ty, $convert:expr, $key:ident = $value:expr, $size:expr, $policy:ident) => {
        /// Declared by a macro.
        #[recipience::recipience(
            meta($key = $value), input = $input, convert = $convert, capacity = $size, overflow = $policy
        )]
        #[derive(Debug)]
        $vis struct $name(pub usize);
    };
}

node!(pub Length, Vec<u8>, |bytes| Length(bytes.len()), offset = -1, 2 + 2, drop_newest);
node!(pub Same, usize, Same, name = "same", 1, wait);

/// Uses them.
pub fn main() {
    let _ = (Length::recipience(), Length::META.offset, Same::recipience(), Same::META.name);
}
