//! The completion scripts, also in real shells.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

use crate::support::current::assert_current;
use crate::support::program::run;

const BASH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/completions/mcbp-dump.bash");
const ZSH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/completions/_mcbp-dump");
const FISH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/completions/mcbp-dump.fish");

/// What is typed after the program's name, and its last word after a tab. The folder is that of `files()`.
const CASES: [(&str, &str); 31] = [
    ("subs", "subscribe"),
    ("help prox", "proxy"),
    ("completions fi", "fish"),
    ("explain del_with_m", "del_with_meta"),
    ("explain seqno-o", "seqno-order"),
    ("explain --color never not_my_v", "not_my_vbucket"),
    ("build del_with_m", "del_with_meta"),
    ("build del_with_meta key=k rev_s", "rev_seqno="),
    ("build -f table DCP-STREAM-REQ --reply rollb", "rollback_seqno="),
    ("build get rev_s", "rev_s"),
    ("--slow", "--slower-than"),
    ("busy.pcap --show-s", "--show-secrets"),
    ("proxy --listen 11300 --no-r", "--no-rewrite"),
    ("subscribe db1 --keys-", "--keys-only"),
    ("--no-r", "--no-r"),
    ("bus", "busy.pcap"),
    ("busy.pcap --errors nightly/r", "nightly/run.pcap"),
    ("two", "two words.pcap"),
    ("--findings bus", "busy.pcap"),
    ("proxy --cacert root", "root.pem"),
    ("subscribe db1 -w bus", "busy.pcap"),
    ("--key bus", "bus"),
    ("subscribe bus", "bus"),
    ("-f js", "json"),
    ("--command del_with_m", "del_with_meta"),
    ("busy.pcap --command get,set,dcp_mut", "get,set,dcp_mutation"),
    ("--command=get,dcp_mut", "--command=get,dcp_mutation"),
    ("--status NOT_MY_V", "not_my_vbucket"),
    ("proxy --status success,key_eex", "success,key_eexists"),
    ("subscribe db1 --command dcp_mut", "dcp_mutation"),
    ("--findings=seqno-o", "--findings=seqno-order"),
];

#[test]
fn the_scripts_in_the_repository_are_current() {
    for (shell, path) in [("bash", BASH), ("zsh", ZSH), ("fish", FISH)] {
        assert_current(path, run(&["completions", shell]).with_code(0).stdout);
    }
}

#[test]
fn powershell_and_elvish_have_scripts_too() {
    for shell in ["powershell", "elvish"] {
        assert!(run(&["completions", shell]).with_code(0).stdout.contains("--no-rewrite"));
    }
}

fn files() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("nightly")).unwrap();
    for name in ["busy.pcap", "nightly/run.pcap", "two words.pcap", "root.pem"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    folder
}

fn output(command: &mut Command, home: &Path) -> String {
    let output = command.current_dir(home).env("HOME", home).env("TERM", "dumb").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    String::from_utf8_lossy(&output.stdout).into()
}

/// Types each case into `shell` on zsh's pseudo-terminal, where a function stands in for the program.
fn type_cases(shell: &str, setup: &str) {
    const TYPIST: &str = r#"
        zmodload zsh/zpty
        zpty shell $1
        for line in $@[2,-1] exit; do
            zpty -w shell $line
            while zpty -rt shell text; do print -rn $text; done
        done
        while zpty -r shell text; do print -rn $text; done"#;
    let folder = files();
    let stand_in = r#"mcbp-dump() { printf '%s\n' "${@: -1}" >> .completed; }"#;
    let mut typist = Command::new("zsh");
    typist.args(["-fc", TYPIST, "typist", shell, setup, stand_in]);
    let screen = output(typist.args(CASES.map(|(typed, _)| format!("mcbp-dump {typed}\t"))), folder.path());
    let completed = fs::read_to_string(folder.path().join(".completed")).unwrap();
    assert_eq!(completed.lines().collect::<Vec<_>>(), CASES.map(|(_, word)| word), "{screen}");
    assert!(!screen.contains("_mcbp_dump") && !screen.contains("_arguments"), "the script complained:\n{screen}");
}

#[test]
#[ignore = "needs bash and zsh"]
fn bash_completes() {
    type_cases("bash --norc -i", &format!("source '{BASH}'"));
}

#[test]
#[ignore = "needs zsh"]
fn zsh_completes_when_the_script_is_autoloaded_or_sourced() {
    type_cases("zsh -fi", &format!("script='{ZSH}'; fpath+=($script:h); autoload compinit; compinit -uD"));
    type_cases("zsh -fi", &format!("autoload compinit; compinit -uD; source '{ZSH}'"));
}

#[test]
#[ignore = "needs fish"]
fn fish_completes() {
    let folder = files();
    for (typed, word) in CASES {
        let mut fish = Command::new("fish");
        fish.args(["--no-config", "-c", "source $argv[1]; complete -C \"mcbp-dump $argv[2]\"", "--", FISH, typed]);
        let offers = output(&mut fish, folder.path());
        // With nothing on offer the word stays as it is.
        let best = offers.lines().next().map_or(typed.rsplit(' ').next(), |offer| offer.split('\t').next());
        assert_eq!(best, Some(word), "{typed}: {offers}");
    }
}
