//! A node before it is wired: its settings, and a recipe for its stages.

use std::any::type_name;
use std::borrow::Cow;
use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;
use std::sync::Arc;

use sync_wrapper::SyncWrapper;

use super::role::{Gives, Relay, Takes, sealed};
use super::settings::{Settings, checked_capacity, checked_read_ahead};
use super::setup::{Placing, Setup};
use crate::cache::{AnyCache, Cache, Reader, Weigh};
use crate::record::Record;
use crate::stage::Feed;
use crate::stage::budget::Evictions;
use crate::stage::calls::{ByKey, Keys};
use crate::{MetaValue, Overflow};

/// A node that is not yet wired. It takes `In` and emits `Out`.
///
/// Add converts and settings, then either [`split`](Self::split) it or wire it with
/// [`plumbing!`](crate::plumbing). Converts run in the order that they are added. Settings hold for
/// the whole node, wherever they stand, but each async or blocking step may have a
/// [`concurrency`](Self::concurrency) of its own.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::Recipience;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let (inlet, outlet) = Recipience::<&str>::new()
///     .filter_map(|word| word.parse::<u32>().ok())
///     .convert_async(|n| async move { n * 2 })
///     .concurrency(8)
///     .split();
///
/// ["1", "two", "3"].into_iter().for_each(inlet.callback());
/// assert_eq!(outlet.try_collect::<Vec<_>>().await?, [2, 6]);
/// # Ok(()) }
/// ```
#[must_use = "a node does nothing until it is split or wired"]
pub struct Recipience<In, Out = In, Role = Relay> {
    pub(crate) settings: Settings,
    recipe: SyncWrapper<Recipe<In, Out>>,
    role: PhantomData<fn() -> Role>,
}

type Recipe<In, Out> = Box<dyn FnOnce(Feed<In>, &Setup<'_>) -> Feed<Out> + Send>;

/// A node with its cache and its stages made.
pub(crate) struct Built<In, Out> {
    pub record: Arc<Record>,
    pub cache: Arc<Cache<In>>,
    pub feed: Feed<Out>,
    pub item_type: fn() -> &'static str,
    pub warnings: Box<[String]>,
    /// Where the items wait that are fed back to it.
    pub returns: Option<Arc<dyn AnyCache>>,
}

impl<T: Send + 'static> Recipience<T> {
    /// A node that hands on what it is given.
    pub fn new() -> Self {
        Self {
            settings: Settings::default(),
            recipe: SyncWrapper::new(Box::new(|feed, _| feed)),
            role: PhantomData,
        }
    }
}

