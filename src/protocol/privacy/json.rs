//! Dividing JSON into its structure and its strings.
//!
//! The text is scanned and not parsed, so that a cut or malformed value is divided like a sound one. A string that a
//! colon follows is a member's name. Any other belongs to the member named last, which decides its class.

use super::{Class, Divider, Mixed, Spans, text};

/// The members that a form of JSON is known to have: names with spaces between them, and how their strings are divided.
type Members = &'static [(&'static str, Divider)];

const PUBLIC: Divider = |text, spans| spans.public(text);
const PRIVATE: Divider = |text, spans| spans.put(text, Class::Private);

const CLUSTER_MAP: Members = &[
    ("hostname serverList otpNode couchApiBase couchApiBaseHTTPS configuredHostname", text::address),
    ("name", text::name),
    (
        "bucketCapabilities bucketCapabilitiesVer bucketType clusterCapabilities collectionsManifestUid \
         hashAlgorithm n1ql nodeLocator search storageBackend conflictResolutionType authType status version",
        PUBLIC,
    ),
    (
        "rev revEpoch uuid uri streamingUri ddocs nodes nodesExt thisNode nodeUUID serverGroup clusterUUID \
         clusterName clusterCapabilitiesVer saslPassword alternateAddresses external ports services direct proxy \
         kv kvSSL mgmt mgmtSSL capi capiSSL n1qlSSL fts ftsSSL ftsGRPC ftsGRPCSSL cbas cbasSSL moxi projector \
         indexAdmin indexScan indexHttp indexHttps indexStreamInit indexStreamCatchup indexStreamMaint \
         eventingAdminPort eventingSSL eventingDebug backupAPI backupAPIHTTPS backupGRPC \
         vBucketServerMap vBucketMap vBucketMapForward numReplicas",
        PRIVATE,
    ),
];
const MANIFEST: Members =
    &[("name", text::name), ("uid", text::hex_number), ("scopes collections maxTTL max_ttl history metered", PRIVATE)];
const SCAN_REQUEST: Members = &[
    ("start end excl_start excl_end", |bound, spans| spans.put(bound, Class::Base64Key)),
    ("collection vb_uuid", text::hex_number),
    (
        "name key_only include_xattrs range sampling samples seed snapshot_requirements seqno seqno_exists timeout_ms",
        PRIVATE,
    ),
];
const DCP_SETTINGS: Members =
    &[("consumer_name", text::stream_name), ("collections scope uid purge_seqno", text::hex_number), ("sid", PRIVATE)];
const METADATA: Members = &[
    ("cas rev_seqno flags expiration options", text::hex_number),
    ("command", text::words),
    ("cas_offsets seqno_offsets", PRIVATE),
];
const HELLO_KEY: Members = &[("a i", |agent, spans| spans.put(agent, Class::Agent))];

pub fn members_of(form: Mixed) -> Members {
    match form {
        Mixed::ClusterMap => CLUSTER_MAP,
        Mixed::Manifest => MANIFEST,
        Mixed::ScanRequest => SCAN_REQUEST,
        Mixed::DcpSettings => DCP_SETTINGS,
        Mixed::Metadata => METADATA,
        Mixed::HelloKey => HELLO_KEY,
        _ => &[],
    }
}

pub fn divide(mut json: &[u8], members: Members, spans: &mut Spans) {
    let mut divide_string = PRIVATE;
    while !json.is_empty() {
        let (outside, from_quote) = json.split_at(memchr::memchr(b'"', json).unwrap_or(json.len()));
        outside_strings(outside, spans);
        let Some((_, from_content)) = from_quote.split_first() else { return };
        let (content, from_end) = from_content.split_at(string_length(from_content));
        let (closing_quote, rest) = from_end.split_at(from_end.len().min(1));
        spans.public(b"\"");
        if rest.trim_ascii_start().starts_with(b":") {
            let known = members.iter().find(|(names, _)| names.split(' ').any(|name| name.as_bytes() == content));
            spans.put(content, if known.is_some() { Class::Public } else { Class::Private });
            divide_string = known.map_or(PRIVATE, |(_, divide)| *divide);
        } else {
            divide_string(content, spans);
        }
        spans.public(closing_quote);
        json = rest;
    }
}

/// Punctuation, numbers and literals are structure. Anything else shows that this is not JSON, and is private.
fn outside_strings(text: &[u8], spans: &mut Spans) {
    let is_punctuation = |byte: &u8| b"{}[]:, \t\r\n".contains(byte);
    let is_structure = |word: &[u8]| {
        matches!(word, b"true" | b"false" | b"null") || word.iter().all(|byte| b"0123456789+-.eE".contains(byte))
    };
    let is_sound = text.split(is_punctuation).all(is_structure);
    spans.put(text, if is_sound { Class::Public } else { Class::Private });
}

/// Up to the closing quote, or to the end of a string that is cut.
fn string_length(content: &[u8]) -> usize {
    let mut at = 0;
    while let Some(found) = content.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        if content[at + found] == b'"' {
            return at + found;
        }
        at += found + 2;
    }
    content.len()
}
