use recipience::{Recipience, source};

fn main() {
    let doubled = Recipience::new().convert(|n: u8| n * 2);
    let _ = source::iter([1u8]).apply(doubled).into_outlet(); //~ doubled
}
