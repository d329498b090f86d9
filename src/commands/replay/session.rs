//! What a connection must have negotiated for its requests.

use std::sync::Arc;

use crate::protocol::{Datatype, Feature, InfoKind, Message};

/// Of a connection's DCP_OPEN and DCP_CONTROLs, this many are repeated on its further connections.
pub const MAX_STREAM_SETUP: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Session {
    pub bucket: Option<Arc<str>>,
    /// Those to ask for.
    pub features: Features,
    /// The requests that make it a DCP connection, if they are not jobs themselves.
    pub stream_setup: Vec<Vec<u8>>,
}

/// A set of HELLO features. None is numbered beyond its 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features(u64);

impl Features {
    /// For a connection whose HELLO was not captured. They allow more in a request, and change the meaning of none.
    pub const HARMLESS: Features = Features::of(&[
        Feature::MUTATION_SEQNO,
        Feature::XATTR,
        Feature::SNAPPY,
        Feature::JSON,
        Feature::ALT_REQUEST_SUPPORT,
        Feature::SYNC_REPLICATION,
        Feature::PRESERVE_TTL,
    ]);

    /// Out-of-order execution would let requests pass each other that the captured client sent one after the other.
    /// The others withhold cluster maps.
    pub const UNWANTED: Features = Features::of(&[
        Feature::UNORDERED_EXECUTION,
        Feature::DEDUPE_NOT_MY_VBUCKET_CLUSTERMAP,
        Feature::CLUSTERMAP_CHANGE_NOTIFICATION_BRIEF,
    ]);

    pub const fn of(mut features: &[Feature]) -> Features {
        let mut set = Features(0);
        while let [feature, rest @ ..] = features {
            set = set.with_if(*feature, true);
            features = rest;
        }
        set
    }

    /// Those without which a server would refuse or misread the request. JSON is only a hint, and can be left out.
    pub fn needed_by(request: &Message, has_collection: bool) -> Features {
        let header = &request.header;
        let needs = Features(0)
            .with_if(Feature::COLLECTIONS, has_collection)
            .with_if(Feature::SNAPPY, header.datatype.has(Datatype::SNAPPY))
            .with_if(Feature::XATTR, header.datatype.has(Datatype::XATTR))
            .with_if(Feature::ALT_REQUEST_SUPPORT, header.magic.has_framing());
        request.frame_infos().fold(needs, |needs, info| {
            needs
                .with_if(Feature::SYNC_REPLICATION, info.kind == InfoKind::Durability)
                .with_if(Feature::PRESERVE_TTL, info.kind == InfoKind::PreserveTtl)
        })
    }

    pub const fn with_if(self, feature: Feature, condition: bool) -> Features {
        if condition && feature.0 < 64 { Features(self.0 | 1 << feature.0) } else { self }
    }

    pub fn with(self, other: Features) -> Features {
        Features(self.0 | other.0)
    }

    pub fn without(self, other: Features) -> Features {
        Features(self.0 & !other.0)
    }

    pub fn has(self, feature: Feature) -> bool {
        feature.0 < 64 && self.0 >> feature.0 & 1 == 1
    }

    /// Without the JSON hint, unless that was agreed on.
    pub fn allowed(self, datatype: Datatype) -> Datatype {
        if self.has(Feature::JSON) { datatype } else { datatype.without(Datatype::JSON) }
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Feature> {
        (0..64).map(Feature).filter(move |&feature| self.has(feature))
    }

    pub fn names(self) -> Vec<&'static str> {
        self.iter().filter_map(Feature::name).collect()
    }
}
