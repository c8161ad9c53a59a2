//! What an operator costs per item, beside a convert that does the same.

use std::convert::identity;

use recipience::op::{Emitter, Hold, Operator, Shape};
use recipience::{BoxError, Recipience, plumbing, source};
use tokio::runtime::Runtime;

use crate::item::{Checksum, Item, items};
use crate::peers::{Drain, Singly};
use crate::table::{contender, race};
use crate::throughput::join;

struct Step(Shape);

impl Operator<u64> for Step {
    type Out = u64;

    fn on_item(&mut self, item: u64, hold: Hold, out: &mut Emitter<u64>) -> Result<(), BoxError> {
        out.emit(item.step());
        out.release(hold);
        Ok(())
    }

    fn shape(&self) -> Shape {
        self.0
    }
}

type Program = fn(&Runtime, Recipience<u64>) -> Vec<Checksum>;

pub fn run(runtime: &Runtime) {
    let expected = Checksum::of(items(u64::COUNT).map(u64::step));
    let rows: [(_, _, Program); 4] = [
        ("operator that passes, to a fold", Shape::Passes, to_a_fold),
        ("operator that passes, to a listener", Shape::Passes, to_a_listener),
        ("operator, default shape, to a fold", Shape::Gathers, to_a_fold),
        ("operator, default shape, in its node", Shape::Gathers, in_the_folds_node),
    ];
    for (row, shape, program) in rows {
        let ours = || program(runtime, Recipience::new().apply(Step(shape)));
        let convert = || program(runtime, Recipience::new().convert(u64::step));
        race(row, u64::COUNT, |sum| sum == expected, ours, vec![contender("our convert", convert)]);
    }
}

fn checksum(node: Recipience<u64>) -> Recipience<u64, Checksum> {
    node.fold(Checksum::default(), Checksum::with)
}

fn to_a_fold(runtime: &Runtime, step: Recipience<u64>) -> Vec<Checksum> {
    let (numbers, total) = (source::iter(items(u64::COUNT)), checksum(Recipience::new()));
    vec![runtime.block_on(plumbing!(numbers => pipe(step) => pipe(total)).total.single()).unwrap()]
}

fn in_the_folds_node(runtime: &Runtime, step: Recipience<u64>) -> Vec<Checksum> {
    let (numbers, total) = (source::iter(items(u64::COUNT)), checksum(step));
    vec![runtime.block_on(plumbing!(numbers => pipe(total)).total.single()).unwrap()]
}

fn to_a_listener(runtime: &Runtime, step: Recipience<u64>) -> Vec<Checksum> {
    let end = Recipience::new();
    let net = plumbing!(step => pipe(end));
    let listener = runtime.spawn(Singly(net.end).drain(identity::<u64>));
    items(u64::COUNT).for_each(net.step.callback());
    join(runtime, [listener])
}
