//! What is drawn. Whole screens are kept in `tests/cli/screens/`.

use ratatui::style::Color;

use super::current::assert_current;
use super::*;

/// SASL_AUTH with PLAIN, for the user `ann` with the password `hunter2`.
const LOGIN: &str = "80210005 00000000 00000011 00000000 0000000000000000 504c41494e 00616e6e0068756e74657232";

#[test]
fn the_panes_are_stacked_on_a_small_screen_and_side_by_side_on_a_wide_one() {
    let mut session = Session::start(&[INCIDENT]);
    assert_current("tests/cli/screens/browse-80.txt", session.keys(":102\n").screen());
    assert_current("tests/cli/screens/browse-160.txt", session.resize(160, 40).screen());
}

#[test]
fn no_size_of_the_screen_breaks_it() {
    let (mut session, mut random) = (Session::start(&[TOUR]), fastrand::Rng::with_seed(1));
    for _ in 0..150 {
        session.resize(random.u16(0..200), random.u16(0..50));
        for _ in 0..6 {
            session.keys(&random.choice(Vec::from_iter("jjkl \t\t\nGgrcKnNse?/:x⎋⎋".chars())).unwrap().to_string());
        }
        let kind = random.choice([MouseEventKind::Down(MouseButton::Left), MouseEventKind::ScrollDown]).unwrap();
        session.mouse(kind, random.usize(..200), random.usize(..50));
    }
    session.resize(39, 24).shows("too small");
    session.resize(80, 24).keys("⎋⎋⎋:1\n").is_at(1);
}

#[test]
fn without_colour_the_choice_and_the_errors_can_still_be_seen() {
    let mut session = Session::start(&[INCIDENT, "--color", "never", "--status", "not_my_vbucket"]);
    session.keys("nn");
    assert!(session.buffer().content.iter().all(|cell| cell.fg == Color::Reset));
    assert!(session.lit()[0].starts_with('!') && session.lit()[0].contains("NOT_MY_VBUCKET"), "{:?}", session.lit());
}

#[test]
fn colours_suit_a_light_background_too() {
    let mut session = Session::start(&[INCIDENT]);
    for keys in ["n", "n", "s"] {
        let cells = &session.keys(keys).buffer().content;
        let readable = [Color::Reset, Color::Cyan, Color::Green, Color::Red, Color::Magenta];
        assert!(cells.iter().all(|cell| cell.bg == Color::Reset && readable.contains(&cell.fg)));
        assert!(cells.iter().any(|cell| cell.fg != Color::Reset));
    }
}

#[test]
fn a_password_is_masked_in_every_pane_unless_it_is_asked_for() {
    let (mut session, _file) = pasted(LOGIN, &[]);
    session.resize(160, 50).shows("*******").lacks("hunter").lacks("68 75").keys("\n").shows("*******").lacks("hunter");
    let (mut session, _file) = pasted(LOGIN, &["--show-secrets"]);
    session.resize(160, 50).shows("hunter2").shows("68 75");
}

#[test]
fn no_control_character_from_the_wire_reaches_a_cell() {
    // A GET whose key is an escape sequence, a bell and a right-to-left override.
    let (mut session, _file) = pasted("80000008 00000000 00000008 00000000 0000000000000000 1b5b324a07e280ae", &[]);
    session.shows(r"\x1b[2J");
    for keys in ["", "\n", "qs", "qK", "/"] {
        let screen = session.keys(keys).screen();
        assert!(!screen.contains(['\x1b', '\x07', '\u{202e}']), "{screen:?}");
    }
    session.shows("1 of 1 frame");
}

#[test]
fn bytes_that_the_input_lacks_are_not_made_up() {
    let (mut session, _file) = pasted("80000005 00000000 00000005 00000000 0000000000000000 6162", &[]);
    session.shows("[partial]").shows("61 62 -- --  --");
}

#[test]
fn a_finding_is_chosen_first_and_lights_its_bytes() {
    // A GET with four bytes of extras.
    let (mut session, _file) = pasted("80000001 04000000 00000005 00000000 0000000000000000 00000000 6b", &[]);
    session.shows("error extras-length").keys("e").shows("extras-length, a finding");
    assert!(session.keys("q\t").lit().iter().any(|line| line.starts_with("error extras-length")));
}

#[test]
fn a_field_of_a_compressed_value_is_lit_in_the_inflated_bytes() {
    // A SET whose value is `hello` in Snappy.
    let (mut session, _file) =
        pasted("80010001 08020000 00000010 00000000 0000000000000000 0000000000000000 6b 051068656c6c6f", &[]);
    session.keys("\tG").shows("Bytes of the inflated value");
    assert_eq!(session.lit().last().unwrap(), "68 65 6c 6c 6fhello");
    session.keys("k").lacks("Bytes of the inflated value");
}

#[test]
fn the_strip_marks_the_time_of_the_chosen_row() {
    let mut session = Session::start(&[INCIDENT]);
    let mut mark = |keys| session.keys(keys).screen().lines().nth(1).unwrap().chars().position(|it| it == '┃');
    // The capture has five seconds, in 62 columns from the ninth on.
    assert_eq!([mark(":1\n"), mark(":102\n"), mark(":257\n")], [Some(9), Some(30), Some(70)]);
}
