//! Moving about, with keys and with the mouse.

use super::*;

#[test]
fn the_usual_keys_move_in_the_list() {
    let mut session = Session::start(&[INCIDENT]);
    session.is_at(1).keys("jj").is_at(3).keys("k").is_at(2).press(KeyCode::Down).press(KeyCode::Up).is_at(2);
    session.keys(":50\n").press(KeyCode::PageDown).is_at(57).press(KeyCode::PageUp).is_at(50);
    session.keys("G").is_at(257).keys("g").is_at(1);
    assert!(!session.has_quit && session.keys("q").has_quit);
}

#[test]
fn it_goes_to_a_frame_or_a_time() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys(":#200\n").is_at(200).keys(":09:41:20.7\n").is_at(50).keys(":0.8s\n").is_at(54);
    session.keys(":999\n").shows("the frames are 1 to 257").shows("Go to frame or time: 999");
    session.keys("⌫soon\n").shows("write a frame number").keys("⌫1h\n").shows("end before that time");
    session.keys("⎋").is_at(54);
}

#[test]
fn r_leads_from_a_request_to_its_answer_and_back() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys(":45\nr").is_at(102).keys("r").is_at(45);
    session.keys(":56\nr").shows("#56 GET user::77 is unanswered after 4.23 s").keys("r").is_at(56);
}

#[test]
fn n_finds_errors_delays_and_unanswered_requests_in_turn() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys("N").shows("There is no earlier");
    let mut found = Vec::new();
    while !session.keys("n").screen().contains("There is no later") {
        found.push(session.lit().remove(0));
    }
    assert!(found.iter().all(|row| row.starts_with('!')));
    assert!(
        found.iter().any(|row| row.contains("NOT_MY_VBUCKET")) && found.iter().any(|row| row.contains("unanswered"))
    );
    assert_eq!(session.keys("N").lit()[0], found[found.len() - 2]);
}

#[test]
fn a_field_lights_its_bytes_and_a_byte_chooses_its_field() {
    let mut session = Session::start(&[TOUR]);
    session.keys("\tG");
    assert_eq!(session.lit(), ["Key 54-58 mykey", "6d 79 6b 65 79mykey"]);
    session.keys("\th").press(KeyCode::Up).keys("\t\t");
    assert_eq!(session.lit()[0], "Rev seqno 32-39 0x0000000000000014 20");
}

#[test]
fn the_chosen_field_is_chosen_again_in_the_next_frame() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys(":50\n\tgjjjjj:52\n");
    assert_eq!(session.lit()[0], "Vbucket 6-7 0x00c8 200");
}

#[test]
fn the_mouse_chooses_a_row_a_field_a_byte_and_a_time() {
    let mut session = Session::start(&[TOUR]);
    session.resize(160, 50).click("6b 65");
    session.press(KeyCode::BackTab);
    assert_eq!(session.lit(), ["6d 79my", "6b 65 79key", "Key 54-58 mykey"]);
    assert!(session.click("Rev seqno").lit().iter().any(|line| line.starts_with("Rev seqno 32-39")));
    session.click("with-options").is_at(5).mouse(MouseEventKind::ScrollUp, 10, 8).is_at(2);
    let mut session = Session::start(&[INCIDENT]);
    session.mouse(MouseEventKind::Down(MouseButton::Left), 9 + 31, 2).shows("09:41:22.5");
}

#[test]
fn e_explains_the_status_and_the_command() {
    let mut session = Session::start(&[INCIDENT, "--status", "not_my_vbucket"]);
    session
        .keys("ne")
        .shows("explain NOT_MY_VBUCKET, GET")
        .shows("NOT_MY_VBUCKET, status 0x07")
        .keys("q")
        .shows("Latency");
    assert!(!session.has_quit);
}

#[test]
fn an_error_starts_at_its_status() {
    let mut session = Session::start(&[INCIDENT]);
    assert!(session.keys(":157\n\t").lit()[0].starts_with("Status 6-7 0x0007 NOT_MY_VBUCKET"));
}

#[test]
fn enter_shows_all_of_a_long_value() {
    let mut session = Session::start(&["testdata/server-7.6/rangescan.pcap"]);
    session.keys(":111\n\tG").lacks("OGs6").keys("\nG").shows("OGs6");
}

#[test]
fn the_help_names_every_key() {
    let mut session = Session::start(&[TOUR]);
    let help = session.keys("?").screen();
    let named = Vec::from_iter(help.lines().flat_map(|line| line.get(..12).unwrap_or_default().split_whitespace()));
    for key in "j k g G Tab : / r c K n N s e w ? q Esc Enter".split(' ') {
        assert!(named.contains(&key), "{key} is not in:\n{help}");
    }
}
