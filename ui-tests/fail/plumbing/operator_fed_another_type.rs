use recipience::op::{Emitter, Hold, Operator};
use recipience::{BoxError, plumbing, source};

struct Length;

impl Operator<String> for Length {
    type Out = usize;

    fn on_item(&mut self, _: String, _: Hold, _: &mut Emitter<usize>) -> Result<(), BoxError> {
        Ok(())
    }
}

fn main() {
    let net = plumbing!(numbers = source::iter([1u8]) => pipe(lengths = Length)); //~ lengths
    drop(net.lengths.each(|length| println!("{length}")));
}
