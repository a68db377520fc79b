//! Which exchanges of a web server or a key-value store a cache could have answered.

use super::line::split_once;
use crate::trace::reader::{Entry, Skip, Step};
use crate::trace::values::{integer, whole_number};

/// Of HTTP, memcached, disks, and the object stores of IBM and Meta.
const READS: [&str; 6] = ["get", "gets", "get_lease", "read", "r", "rest.get.object"];
const OTHERS: &str = "post put head delete options patch connect trace purge propfind \
    set set_lease add replace cas append prepend incr decr touch del write w update insert";

pub(super) fn is_read(method: &[u8]) -> bool {
    READS.iter().any(|read| method.eq_ignore_ascii_case(read.as_bytes()))
        || method.starts_with(b"getChunkData")
}

pub(super) fn is_method(word: &[u8]) -> bool {
    is_read(word)
        || word.starts_with(b"REST.")
        || word.starts_with(b"putChunk")
        || OTHERS.split(' ').any(|other| word.eq_ignore_ascii_case(other.as_bytes()))
}

/// Of a cell such as `200` or `200 OK`; 0 if it has none.
pub(super) fn status(cell: &[u8]) -> u64 {
    whole_number(split_once(cell, b' ').map_or(cell, |(code, _)| code)).unwrap_or(0)
}

/// Whether a response carries the whole object; `None` if no cache would answer so.
pub(super) fn is_whole(status: u64) -> Option<bool> {
    match status {
        200 | 203 => Some(true),
        206 | 304 => Some(false),
        _ => None,
    }
}

/// Takes an exchange if a cache could have answered it. The key may already hold the site.
pub(super) fn take(
    entry: &mut Entry,
    (method, url): (&[u8], &[u8]),
    status: u64,
    sent: Option<u64>,
) -> Step {
    if !method.eq_ignore_ascii_case(b"GET") {
        return Step::Skip(Skip::UncacheableMethod);
    }
    let Some(is_whole) = is_whole(status) else { return Step::Skip(Skip::UncacheableStatus) };
    entry.size = sent.filter(|_| is_whole);
    entry.key.extend_from_slice(url);
    Step::Request
}

/// The method and URL of `GET /a HTTP/1.1`. Servers log whatever a client sent, so without a URL
/// the method is empty.
pub(super) fn request_line(text: &[u8]) -> (&[u8], &[u8]) {
    let Some((method, target)) = split_once(text.trim_ascii(), b' ') else { return (b"", b"") };
    let url = match memchr::memrchr(b' ', target) {
        Some(at) if target[at + 1..].starts_with(b"HTTP/") => target[..at].trim_ascii(),
        _ => target.trim_ascii(),
    };
    if url.is_empty() { (b"", b"") } else { (method, url) }
}

/// Starts the key with a site, whose name has no case.
pub(super) fn set_site(entry: &mut Entry, site: &[u8]) {
    entry.key.extend(site.iter().map(u8::to_ascii_lowercase));
}

/// `1.2.3.4:80` and `[::1]:80` without the port.
pub(super) fn without_port(address: &[u8]) -> &[u8] {
    let colon = memchr::memrchr(b':', address).filter(|&at| integer(&address[at + 1..]).is_some());
    colon.map_or(address, |at| &address[..at])
}
