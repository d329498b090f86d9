use super::*;
use crate::protocol::decode::spec::Encoding;
use crate::protocol::names::commands_named;
use crate::protocol::{As, Command, Decoded};

/// `line` is a command, perhaps `--reply`, and assignments, with spaces between them.
fn try_build(line: &str) -> Result<Built, BuildError> {
    let mut words = line.split_whitespace().peekable();
    let opcode = commands_named(words.next().unwrap()).unwrap()[0];
    let is_reply = words.next_if_eq(&"--reply").is_some();
    let assignment = |word: &str| {
        let (name, text) = word.split_once('=').unwrap();
        let value =
            text.strip_prefix("hex:").map_or(Literal::Text(text.into()), |it| Literal::Wire(hex::decode(it).unwrap()));
        Assignment { name: name.into(), value }
    };
    Subject { opcode, is_reply }.build(&words.map(assignment).collect::<Vec<_>>())
}

/// The frame is the header up to its opaque, an opaque and a CAS of zero, and the body.
#[track_caller]
fn assert_built(line: &str, header: &str, body: &str) {
    let built = try_build(line).unwrap();
    assert_eq!(hex::encode(built.bytes), format!("{header}{}{body}", "0".repeat(24)).replace(' ', ""));
    assert_eq!(built.warnings, [""; 0]);
}

fn with_decoded<T>(built: &Built, look: impl FnOnce(&Decoded) -> T) -> T {
    let context =
        Context { collections: built.has_collections, depth: Depth::Inflated, max_inflated: DEFAULT_MAX_FRAME };
    let message = Message::parse(&built.bytes).unwrap();
    assert_eq!(message.bytes.len(), built.bytes.len());
    look(&Decoder::default().decode(&message, &context))
}

/// The bytes of the last field with this path, which is the inflated one of a compressed value.
fn bytes_at(decoded: &Decoded, path: &str) -> Option<Vec<u8>> {
    decoded.fields().iter().rfind(|field| decoded.path(field) == path).map(|field| decoded.bytes(field).to_vec())
}

/// A value for a field that leaves the form as it is, or `None` if the field is not free to choose.
fn free_value(slot: &template::Slot, random: &mut fastrand::Rng) -> Option<Literal> {
    let is_structure = slot.path.ends_with("_end") || slot.path.ends_with("padding");
    let is_one_of_few = matches!(slot.kind, As::OneOf(_) | As::Flags(_) | As::Status | As::Datatype | As::Opcode);
    if slot.measure.is_some() || is_structure || is_one_of_few || slot.bytes.iter().any(|&byte| byte != 0) {
        return None;
    }
    Some(match slot.encoding {
        Encoding::Bytes if slot.path.ends_with("digest") => Literal::Text("0".repeat(32)),
        Encoding::Bytes if slot.path.ends_with("message") => Literal::Text("v=".into()),
        Encoding::Bytes => Literal::Text((0..random.usize(2..200)).map(|_| random.char('x'..='z')).collect()),
        Encoding::FixedBytes => Literal::Wire(slot.bytes.iter().map(|_| random.u8(..)).collect()),
        Encoding::Leb128 => Literal::Text(random.u32(8..).to_string()),
        _ => Literal::Text((random.u64(..) >> (64 - 8 * slot.bytes.len())).to_string()),
    })
}

/// Without its version, a form's fields might also fit a shorter one.
fn deciding_value(slot: &template::Slot) -> Option<Literal> {
    (slot.path == "extras.version" || slot.path == "extras.event").then(|| Literal::Wire(slot.bytes.clone()))
}

