use super::*;

const META: &str = "00000000 00000000 0000000000000001 0000000000000001";
const SEQNO: &str = "0000000000000001";

fn findings(frame: &[u8], context: &Context) -> Vec<Finding> {
    Decoder::default().decode(&Message::parse(frame).unwrap(), context).findings().to_vec()
}

/// At every depth there is one finding: an error with this code, whose message has these words.
#[track_caller]
fn assert_refused(draft: Draft, code: Code, words: &str) {
    for depth in [Depth::Findings, Depth::Fields, Depth::Inflated] {
        let found = findings(&draft.to_vec(), &Context { depth, ..WITH_COLLECTIONS });
        let is_right = |it: &Finding| (it.code, it.severity) == (code, Severity::Error) && it.message.contains(words);
        assert!(matches!(&found[..], [only] if is_right(only)), "{found:#?}");
    }
}

fn keyed(opcode: Opcode, extras: &str, value: &str) -> Draft<'static> {
    request(opcode, extras, "00 'k'", value)
}

#[test]
fn sections_that_a_row_demands_or_forbids() {
    let get = keyed(Opcode::GET, "", "");
    assert_refused(Draft { key: b"", ..get }, Code::KeyMissing, "GET needs a key");
    assert_refused(Draft { value: b"v", ..get }, Code::ValueUnexpected, "a server answers EINVAL");
    assert_refused(Draft { extras: b"x", ..get }, Code::ExtrasLength, "takes no extras");
    assert_refused(Draft { cas: Cas(1), ..get }, Code::BadValue, "takes no CAS");
    assert_refused(Draft { datatype: Datatype(0x81), ..get }, Code::BadValue, "data type JSON, 0x80");
    assert_refused(keyed(Opcode::UNLOCK_KEY, "", ""), Code::BadValue, "needs a CAS");
    assert_refused(keyed(Opcode::NOOP, "", ""), Code::KeyUnexpected, "takes no key");
    assert_refused(keyed(Opcode::DCP_CONTROL, "", ""), Code::ValueMissing, "needs a value");
    assert_refused(keyed(Opcode::DEL_WITH_META, &format!("{META} 000000"), ""), Code::ExtrasLength, "24, 26, 28 or 30");
}

#[test]
fn keys_with_a_wrong_collection_id_or_length() {
    let get = |key: &str| request(Opcode::GET, "", key, "");
    assert_refused(get("08"), Code::KeyMissing, "nothing but a collection ID");
    assert_refused(get("8888"), Code::BadValue, "starts with no collection ID");
    assert_refused(get("8800 'k'"), Code::BadValue, "shortest form");
    assert_refused(get("03 'k'"), Code::BadValue, "reserved");
    assert_refused(get(&format!("08 '{}'", "k".repeat(247))), Code::BadValue, "247 bytes, and may have 246");
    assert_eq!(findings(&get(&format!("00 '{}'", "k".repeat(250))).to_vec(), &WITH_COLLECTIONS), []);
}

#[test]
fn frame_infos_that_do_not_suit() {
    let framed = |opcode, framing| Draft { framing: bytes(framing), ..keyed(opcode, "", "") };
    assert_refused(framed(Opcode::GET, "11 01"), Code::OptionConflict, "no durability");
    assert_refused(framed(Opcode::DELETE, "11 09"), Code::BadValue, "DURABILITY_INVALID_LEVEL");
    assert_refused(framed(Opcode::DELETE, "13 01 ffff"), Code::BadValue, "from 1 to 65534");
    assert_refused(framed(Opcode::DELETE, "50"), Code::OptionConflict, "NOT_SUPPORTED");
    assert_refused(framed(Opcode::DELETE, "13 01"), Code::ValueLayout, "runs past the end");
}

#[test]
fn options_that_conflict() {
    assert_refused(
        keyed(Opcode::DEL_WITH_META, &format!("{META} 00000004"), ""),
        Code::OptionConflict,
        "REGENERATE_CAS",
    );
    assert_refused(keyed(Opcode::DCP_OPEN, "00000000 00000049", ""), Code::OptionConflict, "NO_VALUE excludes");
    assert_refused(request(Opcode::DCP_ADD_STREAM, "00000104", "", ""), Code::OptionConflict, "CACHE_TRANSFER");
    assert_refused(keyed(Opcode::SUBDOC_DICT_ADD, "0001 00 03", "'p1'"), Code::OptionConflict, "ADD excludes MKDOC");
    assert_refused(keyed(Opcode::SUBDOC_DICT_ADD, "0001 10", "'p1'"), Code::OptionConflict, "INVALID_FLAG_COMBO");
    let specs = "c5 00 0001 'a' c5 04 0001 'b'";
    assert_refused(keyed(Opcode::SUBDOC_MULTI_LOOKUP, "", specs), Code::OptionConflict, "INVALID_XATTR_ORDER");
}

