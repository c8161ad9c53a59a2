//! A mutex for short sections that run no user code.
//!
//! `std`'s and `parking_lot`'s unlock with an atomic exchange, to learn whether anybody waits, and
//! that makes a push two thirds slower. This one unlocks with a plain store and then reads a flag.
//! The two may pass each other on their way to memory, and so miss a thread that is just falling
//! asleep on another core, which is why a sleeper also wakes by itself.

use std::hint;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use spin::mutex::{SpinMutex, SpinMutexGuard};

/// Pauses before each try.
const BACKOFF: [u32; 6] = [16, 32, 64, 128, 128, 128];

/// A busy holder has the lock most of the time. Only one that keeps it through all of these has stopped.
const LAST_TRIES: [u32; 16] = [2; 16];

/// Longer than a tick of the kernel, so that it need not set a timer of its own.
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

#[derive(Default)]
#[repr(C)]
pub(crate) struct Lock<T> {
    has_sleepers: AtomicBool,
    pausing_was_in_vain: AtomicBool,
    value: SpinMutex<T>,
}

/// Fields drop in order: it unlocks, and then wakes.
pub(crate) struct Guard<'a, T> {
    value: SpinMutexGuard<'a, T>,
    _wake: WakeOnDrop<'a>,
}

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self {
            has_sleepers: AtomicBool::new(false),
            pausing_was_in_vain: AtomicBool::new(false),
            value: SpinMutex::new(value),
        }
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }

    #[inline]
    pub fn lock(&self) -> Guard<'_, T> {
        let value = self.value.try_lock().unwrap_or_else(|| self.lock_contended());
        Guard { value, _wake: WakeOnDrop(&self.has_sleepers) }
    }

    #[cold]
    fn lock_contended(&self) -> SpinMutexGuard<'_, T> {
        let mut guard = None;
        contend(&self.has_sleepers, &self.pausing_was_in_vain, &mut || {
            guard = self.value.try_lock();
            guard.is_some()
        });
        guard.expect("the last try got the lock")
    }
}

/// First stands back without touching the lock, so that its holder gets a run of cheap turns
/// rather than both sides trading one cache line per item. Then it sleeps, because only that
/// lets a holder on the same core run.
fn contend(
    has_sleepers: &AtomicBool,
    pausing_was_in_vain: &AtomicBool,
    try_lock: &mut dyn FnMut() -> bool,
) {
    let mut try_after = |pauses: &u32| {
        (0..*pauses).for_each(|_| hint::spin_loop());
        try_lock()
    };
    let backoff = if pausing_was_in_vain.load(Relaxed) { &[][..] } else { &BACKOFF };
    let mut has_lock = backoff.iter().chain(&LAST_TRIES).any(&mut try_after);
    pausing_was_in_vain.store(!has_lock, Relaxed);
    let room = WaitingRoom::of(has_sleepers);
    while !has_lock {
        let entered = room.enter();
        has_sleepers.store(true, SeqCst);
        // By the second try, an unlock that missed the flag has nearly always arrived.
        if [0, BACKOFF[0]].iter().any(&mut try_after) {
            return;
        }
        drop(room.woken.wait_timeout(entered, LONGEST_SLEEP));
        has_lock = try_after(&0);
    }
}

struct WakeOnDrop<'a>(&'a AtomicBool);

impl Drop for WakeOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        compiler_fence(SeqCst);
        if self.0.load(Relaxed) {
            wake_sleepers(self.0);
        }
    }
}

#[cold]
fn wake_sleepers(has_sleepers: &AtomicBool) {
    let room = WaitingRoom::of(has_sleepers);
    let entered = room.enter();
    has_sleepers.store(false, Relaxed);
    drop(entered);
    room.woken.notify_all();
}

/// Locks share a few of these, so that each costs only a flag.
struct WaitingRoom {
    door: Mutex<()>,
    woken: Condvar,
}

impl WaitingRoom {
    fn of(lock: &AtomicBool) -> &'static Self {
        static ROOMS: [WaitingRoom; 31] =
            [const { WaitingRoom { door: Mutex::new(()), woken: Condvar::new() } }; 31];
        &ROOMS[std::ptr::from_ref(lock).addr() % ROOMS.len()]
    }

    fn enter(&self) -> MutexGuard<'_, ()> {
        self.door.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