#[test]
fn every_form_of_every_command_decodes_to_what_was_given() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut forms = 0;
    for subject in Command::all().flat_map(|it| [false, true].map(|is_reply| Subject { opcode: it.opcode, is_reply })) {
        let templates = specimens::of(subject, false).iter().filter_map(Template::of).collect::<Vec<_>>();
        let mut seen = Vec::new();
        for template in &templates {
            let paths: Vec<_> = template.slots.iter().map(|slot| &slot.path).collect();
            if seen.contains(&paths) {
                continue;
            }
            seen.push(paths);
            let mut given: Vec<(Assignment, Vec<u8>)> = Vec::new();
            for slot in &template.slots {
                for index in if slot.path.contains("[]") { &["[0]", "[1]"][..] } else { &[""] } {
                    let Some(value) = free_value(slot, &mut random).or_else(|| deciding_value(slot)) else { continue };
                    let mut expected = slot.clone();
                    expected.set(&value).unwrap();
                    // A setting ends with its semicolon, and a SASL key is a mechanism.
                    if slot.path != "value.settings[]"
                        && !(slot.path == "key" && subject.opcode.command().holds_secrets)
                    {
                        given.push((Assignment { name: slot.path.replace("[]", index), value }, expected.bytes));
                    }
                }
            }
            let assignments: Vec<_> = given.iter().map(|(assignment, _)| assignment.clone()).collect();
            let built = subject.build(&assignments).unwrap_or_else(|error| panic!("{subject}: {error}"));
            with_decoded(&built, |decoded| {
                for (Assignment { name, .. }, bytes) in &given {
                    assert_eq!(bytes_at(decoded, name).as_ref(), Some(bytes), "{subject}: {name} of {assignments:?}");
                }
            });
            forms += 1;
        }
    }
    assert!(forms > 600, "{forms}");
}

#[test]
fn with_nothing_given_every_command_is_itself() {
    for command in Command::all() {
        let built = Subject { opcode: command.opcode, is_reply: false }.build(&[]).unwrap();
        with_decoded(&built, |decoded| {
            assert_eq!(decoded.message.header.opcode, command.opcode);
            assert!(decoded.findings().iter().all(|finding| finding.code != Code::ExtrasLength), "{}", command.name);
        });
    }
}

#[test]
fn the_shortest_form_that_holds_the_fields_is_chosen() {
    let extras_length = |fields: &str| try_build(&format!("del_with_meta key=k {fields}")).unwrap().bytes[4];
    assert_eq!(["", "meta_length=0", "options=0", "options=0 meta_length=0"].map(extras_length), [24, 26, 28, 30]);
    assert_built("get --reply", "81000000 04000000 00000004", "00000000");
    assert_built("get --reply status=key_enoent", "81000000 00000001 00000000", "");
    assert_built("set_vbucket state=active", "803d0000 01000000 00000001", "01");
    assert_built("dcp_stream_req --reply rollback_seqno=9", "81530000 00000023 00000008", "0000000000000009");
}

#[test]
fn a_field_brings_the_flag_or_the_version_that_it_needs() {
    let body = "00000005 ffffffffffffffff 0002 0000 0007";
    assert_built("tap_connect backfill=-1 vbuckets[1]=7", "80400000 04000000 00000012", body);
    assert_built("sasl_auth user=a password=b", "80210005 00000000 00000009", "504c41494e 00 61 00 62");
    let body = "00000000 00000009 00000005 5f61 00 31 00 7b7d";
    assert_built("get --reply xattrs[0].key=_a xattrs[0].value=1 body={}", "81000000 04040000 00000013", body);
    assert_built(
        "get_keys --reply keys[0].key=k keys[0].key.collection_id=8",
        "81b80000 00000000 00000004",
        "0002 08 6b",
    );
    assert_built("get key=k collection_id=0x1234", "80000003 00000000 00000003", "b424 6b");
}

#[test]
fn lengths_in_other_sections_are_worked_out() {
    assert_built("subdoc_dict_add key=k path=ab value=1", "80c70001 03000000 00000007", "0002 00 6b 6162 31");
    let body = format!("{} 0010 6b 01 01 0008 0000000000000009 02 0001 01", "00".repeat(24));
    let line = "del_with_meta key=k entries[0].adjusted_time=9 entries[1].mode=last_write_wins";
    assert_built(line, "80a80001 1a000000 0000002b", &body);
}

