use recipience::{Recipience, recipience};

#[recipience(apply = Recipience::<Node>::new())] //~ Recipience::<Node>::new()
struct Node;

#[recipience(input = String, apply = str::len, convert = Self)] //~ str::len
struct Function(usize);

#[recipience(apply = 8, apply = recipience::op::debounce(std::time::Duration::MAX))] //~ 8
struct Number;

fn main() {}
