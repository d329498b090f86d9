//! The value of a reply that reports an error.

use super::prelude::*;
use super::{cluster_map, secret};
use crate::protocol::Status;

pub const BODY: Part = Part::new(body).optional().naming_secrets();

fn body(r: &mut Reader) -> Read {
    if r.message.header.status() == Some(Status::NOT_MY_VBUCKET) {
        return cluster_map::read(r);
    }
    // A server that cannot parse a request's JSON may quote it.
    let may_quote_secret = r.message.command().holds_secrets && r.peek().contains(&b'\\');
    match may_quote_secret {
        true => r.rest("", As::Secret.class(Class::Document)).map(drop),
        false => secret::text(r, As::Json, Privacy::DOCUMENT).map(drop),
    }
}
