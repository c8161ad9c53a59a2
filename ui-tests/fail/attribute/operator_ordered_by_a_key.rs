use std::time::Duration;

use recipience::{op, recipience};

#[recipience(
    input = u8,
    apply = op::batch(2, Duration::MAX),
    convert = async |all| Self(all.len()),
    ordered_by = |n| n % 2, //~ ordered_by
)]
struct Count(usize);

fn main() {}