#[test]
fn values_that_a_field_may_not_have() {
    assert_refused(request(Opcode::DCP_SET_VBUCKET_STATE, "09", "", ""), Code::BadValue, "must be 1, 2, 3 or 4");
    assert_refused(keyed(Opcode::DCP_OPEN, "00000000 00010001", ""), Code::BadValue, "0x10000");
    assert_refused(request(Opcode::DCP_SNAPSHOT_MARKER, "07", "", SEQNO), Code::BadValue, "extras.version is 7");
    assert_refused(keyed(Opcode::SUBDOC_MULTI_LOOKUP, "", "c9 00 0001 'a'"), Code::BadValue, "SUBDOC_DELETE cannot");
}

#[test]
fn a_setup_that_a_server_refuses() {
    let lookup = request(Opcode::COLLECTIONS_GET_ID, "", "", "'a.b'");
    assert_refused(Draft { vbucket: Vbucket(3), ..lookup }, Code::BadValue, "needs vbucket 0");
    let known = |extras| request(Opcode::GET_CLUSTER_CONFIG, extras, "", "");
    assert_refused(known("ffffffffffffffff 0000000000000000"), Code::BadValue, "the revision is 0");
    assert_refused(known("0000000000000000 0000000000000001"), Code::BadValue, "the epoch is 0");
    assert_refused(request(Opcode::REGISTER_AUTH_TOKEN, "", "", r#"'{"id":1}'"#), Code::BadValue, "mark this value");
}

#[test]
fn operations_that_cannot_share_a_request() {
    let multi = |extras, specs: &[&str]| keyed(Opcode::SUBDOC_MULTI_MUTATION, extras, &specs.concat());
    let (remove, delete) = ("c9 00 0001 00000000 'a'", "04 00 0000 00000000");
    assert_refused(multi("01", &[remove]), Code::BadValue, "SUBDOC_DELETE does not take MKDOC");
    assert_refused(multi("", &[remove, delete]), Code::OptionConflict, "DELETE comes last");
    assert_refused(multi("", &[delete, remove]), Code::OptionConflict, "DELETE comes last");
    assert_eq!(findings(&multi("04", &["c9 04 0001 00000000 'a'", delete]).to_vec(), &CONTEXT), []);
    assert_eq!(findings(&multi("", &[remove; 16]).to_vec(), &CONTEXT), []);
    let found = findings(&multi("", &[remove; 18]).to_vec(), &CONTEXT);
    assert!(matches!(&found[..], [only] if only.severity == Severity::Warning), "{found:#?}");
}

#[test]
fn extended_attributes_that_a_server_refuses() {
    let upsert = |extras, value| keyed(Opcode::SUBDOC_DICT_UPSERT, extras, value);
    assert_refused(upsert("0012 04", "'sixteen-letters!.a' '1'"), Code::BadValue, "more than 15 bytes");
    assert_refused(upsert("0002 04", "'#a' '1'"), Code::BadValue, "XATTR_EINVAL");
    assert_refused(upsert("0002 04", "'$a' '1'"), Code::BadValue, "CANT_MODIFY_VATTR");
    assert_refused(upsert("0001 14", r#"'a' '"${Mutation.cas}"'"#), Code::BadValue, "UNKNOWN_MACRO");
    assert_refused(upsert("0001 00 09", "'a' '1'"), Code::OptionConflict, "CREATE_AS_DELETED needs XATTR_PATH");
    assert_eq!(findings(&upsert("0011 14", r#"'_fifteen-letter.a' '"${Mutation.CAS}"'"#).to_vec(), &CONTEXT), []);
    let stored = keyed(Opcode::SET_WITH_META, META, "00000008 00000004 '_' 00 '1' 00");
    assert_refused(Draft { datatype: Datatype::XATTR, ..stored }, Code::BadValue, "is empty");
}

#[test]
fn scans_that_a_server_refuses() {
    let create = |json: &str| Draft {
        datatype: Datatype::JSON,
        ..request(Opcode::RANGE_SCAN_CREATE, "", "", &format!("'{json}'"))
    };
    let up_to = |end: &str| create(&format!(r#"{{"range":{{"start":"","end":"{}{end}"}}}}"#, r"\/AAA".repeat(83)));
    assert_eq!(findings(&up_to("AA==").to_vec(), &CONTEXT), []);
    assert_refused(up_to("AAA="), Code::BadValue, "up to 250 bytes");
    let both = r#"{"range":{"start":"","end":""},"sampling":{"samples":1}}"#;
    assert_refused(create(both), Code::OptionConflict, "a range excludes a sampling");
}

#[test]
fn a_value_that_the_extras_call_for_is_missing() {
    assert_refused(request(Opcode::DCP_SNAPSHOT_MARKER, "00", "", ""), Code::ValueMissing, "value.start_seqno");
    assert_refused(request(Opcode::TAP_CONNECT, "00000001", "", ""), Code::ValueMissing, "value.backfill");
    assert_refused(keyed(Opcode::DEL_WITH_META, &format!("{META} 0005"), ""), Code::ValueMissing, "meta_length is 5");
}

#[test]
fn values_that_do_not_fit_their_layout() {
    assert_refused(request(Opcode::HELLO, "", "", "0001 00"), Code::ValueLayout, "value.features[1] needs 2 bytes");
    assert_refused(request(Opcode::GET_ERROR_MAP, "", "", "0001 00"), Code::ValueLayout, "after its last field");
    assert_refused(request(Opcode::COLLECTIONS_SET_MANIFEST, "", "", "'{'"), Code::ValueLayout, "must be JSON");
    let stored = |datatype, value| Draft { datatype, ..keyed(Opcode::SET_WITH_META, META, value) };
    assert_refused(stored(Datatype::XATTR, "00000009 00"), Code::ValueLayout, "XATTR_EINVAL");
    assert_refused(stored(Datatype::SNAPPY, "ffffffff0f"), Code::ValueLayout, "not valid Snappy");
}

#[test]
fn a_body_too_short_for_its_sections_has_one_finding() {
    let mut frame = keyed(Opcode::SET, "0000000000000000", "").to_vec();
    frame[11] = 5;
    let found = findings(&frame, &CONTEXT);
    assert_eq!(
        found.iter().map(|it| (it.code, it.place.clone())).collect::<Vec<_>>(),
        [(Code::BodyLength, Some(8..12))]
    );
}

#[test]
fn an_unknown_opcode_still_shows_its_sections() {
    assert_fields(
        request(Opcode::client(0xee), "0102", "'k'", "'v'"),
        "extras = 0102
        key = k
        value = v
        warning unknown-opcode: no known command has opcode 0xee; a server answers UNKNOWN_COMMAND",
    );
}

#[test]
fn no_error_reply_is_a_finding() {
    for command in Command::all() {
        let frame = reply(command.opcode, Status::EINVAL, "00000000", "'Invalid arguments'").to_vec();
        assert_eq!(findings(&frame, &CONTEXT), [], "{}", command.name);
    }
}

#[test]
fn a_list_past_the_limit_is_noted_once() {
    let frame = Draft { value: &vec![0; 2_000_000], ..Draft::request(Opcode::HELLO) }.to_vec();
    let found = findings(&frame, &Context { depth: Depth::Findings, ..CONTEXT });
    assert_eq!(
        found.iter().map(|it| (it.code, it.severity)).collect::<Vec<_>>(),
        [(Code::LimitReached, Severity::Note)]
    );
}

#[test]
fn a_form_of_old_servers_is_a_warning_only_where_collections_are_on() {
    let severities =
        |draft: Draft, context| Vec::from_iter(findings(&draft.to_vec(), context).iter().map(|it| it.severity));
    let old_forms = [
        Draft { cas: Cas(1), ..keyed(Opcode::INCREMENT, &"00".repeat(20), "") },
        keyed(Opcode::SUBDOC_DICT_ADD, "0001 02", "'p1'"),
        keyed(Opcode::DCP_DELETION, &format!("{SEQNO} {SEQNO} 0000"), ""),
        keyed(Opcode::DCP_OPEN, "00000000 00000002", ""),
    ];
    for draft in old_forms {
        assert_eq!(severities(draft, &CONTEXT), [], "{draft:?}");
        assert_eq!(severities(draft, &WITH_COLLECTIONS), [Severity::Warning], "{draft:?}");
    }
}
