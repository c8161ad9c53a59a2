use std::rc::Rc;

use recipience::op::{Emitter, Hold, Operator};
use recipience::{BoxError, plumbing, source};

struct Seen(Rc<u8>);

impl Operator<u8> for Seen { //~ Seen
    type Out = u8;

    fn on_item(&mut self, _: u8, _: Hold, _: &mut Emitter<u8>) -> Result<(), BoxError> {
        Ok(())
    }
}

fn main() {
    let _ = plumbing!(numbers = source::iter([1]) => pipe(fresh = Seen(Rc::new(0))));
}
