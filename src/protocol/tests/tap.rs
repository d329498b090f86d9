use super::*;

#[test]
fn connect_options_follow_their_bits() {
    assert_fields(
        request(
            Opcode::TAP_CONNECT,
            "00000045",
            "'node1'",
            "ffffffffffffffff 0002 0003 0004 0001 0003 0000000000000009",
        ),
        "extras.flags = 69 (BACKFILL, LIST_VBUCKETS, CHECKPOINT)
        key = node1
        value.backfill = 18446744073709551615 (future changes only)
        value.vbucket_count = 2
        value.vbuckets[0] = 3
        value.vbuckets[1] = 4
        value.checkpoint_count = 1
        value.checkpoints[0].vbucket = 3
        value.checkpoints[0].checkpoint_id = 9",
    );
}

#[test]
fn engine_data_moves_the_key() {
    // A draft has no section for engine data, so the key's five bytes are the first of it here.
    assert_fields(
        request(
            Opcode::TAP_MUTATION,
            "0009 0001 ff 000000 00000007 00000000",
            "0000000000",
            "000003 02 'mykey' 'value'",
        ),
        "extras.engine_length = 9
        extras.flags = 1 (ACK)
        extras.ttl = 255 (255 hops)
        extras.reserved = 000000
        extras.item_flags = 7 (0x07000000 in the server's byte order)
        extras.expiration = 0 (never)
        engine.rev_seqno = 3
        engine.nru = 2
        key = mykey
        value = value",
    );
}

#[test]
fn a_checkpoint_is_sent_as_an_item() {
    let extras = "0000 0000 ff 000000 00000000 00000000";
    let text = shown(request(Opcode::TAP_CHECKPOINT_END, extras, "'checkpoint_end'", "0000000000000002"), &CONTEXT);
    assert!(text.ends_with("(never)\nkey = checkpoint_end\nvalue.checkpoint_id = 2\n"), "{text}");
}

#[test]
fn a_state_is_the_engine_data_or_the_value() {
    for (engine_length, expected) in [("0004", "engine.state = 3 (pending)\n"), ("0000", "value.state = 3 (pending)\n")]
    {
        let draft = request(Opcode::TAP_VBUCKET_SET, &format!("{engine_length} 0000 ff 000000"), "", "00000003");
        let text = shown(draft, &CONTEXT);
        assert!(text.ends_with(expected), "{text}");
    }
}

#[test]
fn item_flags_are_in_the_servers_byte_order_unless_the_message_says_otherwise() {
    let flags_of = |extras: &str| {
        let frame = request(Opcode::TAP_MUTATION, &format!("0000 {extras} 00000000"), "'k'", "").to_vec();
        let message = Message::parse(&frame).unwrap();
        let line = listing(&message, &CONTEXT).lines().find(|line| line.contains("item_flags")).unwrap().to_owned();
        (Decoder::default().decode(&message, &CONTEXT).document_flags().unwrap(), line)
    };
    let swapped = "extras.item_flags = 100663298 (0x02000006 in the server's byte order; SDK format: JSON)";
    assert_eq!(flags_of("0000 ff000000 06000002"), (0x0200_0006, swapped.into()));
    let in_order = "extras.item_flags = 33554438 (SDK format: JSON)";
    assert_eq!(flags_of("0004 ff000000 02000006"), (0x0200_0006, in_order.into()));
}
