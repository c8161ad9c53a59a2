//! Knows what has come of each item, from what the user's closures did and nothing else.
//!
//! A *lineage* begins wherever an item enters the flow or gets a token. A *part* is one value that came of
//! some lineages: a clone, a result, a batch, an error or a token. A lineage is handled when all its parts are.

use std::collections::BTreeSet;
use std::panic::Location;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use recipience::Error;
use recipience::op::Flush;

#[derive(Clone, Default)]
pub struct Oracle(Arc<Mutex<Knowledge>>);

impl Oracle {
    pub fn lock(&self) -> MutexGuard<'_, Knowledge> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartId(usize);

#[derive(Clone, Copy, Debug)]
pub struct HeadId(usize);

#[derive(Clone, Copy, Debug)]
pub struct AckId(usize);

/// In the order of the oracle's own events.
pub type Moment = u64;

/// What the engine has called handled.
#[derive(Clone, Copy, Debug)]
pub enum Claim {
    Token(AckId, usize),
    Receipt(HeadId, Moment),
    Flush(Moment),
}

#[derive(Clone, Copy, Debug)]
enum State {
    Open,
    /// The engine may have discarded it. If it turns up again, a claim made meanwhile was early.
    Excused(Option<Claim>),
    Handled,
}

#[derive(Clone, Debug)]
struct Part {
    lineages: Vec<usize>,
    state: State,
    /// The last moment at which a node kept it, or what it came of, in spite of a flush.
    kept_until: Option<Moment>,
    /// Until the first closure sees it.
    news: Option<News>,
    /// For the report of a finding.
    last_seen: &'static Location<'static>,
}

#[derive(Clone, Copy, Debug)]
enum News {
    Item(HeadId, usize),
    Token(AckId, usize),
}

#[derive(Default)]
struct Head {
    budget: Option<usize>,
    /// Each lineage with its weight, and when the flow was known to have accepted it.
    items: Vec<(usize, usize, Option<Moment>)>,
}

/// Of an ack's tokens.
pub struct Branch {
    pub flow: usize,
    /// How many acks its node has before this one.
    pub siblings: usize,
    pub may_leave: bool,
    /// Whether it is sure to tell the oracle how they end.
    pub sees_the_end: bool,
}

struct Ack {
    branch: Branch,
    lineages: Vec<usize>,
    tokens_seen: usize,
    ending: Option<Flush>,
}

#[derive(Default)]
pub struct Knowledge {
    now: Moment,
    parts: Vec<Part>,
    /// By lineage: its parts that are not handled.
    unhandled: Vec<BTreeSet<PartId>>,
    heads: Vec<Head>,
    acks: Vec<Ack>,
    refusals: Vec<(Claim, Error)>,
    findings: Vec<String>,
    /// A token may be late behind an item that is kept, and then no flush waits for it.
    pub has_keepers: bool,
    /// Something was done that may lose an item.
    pub has_trouble: bool,
    pub has_kept_back: bool,
}

impl Knowledge {
    pub fn now(&mut self) -> Moment {
        self.now += 1;
        self.now
    }

    pub fn add_head(&mut self, budget: Option<usize>) -> HeadId {
        self.heads.push(Head { budget, items: Vec::new() });
        HeadId(self.heads.len() - 1)
    }

    pub fn add_ack(&mut self, branch: Branch) -> AckId {
        self.acks.push(Ack { branch, lineages: Vec::new(), tokens_seen: 0, ending: None });
        AckId(self.acks.len() - 1)
    }

    fn add_part(&mut self, part: Part) -> PartId {
        let id = PartId(self.parts.len());
        part.lineages.iter().for_each(|&lineage| _ = self.unhandled[lineage].insert(id));
        self.parts.push(part);
        id
    }

    fn begin_lineage(&mut self, id: PartId) -> usize {
        self.unhandled.push(BTreeSet::from([id]));
        self.parts[id.0].lineages.push(self.unhandled.len() - 1);
        self.unhandled.len() - 1
    }

