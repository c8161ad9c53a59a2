use recipience::recipience;

#[recipience(crate = Self)] //~ Self
struct Reading;

fn main() {
    let _ = Reading::recipience();
}
