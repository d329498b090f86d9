//! Which requests are sent.

use crate::commands::replay::Permission;
use crate::commands::replay::report::Skip;
use crate::protocol::{Command, Effect, Family, Message, Role};

pub fn is_of_stream(command: &Command) -> bool {
    matches!(command.family, Family::Dcp | Family::Tap)
}

/// Why a request is not sent as it is.
#[inline]
pub fn withholds(request: &Message, is_from_client: bool, permission: Permission) -> Option<Skip> {
    let command = request.command();
    // A stream that is pushed into a server overwrites its vbuckets.
    let effect = match request.effect() {
        Effect::Write if is_of_stream(command) => Effect::Admin,
        effect => effect,
    };
    let may_push_streams = is_from_client && permission == Permission::Admin;
    Some(match command.role {
        _ if command.change.is_some() && !may_push_streams => Skip::Change,
        _ if !is_from_client || command.opcode.is_from_server() => Skip::FromServer,
        Role::Login => Skip::Login,
        Role::Greeting => Skip::Greeting,
        Role::FlowControl => Skip::FlowControl,
        _ if !request.is_whole() => Skip::Partial,
        _ if effect == Effect::Admin && permission != Permission::Admin => Skip::Admin,
        _ if effect == Effect::Write && permission == Permission::Read => Skip::Write,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Draft, Opcode};

    /// Under `--read-only`, by default, and under `--allow-admin`.
    fn decisions(opcode: Opcode, extras: &[u8]) -> [Option<Skip>; 3] {
        let bytes = Draft { extras, ..Draft::request(opcode) }.to_vec();
        let request = Message::parse(&bytes).unwrap();
        [Permission::Read, Permission::Write, Permission::Admin].map(|permission| withholds(&request, true, permission))
    }

    #[test]
    fn what_destroys_or_is_unknown_needs_leave() {
        let takeover = [&[0, 0, 0, 1][..], &[0; 44]].concat();
        let admin = [Some(Skip::Admin), Some(Skip::Admin), None];
        for opcode in [
            Opcode::FLUSH,
            Opcode::FLUSHQ,
            Opcode::DELETE_BUCKET,
            Opcode::SET_VBUCKET,
            Opcode::SHUTDOWN,
            Opcode::DCP_SNAPSHOT_MARKER,
            Opcode::client(0xef),
        ] {
            assert_eq!(decisions(opcode, &[]), admin, "{}", opcode.name());
        }
        assert_eq!(decisions(Opcode::DCP_STREAM_REQ, &takeover), admin);
        assert_eq!(decisions(Opcode::DCP_STREAM_REQ, &[0; 48]), [None; 3]);
    }

    #[test]
    fn a_lock_or_a_touch_is_a_write() {
        for opcode in [Opcode::SETQ, Opcode::GAT, Opcode::GET_LOCKED, Opcode::SUBDOC_MULTI_MUTATION] {
            assert_eq!(decisions(opcode, &[]), [Some(Skip::Write), None, None], "{}", opcode.name());
        }
        assert_eq!(decisions(Opcode::GETKQ, &[]), [None; 3]);
    }

    #[test]
    fn a_partial_frame_is_never_sent() {
        let bytes = Draft { key: b"key", ..Draft::request(Opcode::GET) }.to_vec();
        let cut = Message { bytes: &bytes[..25], ..Message::parse(&bytes).unwrap() };
        assert_eq!(withholds(&cut, true, Permission::Admin), Some(Skip::Partial));
    }
}
