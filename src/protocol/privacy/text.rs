//! Dividing text that mixes words of the protocol with names, keys and hosts.

use super::{Class, Spans};

/// Every server has these, or stands for its own host with it.
const BUILT_IN: [&[u8]; 5] = [b"_default", b"_system", b"_mobile", b"_query", b"$HOST"];

/// Of Couchbase Server and of memcached.
const STAT_GROUPS: &str = "aggregate bucket_details checkpoint clocks collections collections-byid collections-details \
    config conns connections dcp dcp-vbtakeover dcpagg detail disk-failures diskinfo dispatcher durability-monitor \
    eviction extstore failovers hash info items key key-byid kvstore kvtimings manifest memory prev-vbucket \
    range-scans reset responses runtimes scheduler scopes scopes-byid settings sizes sizes_disable sizes_enable slabs \
    subdoc_execute tap tapagg tasks threads timings tracing uuid vbucket vbucket-details vbucket-durability-state \
    vbucket-seqno vkey vkey-byid warmup worker_thread_info workload";

/// The groups of STAT whose first argument is a document's key.
const GROUPS_OF_A_KEY: [&[u8]; 4] = [b"key", b"vkey", b"key-byid", b"vkey-byid"];

/// Splits before the first byte that `is_end` takes.
fn split_before(text: &[u8], is_end: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|&byte| is_end(byte)).unwrap_or(text.len()))
}

fn public_if(is_public: bool, text: &[u8], spans: &mut Spans) {
    spans.put(text, if is_public { Class::Public } else { Class::Private });
}

pub fn name(name: &[u8], spans: &mut Spans) {
    spans.put(name, if BUILT_IN.contains(&name) { Class::Public } else { Class::Name });
}

fn host(host: &[u8], spans: &mut Spans) {
    spans.put(host, if BUILT_IN.contains(&host) { Class::Public } else { Class::Host });
}

/// In hex or decimal, of at most 64 bits.
fn is_number(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"0x").unwrap_or(text);
    digits.len() <= 20 && digits.iter().all(u8::is_ascii_hexdigit)
}

pub fn hex_number(text: &[u8], spans: &mut Spans) {
    public_if(is_number(text), text, spans);
}

/// `host`, `host:port` or `[host]:port`, perhaps after `scheme://` or `node@`, and perhaps before a path.
pub fn address(text: &[u8], spans: &mut Spans) {
    let prefixes: [&[u8]; 3] = [b"http://", b"https://", b"ns_1@"];
    let (prefix, text) = text.split_at(prefixes.iter().find(|it| text.starts_with(it)).map_or(0, |it| it.len()));
    spans.public(prefix);
    let (authority, path) = split_before(text, |byte| b"/\\".contains(&byte));
    let port = if let Some(bracketed) = authority.strip_prefix(b"[") {
        let (inside, port) = split_before(bracketed, |byte| byte == b']');
        spans.public(b"[");
        host(inside, spans);
        port
    } else {
        let is_bare_ipv6 = authority.iter().filter(|&&byte| byte == b':').count() > 1;
        let (name, port) = split_before(authority, |byte| byte == b':' && !is_bare_ipv6);
        host(name, spans);
        port
    };
    public_if(port.iter().all(|byte| b"]:0123456789".contains(byte)), port, spans);
    spans.put(path, Class::Private);
}

/// The name of a DCP or TAP connection. Couchbase's own have hosts in them, as in `replication:ns_1@a->ns_1@b:travel`.
pub fn stream_name(mut text: &[u8], spans: &mut Spans) {
    while let Some(found) = find_host(text) {
        spans.put(&text[..found.start], Class::Agent);
        host(&text[found.clone()], spans);
        text = &text[found.end..];
    }
    spans.put(text, Class::Agent);
}

/// A host follows an `@`, stands in brackets, or has the dots of an IPv4 address or a domain name.
fn find_host(text: &[u8]) -> Option<std::ops::Range<usize>> {
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b".-".contains(&byte);
    let mut at = 0;
    while at < text.len() {
        let (before, rest) = (text[..at].last().copied(), &text[at..]);
        if before == Some(b'[') {
            let (ipv6, after) = split_before(rest, |byte| !byte.is_ascii_hexdigit() && byte != b':');
            if after.starts_with(b"]") && ipv6.contains(&b':') {
                return Some(at..at + ipv6.len());
            }
        }
        let (run, _) = split_before(rest, |byte| !is_in_name(byte));
        // The dash of an arrow belongs to no name.
        let word = run.strip_suffix(b"-").unwrap_or(run);
        let dots = word.iter().filter(|&&byte| byte == b'.').count();
        let is_domain = dots >= 2 && word.last().is_some_and(u8::is_ascii_alphabetic);
        if !word.is_empty() && (before == Some(b'@') || dots >= 3 || is_domain) {
            return Some(at..at + word.len());
        }
        at += run.len().max(1);
    }
    None
}

