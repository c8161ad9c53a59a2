//! The settings of a node that do less than they seem to. A flow's defaults are meant for whichever
//! nodes they fit, so only a node's own settings count.

use super::policy::Policy;
use super::settings::{Settings, Step};
use crate::base::text::OneLine;
use crate::scheduler::Kind;

/// A sentence for each, with its mend.
pub(super) fn of(name: &str, settings: &Settings, policy: &Policy) -> Box<[String]> {
    let mut found = Warnings { name, sentences: Vec::new() };
    found.check_calls(settings, policy);
    found.check_parallel(settings, policy);
    found.check_input(settings, policy);
    found.sentences.into()
}

struct Warnings<'a> {
    name: &'a str,
    sentences: Vec<String>,
}

impl Warnings<'_> {
    #[cold]
    fn add(&mut self, setting: &str, fault: &str, mend: &str) {
        self.sentences.push(format!("`{setting}` on `{}` {fault}; {mend}.", OneLine(self.name)));
    }

    fn check_calls(&mut self, settings: &Settings, policy: &Policy) {
        let is_sink = policy.rules.kind == Kind::Sink;
        let mut steps = settings.calling_steps();
        let first = steps.next().map(|step| settings.steps[step]);
        // `each_async` is unordered by itself.
        let is_unordered = !settings.is_ordered && (!is_sink || first != Some(Step::Async));
        let (has_keys, limit) = (settings.keys.is_some(), settings.limits.last());
        let given = [
            ("concurrency", limit.is_some_and(|limit| limit.calls > 1)),
            ("unordered", is_unordered),
            ("ordered_by", has_keys),
        ];
        let (fault, mend) = match first {
            None if is_sink => (
                "does nothing, since this sink takes one item at a time",
                "use `sink::each_async` for calls that overlap, or remove it",
            ),
            None => (
                "does nothing, since the node has no async or blocking step",
                "use `convert_async` or `convert_blocking` for calls that overlap, or remove it",
            ),
            Some(Step::Blocking) if is_sink => (
                "does nothing, since `each_blocking` makes one call at a time",
                "give the work and the setting to `convert_blocking` in a node before the sink",
            ),
            Some(Step::Streams) if has_keys && limit.is_some() => {
                return self.add(
                    "ordered_by",
                    "does not hold for `flat_map_stream`, so streams for equal keys overlap",
                    "route the keys to several nodes that each read one stream at a time",
                );
            }
            Some(_) if limit.is_none() => (
                "does nothing, since the node makes one call at a time",
                "give it a `concurrency` too",
            ),
            Some(_) if has_keys && steps.any(|step| settings.limit_of(step) > 1) => {
                return self.add(
                    "ordered_by",
                    "holds only for the first async or blocking step, so calls for equal keys \
                     overlap in a later one",
                    "move that step to a node with its own `ordered_by`",
                );
            }
            Some(_) => return,
        };
        for (setting, _) in given.into_iter().filter(|(_, is_given)| *is_given) {
            self.add(setting, fault, mend);
        }
    }

    fn check_parallel(&mut self, settings: &Settings, policy: &Policy) {
        if !settings.is_parallel {
            return;
        }
        let has = |step| settings.steps.contains(&step);
        if has(Step::Sync) && !policy.moves_sync_work {
            self.add(
                "parallel",
                "leaves its sync steps in the flow's task, since another node feeds it and it fails \
                 when full",
                "move them to a node of their own, or choose another `overflow`",
            );
        } else if !has(Step::Sync) && !has(Step::Async) {
            self.add(
                "parallel",
                "does nothing, since it moves only a sync or async convert, `each` or `each_async`",
                "put it on a node that has one, or remove it",
            );
        }
    }

    fn check_input(&mut self, settings: &Settings, policy: &Policy) {
        let bound = policy.bound;
        if settings.overflow.is_some() && settings.capacity.is_none() && !bound.can_fill() {
            self.add(
                "overflow",
                "does nothing, since a node with no capacity is never full",
                "give it a `capacity`",
            );
        }
        if bound.drops() && settings.read_ahead.is_some_and(|items| items.get() > bound.capacity) {
            self.add(
                "read_ahead",
                &format!("is cut down to {}, the capacity of a node that drops", bound.capacity),
                "raise the `capacity`, or lower the `read_ahead`",
            );
        }
        if settings.must_be_whole && policy.is_fed && !settings.is_looped {
            self.add(
                "require_done",
                "does nothing, since another node feeds it",
                "put it on the first node or the source",
            );
        }
    }
}
