//! A node's name and key-value pairs.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub(crate) type Pair = (Cow<'static, str>, MetaValue);

/// A node's key-value pairs. Cheap to clone, and readable from both ends.
///
/// ```
/// use recipience::Recipience;
///
/// let node = Recipience::<u8>::new().meta("name", "door").meta("floor", 3);
/// let (inlet, outlet) = node.split();
/// assert_eq!(inlet.meta().name(), "door");
/// assert_eq!(outlet.meta().get("floor").and_then(|v| v.as_i64()), Some(3));
/// ```
#[derive(Clone)]
pub struct Meta(Content);

#[derive(Clone)]
enum Content {
    /// Most nodes have only a name from the program's text, and so cost no allocation.
    Name(&'static str),
    Full(Arc<(Box<str>, Box<[Pair]>)>),
}

impl Meta {
    /// `scope` is the name of the `via` that the node is in.
    #[inline]
    pub(crate) fn new(
        pairs: Vec<Pair>,
        scope: Option<&str>,
        fallback_name: impl FnOnce() -> Cow<'static, str>,
    ) -> Self {
        let given = pairs.iter().find(|(key, _)| key == "name");
        let mut name = given.map_or_else(fallback_name, |(_, value)| value.to_string().into());
        if let Some(scope) = scope {
            name = format!("{scope}/{name}").into();
        }
        Self(match name {
            Cow::Borrowed(name) if pairs.is_empty() => Content::Name(name),
            name => Content::Full(Arc::new((name.into(), pairs.into()))),
        })
    }

    /// The `name` key, else the node's name in [`plumbing!`](crate::plumbing), else its item type's.
    /// Within a `via`, it follows that one's name and a slash.
    pub fn name(&self) -> &str {
        match &self.0 {
            Content::Name(name) => name,
            Content::Full(full) => &full.0,
        }
    }

    /// The value that was given for `key`.
    pub fn get(&self, key: &str) -> Option<&MetaValue> {
        self.iter().find_map(|(k, value)| (k == key).then_some(value))
    }

    /// Every pair, in the order given.
    pub fn iter(&self) -> MetaIter<'_> {
        match &self.0 {
            Content::Name(_) => MetaIter([].iter()),
            Content::Full(full) => MetaIter(full.1.iter()),
        }
    }
}

impl PartialEq for Meta {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.iter().eq(other)
    }
}

impl fmt::Debug for Meta {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ", self.name())?;
        f.debug_map().entries(self).finish()
    }
}

impl<'a> IntoIterator for &'a Meta {
    type Item = (&'a str, &'a MetaValue);
    type IntoIter = MetaIter<'a>;

    fn into_iter(self) -> MetaIter<'a> {
        self.iter()
    }
}

/// The iterator of [`Meta::iter`].
#[derive(Clone, Debug)]
pub struct MetaIter<'a>(std::slice::Iter<'a, Pair>);

impl<'a> Iterator for MetaIter<'a> {
    type Item = (&'a str, &'a MetaValue);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (&**key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

/// A string, an integer, a float or a bool. Make one with `From`.
#[derive(Clone, PartialEq)]
pub struct MetaValue(Value);

#[derive(Clone, PartialEq)]
enum Value {
    Text(Box<str>),
    Integer { negative: bool, magnitude: u128 },
    Float(f64),
    Bool(bool),
}

impl MetaValue {
    /// The value, if it is a string.
    pub fn as_str(&self) -> Option<&str> {
        match &self.0 {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The value, if it is an integer that fits.
    pub fn as_i64(&self) -> Option<i64> {
        self.as_i128()?.try_into().ok()
    }

    /// The value, if it is an integer that fits.
    pub fn as_u64(&self) -> Option<u64> {
        self.as_i128()?.try_into().ok()
    }

    /// The value, if it is a number. A large integer is rounded.
    pub fn as_f64(&self) -> Option<f64> {
        match self.0 {
            Value::Float(number) => Some(number),
            Value::Integer { negative: true, magnitude } => Some(-(magnitude as f64)),
            Value::Integer { negative: false, magnitude } => Some(magnitude as f64),
            _ => None,
        }
    }

    /// The value, if it is a bool.
    pub fn as_bool(&self) -> Option<bool> {
        match self.0 {
            Value::Bool(flag) => Some(flag),
            _ => None,
        }
    }

    fn as_i128(&self) -> Option<i128> {
        match self.0 {
            Value::Integer { negative: true, magnitude } => 0i128.checked_sub_unsigned(magnitude),
            Value::Integer { negative: false, magnitude } => magnitude.try_into().ok(),
            _ => None,
        }
    }
}

impl fmt::Display for MetaValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Value::Text(text) => text.fmt(f),
            Value::Integer { negative, magnitude } => {
                f.pad_integral(!negative, "", &magnitude.to_string())
            }
            Value::Float(number) => number.fmt(f),
            Value::Bool(flag) => flag.fmt(f),
        }
    }
}

impl fmt::Debug for MetaValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Value::Text(text) => write!(f, "{text:?}"),
            Value::Float(number) => write!(f, "{number:?}"),
            _ => write!(f, "{self}"),
        }
    }
}

macro_rules! meta_value_from {
    ($($($source:ty),+ => |$value:ident| $converted:expr;)+) => {$($(
        impl From<$source> for MetaValue {
            fn from($value: $source) -> Self {
                Self($converted)
            }
        }
    )+)+};
}

meta_value_from! {
    &str, &String, String => |text| Value::Text(text[..].into());
    i8, i16, i32, i64, i128, isize =>
        |n| Value::Integer { negative: n < 0, magnitude: (n as i128).unsigned_abs() };
    u8, u16, u32, u64, u128, usize => |n| Value::Integer { negative: false, magnitude: n as u128 };
    f64 => |number| Value::Float(number);
    // By way of its digits, so that 0.1 stays 0.1.
    f32 => |number| Value::Float(number.to_string().parse().unwrap_or(number.into()));
    bool => |flag| Value::Bool(flag);
}
