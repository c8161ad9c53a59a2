use recipience::recipience;

#[recipience(capacity = 1, capacity = 2)] //~ capacity
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
