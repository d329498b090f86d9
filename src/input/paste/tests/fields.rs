//! Headers that are spelt out as named fields, or quoted in a message.

use super::Got::{Bytes, Missing};
use super::*;

/// A SET with 8 bytes of extras, the key `hotel` and the value `{"a":1}`.
fn set() -> Vec<u8> {
    let header = hex::decode("8001000508010203000000140a0b0c0d00000000000000ff").unwrap();
    [&header[..], &[0, 0, 0, 2, 0, 0, 0, 60], b"hotel", br#"{"a":1}"#].concat()
}

const JSON: &str = r#"{"bodylen":20,"cas":255,"datatype":["JSON"],"extlen":8,"keylen":5,"magic":"ClientRequest","opaque":218893066,"opcode":"SET","vbucket":515}"#;

const TABLE: &str = "\
Field        (offset) (value)
Magic        (0)    : 0x80 (Request)
Opcode       (1)    : 0x01
Key length   (2,3)  : 0x0005 (5)
Extra length (4)    : 0x08
Data type    (5)    : 0x01
Vbucket      (6,7)  : 0x0203 (515)
Total body   (8-11) : 0x00000014 (20)
Opaque       (12-15): 0x0a0b0c0d
CAS          (16-23): 0x00000000000000ff
";

fn only_header() -> [Got; 2] {
    [Bytes(0, 0, set()[..24].into()), Missing(20)]
}

#[test]
fn every_spelling_gives_the_same_header() {
    let indented = serde_json::to_string_pretty(&serde_json::from_str::<serde_json::Value>(JSON).unwrap()).unwrap();
    let texts = [
        "WARNING 57: Invalid packet header detected: (mcbp::header: magic:0x80, opcode:0x1, keylen:5, extlen:8, \
         datatype:0x1, specific:515, bodylen:20, opaque:0xd0c0b0a, cas:0xff) totalRecv:24"
            .into(),
        "MCBP send {magic=0x80, opcode=0x1, fextlen=0, keylen=5, extlen=8, datatype=1, vbucket=515, bodylen=20, \
         opaque=168496141, cas=255}"
            .into(),
        "Magic: 0x80 (REQUEST)\nOpcode: 0x1\nKey Length: 5\nExtras Length: 8\nDatatype: 0x1\nVBucket ID: 0x203\n\
         Total Body Length: 20\nOpaque: 0xa0b0c0d\nCAS: 0xff"
            .into(),
        format!(
            r#"Slow operation: {{"command":"GET","opaque":1,"packet":{JSON},"peer":{{"port":4000}},"status":"Einval"}}"#
        ),
        format!(r#"{{"log":{}}}"#, serde_json::to_string(JSON).unwrap()),
        "magic: 80\nopcode: 01\nkey length: 00 05\nextras length: 08\ndata type: 01\nvbucket: 02 03\n\
         total body: 00 00 00 14\nopaque: 0a0b0c0d\ncas: ff"
            .into(),
        "$1 = {magic = 128 '\\200', opcode = 1 '\\001', keylen = 1280, extlen = 8 '\\b', datatype = 1 '\\001', \
         reserved = 770, bodylen = 335544320, opaque = 218893066, cas = 18374686479671623680}"
            .into(),
        indented,
        TABLE.into(),
        TABLE.replace(':', ""),
        TABLE.replace('\n', " "),
        TABLE.lines().map(|line| format!("10:11:12 DEBUG {line}\n")).collect(),
    ];
    for text in texts {
        assert_eq!((channels(&text), notes(&text)), (only_header().into(), String::new()), "{text}");
        assert_eq!(pieces(&format!("{text}\n{text}\n")).len(), 4, "{text}");
    }
}

#[test]
fn the_body_comes_from_rows_or_from_dumps() {
    let rows = "Extras :\n  Flags (24-27): 0x2\n  (28-31): 0x0000003c # expiry\nKey (32-36): hotel\nValue (37-43): {\"a\":1}\n";
    assert_reads(&format!("{TABLE}{rows}"), &set());
    let section = |name: &str, bytes: &[u8]| format!("+ {name}: \n{}", canonical(bytes));
    let (extras, key, value) =
        (section("Extras", &set()[24..32]), section("Key", b"hotel"), section("Value", &set()[37..]));
    assert_reads(&format!("{TABLE}{extras}{key}{value}"), &set());
    let expected = [Bytes(0, 0, set()[..24].into()), Missing(8), Bytes(0, 0, b"hotel".into()), Missing(7)];
    assert_eq!(pieces(&format!("{TABLE}{key}")), expected);
    assert_eq!(pieces(&JSON.replace(r#""keylen""#, r#""key":"<ud>hotel</ud>","keylen""#)), expected);
}

#[test]
fn what_a_log_does_not_show_of_a_key_is_missing() {
    let with_key = |key: &str| pieces(&JSON.replace(r#""keylen""#, &format!(r#""key":"{key}","keylen""#)));
    assert_eq!(with_key(".otel")[1..], [Missing(8), Missing(1), Bytes(0, 0, b"otel".into()), Missing(7)]);
    assert_eq!(with_key("<ud>0beec7b5ea3f0fdbc95d</ud>"), only_header());
    assert_eq!(pieces(&format!("{JSON}\nretrying key=motel\n")), only_header());
}

#[test]
fn fields_that_describe_a_dump_are_not_a_second_frame() {
    for text in [grid(&set()) + TABLE, xxd(&set()) + TABLE, format!("{JSON}\n{}", xxd(&set()))] {
        assert_eq!((pieces(&text), notes(&text)), (vec![Bytes(0, 0, set())], String::new()), "{text}");
    }
    assert_reads(&(grid(&set()) + TABLE + "Extras:\n(24-27): 0x2\n" + &xxd(&reply())), &[set(), reply()].concat());
    let mistaken = grid(&set()) + &TABLE.replace("0x08", "0x04");
    assert_reads(&mistaken, &set());
    assert!(notes(&mistaken).contains("disagree"));
}

#[test]
fn a_field_that_is_not_shown_is_never_silently_zero() {
    assert!(notes(&JSON.replace(r#""cas":255,"#, "")).contains("does not give this header's CAS"));
    assert!(notes(&JSON.replace(r#"["JSON"]"#, r#""brûlé""#)).contains("does not give this header's data type"));
    let without_length = JSON.replace(r#""extlen":8,"#, "");
    assert!(notes(&without_length).contains("whose extras length is not given"));
    assert!(error(&without_length).contains("no bytes"));
}

#[test]
fn the_length_of_framing_extras_is_deduced_or_noted() {
    let framed = JSON.replace("ClientRequest", "AltClientRequest");
    assert!(notes(&framed).contains("length of the framing extras"));
    let delete = framed.replace("SET", "DELETE").replace(r#""bodylen":20"#, r#""bodylen":7"#).replace(":8,", ":0,");
    let Bytes(_, _, header) = &pieces(&delete)[0] else { panic!("no header") };
    assert_eq!(header[..5], [0x08, 0x04, 2, 5, 0]);
}

#[test]
fn a_header_in_hex_is_found_inside_a_message() {
    // The second has a key that is longer than its body.
    for header in [set()[..24].to_vec(), [&set()[..3], &[99], &set()[4..24]].concat()] {
        let dashed = spaced(&header).replace(' ', "-").to_uppercase();
        for bytes in [hex::encode(&header), format!("0x{}", hex::encode(&header)), spaced(&header), dashed] {
            for message in [
                "bad header @ from db1, closing",
                "header was @. Closing",
                "got (@) on 2 of 3 nodes",
                "in @ a key is long",
            ] {
                let text = format!("10:11:12 ERROR {}\n", message.replace('@', &bytes)).repeat(2);
                assert_eq!(
                    pieces(&text),
                    [Bytes(0, 0, header.clone()), Missing(20), Bytes(0, 0, header.clone())],
                    "{text}"
                );
            }
        }
    }
}