#[test]
fn frame_infos_get_their_tags() {
    let line = "delete key=k level=majority timeout=1000 barrier=yes user=abcdefghijklmnop";
    assert_built(line, "08041701 00000000 00000018", "13 01 03e8 00 4f01 6162636465666768696a6b6c6d6e6f70 6b");
    assert_built("noop framing_length=0", "080a0000 00000000 00000000", "");
    assert_built("noop --reply server_duration.time=9", "180a0300 00000000 00000003", "02 0009");
}

#[test]
fn what_a_data_type_calls_snappy_is_compressed_unless_it_is_given_in_hex() {
    let text = "a".repeat(300);
    let line = format!(
        "range_scan_continue --reply documents[0].datatype=snappy documents[0].value={text} documents[1].value=b"
    );
    let built = try_build(&line).unwrap();
    assert!(built.bytes.len() < 150);
    with_decoded(&built, |decoded| {
        assert_eq!(bytes_at(decoded, "value.documents[0].value").unwrap(), text.as_bytes());
        assert_eq!(bytes_at(decoded, "value.documents[1].value").unwrap(), b"b");
    });
    assert_built("append datatype=snappy value=a", "800e0000 00020000 00000003", "010061");
    assert_built("append datatype=snappy value=hex:ff", "800e0000 00020000 00000001", "ff");
}

#[test]
fn a_system_event_can_be_flatbuffers() {
    let built = try_build("dcp_system_event version=2 event=create_scope scope_id=8 value.name=inventory").unwrap();
    with_decoded(&built, |decoded| {
        assert_eq!(bytes_at(decoded, "value.name").unwrap(), b"inventory");
        assert_eq!((decoded.number(fields::SCOPE_ID), decoded.findings()), (Some(8), &[][..]));
    });
}

#[test]
fn a_given_length_or_section_is_kept_however_wrong() {
    let built = try_build("range_scan_continue --reply keys[0].key=key keys[0].key_length=9").unwrap();
    assert_eq!(hex::encode(&built.bytes[24..]), "00000000096b6579");
    assert_eq!(built.warnings, ["value.keys[0].key_length is as it was given, though the frame's fields make it 3"]);
    assert_built("noop extras=hex:0102 key=k value=v", "800a0001 02000000 00000004", "0102 6b 76");
}

#[test]
fn an_error_names_the_choices_and_nothing_is_cut() {
    let long_key = format!("get key={}", "k".repeat(65536));
    for (line, words) in [
        ("del_with_meta cas=1", "cas is ambiguous; write header.cas or extras.cas"),
        ("get_meta --reply datatype=json", "write header.datatype or extras.datatype"),
        ("set flag=1", "SET has no field flag; its fields are header.magic, "),
        ("range_scan_continue --reply keys.key=a", "value.keys[i].key"),
        ("dcp_set_vbucket_state state=gone", "takes active, replica, pending, dead or a number"),
        ("dcp_set_vbucket_state state=256", "extras.state holds a number from 0 to 255, and 256 does not fit"),
        ("set flags=-1", "is not one"),
        ("range_scan_cancel scan_id=hex:01", "has 16 bytes, and 1 were given"),
        ("get key=a key=b", "key is given twice"),
        ("get keys[65536]=a", "at most 65535"),
        ("range_scan_continue --reply keys[0].key=a documents[0].key=b", "no form of a reply to RANGE_SCAN_CONTINUE"),
        (&long_key, "header.key_length holds a number from 0 to 65535"),
    ] {
        let error = try_build(line).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn short_names_are_not_ambiguous() {
    let names = Subject { opcode: Opcode::DEL_WITH_META, is_reply: false }.short_names().join(" ");
    assert!(names.starts_with("datatype vbucket opaque header.cas flags expiration rev_seqno extras.cas "), "{names}");
    assert!(names.contains(" xattrs[0].key "), "{names}");
}
