//! The timer of users' own operators.

use std::mem;
use std::time::Duration;

use futures::{FutureExt, StreamExt, stream};
use recipience::op::{Emitter, Flush, Hold, Operator, Shape};
use recipience::{BoxError, ErrorKind, Plumbing, sink, source};
use tokio::time::Instant;

use crate::support::*;

type Called = Result<(), BoxError>;

/// Emits a count each second from the start, and for two more after its input has ended.
struct Heartbeat {
    beats: u32,
    last: u32,
}

impl Operator<u32> for Heartbeat {
    type Out = u32;

    fn on_start(&mut self, out: &mut Emitter<u32>) -> Called {
        out.wake_in(seconds(1));
        Ok(())
    }

    fn on_item(&mut self, _: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        out.skip(hold);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<u32>) -> Called {
        self.beats += 1;
        out.emit(self.beats);
        if self.beats == 1_000 {
            return Err(Boom(self.beats).into());
        }
        if self.beats < self.last { self.on_start(out) } else { Ok(()) }
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<u32>) -> Called {
        self.last = self.beats + 2;
        self.on_start(out)
    }
}

#[tokio::test(start_paused = true)]
async fn a_timer_runs_without_any_item_and_past_the_ending_if_the_flush_sets_it() {
    let (inlet, outlet, flow) = below_inlet(|wire| {
        wire.pipe(named("beat").apply(Heartbeat { beats: 0, last: u32::MAX }))
            .pipe(plain())
            .outlet()
    });
    let (began, heard) = (Instant::now(), tokio::spawn(items(outlet)));
    tokio::time::sleep(Duration::from_millis(3_500)).await;
    drop(inlet);
    tokio::time::sleep(Duration::from_millis(100)).await;
    let diagnosis = flow.stats().diagnosis();
    assert!(
        diagnosis.contains("`beat`, whose input has ended. An operator goes on while its timer")
    );
    assert_eq!(
        (heard.await.unwrap(), began.elapsed()),
        (vec![1, 2, 3, 4, 5], Duration::from_millis(5_500))
    );
    assert_eq!(flow.stats().warnings(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn an_error_from_the_timer_is_not_caught_and_follows_the_results() {
    let (_inlet, (outlet, _errors), _flow) = below_inlet(|wire| {
        let wire = wire.pipe(named("beat").apply(Heartbeat { beats: 998, last: u32::MAX }));
        let errors = wire.catch().outlet();
        (wire.outlet(), errors)
    });
    let (got, error) = failure(outlet).await;
    assert_eq!((got, origin(&error)), (vec![999, 1_000], (ErrorKind::Convert, "beat")));
}

/// Counts a run of items, which ends at a 0 or after a second of silence.
#[derive(Default)]
struct Runs(u32, Hold);

impl Operator<u32> for Runs {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        if n == 0 {
            self.on_timer(out)?;
        }
        self.0 += 1;
        self.1.join(hold);
        out.wake_in(seconds(1));
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<u32>) -> Called {
        out.extend(Some(mem::take(&mut self.0)).filter(|&count| count > 0));
        out.release(mem::take(&mut self.1));
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<u32>) -> Called {
        self.on_timer(out)
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_consumer_does_not_pass_for_silence() {
    for ahead in [1, 2, 64] {
        let (inlet, mut outlet) = plain().apply(Runs::default()).read_ahead(ahead).split();
        inlet.pipe_all([0, 1, 1].repeat(200)).unwrap();
        let mut runs = Vec::new();
        while runs.len() < 200 {
            sleep(60).await;
            outlet.recv_many(&mut runs, 99).await.unwrap();
        }
        assert_eq!(runs, [3; 200], "{ahead}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_timer_is_not_starved_by_items_that_take_all_the_room() {
    struct Ticking;

    impl Operator<u32> for Ticking {
        type Out = bool;

        fn on_start(&mut self, out: &mut Emitter<bool>) -> Called {
            out.wake_in(seconds(10));
            Ok(())
        }

        fn on_item(&mut self, _: u32, hold: Hold, out: &mut Emitter<bool>) -> Called {
            out.emit(false);
            out.release(hold);
            Ok(())
        }

        fn on_timer(&mut self, out: &mut Emitter<bool>) -> Called {
            out.emit(true);
            self.on_start(out)
        }
    }

    let (mut outlet, mut ticks) = (endless().0.apply(Ticking).into_outlet(), 0);
    for _ in 0..100 {
        ticks += usize::from(next(&mut outlet).await);
        sleep(1).await;
    }
    assert!(ticks >= 7, "{ticks}");
}

#[tokio::test(start_paused = true)]
async fn a_source_that_was_not_read_during_a_stall_does_not_pass_for_silent() {
    let lines = stream::iter([0, 1, 1].repeat(9)).then(|n| async move {
        tokio::time::sleep(Duration::from_millis(1)).await;
        n
    });
    let (mut outlet, mut runs) =
        (source::stream(lines).apply(Runs::default()).into_outlet(), vec![]);
    while let Some(run) = outlet.next().await {
        runs.push(run.unwrap());
        sleep(3).await;
    }
    assert_eq!(runs, [3; 9]);
}

#[tokio::test(start_paused = true)]
async fn a_full_catch_does_not_pass_for_silence_and_real_silence_still_ends_a_run() {
    let (inlet, mut outlet, _flow) = below_inlet(|wire| {
        let wire = wire.pipe(failing_at(7).apply(Runs::default()));
        wire.catch().pipe(sink::each_async(|_| sleep(3)).capacity(1));
        wire.outlet()
    });
    inlet.pipe_all([0, 7, 1, 7, 1, 7].repeat(100)).unwrap();
    for _ in 0..100 {
        assert_eq!(next(&mut outlet).await, 3);
    }
}

/// Refuses 13, and ends the stream after a second.
struct Briefly;

impl Operator<u32> for Briefly {
    type Out = u32;

    fn on_start(&mut self, out: &mut Emitter<u32>) -> Called {
        out.wake_at(out.now() + seconds(1));
        Ok(())
    }

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        if n == 13 {
            return Err(Boom(n).into());
        }
        out.emit(n);
        out.release(hold);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<u32>) -> Called {
        out.finish();
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Passes
    }
}

#[tokio::test(start_paused = true)]
async fn finishing_on_a_timer_does_not_hide_an_error_that_came_before() {
    for is_its_own in [false, true] {
        let (inlet, mut outlet) = plain().apply(Briefly).split();
        inlet.pipe(1).unwrap();
        assert_eq!(next(&mut outlet).await, 1);
        if is_its_own {
            inlet.pipe(13).unwrap()
        } else {
            inlet.error(Boom(13))
        }
        sleep(2).await;
        assert_eq!(failure(outlet).await.1.downcast_ref(), Some(&Boom(13)));
    }
}

/// Sends each item three times, a second apart. It gives the hold back early, which it should not.
#[derive(Default)]
struct Thrice {
    left: Vec<u32>,
    must_wait: bool,
}

impl Operator<u32> for Thrice {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        self.left = vec![n; 3];
        out.release(hold);
        Ok(())
    }

    fn has_more(&self) -> bool {
        !self.left.is_empty()
    }

    fn on_room(&mut self, out: &mut Emitter<u32>) -> Called {
        if !mem::replace(&mut self.must_wait, true) {
            out.extend(self.left.pop());
            out.wake_in(seconds(1));
        }
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Emitter<u32>) -> Called {
        self.must_wait = false;
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Expands
    }
}

#[tokio::test(start_paused = true)]
async fn one_that_has_more_but_emits_nothing_waits_for_its_timer_and_is_not_done() {
    let (inlet, mut outlet) = plain().apply(Thrice::default()).split();
    let (began, mut got) = (Instant::now(), Vec::new());
    [1, 2].into_iter().for_each(inlet.callback());
    while !outlet.is_done() {
        got.extend(outlet.next().await.transpose().unwrap());
    }
    assert_eq!((got, began.elapsed()), (vec![1, 1, 1, 2, 2, 2], seconds(5)));

    let (outlet, _flow) =
        below(source::iter(1..=2), |wire| wire.pipe(plain().apply(Thrice::default())).outlet());
    assert_eq!((items(outlet).await, began.elapsed()), (vec![1, 1, 1, 2, 2, 2], seconds(10)));
}

/// Hands items on, and counts how often none has come for a second.
#[derive(Default)]
struct Silences(Counter);

impl Operator<u32> for Silences {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        out.emit(n);
        out.release(hold);
        out.wake_in(seconds(1));
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0.bump();
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Groups
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_budget_above_does_not_pass_for_silence() {
    for is_a_source in [true, false] {
        let (plumbing, silences) = (Plumbing::new(), Counter::default());
        let items = stream::iter(0..20).chain(stream::pending());
        let wire = if is_a_source {
            plumbing.source(source::stream(items).budget(3, |_| 1))
        } else {
            let (inlet, wire) = plumbing.inlet(plain().budget(3, |_| 1));
            tokio::spawn(
                async move { items.for_each(|n| inlet.send(n).map(Result::unwrap)).await },
            );
            wire
        };
        wire.pipe(plain().apply(Silences(silences.clone()))).pipe(sink::each_async(|_| sleep(5)));
        let _flow = plumbing.start().unwrap();
        sleep(80).await;
        assert_eq!(silences.get(), 0, "{is_a_source}");
        sleep(10).await;
        assert_eq!(silences.get(), 1, "{is_a_source}");
    }
}
