use recipience::recipience;

#[recipience(concurrency = 0, capacity = 0usize)] //~ 0 ~ 0usize
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
