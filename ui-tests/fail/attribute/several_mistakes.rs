use recipience::recipience;

#[recipience(
    meta(unit = 'C'), //~ 'C'
    convret = |a, b| a, //~ convret
    unordered = true, //~ unordered
    capacity = 0, //~ 0
)]
struct Reading(u8);

fn main() {
    let _ = (Reading(1), Reading::recipience(), Reading::META);
}
