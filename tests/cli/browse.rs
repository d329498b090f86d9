//! `browse` in a real terminal. Its screens and keys are tested in `src/cli/browse/tests`.

use std::fs;
use std::process::Command;

use crate::support::memcached::Memcached;
use crate::support::program::run;
use crate::support::scratch::Scratch;
use crate::support::tmux::Tmux;
use crate::support::wire::{Frame, Socket, op};

/// Waits for the shell, and checks that it has its terminal back as it was.
#[track_caller]
fn assert_restored(tmux: &Tmux, exit_code: u8) {
    tmux.wait_until(|screen| screen.trim_end().ends_with("ready>"));
    let modes = tmux.run(&["display-message", "-p", "#{alternate_on} #{mouse_any_flag} #{cursor_flag}"]);
    assert_eq!(modes.trim(), "0 0 1");
    tmux.type_text("echo code $? $(stty -a | grep -o ' -*icanon\\|^-*icanon') end\n");
    tmux.wait_for(&format!("code {exit_code} icanon end")).type_text("clear\n");
    tmux.wait_until(|screen| screen.trim() == "ready>");
}

/// 12 MB of frames, which is more than the browser keeps in memory.
fn large_stream() -> Vec<u8> {
    let set = |number: u32| Frame::request(op::SET).extras([0; 8]).key(format!("key{number}")).value([b'v'; 60_000]);
    (1..=200).flat_map(|opaque| Frame { opaque, ..set(opaque) }.to_bytes()).collect()
}

#[test]
fn without_a_terminal_it_names_the_plain_command() {
    run(&["browse", "testdata/tour.pcap"]).with_code(2).having_said("run `mcbp-dump testdata/tour.pcap`");
}

#[test]
#[ignore = "needs tmux"]
fn an_investigation_in_tmux() {
    let tmux = Tmux::start(80, 24);
    tmux.type_text("gzip < testdata/incident.pcap | mcbp-dump browse\n").wait_for("257 frames");
    tmux.type_text("/--slower-than 1s\n").wait_for("4 of 257 frames");
    tmux.type_text(":45\nr").wait_for("#102 SET reply").type_text("s").wait_for("stats --slower-than 1s");
    tmux.type_text("q").wait_for("#102 SET reply").run(&["resize-window", "-x", "160", "-y", "40"]);
    tmux.wait_until(|screen| screen.lines().any(|line| line.contains("#102 SET reply") && line.contains("Bytes")));
    // A click on the first line of the list.
    tmux.type_text("\x1b[<0;20;6M\x1b[<0;20;6m").wait_until(|screen| !screen.contains("#102 SET reply"));
    tmux.type_text("q");
    assert_restored(&tmux, 0);
}

#[test]
#[ignore = "needs tmux"]
fn the_terminal_is_restored_after_each_signal() {
    let tmux = Tmux::start(80, 24);
    for signal in ["TERM", "INT", "HUP", "QUIT"] {
        tmux.type_text("mcbp-dump browse testdata/incident.pcap\n").wait_for("257 frames");
        let kill = format!("kill -{signal} {}", tmux.foreground_process());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_restored(&tmux, 0);
    }
}

#[test]
#[ignore = "needs tmux"]
fn a_paste_is_read_before_the_screen_is_taken_and_a_bad_input_is_said_plainly() {
    let tmux = Tmux::start(80, 24);
    tmux.type_text("mcbp-dump browse\n").wait_for("Waiting for input");
    tmux.type_text("800a0000 00000000 00000000 00000000 0000000000000000\n\x04").wait_for("#1 NOOP request");
    tmux.type_text("\x03");
    assert_restored(&tmux, 0);
    tmux.type_text("mcbp-dump browse absent.pcap\n").wait_for("cannot open absent.pcap");
    assert_restored(&tmux, 2);
    tmux.type_text("sleep 1 | mcbp-dump browse\n").wait_for("no frames: ");
    assert_restored(&tmux, 1);
}

#[test]
#[ignore = "needs tmux"]
fn the_temporary_file_has_no_name() {
    let (tmux, files, folder) = (Tmux::start(80, 24), Scratch::default(), Scratch::default());
    let (input, folder) = (files.write("stream", large_stream()), folder.path(""));
    tmux.type_text(&format!("TMPDIR={folder} mcbp-dump browse < {input}\n")).wait_for("200 frames");
    tmux.type_text(":200\n").wait_for("key200");
    let descriptors = fs::read_dir(format!("/proc/{}/fd", tmux.foreground_process())).unwrap();
    let mut targets = descriptors.filter_map(|entry| fs::read_link(entry.unwrap().path()).ok());
    assert!(targets.any(|target| target.starts_with(&folder)));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
#[ignore = "needs tmux"]
fn after_the_temporary_file_fails_what_was_read_can_be_browsed() {
    let (tmux, files) = (Tmux::start(120, 24), Scratch::default());
    let input = files.write("stream", large_stream());
    // A limit on the size of files stands in for a full disk: the write fails half way.
    tmux.type_text(&format!("trap '' XFSZ; ulimit -f 6000; mcbp-dump browse {input}\n"));
    tmux.wait_for("cannot be written").wait_for("not all was read");
    tmux.type_text(":80\n")
        .wait_for("#80 SET request")
        .wait_for("key80")
        .type_text("q")
        .wait_for("error: reading stopped");
    assert_restored(&tmux, 2);
}

#[test]
#[ignore = "needs root, memcached and tmux"]
fn on_an_interface_it_follows_the_end_until_one_moves() {
    let (server, tmux) = (Memcached::start(), Tmux::start(100, 30));
    let mut client = Socket::connect(server.address);
    tmux.type_text(&format!("unset SUDO_UID; mcbp-dump browse -i lo --port {}\n", server.address.port()));
    tmux.wait_for("following");
    client.call(&Frame::request(op::GET).key("first"));
    tmux.wait_for("#2 GET reply").type_text("k").wait_for("#1 GET request");
    client.call(&Frame::request(op::GET).key("second"));
    tmux.wait_for("4 of 4 frames").wait_for("#1 GET request").type_text("G").wait_for("#4 GET reply").type_text("q");
    assert_restored(&tmux, 0);
}
