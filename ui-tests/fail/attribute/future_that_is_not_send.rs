use recipience::recipience;

#[recipience(convert = check)] //~ check
struct Reading(u8);

async fn check(reading: Reading) -> Reading {
    let shared = std::rc::Rc::new(1);
    std::future::ready(()).await;
    Reading(reading.0 + *shared)
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
