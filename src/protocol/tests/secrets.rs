use super::*;

const SECRET: &str = "tulip-4471";
const MAP: &str = r#"'{"rev":7,"name":"b","saslPassword":"tulip-4471","nodesExt":[{"hostname":"h"}]}'"#;

fn login(mechanism: &str, value: &str) -> Draft<'static> {
    request(Opcode::SASL_AUTH, "", &format!("'{mechanism}'"), value)
}

fn json(opcode: Opcode, key: &str, text: &str) -> Draft<'static> {
    Draft { datatype: Datatype::JSON, ..request(opcode, "", key, &format!("'{text}'")) }
}

/// Frames that each hold `SECRET` once, well formed or not.
fn carriers() -> Vec<Draft<'static>> {
    vec![
        login("PLAIN", "00 'app' 00 'tulip-4471'"),
        login("PLAIN", "'app' 00 'tulip-4471'"),
        login("PLAIN", "'app' 00 'tulip-4471' 00"),
        login("PLAIN", "'tulip-4471'"),
        login("", "00 'app' 00 'tulip-4471'"),
        login("OAUTHBEARER", "'n,,' 01 'auth=Bearer tulip-4471' 0101"),
        login("SCRAM-SHA512", "'c=biws,r=nonce,p=tulip-4471'"),
        login("SCRAM-SHA512", "00 'app' 00 'tulip-4471'"),
        login("CRAM-MD5", "'app tulip-44710000000000000000000000'"),
        request(Opcode::SASL_AUTH, "", "'PLAIN' 00 'app' 00 'tulip-4471'", ""),
        request(Opcode::SASL_AUTH, "00 'app' 00 'tulip-4471'", "'PLAIN'", ""),
        reply(Opcode::SASL_STEP, Status::AUTH_CONTINUE, "", "'v=tulip-4471'"),
        json(Opcode::AUTHENTICATE, "", r#"{"challenge":"tulip-4471","mechanism":"PLAIN"}"#),
        json(Opcode::REGISTER_AUTH_TOKEN, "", r#"{"id":1,"tok\u0065n":"\"tulip-4471"}"#),
        json(Opcode::REGISTER_AUTH_TOKEN, "", r#"{"id":1,"token":tulip-4471"#),
        json(Opcode::SET_ACTIVE_ENCRYPTION_KEYS, "'@logs'", r#"{"keys":[{"id":"a","key":"tulip-4471"}]}"#),
        json(Opcode::IFCONFIG, "'tls'", r#"{"password":[{"id":"a"},"tulip-4471"]}"#),
        json(Opcode::DOWNLOAD_SNAPSHOT, "", r#"{"sasl":{"username":"app","password":"tulip-4471"}}"#),
        request(Opcode::CREATE_BUCKET, "", "'b'", r#"'ep.so' 00 'a=1;encryption={"k":"x\;tulip-4471"};b=2'"#),
        request(Opcode::CREATE_BUCKET, "", "'b'", "'ep.so' 00 'chronicle_auth_token=tulip-4471'"),
        reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, "", MAP),
        reply(Opcode::GET, Status::NOT_MY_VBUCKET, "", MAP),
        request(Opcode::CLUSTERMAP_CHANGE_NOTIFICATION, "", "'b'", MAP),
        reply(Opcode::STAT, Status::SUCCESS, "", r#"'{"ldap":{"bindPassword" : "a\"tulip-4471"}}'"#),
        reply(Opcode::STAT, Status::SUCCESS, "", "'dbname=/data;sasl_password=tulip-4471;max_size=1'"),
        reply(Opcode::SET_PARAM, Status::EINVAL, "", r#"'{"error":{"context":"bad {\"token\":\"tulip-4471\"}"}}'"#),
        request(Opcode::SET_PARAM, "00000001", "'chronicle_auth_token'", "'tulip-4471'"),
        json(Opcode::AUDIT_PUT, "", r#"{"url":"ldap://ann:tulip-4471@host:389/"}"#),
        json(Opcode::MOUNT_FUSION_VBUCKET, "", r#"{"credentials":{"a":["tulip-4471"]},"b":1}"#),
        reply(Opcode::GET_FUSION_STORAGE_SNAPSHOT, Status::EINVAL, "", r#"'{"error":"bad {\"t\":\"tulip-4471"}'"#),
    ]
}

/// Whether every captured byte of the secret is in a secret field, and no finding or meaning quotes it.
fn is_masked(frame: &[u8], message: &Message) -> bool {
    let start = memchr::memmem::find(frame, SECRET.as_bytes()).unwrap();
    let mut decoder = Decoder::default();
    let decoded = decoder.decode(message, &Context { depth: Depth::Fields, ..CONTEXT });
    let overlaps = |field: &&Field| field.range().start < start + SECRET.len() && start < field.range().end;
    decoded.fields().iter().filter(overlaps).all(|field| matches!(field.kind, As::Secret | As::Missing))
        && !listing(message, &CONTEXT).contains(SECRET)
}

#[test]
fn secrets_are_masked_whole_cut_or_holed() {
    for frame in carriers().into_iter().map(Draft::to_vec) {
        let whole = Message::parse(&frame).unwrap();
        assert!(is_masked(&frame, &whole), "{}", listing(&whole, &CONTEXT));
        for cut in HEADER_LENGTH..frame.len() {
            let fragments = [Fragment { offset: cut + 1, bytes: frame[cut + 1..].to_vec() }];
            for fragments in [&[][..], &fragments] {
                let message = Message { bytes: &frame[..cut], fragments, ..whole };
                assert!(is_masked(&frame, &message), "{}", listing(&message, &CONTEXT));
            }
        }
    }
}

#[test]
fn compressed_secrets_are_masked() {
    for draft in carriers().into_iter().filter(|draft| draft.value.len() >= SECRET.len()) {
        let text = shown(compressed(draft), &CONTEXT);
        assert!(text.contains("value = ***") && !text.contains("Snappy, holding") && !text.contains(SECRET), "{text}");
    }
}

#[test]
fn what_is_no_secret_is_shown() {
    assert_fields(
        login("PLAIN", "00 'app' 00 'pass'"),
        "key = PLAIN
        value.authorization_id_end = 0
        value.user = app
        value.user_end = 0
        value.password = ****",
    );
    assert!(shown(login("PLAIN", "00 'default' 00"), &CONTEXT).contains("value.user = default"));
    assert_fields(login("SCRAM-SHA-256", "'n,,n=app,r=abc'"), "key = SCRAM-SHA-256\nvalue.message = n,,n=app,r=abc");
    assert_fields(reply(Opcode::SASL_AUTH, Status::SUCCESS, "", "'Authenticated'"), "value = Authenticated");
    assert_fields(
        json(Opcode::REGISTER_AUTH_TOKEN, "", r#"{"token":"abc","type":"JWT"}"#),
        r#"value.pieces[0].text = {"token":"
        value.pieces[0].secret = ***
        value.pieces[1].text = ","type":"JWT"}"#,
    );
}

#[test]
fn privileges_are_shown_and_what_follows_them_is_not() {
    let json = r#"'{"rbac" : {"ann":{"buckets":{"travel":["Read"]}}},"response":"tulip"}'"#;
    let text = shown(reply(Opcode::AUTHENTICATE, Status::SUCCESS, "", json), &CONTEXT);
    assert!(text.contains(r#"["Read"]"#) && !text.contains("tulip"), "{text}");
}

#[test]
fn a_map_with_a_password_keeps_its_summary() {
    assert_fields(
        reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, "", MAP),
        r#"value.pieces[0].text = … (cluster map of b, revision 7, 1 node)
        value.pieces[0].secret = **********
        value.pieces[1].text = ","nodesExt":[{"hostname":"h"}]}"#,
    );
}

#[test]
fn an_empty_password_a_port_and_a_document_are_left_whole() {
    let harmless = r#"'{"saslPassword":"","url":"http://h:8092/b","token":5}'"#;
    assert!(shown(reply(Opcode::STAT, Status::SUCCESS, "", harmless), &CONTEXT).starts_with("value = {"));
    assert!(shown(reply(Opcode::GET, Status::SUCCESS, "00000000", MAP), &CONTEXT).contains(SECRET));
    assert!(shown(reply(Opcode::SUBDOC_GET, Status::SUCCESS, "", MAP), &CONTEXT).contains(SECRET));
}