impl<T: Send + 'static> Default for Recipience<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<In, Out, Role> Recipience<In, Out, Role> {
    /// Sets one key of the node's [`Meta`](crate::Meta), replacing an earlier value. The key `"name"` names the
    /// node in errors, stats and diagrams.
    pub fn meta(mut self, key: impl Into<Cow<'static, str>>, value: impl Into<MetaValue>) -> Self {
        let (key, value) = (key.into(), value.into());
        match self.settings.meta.iter_mut().find(|(known, _)| *known == key) {
            Some(pair) => pair.1 = value,
            None => self.settings.meta.push((key, value)),
        }
        self
    }

    /// Names the node in errors, stats and diagrams. It is short for `meta("name", text)`.
    pub fn name(self, text: impl Into<String>) -> Self {
        self.meta("name", text.into())
    }

    /// Lets each async or blocking step of this node run `calls` at once. The default is 1.
    ///
    /// To give the steps different limits, write one after each step, or one before each. The last
    /// one always holds for the last step, so on a node with one step a later limit replaces an
    /// earlier one, such as its attribute's. So does a limit with no step between it and the earlier one.
    ///
    /// ```
    /// # async fn look_up(n: u32) -> u32 { n }
    /// # async fn fetch(n: u32) -> u32 { n }
    /// let pages = recipience::Recipience::new()
    ///     .convert_async(look_up).concurrency(2)
    ///     .convert_async(fetch).concurrency(32);
    /// ```
    ///
    /// # Panics
    ///
    /// If `calls` is 0.
    #[track_caller]
    pub fn concurrency(mut self, calls: usize) -> Self {
        assert!(calls > 0, "`concurrency` must be at least 1");
        self.settings.add_limit(calls);
        self
    }

    /// Lets the node's work leave the flow's task, so that a flow can use every core.
    ///
    /// A sync convert or sink then runs beside its neighbours, still one item at a time and in order.
    /// Async calls spread over the runtime's workers, as with `tokio::spawn`, and so may begin out of
    /// order. Order on every edge, endings, bounds, counts and teardown stay as they are.
    ///
    /// The work is measured, and stays in the flow's task while it is too quick to be worth moving.
    /// Where no node at or above this one has a `capacity` or a `read_ahead`, a slow sync convert may
    /// hold three batches of 200 µs of work, of up to 1,024 items each. A source's own stream,
    /// `through`, an operator and a route always run in the flow's task. So does a sync step of a node that
    /// another feeds and that fails when full, since the node above would otherwise overflow it.
    ///
    /// ```
    /// use recipience::{Recipience, plumbing, sink, source};
    ///
    /// # fn parse(n: u32) -> u32 { n }
    /// # fn check(n: u32) -> u32 { n }
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let (lines, store) = (source::iter(0..1_000), sink::each(drop));
    /// let parsed = Recipience::new().convert(parse).parallel();
    /// let checked = Recipience::new().convert(check).parallel();
    /// plumbing!(lines => pipe(parsed) => pipe(checked) => pipe(store)).flow.await
    /// # }
    /// ```
    pub fn parallel(mut self) -> Self {
        self.settings.is_parallel = true;
        self
    }

    /// Hands on the results of concurrent calls as they finish, rather than in input order.
    pub fn unordered(mut self) -> Self {
        self.settings.is_ordered = false;
        self
    }
}

impl<In, Out, Role: Takes> Recipience<In, Out, Role> {
    /// Bounds how many items wait in this node, over all its inlets and inputs. The default is no
    /// bound. [`overflow`](Self::overflow) says what happens to one more.
    ///
    /// A sender waits only for the node that it sends to, so to slow a producer, bound the first node.
    ///
    /// An item stops counting when a branch, a listener or a running convert has it. A node that
    /// converts for its own outlet also keeps at most this many results.
    ///
    /// # Panics
    ///
    /// If `items` is 0.
    #[track_caller]
    pub fn capacity(mut self, items: usize) -> Self {
        self.settings.capacity = Some(checked_capacity(items));
        self
    }

    /// Chooses what happens when the node holds its [`capacity`](Self::capacity), or its
    /// [`budget`](Recipience::budget) is full. Without either, the node is never full.
    pub fn overflow(mut self, policy: Overflow) -> Self {
        self.settings.overflow = Some(policy);
        self
    }
}

impl<In: Send + 'static, Out, Role: Takes> Recipience<In, Out, Role> {
    /// In the node's first async or blocking step, runs the calls for equal keys one at a time and in
    /// order. Others overlap, up to the [`concurrency`](Self::concurrency).
    ///
    /// Results keep input order unless the node is [`unordered`](Self::unordered), and only then can
    /// other keys get far ahead of a slow one. An idle key costs no memory.
    ///
    /// An item that waits for its key takes no place of the concurrency. Other keys go on until as many
    /// wait as the node's [`capacity`](Self::capacity). They count towards it, unless the node drops or
    /// has an earlier step: then it holds them besides. With no capacity, any number may wait below an
    /// inlet, and one [`read_ahead`](Self::read_ahead) below a node that is read on demand.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    ///
    /// # async fn apply(_: (&str, i32)) {}
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let payments = source::iter([("a", 10), ("b", 5), ("a", -10)]);
    /// let ledger = sink::each_async(apply).concurrency(64).ordered_by(|&(account, _)| account);
    /// plumbing!(payments => pipe(ledger)).flow.await
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// When the node is wired, if an earlier step has changed the type of that step's items.
    pub fn ordered_by<K>(mut self, key: impl FnMut(&In) -> K + Send + 'static) -> Self
    where
        K: Hash + Eq + Clone + Send + 'static,
    {
        let keys: Box<dyn Keys<In>> = Box::new(ByKey::new(key));
        self.settings.keys = Some(SyncWrapper::new(Box::new(keys)));
        self
    }
}

