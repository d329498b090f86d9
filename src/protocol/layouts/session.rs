//! HELLO, the error map and the lookups of collections.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::common;
use super::prelude::*;
use crate::protocol::{Feature, Severity};

pub const FEATURES: Part = Part::new(features).optional().forms(&[Form::of(&[0, 7])]);

/// Each feature that a server takes only together with another.
const DEPENDENCIES: &[(Feature, Feature)] = &[
    (Feature::CLUSTERMAP_CHANGE_NOTIFICATION, Feature::DUPLEX),
    (Feature::CLUSTERMAP_CHANGE_NOTIFICATION_BRIEF, Feature::DUPLEX),
    (Feature::VATTR, Feature::XATTR),
    (Feature::SUBDOC_DOCUMENT_MACRO_SUPPORT, Feature::XATTR),
    (Feature::RANGE_SCAN_INCLUDE_XATTR, Feature::XATTR),
    (Feature::GET_RANDOM_KEY_INCLUDE_XATTR, Feature::XATTR),
    (Feature::GET_RANDOM_KEY_INCLUDE_XATTR, Feature::JSON),
    (Feature::GET_RANDOM_KEY_INCLUDE_XATTR, Feature::SNAPPY_EVERYWHERE),
];

fn features(r: &mut Reader) -> Read {
    let asked = r.peek();
    if r.message.header.is_request() && !r.is_cut() {
        let is_asked = |wanted| Feature::list(asked).any(|feature| feature == wanted);
        r.point_at_rest();
        for (feature, needed) in DEPENDENCIES.iter().filter(|pair| is_asked(pair.0) && !is_asked(pair.1)) {
            let [feature, needed] = [feature, needed].map(|it| it.name().unwrap_or_default());
            // A release that does not know the feature ignores it.
            let message = format!("{feature} needs {needed}; a server that knows it answers EINVAL");
            r.find(Code::OptionConflict, Severity::Note, message);
        }
    }
    r.list("features", |r| r.u16("", As::OneOf(Feature::NAMES)).map(drop)).map(drop)
}

pub const ERROR_MAP_VERSION: Part = Part::new(|r| r.u16("version", As::Number).map(drop)).forms(&[Form::of(&[0, 2])]);
pub const ERROR_MAP: Part = Part::new(|r| {
    let kind = if r.is_cut() { As::Json } else { As::SummedUp(sum_up_errors) };
    // A real map is the server's own text, and the same for every owner.
    let is_map = r.peek().starts_with(b"{") && memchr::memmem::find(r.peek(), b"\"errors\"").is_some();
    r.rest("", kind.class(if is_map { Class::Public } else { Class::Document })).map(drop)
})
.optional();

pub const BUCKET_NAMES: Part = Part::new(|r| r.rest("", As::Text.mixed(Mixed::BucketNames)).map(drop)).optional();
pub const MANIFEST: Part = Part::new(|r| common::json(r, Privacy::Mixed(Mixed::Manifest)).map(drop)).naming_secrets();

#[derive(Deserialize)]
struct ErrorMap {
    version: u64,
    revision: u64,
    errors: std::collections::BTreeMap<String, IgnoredAny>,
}

fn sum_up_errors(json: &[u8], out: &mut String) {
    out.push_str(&match serde_json::from_slice(json) {
        Ok(ErrorMap { version, revision, errors }) => {
            format!("error map, version {version}, revision {revision}, {} statuses", errors.len())
        }
        Err(error) => format!("error map that cannot be read: {error}"),
    });
}

pub const COLLECTION_PATH: Part = Part::new(|r| {
    let path = r.rest("", As::Text.mixed(Mixed::CollectionPath))?;
    if !path.is_empty() && r.message.header.key_length > 0 {
        r.refuse(Code::KeyUnexpected, "the path is the key or the value, and this has both".into());
    }
    Ok(())
})
.optional();

pub const COLLECTION_ID: Extras = Extras::new(&[12], |r| {
    r.u64(fields::MANIFEST_ID, As::Number)?;
    r.u32(fields::COLLECTION_ID, As::CollectionId).map(drop)
});

pub const SCOPE_ID: Extras = Extras::new(&[12], |r| {
    r.u64(fields::MANIFEST_ID, As::Number)?;
    r.u32(fields::SCOPE_ID, As::ScopeId).map(drop)
});
