use super::*;
use crate::protocol::names::{commands_named, status_named};

fn with_message<T>(draft: Draft, look: impl Fn(&Message) -> T) -> T {
    look(&Message::parse(&draft.to_vec()).unwrap())
}

#[test]
fn every_opcode_constant_has_a_row_of_its_name() {
    let constants = include_str!("../wire/opcode.rs").lines().filter_map(|line| line.trim().strip_prefix("pub const "));
    let mut constants: Vec<_> = constants.filter_map(|line| Some(line.split_once(": Opcode =")?.0)).collect();
    let mut rows: Vec<_> = names::command_names().collect();
    constants.sort_unstable();
    rows.sort_unstable();
    assert_eq!(rows, constants);
}

#[test]
fn extras_of_every_length_that_a_row_takes_are_decoded() {
    for command in Command::all() {
        for (shape, status) in [(&command.request, None), (&command.reply, Some(Status::SUCCESS))] {
            for &length in shape.extras.lengths {
                let text = shown(
                    Draft { status, extras: &vec![0; length.into()], ..Draft::request(command.opcode) },
                    &CONTEXT,
                );
                assert!(!text.contains("undecoded") && !text.contains("extras-length"), "{}: {text}", command.name);
            }
        }
    }
}

#[test]
fn flags_can_make_a_read_an_admin_command() {
    let effect = |opcode, extras: &str, key| with_message(request(opcode, extras, key, ""), |it| it.effect());
    let stream = |flags: &str| format!("{flags} {}", "00".repeat(44));
    assert_eq!(effect(Opcode::DCP_STREAM_REQ, &stream("00000010"), ""), Effect::Read);
    assert_eq!(effect(Opcode::DCP_STREAM_REQ, &stream("00000011"), ""), Effect::Admin);
    assert_eq!(effect(Opcode::DCP_OPEN, "00000000 00000001", "'n'"), Effect::Read);
    assert_eq!(effect(Opcode::DCP_OPEN, "00000000 00000000", "'n'"), Effect::Admin);
    assert_eq!(effect(Opcode::TAP_CONNECT, "00000006", ""), Effect::Read);
    assert_eq!(effect(Opcode::TAP_CONNECT, "0000000c", ""), Effect::Admin);
    assert_eq!(effect(Opcode::STAT, "", "'items'"), Effect::Read);
    assert_eq!(effect(Opcode::STAT, "", "'reset'"), Effect::Admin);
    assert_eq!(effect(Opcode::STAT, "", "'reset timings'"), Effect::Admin);
}

#[test]
fn answers_depend_on_the_frame() {
    let holds = |draft: Draft| match draft.opcode.command().answer {
        Answer::IfAsked(test) | Answer::Until(test) => with_message(draft, test),
        other => panic!("{other:?}"),
    };
    let range = "0000000000000001 0000000000000002";
    assert!(holds(request(Opcode::DCP_SNAPSHOT_MARKER, &format!("{range} 00000009"), "", "")));
    assert!(holds(request(Opcode::DCP_SNAPSHOT_MARKER, "00", "", &format!("{range} 00000008 {range}"))));
    assert!(!holds(request(Opcode::DCP_SNAPSHOT_MARKER, &format!("{range} 00000001"), "", "")));
    assert!(holds(request(Opcode::TAP_FLUSH, "0000 0001 ff000000", "", "")));
    assert!(!holds(request(Opcode::TAP_FLUSH, "0000 0004 ff000000", "", "")));
    assert!(holds(reply(Opcode::STAT, Status::SUCCESS, "", "")));
    assert!(!holds(reply(Opcode::STAT, Status::SUCCESS, "", "'{}'")));
    assert!(holds(reply(Opcode::RANGE_SCAN_CONTINUE, Status::RANGE_SCAN_MORE, "", "")));
    assert!(!holds(reply(Opcode::RANGE_SCAN_CONTINUE, Status::SUCCESS, "", "")));
}

#[test]
fn extras_tell_memcached_from_couchbase() {
    let name = |extras| with_message(request(Opcode::client(0x23), extras, "'k'", ""), |it| it.command().name);
    assert_eq!([name(""), name("0000000a")], ["IOCTL_GET", "GATK"]);
}

#[test]
fn names_in_any_spelling() {
    for typed in
        ["del-with-meta", "DelWithMeta", "0xA8", "168", "delete_with_meta", "PROTOCOL_BINARY_CMD_DEL_WITH_META"]
    {
        assert_eq!(commands_named(typed), Ok(vec![Opcode::DEL_WITH_META]), "{typed}");
    }
    assert_eq!(commands_named("0x23"), Ok(vec![Opcode::IOCTL_GET, Opcode::GATK]));
    assert_eq!(commands_named("0xee"), Ok(vec![Opcode::client(0xee)]));
    assert_eq!(status_named("nmvb"), Ok(Status::NOT_MY_VBUCKET));
    assert_eq!(status_named("0xff00"), Ok(Status(0xff00)));
}

#[test]
fn a_wrong_name_suggests_the_nearest() {
    let complaint = |typed| commands_named(typed).unwrap_err().to_string();
    assert_eq!(complaint("gte"), "there is no command \"gte\"; did you mean GET?");
    assert!(complaint("snapshot_marker").ends_with("did you mean DCP_SNAPSHOT_MARKER?"));
    assert!(complaint("256").ends_with("lists them"));
    assert!(status_named("tmpfial").unwrap_err().to_string().ends_with("did you mean ETMPFAIL?"));
}

#[test]
fn a_flag_can_send_a_lookup_to_a_replica() {
    let reads_replica = |opcode, extras| with_message(request(opcode, extras, "'k'", ""), |it| it.reads_replica());
    assert!(reads_replica(Opcode::GET_REPLICA, ""));
    assert!(reads_replica(Opcode::SUBDOC_MULTI_LOOKUP, "20") && reads_replica(Opcode::SUBDOC_GET, "0001 00 20"));
    assert!(!reads_replica(Opcode::SUBDOC_MULTI_LOOKUP, "04") && !reads_replica(Opcode::SUBDOC_GET, "0001 20"));
}

#[test]
fn an_expiration_is_read_as_its_command_reads_it() {
    let meaning = |draft| {
        let text = shown(draft, &CONTEXT);
        text.lines().find_map(|line| Some(line.strip_prefix("extras.expiration = 10 ")?.to_owned())).unwrap()
    };
    let meta = format!("00000000 0000000a {}", "00".repeat(16));
    assert_eq!(meaning(request(Opcode::SET, "00000000 0000000a", "'k'", "")), "(in 10 s)");
    assert_eq!(meaning(request(Opcode::SET_WITH_META, &meta, "'k'", "")), "(1970-01-01T00:00:10Z)");
    assert_eq!(meaning(request(Opcode::DELQ_WITH_META, &meta, "'k'", "")), "(deleted at 1970-01-01T00:00:10Z)");
    let tombstone = reply(Opcode::GET_META, Status::SUCCESS, "00000001 00000000 0000000a 0000000000000001", "");
    assert_eq!(meaning(tombstone), "(deleted at 1970-01-01T00:00:10Z)");
}
