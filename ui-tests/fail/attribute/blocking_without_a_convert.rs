use recipience::recipience;

#[recipience(blocking)] //~ blocking
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
