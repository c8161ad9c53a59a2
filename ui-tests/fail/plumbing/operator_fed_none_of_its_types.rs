use recipience::op::{Emitter, Hold, Operator};
use recipience::{BoxError, Recipience, plumbing, source};

struct Length;

impl Operator<String> for Length {
    type Out = usize;

    fn on_item(&mut self, _: String, _: Hold, _: &mut Emitter<usize>) -> Result<(), BoxError> {
        Ok(())
    }
}

impl Operator<Vec<u8>> for Length {
    type Out = usize;

    fn on_item(&mut self, _: Vec<u8>, _: Hold, _: &mut Emitter<usize>) -> Result<(), BoxError> {
        Ok(())
    }
}

fn main() {
    let (numbers, end) = (source::iter([1u8]), Recipience::new());
    let net = plumbing!(numbers => pipe(lengths = Length) => pipe(end)); //~ Length
    drop(net.end.each(|length| println!("{}", length.pow(2))));
}
