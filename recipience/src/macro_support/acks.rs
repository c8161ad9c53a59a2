//! The calls for `ack`.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

use super::topology::Merges;
use crate::Wire;

pub fn ack<'p, T, K, F>(wire: &Wire<'p, T>, _: PhantomData<K>, token_of: F) -> Wire<'p, K>
where
    T: Send + 'static,
    K: Send + 'static,
    F: FnMut(&T) -> K + Send + 'static,
{
    wire.ack(token_of)
}

type TokenOf<T, K> = dyn FnMut(&T) -> K + Send;

/// The closure of an `ack` after `merge`. `plumbing!` has a wire for each merged node, and the closure
/// may own what cannot be cloned.
pub struct SharedAck<T, K>(Arc<Mutex<TokenOf<T, K>>>);

pub fn shared_ack<T, K, F>(_: &Wire<'_, T>, _: PhantomData<K>, token_of: F) -> SharedAck<T, K>
where
    F: FnMut(&T) -> K + Send + 'static,
{
    SharedAck(Arc::new(Mutex::new(token_of)))
}

impl<T: Send + 'static, K: Send + 'static> SharedAck<T, K> {
    pub fn on<'p>(&self, wire: &Wire<'p, T>) -> Wire<'p, K> {
        let token_of = Arc::clone(&self.0);
        wire.ack(move |item| token_of.lock().unwrap_or_else(PoisonError::into_inner)(item))
    }
}

impl<T, K> fmt::Debug for SharedAck<T, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedAck").finish_non_exhaustive()
    }
}

pub fn merged_for_ack<'p, Earlier, Later, Item, K, E: Merges<Earlier, Later, Item>>(
    parts: (E, &SharedAck<Earlier, K>, Wire<'p, Later>),
) -> Wire<'p, Item> {
    E::check(parts.2)
}
