//! Which names belong to the rotated files of one log.

const COMPRESSED: [&str; 7] = [".gz", ".bz2", ".xz", ".zst", ".lz4", ".zip", ".Z"];

/// `app.log.1` for `app.log.1.gz`.
pub(super) fn uncompressed(name: &str) -> Option<&str> {
    COMPRESSED.iter().find_map(|ending| name.strip_suffix(ending))
}

/// Such as `.1` or `-2026-03-01T08:00`.
fn is_stamp(text: &str) -> bool {
    let fits = |c: char| c.is_ascii_digit() || ".-_:T".contains(c);
    text.starts_with(['.', '-', '_']) && text.contains(is_digit) && text.chars().all(fits)
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

/// `app.log.1` or `app.log-20260301` for `app.log`. No other log is called so.
pub(super) fn has_stamp_after(name: &str, log: &str) -> bool {
    name.strip_prefix(log).is_some_and(is_stamp)
}

/// `app.1.log` for `app.log`. That may be another log.
pub(super) fn has_stamp_within(name: &str, log: &str) -> bool {
    let (stem, extension) = log.split_at(log.rfind('.').unwrap_or(log.len()));
    name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(extension)).is_some_and(is_stamp)
}

/// Whether `name` differs from `old` only in numbers, and only after `old` and `new` have parted.
pub(super) fn is_in_series(name: &str, old: &str, new: &str) -> bool {
    let [name, old, new] = [name, old, new].map(parts);
    let shared = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
    let are_numbers = |a: &[u8], b: &[u8]| a[0].is_ascii_digit() && b[0].is_ascii_digit();
    let fits =
        |(at, (a, b)): (usize, (&&[u8], &&[u8]))| a == b || (at >= shared && are_numbers(a, b));
    name.len() == old.len() && name.iter().zip(&old).enumerate().all(fits)
}

/// Whole numbers, and every other byte by itself.
fn parts(name: &str) -> Vec<&[u8]> {
    name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).collect()
}

/// For files that the clock cannot tell apart. It is less for the older: `.2` before `.1`, but dates in
/// their order.
pub(super) fn rank(name: &str) -> (i64, String) {
    let last = name.rsplit(|c| !is_digit(c)).find(|number| !number.is_empty()).unwrap_or("");
    let is_a_count = name.ends_with(&format!(".{last}")) && last.len() <= 3;
    (if is_a_count { -last.parse().unwrap_or(0) } else { 0 }, name.to_owned())
}
