//! `explain`: the built-in reference.

use crate::support::program::run;

fn explained(topic: &[&str]) -> String {
    let page = run(&[&["explain"], topic].concat()).with_code(0);
    assert_eq!(page.stderr, "");
    page.stdout
}

#[track_caller]
fn assert_has_lines(page: &str, starts: &[&str]) {
    let lines: Vec<_> = page.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for start in starts {
        assert!(lines.iter().any(|line| line.starts_with(start)), "no line starts with {start:?} in:\n{page}");
    }
}

#[test]
fn a_command_has_its_layout_rules_and_errors() {
    assert_has_lines(
        &explained(&["del-with-meta"]),
        &[
            "DEL_WITH_META, opcode 0xa8",
            "Extras 24, 26, 28 or 30 bytes",
            "extras.rev_seqno 8",
            "extras.options 4 if the extras length is 28 or 30",
            "0x10: IS_EXPIRATION",
            "value.meta.entries[i].length 2",
            "REGENERATE_CAS needs SKIP_CONFLICT_RESOLUTION_FLAG",
            "0x02 KEY_EEXISTS lost conflict resolution",
        ],
    );
}

#[test]
fn a_number_gives_all_that_have_it() {
    assert_has_lines(
        &explained(&["7"]),
        &["QUIT, opcode 0x07", "NOT_MY_VBUCKET, status 0x07", "XERROR, HELLO feature"],
    );
    assert_has_lines(&explained(&["0x23"]), &["IOCTL_GET, opcode 0x23", "GATK, opcode 0x23", "ROLLBACK, status 0x23"]);
}

#[test]
fn a_status_has_its_meaning_for_each_command() {
    assert_has_lines(
        &explained(&["ebusy"]),
        &["EBUSY, status 0x85", "RANGE_SCAN_CONTINUE the scan is being continued"],
    );
}

#[test]
fn a_diagnosis_has_its_meaning_and_what_to_check() {
    assert_has_lines(&explained(&["split_write"]), &["split-write, a cause of delays", "Advice Set TCP_NODELAY"]);
    assert_has_lines(&explained(&["diagnoses"]), &["packet-loss Its bytes", "hot-key One key takes"]);
}

#[test]
fn no_topic_lists_them_all() {
    let page = explained(&[]);
    assert_has_lines(&page, &["0x5f DCP_SYSTEM_EVENT", "0xa7 RANGE_SCAN_COMPLETE", "0x12 COLLECTIONS", "seqno-order"]);
    assert!(page.ends_with(&explained(&["findings"])) && !page.contains('\x1b'));
}

#[test]
fn a_wrong_name_is_wrong_usage_and_suggests_the_nearest() {
    let refusal = run(&["explain", "seqno-ordre"]).with_code(2).having_said("did you mean seqno-order?");
    assert_eq!(refusal.stdout, "");
}
