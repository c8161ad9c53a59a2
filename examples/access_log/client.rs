//! Which of the names and addresses on a line is the client.

use std::net::{IpAddr, SocketAddr};

/// `head` is what stands before the time: `client ident user`, perhaps after a syslog prefix or a
/// virtual host. The client may be a list of forwarded addresses, and a user's name may have spaces.
pub fn among(head: &str) -> &str {
    let words: Vec<_> = head.split_whitespace().map(without_label).collect();
    let by_count = words.len().saturating_sub(3);
    // The ident is nearly always `-`.
    let mut before_ident = (0..=by_count).filter(|&at| words.get(at + 1) == Some(&"-"));
    let last = (before_ident.clone().chain([by_count]))
        .find(|&at| words.get(at).is_some_and(|word| word.split(',').any(is_address)))
        .or_else(|| before_ident.next_back())
        .unwrap_or(by_count);
    let Some(words) = words.get(..=last) else { return "-" };

    let begins_a_list = |word: &&str| {
        word.split_once(',').is_some_and(|(first, _)| is_address(first) || bare(first) == "unknown")
    };
    let list = &words[words.iter().position(begins_a_list).unwrap_or(last)..];
    let mut entries = list.iter().flat_map(|word| word.split(','));
    bare(entries.find(|entry| is_address(entry)).unwrap_or(words[last]))
}

/// The client in the value of an `X-Forwarded-For` header. With a port it is more likely an upstream.
pub fn first_forwarded(list: &str) -> Option<&str> {
    list.split(',').map(str::trim).find(|entry| entry.parse::<IpAddr>().is_ok())
}

/// Python's logging joins `INFO:werkzeug:` to the address, and `grep` a file's name.
fn without_label(word: &str) -> &str {
    let mut tails =
        [word].into_iter().chain(word.match_indices(':').map(|(at, _)| &word[at + 1..]));
    tails.find(|tail| tail.split(',').next().is_some_and(is_address)).unwrap_or(word)
}

fn is_address(word: &str) -> bool {
    // A link-local address may name its interface after a `%`.
    let word = bare(word).split('%').next().unwrap_or_default();
    word.parse::<SocketAddr>().is_ok() || word.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn bare(word: &str) -> &str {
    word.trim_matches('"')
}