    pub fn make(&mut self, head: HeadId, weight: usize) -> PartId {
        let id = self.join(&[]);
        let lineage = self.begin_lineage(id);
        self.parts[id.0].news = Some(News::Item(head, self.heads[head.0].items.len()));
        self.heads[head.0].items.push((lineage, weight, None));
        id
    }

    pub fn copy(&mut self, id: PartId) -> PartId {
        self.add_part(self.parts[id.0].clone())
    }

    pub fn join(&mut self, ids: &[PartId]) -> PartId {
        ids.iter().for_each(|&id| self.handle(id));
        let parts = || ids.iter().map(|id| &self.parts[id.0]);
        let lineages: BTreeSet<_> = parts().flat_map(|part| part.lineages.clone()).collect();
        let kept_until = parts().filter_map(|part| part.kept_until).max();
        let (lineages, last_seen) = (Vec::from_iter(lineages), Location::caller());
        self.add_part(Part { lineages, state: State::Open, kept_until, news: None, last_seen })
    }

    /// The token comes of all that its item came of, so whatever stands above waits for it too. The
    /// node's other acks do not.
    pub fn stamp(&mut self, id: PartId, ack: AckId) -> PartId {
        self.see(id);
        let mut token = self.parts[id.0].clone();
        token.lineages.truncate(token.lineages.len() - self.acks[ack.0].branch.siblings);
        let token = self.add_part(token);
        self.parts[token.0].news = Some(News::Token(ack, self.acks[ack.0].lineages.len()));
        if self.has_keepers {
            self.parts[token.0].kept_until = Some(Moment::MAX);
        }
        let lineage = self.begin_lineage(id);
        self.acks[ack.0].lineages.push(lineage);
        token
    }

    /// A closure has it in hand.
    #[track_caller]
    pub fn see(&mut self, id: PartId) {
        let (now, part) = (self.now(), &mut self.parts[id.0]);
        part.last_seen = Location::caller();
        part.kept_until = part.kept_until.map(|until| until.min(now));
        match std::mem::replace(&mut part.state, State::Open) {
            State::Open | State::Excused(None) => {}
            State::Excused(Some(claim)) => self.find(format!("{id:?} turned up after {claim:?}")),
            State::Handled => self.find(format!("{id:?} turned up twice")),
        }
        match self.parts[id.0].news.take() {
            Some(News::Item(head, index)) => self.accept_at(head, index),
            Some(News::Token(ack, index)) => self.see_token(ack, index),
            None => {}
        }
    }

    pub fn handle(&mut self, id: PartId) {
        self.see(id);
        self.withdraw(id);
    }

    /// For an item that the flow did not accept.
    pub fn withdraw(&mut self, id: PartId) {
        let part = &mut self.parts[id.0];
        part.state = State::Handled;
        part.lineages.iter().for_each(|&lineage| _ = self.unhandled[lineage].remove(&id));
    }

    pub fn excuse(&mut self, id: PartId) {
        self.parts[id.0].state = State::Excused(None);
    }

    /// Until it is next seen.
    pub fn keep(&mut self, id: PartId) {
        self.see(id);
        self.parts[id.0].kept_until = Some(Moment::MAX);
    }

    pub fn accept(&mut self, id: PartId) {
        if let Some(News::Item(head, index)) = self.parts[id.0].news {
            self.accept_at(head, index);
        }
    }

    fn accept_at(&mut self, head: HeadId, index: usize) {
        let now = self.now();
        self.heads[head.0].items[index].2.get_or_insert(now);
        let Head { budget, items } = &self.heads[head.0];
        // What is lost weighs nothing, and the oracle does not see it go.
        let Some(limit) = budget.filter(|_| !self.has_trouble) else { return };
        let weighs = |id: &PartId| {
            matches!(self.parts[id.0], Part { state: State::Open, kept_until: None, .. })
        };
        let in_flight = items.iter().filter(|&&(lineage, weight, accepted)| {
            weight > 0 && accepted.is_some() && self.unhandled[lineage].iter().any(weighs)
        });
        let weights = Vec::from_iter(in_flight.map(|&(_, weight, _)| weight));
        if weights.len() > 1 && weights.iter().sum::<usize>() > limit {
            self.find(format!("{head:?} has {weights:?} in flight, over its budget of {limit}"));
        }
    }