/// A server checks the attribute's name, which ends at the first `.` or `[`. Virtual attributes are its own.
pub fn xattr_path(path: &[u8], spans: &mut Spans) {
    let (name, rest) = split_before(path, |byte| b".[".contains(&byte));
    let (separator, rest) = rest.split_at(rest.len().min(1));
    let is_virtual = matches!(name, b"$document" | b"$vbucket" | b"$XTOC");
    let (sign, own) = name.split_at(usize::from(name.starts_with(b"_") || name.starts_with(b"$")));
    spans.public(sign);
    spans.put(own, if is_virtual { Class::Public } else { Class::XattrName });
    spans.public(separator);
    public_if(is_virtual, rest, spans);
}

/// Words of the protocol are in lower case. A connection's name may follow its prefix in a statistic's name.
pub fn words(text: &[u8], spans: &mut Spans) {
    let is_word = |text: &[u8]| text.iter().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-'));
    // What stands between the first and the last colon names a connection, a collection or the like.
    let (first, rest) = split_before(text, |byte| byte == b':');
    let (middle, last) = rest.split_at(rest.iter().rposition(|&byte| byte == b':').map_or(0, |colon| colon + 1));
    public_if(is_word(first), first, spans);
    spans.put_separated(middle, b':', |part, spans| public_if(part.iter().all(u8::is_ascii_digit), part, spans));
    public_if(is_word(last), last, spans);
}

pub fn stat_arguments(text: &[u8], spans: &mut Spans) {
    let (group, _) = split_before(text, |byte| byte == b' ');
    let mut position = 0;
    spans.put_separated(text, b' ', |word, spans| {
        match (position, group) {
            (0, _) => public_if(STAT_GROUPS.split(' ').any(|known| known.as_bytes() == word), word, spans),
            (1, _) if GROUPS_OF_A_KEY.contains(&group) => spans.put(word, Class::Key),
            (1, b"collections" | b"scopes") | (3, b"key" | b"vkey") => spans.put_separated(word, b'.', name),
            (_, b"key-byid" | b"vkey-byid" | b"collections-byid" | b"scopes-byid") => hex_number(word, spans),
            (_, b"reset" | b"detail") => words(word, spans),
            _ => public_if(word.iter().all(u8::is_ascii_digit), word, spans),
        }
        position += 1;
    });
}

pub fn stat_value(text: &[u8], spans: &mut Spans) {
    let is_decimal =
        text.iter().all(|byte| b"0123456789.-".contains(byte)) && text.split(|&it| it == b'.').count() <= 2;
    let is_state = matches!(text, b"true" | b"false" | b"active" | b"replica" | b"pending" | b"dead");
    spans.put(text, if is_decimal || is_state { Class::Public } else { Class::Document });
}

/// The mechanism decides how the value is read, so those that a layout knows must stay.
pub fn mechanism(name: &[u8], spans: &mut Spans) {
    let name_is = |start: &[u8]| name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    let known: [&[u8]; 7] = [b"PLAIN", b"SCRAM-", b"CRAM-MD5", b"DIGEST-MD5", b"OAUTHBEARER", b"EXTERNAL", b"GSSAPI"];
    public_if(known.into_iter().any(name_is), name, spans);
}

pub fn scram_attribute(attribute: &[u8], spans: &mut Spans) {
    let (name, value) = attribute.split_at(attribute.len().min(2));
    spans.public(name);
    let class = match name {
        b"n=" | b"a=" => Class::User,
        b"i=" if value.iter().all(u8::is_ascii_digit) => Class::Public,
        _ => Class::Secret,
    };
    spans.put(value, class);
}

/// A `^` marks an external user.
pub fn domain_and_user(text: &[u8], spans: &mut Spans) {
    let (domain, user) = text.split_at(usize::from(text.starts_with(b"^")));
    spans.public(domain);
    spans.put(user, Class::User);
}
