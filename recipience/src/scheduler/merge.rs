//! How a node with several inputs shares its demand among them.
//!
//! Telling every input of every change would cost as much as there are inputs. So an edge into a
//! merge carries the demand that its input saw last. An input that finds too little joins a line,
//! and only the one that has waited longest is told when there is more.

use std::collections::BTreeSet;
use std::mem;

use super::demand::{Demand, UNLIMITED};
use crate::Error;

/// The most that one input gives before the others have their turn.
const TURN: u32 = 32;

/// Each has a line, since one may last for ever while the others pass.
#[derive(Clone, Copy, PartialEq)]
enum Shortage {
    Room,
    Allowed,
    Wanted,
}

const SHORTAGES: [Shortage; 3] = [Shortage::Room, Shortage::Allowed, Shortage::Wanted];

impl Shortage {
    fn is_in(self, demand: Demand, read_ahead: Option<u32>) -> bool {
        match self {
            Self::Room => demand.room == 0,
            Self::Allowed => read_ahead.is_some_and(|items| demand.allowed(items) == 0),
            Self::Wanted => read_ahead.is_some_and(|items| demand.wanted(items) == 0),
        }
    }
}

struct Input {
    /// The shortest read-ahead at or above it, if any node there runs on demand.
    read_ahead: Option<u32>,
    /// The merge's count of deliveries at this input's last.
    last_turn: u64,
    line: Option<Shortage>,
    /// It was served while it had items, and keeps that demand until it has used it.
    has_turn: bool,
}

pub(super) struct Merge {
    inputs: Vec<Input>,
    /// Inputs by their last turn.
    lines: [BTreeSet<(u64, u32)>; 3],
    deliveries: u64,
    last_delivery: usize,
    /// The inputs that are in a line or have a turn, by read-ahead, but for those with the longest. All
    /// keep to the first. Otherwise a long read-ahead would keep up a backlog that a short one never
    /// gets past.
    active: BTreeSet<(u32, u32)>,
    longest_read_ahead: Option<u32>,
    /// An input that needs room in other branches too might never find it in all of them at once.
    place_kept_for: Option<u32>,
    /// A `Work::Serve` is in the queue.
    pub is_serving: bool,
    /// What it will fail with, once the inputs that are bound to fail have delivered their items.
    pub error: Option<Error>,
}

impl Merge {
    pub fn new(read_aheads: impl Iterator<Item = Option<u32>>) -> Self {
        let input = |read_ahead| Input { read_ahead, last_turn: 0, line: None, has_turn: false };
        let inputs: Vec<_> = read_aheads.map(input).collect();
        Self {
            active: BTreeSet::new(),
            longest_read_ahead: inputs.iter().filter_map(|input| input.read_ahead).max(),
            inputs,
            lines: Default::default(),
            deliveries: 0,
            last_delivery: 0,
            place_kept_for: None,
            is_serving: false,
            error: None,
        }
    }

    /// The part of the merge's `demand` that this input may use.
    pub fn share(&self, input: u32, demand: Demand) -> Demand {
        let is_kept_from_it = self.place_kept_for.is_some_and(|other| other != input);
        let room = demand.room.saturating_sub(is_kept_from_it.into()).min(TURN);
        let own = self.inputs[input as usize].read_ahead.unwrap_or(0);
        let held_back =
            self.active.first().map_or(0, |&(shortest, _)| own.saturating_sub(shortest));
        // A lossy cache is measured only so that batches fit, and must not stop what lies above.
        let least_room = if demand.least_room == UNLIMITED { TURN } else { room };
        Demand {
            room,
            least_room: demand.least_room.min(least_room),
            shortest: demand.shortest.saturating_add(held_back),
            longest: demand.longest.saturating_add(held_back),
            ..demand
        }
    }

    /// The demand on an edge whose input is about to take a step, and saw `seen` last.
    pub fn before_step(&mut self, input: u32, seen: Demand, demand: Demand) -> Demand {
        let Input { line, has_turn, .. } = self.inputs[input as usize];
        let mut share = self.share(input, demand);
        if has_turn || line.is_some() {
            share = Demand { room: share.room.min(seen.room), ..seen };
        }
        if line.is_some() && share.room > 0 {
            return share;
        }
        self.line_up_if_short(input, share);
        share
    }

