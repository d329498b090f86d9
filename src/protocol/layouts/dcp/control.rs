//! The options that DCP_CONTROL sets.

use crate::protocol::layouts::prelude::*;
use crate::protocol::layouts::secret;

pub const OPTION: Part = Part::new(|r| {
    let class = if purpose(r.peek()).is_some() { Class::Public } else { Class::Private };
    r.rest("", As::Described(|option, out| out.push_str(purpose(option).unwrap_or_default())).class(class)).map(drop)
});

pub const SETTING: Part = Part::new(|r| {
    let privacy = match r.message.key() {
        b"consumer_name" => Privacy::Mixed(Mixed::StreamName),
        option if purpose(option).is_some() => Privacy::Whole(Class::Public),
        _ => Privacy::PRIVATE,
    };
    secret::text(r, As::Text, privacy).map(drop)
})
.naming_secrets();

fn purpose(option: &[u8]) -> Option<&'static str> {
    Some(match option {
        b"backfill_order" => "whether vbuckets are read from disk in turns or one by one",
        b"cache_transfer" => "asks whether the producer can transfer its cache",
        b"change_streams" => "whether snapshots may hold a document's history",
        b"connection_buffer_size" => "the bytes that may be unacknowledged; 0 is no flow control",
        b"consumer_name" => "the replica's name in the replication topology",
        b"enable_expiry_opcode" => "whether an expiry comes as DCP_EXPIRATION",
        b"enable_noop" => "whether an idle producer sends DCP_NOOP",
        b"enable_out_of_order_snapshots" => "whether a backfill may come in key order",
        b"enable_stream_id" => "whether a vbucket may have several streams",
        b"enable_sync_writes" => "whether durable writes come as prepare and commit",
        b"flatbuffers_system_events" => "whether system events come in version 2",
        b"force_value_compression" => "whether the producer compresses every value",
        b"include_deleted_user_xattrs" => "asks whether deletions keep their user attributes",
        b"max_marker_version" => "the newest snapshot marker that the consumer reads",
        b"send_stream_end_on_client_close_stream" => "whether DCP_STREAM_END follows DCP_CLOSE_STREAM",
        b"set_noop_interval" => "the idle seconds before a DCP_NOOP",
        b"set_priority" => "the connection's share of the producer's time",
        b"supports_cursor_dropping" | b"supports_cursor_dropping_vulcan" => {
            "whether a slow stream may fall back to reading from disk"
        }
        b"supports_hifi_MFU" => "whether nru holds a frequency of use",
        b"v7_dcp_status_codes" => "whether DCP_STREAM_NOT_FOUND and OPAQUE_NO_MATCH may be answered",
        _ => return None,
    })
}
