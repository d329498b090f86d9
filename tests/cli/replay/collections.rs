//! Which collection a write goes to, and what is said when the capture does not show it.

use super::*;
use crate::support::cluster::{Setup, Then};
use crate::support::messages::{COLLECTIONS, pack};
use crate::support::program::run_on;

const GET_ID: u8 = 0xbb;

fn id_reply(id: u64) -> Frame {
    stored(0).extras(pack(&[(1, 8), (id, 4)]))
}

/// Its manifest gives ID 9 to `inventory.hotels`.
fn target() -> Cluster {
    Cluster::scripted(Setup::default(), |_, request| {
        let reply = match (request.opcode, &request.value[..]) {
            (GET_ID, b"shop.orders") => id_reply(0x10),
            (GET_ID, b"shop.users") => id_reply(0x11),
            (GET_ID, _) => reply(0x88),
            _ => return Then::Usual,
        };
        Then::Send(vec![Frame { opcode: GET_ID, opaque: request.opaque, ..reply }])
    })
}

fn keys_written(cluster: &Cluster) -> Vec<Vec<u8>> {
    received(cluster, op::SET).into_iter().map(|write| write.key).collect()
}

#[test]
fn two_clusters_with_one_bucket_name_keep_their_own_names() {
    let cluster = target();
    replay_sample("made/two-clusters", &cluster.url(), &["--command", "set"]).with_code(0);
    assert_eq!(keys_written(&cluster), [b"\x10order::1"]);
}

#[test]
fn an_id_without_a_name_is_warned_of_before_it_is_written_to() {
    // The write is never answered, so the warning cannot have come after it.
    let cluster = Cluster::scripted(Setup::default(), |_, request| match request.opcode {
        op::SET => Then::Send(vec![]),
        _ => Then::Usual,
    });
    let arguments = ["replay", "testdata/made/unnamed-collection.pcap", "--to", &cluster.url(), "--timeout", "1h"];
    let mut running = Running::start(program().args(arguments));
    running.says("On the target that is inventory.hotels. To choose the collection, give --map-collection 9=");
    assert_eq!(cluster.wait_for(op::SET, 1)[0].frame.key, b"\x09order::1");
    replay_sample("made/unnamed-collection", &cluster.url(), &["--dry-run"]).having_said("--map-collection 9=");
}

#[test]
fn an_id_can_be_given_a_name() {
    for rule in ["9=shop.orders", "0x9=shop.orders"] {
        let cluster = target();
        let run = replay_sample("made/unnamed-collection", &cluster.url(), &["--map-collection", rule]).with_code(0);
        assert_eq!((keys_written(&cluster), &*run.stderr), (vec![b"\x10order::1".to_vec()], ""));
    }
}

#[test]
fn collections_can_be_renamed_also_to_and_from_the_default_one() {
    let (cluster, mut capture) = (target(), Capture::new());
    capture.greet(0, &[COLLECTIONS]).call(0, Frame::request(GET_ID).value("old.orders"), id_reply(8));
    capture.call(0, set("\x08a", "1"), stored(1)).call(0, set("\x0ab", "1"), stored(2));
    capture.pause(200).greet(1, &[]).call(1, set("c", "1"), stored(3));
    let rules = "old.orders=shop.orders,10=_default._default,_default._default=shop.users,no.such=shop.users";
    let run = replay(&capture, &cluster.url(), &["--map-collection", rules]).with_code(0);
    assert_counts(&run.having_said("had no effect for no.such:"), [4, 4, 0, 2, 0]);
    let mut keys = keys_written(&cluster);
    keys.sort();
    assert_eq!(keys, [b"\0b", b"\x10a", b"\x11c"]);
    replay(&capture, &cluster.url(), &["--map-collection", "8=a.b,8=a.c"]).with_code(2).having_said("names 8 twice");
}

#[test]
fn keys_that_can_be_read_either_way_are_warned_of() {
    let (cluster, mut midway) = (target(), Capture::new());
    midway.call(0, set("Aorder", "1"), stored(1));
    replay(&midway, &cluster.url(), &[]).with_code(0).having_said("--collections on or --collections off");
    for options in [&["--collections", "off"][..], &["--read-only"]] {
        assert_eq!(replay(&midway, &cluster.url(), options).stderr, "");
    }
    let mut whole = crate::support::capture::Capture::default();
    let (link, write) = (&mut whole.open(0), set("Aorder", "1"));
    whole.call(link, &write, 10, &write.reply(status::SUCCESS));
    assert_eq!(run_on(&whole.bytes, &["replay", "--to", &cluster.url()]).with_code(0).stderr, "");
}

#[test]
fn the_target_reads_keys_as_the_capture_did_after_a_second_greeting_that_a_filter_drops() {
    let (cluster, mut capture) = (target(), Capture::new());
    capture.greet(0, &[COLLECTIONS]).call(0, set("\0a", "1"), stored(1)).greet(0, &[]).call(
        0,
        set("b", "1"),
        stored(2),
    );
    replay(&capture, &cluster.url(), &["--command", "set"]).with_code(0);
    let has_collections = |connection| {
        let mut greetings = cluster.wait_for(op::HELLO, 1).into_iter().filter(|it| it.connection == connection);
        greetings.any(|it| it.frame.value.chunks(2).any(|code| code == COLLECTIONS.to_be_bytes()))
    };
    let writes = cluster.wait_for(op::SET, 2);
    assert_eq!(Vec::from_iter(writes.iter().map(|write| has_collections(write.connection))), [true, false]);
}