    fn see_token(&mut self, ack: AckId, index: usize) {
        let expected = self.acks[ack.0].tokens_seen;
        if index != expected {
            self.find(format!("{ack:?} gave token {index} in the place of {expected}"));
        }
        self.acks[ack.0].tokens_seen += 1;
        self.judge(Claim::Token(ack, index), Ok(()));
    }

    pub fn end_tokens(&mut self, ack: AckId, why: Flush) {
        self.acks[ack.0].ending = Some(why);
    }

    pub fn judge(&mut self, claim: Claim, answer: Result<(), Error>) {
        if let Err(error) = answer {
            return self.refusals.push((claim, error));
        }
        let accepted_before = |heads: &[Head], asked| {
            let items = heads.iter().flat_map(|head| &head.items);
            items.filter(|it| it.2.is_some_and(|at| at < asked)).map(|it| it.0).collect()
        };
        let lineages: Vec<_> = match claim {
            Claim::Token(ack, index) => vec![self.acks[ack.0].lineages[index]],
            Claim::Receipt(head, asked) => accepted_before(&self.heads[head.0..=head.0], asked),
            Claim::Flush(asked) => accepted_before(&self.heads, asked),
        };
        for id in Vec::from_iter(lineages.iter().flat_map(|&it| &self.unhandled[it]).copied()) {
            let part = &mut self.parts[id.0];
            let is_token = matches!(part.news, Some(News::Token(..)));
            match (&mut part.state, claim) {
                (_, Claim::Flush(asked)) if part.kept_until > Some(asked) => {}
                (_, Claim::Flush(_)) if self.has_kept_back && is_token => {}
                (State::Excused(doubt), _) => *doubt = Some(claim),
                _ => {
                    let finding = format!("{claim:?} came before {id:?}: {part:?}");
                    return self.find(finding);
                }
            }
        }
    }

    pub fn find(&mut self, finding: String) {
        self.findings.push(finding);
    }

    /// Whether the flows had every reason to handle all their items.
    pub fn is_calm(&self) -> bool {
        !self.has_trouble && !self.has_kept_back
    }

    /// For when all flows have ended, and all listeners with them.
    pub fn conclude(&self, results: &[Result<(), Error>]) -> Result<(), String> {
        if let Some(first) = self.findings.first() {
            return Err(first.clone());
        }
        for (index, ack) in self.acks.iter().enumerate() {
            let missing = ack.lineages.len() - ack.tokens_seen;
            let Branch { flow, may_leave, sees_the_end, .. } = ack.branch;
            let is_right = match ack.ending {
                Some(Flush::Failed) => results[flow].is_err(),
                None if sees_the_end => ack.lineages.is_empty(),
                None if results[flow].is_err() || (may_leave && self.has_trouble) => true,
                _ => missing == 0 || self.has_kept_back,
            };
            if !is_right {
                let ending = ack.ending;
                return Err(format!("ack {index} lacks {missing} tokens, ended as {ending:?}"));
            }
        }
        let open = self.parts.iter().position(|part| matches!(part.state, State::Open));
        let refusal = self.refusals.first();
        match (results.iter().find_map(|it| it.as_ref().err()), open, refusal) {
            (Some(error), ..) if !self.has_trouble => Err(format!("for no reason: {error}")),
            (_, Some(id), _) if self.is_calm() => Err(format!("lost {id}: {:?}", self.parts[id])),
            (.., Some((claim, error))) if self.is_calm() => Err(format!("{claim:?} gave {error}")),
            _ => Ok(()),
        }
    }
}
