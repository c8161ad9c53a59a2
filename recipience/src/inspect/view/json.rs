//! JSON that is safe inside a `<script>` element.

use std::fmt::Write;

pub(super) struct Json(String);

macro_rules! object {
    ($($key:ident: $value:expr),+ $(,)?) => {
        Json::joining('{', [$(Json::field(stringify!($key), Json::from($value))),+], '}')
    };
}
pub(super) use object;

impl Json {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn field(key: &str, value: Self) -> Self {
        Self(format!("\"{key}\":{}", value.0))
    }

    pub fn joining(open: char, parts: impl IntoIterator<Item = Self>, close: char) -> Self {
        let parts = Vec::from_iter(parts.into_iter().map(|part| part.0));
        Self(format!("{open}{}{close}", parts.join(",")))
    }
}

/// Only ASCII is left, so it does not matter which encoding the server declares.
impl From<&str> for Json {
    fn from(text: &str) -> Self {
        let mut json = String::from('"');
        for unit in text.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ b' '..=b'~') if !b"\"\\<>&".contains(&byte) => json.push(byte.into()),
                _ => _ = write!(json, "\\u{unit:04x}"),
            }
        }
        Self(json + "\"")
    }
}

impl From<String> for Json {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

macro_rules! as_displayed {
    ($($type:ty),+) => {$(
        impl From<$type> for Json {
            fn from(value: $type) -> Self {
                Self(value.to_string())
            }
        }
    )+};
}
as_displayed!(bool, usize, u64, f64);

impl<T: Into<Json>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or_else(|| Self("null".into()), T::into)
    }
}

impl<T: Into<Json>> From<Vec<T>> for Json {
    fn from(values: Vec<T>) -> Self {
        Self::joining('[', values.into_iter().map(T::into), ']')
    }
}

impl<A: Into<Json>, B: Into<Json>> From<(A, B)> for Json {
    fn from((first, second): (A, B)) -> Self {
        Self::joining('[', [first.into(), second.into()], ']')
    }
}
