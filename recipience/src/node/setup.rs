//! What a node's stages are told as they are made.

use std::any::Any;
use std::borrow::Cow;
use std::cell::Cell;
use std::mem;
use std::sync::Arc;

use sync_wrapper::SyncWrapper;

use super::policy::Policy;
use super::settings::Settings;
use super::warnings;
use crate::Meta;
use crate::base::text::{OneLine, without_module_paths};
use crate::base::trace;
use crate::cache::AnyCache;
use crate::ledger::Traceable;
use crate::record::{Mark, Record};
use crate::scheduler::Shared;
use crate::stage::calls::{Concurrency, Keys};

/// What a node learns only when it is wired.
pub(crate) struct Placing<'a> {
    pub flow: Option<&'a Arc<Shared>>,
    /// It comes through a hub, and joins the flow only later.
    pub is_late: bool,
    /// The name of the `via` that it is in.
    pub scope: Option<Arc<str>>,
    pub policy: Policy,
}

/// What a stage is made with.
pub(crate) struct Setup<'a> {
    pub record: Arc<Record>,
    pub flow: Option<&'a Arc<Shared>>,
    pub policy: &'a Policy,
    pub returns: Cell<Option<Arc<dyn AnyCache>>>,
    settings: Settings,
    warnings: Box<[String]>,
    keys: Cell<Option<Box<dyn Any + Send>>>,
    has_calls_without_keys: Cell<bool>,
}

impl<'a> Setup<'a> {
    pub(super) fn new(
        mut settings: Settings,
        placing: &'a Placing<'_>,
        item_type: fn() -> &'static str,
    ) -> Self {
        let name = settings.name_in_plumbing;
        let fallback_name =
            || name.map_or_else(|| without_module_paths(item_type()), Cow::Borrowed);
        let meta =
            Meta::new(mem::take(&mut settings.meta), placing.scope.as_deref(), fallback_name);
        let record =
            Record::new(meta, placing.flow.filter(|_| !placing.is_late).map(|flow| &flow.signal));
        if settings.must_be_whole {
            record.fate.mark(Mark::MustBeWhole);
        }
        if settings.is_isolated {
            record.fate.mark(Mark::Isolated);
        }
        let warnings = warnings::of(record.meta.name(), &settings, &placing.policy);
        for sentence in &warnings {
            let span = placing.flow.map(|flow| &flow.signal.span);
            trace::warning(span, record.meta.name(), sentence);
        }
        Self {
            record,
            warnings,
            flow: placing.flow,
            policy: &placing.policy,
            returns: Cell::new(None),
            keys: Cell::new(settings.keys.take().map(SyncWrapper::into_inner)),
            settings,
            has_calls_without_keys: Cell::new(false),
        }
    }

    /// Gives the node's warnings too.
    pub(super) fn finish(self) -> (Arc<Record>, Box<[String]>) {
        assert!(
            !self.has_calls_without_keys.get(),
            "`ordered_by` on `{}` has a key for the node's input, but its first async or blocking step \
             takes something else; move the steps before that one to a node of their own",
            OneLine(self.record.meta.name())
        );
        (self.record, self.warnings)
    }

    /// For a node that needs its flow's ledger from the start.
    pub fn open_account(&self) {
        let flow = self.flow.expect("such a node needs a task");
        self.record.open_account(|| Arc::clone(flow.ledger()));
    }

    /// For the async or blocking step at this position.
    pub fn concurrency(&self, step: usize) -> Concurrency {
        Concurrency {
            limit: self.settings.limit_of(step),
            ordered: self.settings.is_ordered,
            uncached_waiting: self.policy.uncached_waiting,
        }
    }

    /// For the first async or blocking stage that takes the node's own input type.
    pub fn take_keys<T: 'static>(&self) -> Option<Box<dyn Keys<T>>> {
        self.keys.take()?.downcast().map_or_else(
            |for_another| {
                self.keys.set(Some(for_another));
                self.has_calls_without_keys.set(true);
                None
            },
            |keys| Some(*keys),
        )
    }
}
