use recipience::recipience;

#[recipience(convert = check)] //~ check
struct Reading(u8);

async fn check(reading: Reading, _: &recipience::Meta) -> Reading {
    reading
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
