use recipience::recipience;

#[recipience(convert = check, blocking)] //~ blocking
struct Reading(u8);

async fn check(reading: Reading) -> Reading {
    reading
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