    /// The demand on an edge that has just carried `items`. While others wait, there is none.
    pub fn after_delivery(&mut self, input: u32, items: usize, demand: Demand) -> Demand {
        self.leave(input);
        let mut share = self.share(input, demand);
        // Otherwise demand that comes in even lumps could leave the same input the remainder each time.
        let got_only_a_remainder = items < mem::replace(&mut self.last_delivery, items) / 2
            && self.shortage(input, share).is_some();
        if !got_only_a_remainder {
            self.deliveries += 1;
            self.inputs[input as usize].last_turn = self.deliveries;
        }
        if self.has_line() && self.shortage(input, share).is_none() {
            share = Demand { room: 0, least_room: 0, ..share };
        }
        self.line_up_if_short(input, share);
        share
    }

    pub fn end_turn(&mut self, input: u32) {
        self.inputs[input as usize].has_turn = false;
        self.note_activity(input);
        self.place_kept_for.take_if(|kept_for| *kept_for == input);
    }

    pub fn leave(&mut self, input: u32) {
        self.end_turn(input);
        self.move_to(input, None);
    }

    #[inline]
    pub fn has_line(&self) -> bool {
        self.lines.iter().any(|line| !line.is_empty())
    }

    /// The input that has waited longest for something that there now is, with its share.
    pub fn serve(&mut self, demand: Demand) -> Option<(u32, Demand)> {
        let heads = SHORTAGES.into_iter().filter_map(|shortage| {
            self.lines[shortage as usize].first().filter(|&&(_, input)| {
                !shortage.is_in(self.share(input, demand), self.inputs[input as usize].read_ahead)
            })
        });
        let &(_, input) = heads.min()?;
        self.move_to(input, None);
        Some((input, self.share(input, demand)))
    }

    /// Lets an input that has items keep the share that it was served.
    pub fn give_turn(&mut self, input: u32, keeps_a_place: bool) {
        self.inputs[input as usize].has_turn = true;
        self.note_activity(input);
        if keeps_a_place {
            self.place_kept_for.get_or_insert(input);
        }
    }

    /// Whether nobody wants an item decides what a node does with it, so those who wait to be asked
    /// must hear of a change in that. The line for room is served soonest.
    pub fn tell_those_not_wanted(&mut self) {
        while let Some(&(_, input)) = self.lines[Shortage::Wanted as usize].first() {
            self.move_to(input, Some(Shortage::Room));
        }
    }

    /// Says whether it was.
    pub fn line_up_if_short(&mut self, input: u32, share: Demand) -> bool {
        let shortage = self.shortage(input, share);
        if shortage.is_some() {
            self.end_turn(input);
            self.move_to(input, shortage);
        }
        shortage.is_some()
    }

    fn shortage(&self, input: u32, share: Demand) -> Option<Shortage> {
        let read_ahead = self.inputs[input as usize].read_ahead;
        SHORTAGES.into_iter().find(|shortage| shortage.is_in(share, read_ahead))
    }

    #[inline]
    fn move_to(&mut self, input: u32, new: Option<Shortage>) {
        let state = &mut self.inputs[input as usize];
        let (old, place) = (mem::replace(&mut state.line, new), (state.last_turn, input));
        if old != new {
            old.map(|line| self.lines[line as usize].remove(&place));
            new.map(|line| self.lines[line as usize].insert(place));
            self.note_activity(input);
        }
    }

    #[inline]
    fn note_activity(&mut self, input: u32) {
        let Input { read_ahead, line, has_turn, .. } = self.inputs[input as usize];
        match read_ahead.filter(|_| read_ahead < self.longest_read_ahead) {
            Some(items) if line.is_some() || has_turn => _ = self.active.insert((items, input)),
            Some(items) => _ = self.active.remove(&(items, input)),
            None => {}
        }
    }
}
