//! Filtering, and what is done with the frames that a filter keeps: the report and saving.

use std::fs;

use super::*;

#[test]
fn a_filter_has_the_words_of_the_command_line() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys("/--command set --slower-than 10ms\n").shows("2 of 257 frames").shows("order::1001").lacks("GET");
    session.keys("/⌫--where 'header.opaque == 0x2001'\n").shows("1 of 257 frames").shows("is unanswered");
    session.keys("⎋").shows(" 257 frames").lacks(" of 257");
}

#[test]
fn a_bare_word_searches_keys() {
    Session::start(&[INCIDENT]).keys("/der::\n").shows("2 of 257 frames").shows("order::1001");
}

#[test]
fn the_filters_of_the_command_line_are_the_first_filter() {
    let mut session = Session::start(&[INCIDENT, "--command", "set,get", "--key", "order*", "--delayed"]);
    session.resize(120, 24).shows("--command set,get --key 'order*' --delayed").shows("2 of 257 frames");
    session.keys("⎋").shows("HELLO").lacks(" of 257");
}

#[test]
fn a_mistake_is_explained_where_it_was_typed() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys("/--comand get\n").shows("'--command'").shows("Filter: --comand get").lacks("Usage");
    session
        .keys("⌫--command gte\n")
        .shows(r#"there is no command "gte""#)
        .keys("⌫'open\n")
        .shows("a quote is not closed");
    session.keys("⌫nothing\n").shows("No frame matches").keys("jrncKe\n\t\tl").shows("0 of 257 frames");
}

#[test]
fn c_and_capital_k_keep_the_frame_chosen() {
    let mut session = Session::start(&[INCIDENT, "--slower-than", "1s"]);
    session.keys(":102\nc").shows("--conn 1").lacks("slower").is_at(102);
    session.keys("K").shows("--key order::1001").shows("2 of 257 frames").is_at(102).keys("⎋").is_at(102);
}

#[test]
fn going_to_a_hidden_frame_clears_the_filter_and_says_so() {
    let mut session = Session::start(&[INCIDENT]);
    session.keys("/order\n:50\n").is_at(50).shows("The filter hid that frame");
    session.keys("/").press(KeyCode::Up).keys("\n").shows("2 of 257 frames");
}

#[test]
fn esc_cancels_a_filter_or_a_report_that_is_under_way() {
    let mut session = Session::start(&[INCIDENT]);
    for key in "/order\n⎋s⎋".chars() {
        session.send(key_event(key));
    }
    assert!(!session.browser.is_busy());
    session.settle().shows(" 257 frames").lacks(" of 257").is_at(1);
}

#[test]
fn an_entry_of_the_report_leads_to_its_frames() {
    let mut session = Session::start(&[INCIDENT, "--conn", "1"]);
    session
        .resize(120, 100)
        .keys("s")
        .shows("stats --conn 1")
        .lacks("index-hotels")
        .click("config::prices ")
        .keys("\n");
    session.shows("--conn 1 --").shows("config::prices").lacks("hotel::").lacks("Hot key");
    session.keys("⎋s").click("#45").keys("\n").is_at(45);
    // The report comes back at the same entry.
    assert!(session.keys("s").lit()[0].starts_with("#45"));
}

#[test]
fn the_report_starts_at_its_first_diagnosis() {
    let mut session = Session::start(&[INCIDENT]);
    assert!(session.keys("s").lit().len() > 1);
    assert!(session.keys("jj").lit().last().unwrap().starts_with("Filter"), "all of the entry is on the screen");
    session.keys("\n").shows(" of 257 frames");
}

#[test]
fn w_saves_what_the_filter_keeps_and_asks_before_it_replaces() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved.pcapng");
    let (name, mut session) = (path.to_str().unwrap(), Session::start(&[INCIDENT, "--key", "order*"]));
    session.keys(&format!("w⌫{name}\n")).shows("Saved 2 frames");
    Session::start(&[name]).shows(" 2 frames").shows("order::1001").shows("1.21 s");

    let saved = fs::read(&path).unwrap();
    session.keys(&format!("⎋w⌫{name}\n")).shows("Replace it?").keys("n").shows("Save as:");
    assert_eq!(fs::read(&path).unwrap(), saved);
    session.keys("\ny").shows("Saved 257 frames");
    Session::start(&[name]).shows(" 257 frames");
}

#[test]
fn an_input_is_never_replaced() {
    let (mut session, file) = pasted("800a0000 00000000 00000000 00000000 0000000000000000", &[]);
    session.keys(&format!("w⌫{}\ny", file.path().display())).shows("is an input");
    assert!(fs::read_to_string(&file).unwrap().starts_with("800a"));
}
