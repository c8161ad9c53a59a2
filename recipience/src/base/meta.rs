//! A node's name and key-value pairs.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::text::without_module_paths;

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
#[derive(Clone, PartialEq)]
pub struct Meta {
    name: Name,
    pairs: Option<Arc<[Pair]>>,
}

/// Most names are in the program's text, and so cost no allocation.
#[derive(Clone)]
pub(crate) enum Name {
    Static(&'static str),
    Shared(Arc<str>),
}

impl Name {
    pub fn of_type(type_name: &'static str) -> Self {
        match without_module_paths(type_name) {
            Cow::Borrowed(name) => Self::Static(name),
            Cow::Owned(name) => Self::Shared(name.into()),
        }
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Self::Static(name) => name,
            Self::Shared(name) => name,
        }
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Meta {
    pub(crate) fn new(pairs: Vec<Pair>, fallback_name: impl FnOnce() -> Name) -> Self {
        let given = pairs.iter().find(|(key, _)| key == "name");
        let name =
            given.map_or_else(fallback_name, |(_, value)| Name::Shared(value.to_string().into()));
        Self { name, pairs: (!pairs.is_empty()).then(|| pairs.into()) }
    }

    /// The `name` key, else the node's name in [`plumbing!`](crate::plumbing), else its item type's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that was given for `key`.
    pub fn get(&self, key: &str) -> Option<&MetaValue> {
        self.iter().find_map(|(k, value)| (k == key).then_some(value))
    }

    /// Every pair, in the order given.
    pub fn iter(&self) -> MetaIter<'_> {
        MetaIter(self.pairs.as_deref().unwrap_or_default().iter())
    }

    pub(crate) fn shared_name(&self) -> Name {
        self.name.clone()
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
