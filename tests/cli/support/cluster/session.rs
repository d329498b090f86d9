//! One connection to the scripted cluster: its greeting, its login and its usual answers.

use super::{BUCKET, Peer, Received, Release, Setup, Then};
use crate::support::sasl::{Sasl, USER};
use crate::support::wire::{Frame, number, op, status};

const DATATYPE: u16 = 0x01;
/// DATATYPE, TCP_NODELAY, MUTATION_SEQNO and TCP_DELAY.
const FEATURES_OF_4_6: [u16; 4] = [DATATYPE, 0x03, 0x04, 0x05];
const MANIFEST: &str = r#"{"uid":"1","scopes":[
    {"name":"_default","uid":"0","collections":[{"name":"_default","uid":"0"}]},
    {"name":"inventory","uid":"8","collections":[{"name":"hotels","uid":"9"}]}]}"#;

pub struct Session {
    peer: Peer,
    sasl: Sasl,
    is_logged_in: bool,
    /// A cluster without a login starts its connections in the bucket.
    has_bucket: bool,
}

impl Session {
    pub fn new(peer: Peer) -> Session {
        let setup = &peer.cluster.0.setup;
        let sasl = Sasl::new(if setup.release == Release::V4_6 { BUCKET } else { USER });
        let is_logged_in = setup.mechanisms.is_empty();
        Session { peer, sasl, is_logged_in, has_bucket: is_logged_in }
    }

    pub fn take(&mut self, frame: &Frame) {
        let Peer { cluster, node, connection, .. } = self.peer.clone();
        cluster.state().received.push(Received { node, connection, frame: frame.clone() });
        cluster.0.news.notify_all();
        match (cluster.0.script)(&self.peer, frame) {
            Then::Usual if self.is_fatal(&cluster.0.setup, frame) => self.peer.close(),
            Then::Usual if frame.is_request() => {
                let reply = self.answer(&cluster.0.setup, frame);
                self.peer.send(&[reply]);
            }
            Then::Usual => {}
            Then::Send(frames) => self.peer.send(&frames),
            Then::Close => self.peer.close(),
        }
    }

    /// 4.6 has no status for a command that the user may not send.
    fn is_fatal(&self, setup: &Setup, request: &Frame) -> bool {
        setup.release == Release::V4_6 && !setup.mechanisms.is_empty() && request.opcode == op::SELECT_BUCKET
    }

    fn answer(&mut self, setup: &Setup, request: &Frame) -> Frame {
        let success = request.reply(status::SUCCESS);
        let is_old = setup.release == Release::V4_6;
        match request.opcode {
            op::HELLO => {
                let is_known = |code| if is_old { FEATURES_OF_4_6.contains(&code) } else { code != DATATYPE };
                let is_granted = |code| is_known(code) && !setup.lacks.contains(&code);
                let granted = request.value.chunks(2).filter(|code| is_granted(number(code) as u16));
                success.value(granted.collect::<Vec<_>>().concat())
            }
            op::SASL_LIST_MECHS => success.value(setup.mechanisms),
            op::SASL_AUTH | op::SASL_STEP => {
                let is_offered = setup.mechanisms.split(' ').any(|name| name.as_bytes() == request.key);
                let can_check = is_offered && (!setup.is_user_external || request.key == b"PLAIN");
                // An external user is refused only at SCRAM's second step, so that its name is not given away.
                let may_go_on = can_check || (is_offered && request.opcode == op::SASL_AUTH);
                let reply = if may_go_on { self.sasl.answer(request) } else { request.reply(status::AUTH_ERROR) };
                self.is_logged_in = reply.status == status::SUCCESS;
                self.has_bucket = self.is_logged_in && is_old;
                reply
            }
            _ if !self.is_logged_in => request.reply(status::EACCESS),
            op::NOOP => success,
            op::SELECT_BUCKET => {
                self.has_bucket = request.key == BUCKET.as_bytes();
                if self.has_bucket { success } else { request.reply(status::EACCESS) }
            }
            _ if !self.has_bucket => request.reply(status::NO_BUCKET),
            op::GET_CLUSTER_CONFIG if setup.vbuckets > 0 => self.peer.with_map(success),
            op::GET_CLUSTER_CONFIG if is_old => success,
            op::COLLECTIONS_GET_MANIFEST if !is_old => Frame { datatype: 1, ..success }.value(MANIFEST),
            op::GET | op::SET | op::DELETE => {
                self.peer.redirect(request).unwrap_or_else(|| self.peer.cluster.state().bucket.apply(request))
            }
            _ => request.reply(status::UNKNOWN_COMMAND),
        }
    }
}
