//! The salt, the mapping, and what is left on the disk when a run fails.

use super::*;

fn names_in(files: &Scratch) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(files.path("")).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn only_a_salt_file_makes_two_runs_agree() {
    let (files, input) = (Scratch::default(), reading(&[MARKER]));
    let [salt, other] = ["one", "other"].map(|name| files.write(name, format!("the {name} secret\n")));
    assert_eq!(redact(&input, &["--salt-file", &salt]), redact(&input, &["--salt-file", &salt]));
    assert_ne!(redact(&input, &["--salt-file", &salt]), redact(&input, &["--salt-file", &other]));
    assert_ne!(redact(&input, &[]), redact(&input, &[]));
}

#[test]
fn the_mapping_leads_back_from_each_stand_in() {
    let files = Scratch::default();
    let path = files.write("mapping", "an older file, which anyone may read");
    let frame = frames(redact(reading(&[MARKER, MARKER]), &["--mapping", &path])).remove(0);
    let lines: Vec<Value> = fs::read_to_string(&path).unwrap().lines().map(|line| line.parse().unwrap()).collect();
    let originals = |stand_in: &str| -> Vec<_> {
        lines.iter().filter(|line| line["stand_in"] == stand_in).map(|line| line["original"].clone()).collect()
    };
    assert_eq!(originals(frame["key"].as_str().unwrap()), [MARKER]);
    assert_eq!(originals(frame["dst"].as_str().unwrap().trim_end_matches(":11210")), ["192.0.2.1"]);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::PermissionsExt::mode(&fs::metadata(path).unwrap().permissions()) & 0o777, 0o600);
}

#[test]
fn no_input_is_written_over() {
    let (files, bytes) = (Scratch::default(), reading(&["key"]));
    let (input, salt, output) = (files.write("input", &bytes), files.write("salt", "secret"), files.path("output"));
    let cases: [(&[&str], _); 5] = [
        (&["-w", &input], "is an input"),
        (&["-w", &output, "--mapping", &input], "is an input"),
        (&["-w", &salt, "--salt-file", &salt], "is an input"),
        (&["-w", &output, "--mapping", &output], "the same file"),
        (&["-w", "-"], "a regular file"),
    ];
    for (options, complaint) in cases {
        run(&[&["redact", &input], options].concat()).with_code(2).having_said(complaint);
    }
    assert_eq!((fs::read(input).unwrap(), names_in(&files)), (bytes, vec!["input".into(), "salt".into()]));
}

#[test]
fn a_run_that_fails_or_finds_nothing_leaves_the_disk_as_it_was() {
    let files = Scratch::default();
    let (good, zip) = (files.write("good", reading(&["key"])), files.write("zip", b"PK\x03\x04\x14\0"));
    let (output, mapping) = (files.write("output", "an earlier result"), files.path("mapping"));
    run(&["redact", &good, &zip, "-w", &output, "--mapping", &mapping]).with_code(2).having_said("nothing was written");
    run_on(Capture::default().bytes, &["redact", "-w", &output]).with_code(1).having_said("no frames");
    assert_eq!(fs::read_to_string(output).unwrap(), "an earlier result");
    assert_eq!(names_in(&files), ["good", "output", "zip"]);
}

#[test]
fn it_ends_by_saying_what_it_did() {
    let files = Scratch::default();
    let finished = run_on(reading(&["a", "b"]), &["redact", "-w", &files.path("output")]).with_code(0);
    finished.having_said("replaced: 2 keys, 2 values").having_said("kept: 4 frames on 1 connection, in 10 original");
}
