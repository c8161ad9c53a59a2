use recipience::{plumbing, recipience, sink};
use std::rc::Rc;

#[recipience]
struct Tagged<T>(T);

fn main() {
    let net = plumbing!(a: Tagged<Rc<u8>> => pipe(b = sink::each(drop))); //~ Tagged<Rc<u8>>
    net.a.callback()(Tagged(Rc::new(1)));
}
