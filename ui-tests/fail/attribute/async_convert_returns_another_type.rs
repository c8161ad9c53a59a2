use recipience::recipience;

#[recipience(input = u8, convert = double)] //~ double
struct Reading(u8);

async fn double(n: u8) -> u8 {
    n * 2
}

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
