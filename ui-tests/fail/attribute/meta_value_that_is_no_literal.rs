use recipience::recipience;

#[recipience(meta(limit = 40 * 2))] //~ 40 * 2
struct Reading(u8);

fn main() {
    println!("{}", Reading::META.limit);
}
