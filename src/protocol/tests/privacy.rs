use super::*;

/// The key and the value, with each span that is not public written as `<Class bytes>`.
fn classes(draft: Draft) -> String {
    let frame = draft.to_vec();
    let mut decoder = Decoder::default();
    let decoded = decoder.decode(&Message::parse(&frame).unwrap(), &WITH_COLLECTIONS);
    let mut text = String::new();
    for field in decoded.fields().iter().filter(|field| field.group != GroupId::HEADER) {
        decoded.spans(field, &mut |range, class| {
            let part = String::from_utf8_lossy(&decoded.bytes(field)[range]);
            match (class, field.number) {
                (Class::Public, Some(_)) => {}
                (Class::Public, None) => text += &part,
                (Class::Snappy, _) | (_, Some(_)) => text += &format!("<{class:?}>"),
                _ => text += &format!("<{class:?} {part}>"),
            }
        });
    }
    text
}

fn answer(opcode: Opcode, value: &str) -> String {
    classes(reply(opcode, Status::SUCCESS, "", &format!("'{value}'")))
}

fn keyed(opcode: Opcode, key: &str) -> String {
    classes(request(opcode, "", &format!("'{key}'"), ""))
}

#[test]
fn bytes_are_private_unless_a_layout_says_otherwise() {
    assert_eq!(classes(request(Opcode::client(0xee), "'e'", "'k'", "")), "<Private e><Private k>");
    assert_eq!(classes(request(Opcode::NOOP, "'e'", "'k'", "'v'")), "<Undecoded e><Private k><Private v>");
}

#[test]
fn keys_are_found_wherever_they_stand() {
    assert_eq!(classes(request(Opcode::GET, "", "08 'k'", "")), "<Key k>");
    assert_eq!(classes(request(Opcode::OBSERVE, "", "", "0000 0002 08 'k'")), "<Key k>");
    assert_eq!(classes(reply(Opcode::RANGE_SCAN_CONTINUE, Status::SUCCESS, "00000000", "01 'k'")), "<Key k>");
    assert_eq!(keyed(Opcode::STAT, "vkey k 12 shop.orders"), "vkey <Key k> 12 <Name shop>.<Name orders>");
    assert_eq!(keyed(Opcode::STAT, "other k"), "<Private other> <Private k>");
    assert_eq!(
        classes(request(Opcode::RANGE_SCAN_CREATE, "", "", r#"'{"collection":"9","range":{"start":"YQ=="},"x":"y"}'"#)),
        r#"{"collection":"9","range":{"start":"<Base64Key YQ==>"},"<Private x>":"<Private y>"}"#
    );
}

#[test]
fn a_documents_data_is_private_also_as_a_number_or_compressed() {
    assert_eq!(classes(request(Opcode::INCREMENT, &"00".repeat(20), "00 'k'", "")), "<Private><Private><Key k>");
    let document = reply(Opcode::GET, Status::SUCCESS, "00000000", "0000000a 00000006 '_ab' 00 '1' 00 'body'");
    let document = compressed(Draft { datatype: Datatype::XATTR, ..document });
    assert_eq!(classes(document), "<Snappy>_<XattrName ab><Document 1><Document body>");
    let macro_in_xattr = request(Opcode::SUBDOC_DICT_UPSERT, "0003 14", "00 'k'", r#"'a.b"${Mutation.CAS}"'"#);
    assert_eq!(classes(macro_in_xattr), r#"<Key k><XattrName a>.<Private b>"${Mutation.CAS}""#);
}

#[test]
fn hosts_and_names_are_found_in_a_map_around_its_password() {
    let map = r#"{"rev":1,"name":"b","saslPassword":"p","serverList":["db1:11210","[::1]:1","$HOST:2"],"new":"x"}"#;
    assert_eq!(
        answer(Opcode::GET_CLUSTER_CONFIG, map),
        r#"{"rev":1,"name":"<Name b>","saslPassword":"<Secret p>","serverList":["<Host db1>:11210","[<Host ::1>]:1","$HOST:2"],"<Private new>":"<Private x>"}"#
    );
    assert_eq!(answer(Opcode::LIST_BUCKETS, "a.b c"), "<Name a.b> <Name c>");
    assert_eq!(keyed(Opcode::COLLECTIONS_GET_ID, "_default.c"), "_default.<Name c>");
    assert_eq!(
        keyed(Opcode::TAP_CONNECT, "r:ns_1@db1->x_10.0.0.2:b"),
        "<Agent r:ns_1@><Host db1><Agent ->x_><Host 10.0.0.2><Agent :b>"
    );
}

#[test]
fn a_login_keeps_only_its_structure() {
    assert_eq!(keyed(Opcode::HELLO, r#"{"a":"sdk","i":"1/2"}"#), r#"{"a":"<Agent sdk>","i":"<Agent 1/2>"}"#);
    assert_eq!(classes(request(Opcode::SASL_AUTH, "", "'PLAIN'", "00 'ann' 00 'pw'")), "PLAIN<User ann><Secret pw>");
    let first = request(Opcode::SASL_AUTH, "", "'SCRAM-SHA1'", "'n,,n=ann,r=abc'");
    assert_eq!(classes(first), "SCRAM-SHA1n,,n=<User ann>,r=<Secret abc>");
    assert_eq!(
        classes(request(Opcode::AUTHENTICATE, "", "", r#"'{"token":"t","username":"ann"}'"#)),
        r#"{"<Private token>":"<Secret t>","<Private username>":"<Private ann>"}"#
    );
}