impl<In, Out, Role: Gives> Recipience<In, Out, Role> {
    /// Lets at most `items` of this node's results wait at any one node below it, and so makes the
    /// node run on demand. The default for a node that runs on demand anyway is 64.
    ///
    /// It is never more than the [`capacity`](Self::capacity) of a node that drops. An outlet without
    /// a capacity may still lag by more, while another branch asks for items.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() {
    /// let jobs = source::iter(0..1_000).read_ahead(2);
    /// let stuck = sink::each_async(|_| std::future::pending::<()>());
    /// let flow = plumbing!(jobs => pipe(stuck)).flow;
    /// tokio::time::sleep(Duration::from_millis(10)).await;
    /// assert!(flow.stats().node("stuck").unwrap().cached() <= 2);
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// If `items` is 0.
    #[track_caller]
    pub fn read_ahead(mut self, items: usize) -> Self {
        self.settings.read_ahead = Some(checked_read_ahead(items));
        self
    }

    /// Makes the stream end in [`ErrorKind::Aborted`](crate::ErrorKind::Aborted) if its last inlet
    /// is dropped without [`done`](crate::Inlet::done), as when a producer leaves by `?`, or if
    /// the flow is [drained](crate::Flow::drain) first. On a source it is about the drain alone.
    pub fn require_done(mut self) -> Self {
        self.settings.must_be_whole = true;
        self
    }
}

impl<In: 'static, Out: 'static, Role> Recipience<In, Out, Role> {
    #[cfg(feature = "io")]
    pub(crate) fn whole_or_failed(mut self) -> Self {
        self.settings.must_be_whole = true;
        self
    }

    /// As `then`, for a stage before all the others.
    pub(super) fn first(
        self,
        stage: impl FnOnce(Feed<In>, &Setup<'_>) -> Feed<In> + Send + 'static,
    ) -> Self {
        let later = self.recipe.into_inner();
        let recipe = Box::new(move |feed, setup: &Setup| later(stage(feed, setup), setup));
        Self { recipe: SyncWrapper::new(recipe), ..self }
    }

    pub(crate) fn then<Next, NextRole>(
        self,
        stage: impl FnOnce(Feed<Out>, &Setup<'_>) -> Feed<Next> + Send + 'static,
    ) -> Recipience<In, Next, NextRole> {
        let earlier = self.recipe.into_inner();
        let recipe = Box::new(move |feed, setup: &Setup| stage(earlier(feed, setup), setup));
        Recipience { settings: self.settings, recipe: SyncWrapper::new(recipe), role: PhantomData }
    }
}

impl<In: Send + 'static, Out, Role: sealed::Role> Recipience<In, Out, Role> {
    pub(crate) fn build(mut self, placing: &Placing<'_>) -> Built<In, Out> {
        let item_type = if Role::IS_TERMINAL { type_name::<In> } else { type_name::<Out> };
        let budget = self.settings.budget.take().map(|budget| *budget);
        let setup = Setup::new(self.settings, placing, item_type);
        let (bound, reading) = (placing.policy.bound, placing.policy.reading);
        let reader = match budget {
            None => Reader::open(bound, reading, &setup.record),
            Some((limit, weigh)) => {
                setup.open_account();
                let weigh = weigh.downcast::<Weigh<In>>().expect("it weighs the input");
                Reader::open_weighing(bound, reading, &setup.record, (limit, *weigh))
            }
        };
        let (cache, mut feed) = (Arc::clone(reader.cache()), Feed::Cache(reader));
        if bound.has_budget && bound.overflow == Overflow::DropOldest {
            feed = Feed::stage(Evictions::new(feed, &cache));
        }
        let feed = self.recipe.into_inner()(feed, &setup);
        let returns = setup.returns.take();
        let (record, warnings) = setup.finish();
        Built { record, cache, feed, item_type, warnings, returns }
    }
}

impl<In, Out, Role> fmt::Debug for Recipience<In, Out, Role> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recipience").field("meta", &self.settings.meta).finish_non_exhaustive()
    }
}
