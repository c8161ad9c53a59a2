use recipience::op::{Emitter, Hold, Operator};
use recipience::{BoxError, recipience};

struct Length;

impl Operator<String> for Length {
    type Out = usize;

    fn on_item(&mut self, _: String, _: Hold, _: &mut Emitter<usize>) -> Result<(), BoxError> {
        Ok(())
    }
}

#[recipience(apply = Length, convert = |length: usize| Self(length))] //~ Length
struct WithoutInput(usize);

#[recipience(input = u8, apply = Length, convert = |length| Self(length.pow(2)))] //~ Length
struct Inferred(usize);

#[recipience(input = u8, apply = Length, debounce = std::time::Duration::MAX)] //~ Length
struct WithoutConvert(usize);

fn main() {}
