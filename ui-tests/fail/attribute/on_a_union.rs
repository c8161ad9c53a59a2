use recipience::recipience;

#[recipience]
union Reading { //~ union
    raw: u8,
}

fn main() {
    let _ = (Reading { raw: 1 }, Reading::recipience());
}
