//! Where the cards and arrows go. `rust-sugiyama` orders each rank and spaces it.
//!
//! That crate does not tell how edges run. So each edge is given to it as a chain of small vertices, one
//! for each rank that it crosses. Cards take the even ranks, which leaves every edge room for a caption.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rust_sugiyama::configure::Config;

/// Bounds the crate's time, and its stack, since it recurses along paths.
const MOST_VERTICES: usize = 2_000;

/// For a program that shows several flows.
const LAYOUTS_KEPT: usize = 16;

/// In lanes, of which a card takes one.
const CAPTION_WIDTH: f64 = 0.5;
const LINE_WIDTH: f64 = 0.15;

#[derive(PartialEq)]
pub(super) struct Shape {
    /// Upstream nodes come first.
    pub nodes: usize,
    pub edges: Vec<(usize, usize)>,
}

/// A rank and a lane.
type Place = (usize, f64);

pub(super) struct Layout {
    pub nodes: Vec<Place>,
    /// For each edge, the places between its ends. The caption's is the middle one.
    pub routes: Vec<Vec<Place>>,
}

/// `None` if the shape is too large.
pub(super) fn of(shape: Shape) -> Option<Arc<Layout>> {
    static RECENT: Mutex<VecDeque<(Shape, Arc<Layout>)>> = Mutex::new(VecDeque::new());
    let recent = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, layout)) = recent().iter().find(|(known, _)| *known == shape) {
        return Some(Arc::clone(layout));
    }
    let layout = Arc::new(shape.lay_out()?);
    let mut recent = recent();
    recent.truncate(LAYOUTS_KEPT - 1);
    recent.push_front((shape, Arc::clone(&layout)));
    Some(layout)
}

impl Shape {
    /// Each edge with its earlier node first, which turns those of a loop round.
    fn downward_edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.edges.iter().map(|&(from, to)| (from.min(to), from.max(to)))
    }

    /// A node goes as high as its inputs allow, and a first node then moves down to those that it feeds.
    fn ranks(&self) -> Vec<usize> {
        let mut edges = Vec::from_iter(self.downward_edges().filter(|(from, to)| from != to));
        edges.sort_unstable();
        let (mut ranks, mut lowest) = (vec![0; self.nodes], Vec::new());
        edges.iter().for_each(|&(from, to)| ranks[to] = ranks[to].max(ranks[from] + 2));
        for branches in edges.chunk_by(|one, next| one.0 == next.0).filter(|it| ranks[it[0].0] == 0)
        {
            lowest.extend(branches.iter().map(|&(from, to)| (from, ranks[to] - 2)).min());
        }
        lowest.into_iter().for_each(|(node, rank)| ranks[node] = rank);
        ranks
    }

    fn lay_out(&self) -> Option<Layout> {
        let mut ranks = self.ranks();
        let (mut widths, mut links, mut chains) = (vec![1.0; self.nodes], Vec::new(), Vec::new());
        for (upper, lower) in self.downward_edges() {
            let (first, length) = (ranks.len(), (ranks[lower] - ranks[upper]).max(2) - 1);
            if first + length > MOST_VERTICES {
                return None;
            }
            for step in 0..length {
                links.push((if step == 0 { upper } else { ranks.len() - 1 }, ranks.len()));
                widths.push(if step == length / 2 { CAPTION_WIDTH } else { LINE_WIDTH });
                ranks.push(ranks[upper] + 1 + step);
            }
            links.extend((upper != lower).then_some((ranks.len() - 1, lower)));
            chains.push(first..ranks.len());
        }
        let lanes = lanes(&widths, &links);
        let place = |vertex: usize| (ranks[vertex], lanes[vertex]);
        let routes = chains.into_iter().zip(&self.edges).map(|(chain, (from, to))| {
            if from > to { chain.rev().map(place).collect() } else { chain.map(place).collect() }
        });
        Some(Layout { nodes: (0..self.nodes).map(place).collect(), routes: routes.collect() })
    }
}

/// Parts that no edge connects lie side by side.
fn lanes(widths: &[f64], links: &[(usize, usize)]) -> Vec<f64> {
    let vertices = Vec::from_iter((0..).zip(widths.iter().map(|&width| (width, 1.0))));
    let links = Vec::from_iter(links.iter().map(|&(from, to)| (from as u32, to as u32)));
    let config = Config { vertex_spacing: 0.0, transpose: false, ..Config::default() };
    let (mut lanes, mut first_free) = (vec![0.0; widths.len()], 0.0);
    for (part, ..) in rust_sugiyama::from_vertices_and_edges(&vertices, &links, &config) {
        // Mirrored, since the crate puts the branch that was wired first last.
        let offset = first_free + part.iter().map(|(_, (lane, _))| *lane).fold(0.0, f64::max);
        for (vertex, (lane, _)) in part {
            lanes[vertex] = ((offset - lane) * 1000.0).round() / 1000.0;
            first_free = f64::max(first_free, lanes[vertex] + 1.0);
        }
    }
    lanes
}
