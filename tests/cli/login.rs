//! Connecting and logging in, which `subscribe` and `replay` share.

use std::io::Write;
use std::net::TcpListener;
use std::process::Command;
use std::{fs, thread};

use crate::support::certificates::Certificates;
use crate::support::cluster::{Cluster, Peer, Setup, Then};
use crate::support::memcached::{Memcached, Security};
use crate::support::producer::{self, accept, end};
use crate::support::program::program;
use crate::support::running::{Finished, Running};
use crate::support::sasl::{PASSWORD, USER};
use crate::support::wire::{Frame, op, status};

const COUCHBASE: &str = "SCRAM-SHA512 SCRAM-SHA256 SCRAM-SHA1 PLAIN";

/// Ends each stream at once, so that a run that logs in exits with 0.
fn cluster(setup: Setup, script: fn(&Peer, &Frame) -> Then) -> Cluster {
    producer::start(setup, move |peer, request| match request.opcode {
        op::DCP_STREAM_REQ => Then::Send(vec![accept(request), end(request, 0)]),
        _ => script(peer, request),
    })
}

fn offering(mechanisms: &'static str) -> Cluster {
    cluster(Setup { mechanisms, ..Setup::default() }, |_, _| Then::Usual)
}

fn anonymous(server: &str) -> Command {
    let mut command = program();
    command.args(["subscribe", server, "--format", "json"]);
    command
}

fn as_user(server: &str) -> Command {
    let mut command = anonymous(server);
    command.args(["--user", USER]).env("CB_PASSWORD", PASSWORD);
    command
}

fn run(command: &mut Command) -> Finished {
    Running::start(command).finish()
}

#[test]
fn the_strongest_mechanism_logs_in_under_either_spelling() {
    for (offered, chosen) in [
        (COUCHBASE, "SCRAM-SHA512"),
        ("PLAIN SCRAM-SHA1 SCRAM-SHA256", "SCRAM-SHA256"),
        ("CRAM-MD5 SCRAM-SHA1 PLAIN", "SCRAM-SHA1"),
        ("SCRAM-SHA-1 SCRAM-SHA-512", "SCRAM-SHA-512"),
        ("CRAM-MD5 PLAIN", "PLAIN"),
    ] {
        let cluster = offering(offered);
        let run = run(&mut as_user(&cluster.url())).with_code(0);
        assert_eq!(cluster.wait_for(op::SASL_AUTH, 1)[0].frame.key, chosen.as_bytes());
        assert_eq!(run.stderr.contains("in the clear"), chosen == "PLAIN");
        assert!(!run.stdout.contains(PASSWORD) && !run.stderr.contains(PASSWORD));
    }
}

#[test]
fn the_login_comes_from_the_environment_or_a_file() {
    let url = offering(COUCHBASE).url();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{PASSWORD}\r\n")).unwrap();
    run(anonymous(&url).env("CB_USERNAME", USER).env("CB_PASSWORD", PASSWORD)).with_code(0);
    run(as_user(&url).env("CB_PASSWORD", "wrong").arg("--password-file").arg(file.path())).with_code(0);
    run(as_user(&url).env_remove("CB_PASSWORD")).with_code(2).having_said("CB_PASSWORD");
    run(anonymous(&url).arg("--password-file").arg(file.path())).with_code(2).having_said("--user");
}

#[test]
fn the_written_file_is_never_a_password_or_a_key() {
    let files = Certificates::new();
    let (url, password, key) = (over_tls(&files, "server", true), files.path("password"), files.path("client.key"));
    fs::write(&password, PASSWORD).unwrap();
    let tls = ["--insecure", "--cert", &files.path("client.pem"), "--cert-key", &key];
    run(as_user(&url).args(tls).args(["--password-file", &password, "-w", &password])).having_said("is an input");
    run(program().args(["proxy", "--listen", "0", "--to", &url, "-w", &key]).args(tls)).having_said("is an input");
    run(as_user(&url).args(tls).args(["--password-file", &password])).with_code(0);
}

#[test]
fn a_refusal_says_what_to_change() {
    let cluster = offering(COUCHBASE);
    run(as_user(&cluster.url()).env("CB_PASSWORD", "wrong")).with_code(2).having_said("login as \"tester\"");
    assert_eq!(cluster.wait_for(op::SASL_AUTH, 1).len(), 1, "no weaker mechanism is tried");
    run(&mut anonymous(&cluster.url())).with_code(2).having_said("--user");
    run(&mut as_user(&format!("{}/other", cluster.address(0)))).with_code(2).having_said("bucket \"other\"");
    let without_streams = Cluster::start(Setup { mechanisms: COUCHBASE, ..Setup::default() });
    run(&mut as_user(&without_streams.address(0).to_string())).with_code(2).having_said("host/bucket");
    run(&mut as_user(&offering("CRAM-MD5").url())).with_code(2).having_said("offers CRAM-MD5");
}

#[test]
fn a_server_that_cannot_prove_that_it_knows_the_password_is_left() {
    let impostors: [fn(&Peer, &Frame) -> Then; 3] = [
        |_, request| answering(op::SASL_AUTH, request, ""),
        |_, request| answering(op::SASL_STEP, request, ""),
        |_, request| answering(op::SASL_STEP, request, "v=AAAA"),
    ];
    fn answering(opcode: u8, request: &Frame, value: &str) -> Then {
        if request.opcode == opcode {
            Then::Send(vec![request.reply(status::SUCCESS).value(value)])
        } else {
            Then::Usual
        }
    }
    for impostor in impostors {
        let cluster = cluster(Setup { mechanisms: COUCHBASE, ..Setup::default() }, impostor);
        run(&mut as_user(&cluster.url())).with_code(2).having_said("the password");
        assert!(cluster.received().iter().all(|received| received.frame.opcode != op::SELECT_BUCKET));
    }
}

#[test]
fn every_step_has_a_time_out() {
    let steps =
        [op::SASL_LIST_MECHS, op::HELLO, op::SASL_AUTH, op::SASL_STEP, op::SELECT_BUCKET, op::GET_CLUSTER_CONFIG];
    let runs = steps.map(|step| {
        let setup = Setup { mechanisms: COUCHBASE, ..Setup::default() };
        let script =
            move |_: &Peer, request: &Frame| if request.opcode == step { Then::Send(vec![]) } else { Then::Usual };
        Running::start(as_user(&Cluster::scripted(setup, script).url()).args(["--timeout", "300ms"]))
    });
    for running in runs {
        running.finish().with_code(2).having_said("timed out");
    }
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("couchbases://{}", mute.local_addr().unwrap());
    run(anonymous(&url).args(["--insecure", "--timeout", "300ms"]))
        .with_code(2)
        .having_said("TLS handshake: timed out");
}

#[test]
fn another_protocol_is_named_and_cannot_reach_the_terminal() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let server = thread::spawn(move || {
        let mut socket = listener.accept().unwrap().0;
        socket.write_all(b"HTTP/1.1 400 \x1b[2J\r\n\r\n").unwrap();
        socket
    });
    let run = run(&mut anonymous(&address)).with_code(2).having_said("not the binary protocol");
    assert!(run.stderr.contains("HTTP/1.1 400") && !run.stderr.contains('\x1b'));
    server.join().unwrap();
}

fn over_tls(files: &Certificates, name: &str, wants_client_certificate: bool) -> String {
    let tls = Some(files.server(name, wants_client_certificate));
    cluster(Setup { nodes: 2, mechanisms: "PLAIN", tls, ..Setup::default() }, |_, _| Then::Usual).url()
}

#[test]
fn tls_is_verified_unless_the_user_says_otherwise() {
    let (files, strangers) = (Certificates::new(), Certificates::new());
    let url = over_tls(&files, "server", false);
    let trusting = |url: &str, files: &Certificates| run(as_user(url).args(["--cacert", &files.path("ca.pem")]));
    assert!(!trusting(&url, &files).with_code(0).stderr.contains("in the clear"));
    run(as_user(&url).arg("--insecure")).with_code(0);
    run(&mut as_user(&url)).with_code(2).having_said("--cacert");
    trusting(&url, &strangers).with_code(2).having_said("certificate");
    trusting(&url.replace("127.0.0.1", "localhost"), &files).with_code(2).having_said("not valid for name");
    run(&mut as_user(&url.replace("couchbases", "couchbase"))).with_code(2).having_said("couchbases://");
    trusting(&offering("PLAIN").url(), &files).with_code(2).having_said("are for TLS");
}

/// The mechanisms of the logins that were started, in order.
fn tried(cluster: &Cluster) -> Vec<String> {
    cluster.wait_for(op::SASL_AUTH, 0).into_iter().map(|auth| String::from_utf8(auth.frame.key).unwrap()).collect()
}

fn with_ldap_user(files: Option<&Certificates>) -> Cluster {
    let tls = files.map(|files| files.server("server", false));
    cluster(Setup { nodes: 2, mechanisms: COUCHBASE, is_user_external: true, tls, ..Setup::default() }, |_, _| {
        Then::Usual
    })
}

#[test]
fn plain_follows_a_refused_scram_only_over_verified_tls() {
    let files = Certificates::new();
    let trust = ["--cacert", &files.path("ca.pem")];
    let verified = with_ldap_user(Some(&files));
    run(as_user(&verified.url()).args(trust)).with_code(0);
    assert_eq!(tried(&verified), ["SCRAM-SHA512", "PLAIN", "PLAIN"], "the second node is spared the refusal");
    run(as_user(&verified.url()).args(trust).env("CB_PASSWORD", "wrong")).with_code(2).having_said("PLAIN too");

    for (cluster, options) in [(with_ldap_user(Some(&files)), &["--insecure"][..]), (with_ldap_user(None), &[])] {
        run(as_user(&cluster.url()).args(options)).with_code(2).having_said("--mechanism plain");
        assert_eq!(tried(&cluster), ["SCRAM-SHA512"]);
    }
}

#[test]
fn a_named_mechanism_is_the_only_one_that_is_tried() {
    let cluster = with_ldap_user(None);
    run(as_user(&cluster.url()).args(["--mechanism", "PLAIN"])).with_code(0).having_said("in the clear");
    assert_eq!(tried(&cluster), ["PLAIN", "PLAIN"]);

    let files = Certificates::new();
    for spelling in ["scram-sha-256", "SCRAM_SHA256"] {
        let cluster = with_ldap_user(Some(&files));
        run(as_user(&cluster.url()).args(["--cacert", &files.path("ca.pem"), "--mechanism", spelling])).with_code(2);
        assert_eq!(tried(&cluster), ["SCRAM-SHA256"]);
    }
    let url = offering("PLAIN").url();
    run(as_user(&url).args(["--mechanism", "scram-sha-1"])).with_code(2).having_said("PLAIN, but not SCRAM-SHA-1");
    run(anonymous(&url).args(["--mechanism", "plain"])).with_code(2).having_said("needs a user");
}

#[test]
fn a_self_signed_certificate_is_trusted_only_by_itself_and_for_its_name() {
    let (files, strangers) = (Certificates::new(), Certificates::new());
    let url = over_tls(&files, "ca", false);
    run(as_user(&url).args(["--cacert", &files.path("ca.pem")])).with_code(0);
    run(as_user(&url).args(["--cacert", &strangers.path("ca.pem")])).with_code(2).having_said("certificate");
    let alias = url.replace("127.0.0.1", "localhost");
    run(as_user(&alias).args(["--cacert", &files.path("ca.pem")])).with_code(2).having_said("not valid for name");
}

#[test]
fn a_client_certificate_is_presented() {
    let files = Certificates::new();
    let url = over_tls(&files, "server", true);
    let presenting = |key| {
        run(as_user(&url).args(["--insecure", "--cert", &files.path("client.pem"), "--cert-key", &files.path(key)]))
    };
    presenting("client.key").with_code(0);
    presenting("server.key").with_code(2).having_said("cannot use");
    run(as_user(&url).arg("--insecure")).with_code(2);
}

/// memcached has no streams, so a run that gets as far as saying so has logged in.
#[test]
#[ignore = "needs memcached and sasl2-bin"]
fn real_memcached_accepts_each_mechanism_with_and_without_tls() {
    let files = Certificates::new();
    for mechanism in ["plain", "scram-sha-1", "scram-sha-256", "scram-sha-512"] {
        for tls in [None, Some(&files)] {
            let server = Memcached::secured(Security { mechanisms: Some(mechanism), tls });
            let trust: Vec<_> = tls.map(|files| format!("--cacert={}", files.path("ca.pem"))).into_iter().collect();
            let frames = run(as_user(&server.url()).args(&trust)).having_said("plain memcached").frames();
            let last = frames.iter().rfind(|frame| frame["command"].as_str().unwrap().starts_with("SASL_")).unwrap();
            assert_eq!(last["status_name"], "SUCCESS", "{mechanism}");
            run(as_user(&server.url()).args(&trust).env("CB_PASSWORD", "wrong")).with_code(2).having_said("AUTH_ERROR");
            run(anonymous(&server.url()).args(&trust)).with_code(2).having_said("wants a login");
        }
    }
}

#[test]
#[ignore = "needs memcached"]
fn real_memcached_without_a_login_is_recognised() {
    let server = Memcached::start();
    run(&mut as_user(&server.url())).with_code(2).having_said("offers no login").having_said("plain memcached");
    for options in [&["--tap"][..], &["--tap", "--dump"], &["--tap", "--vbucket", "0-1023"]] {
        run(anonymous(&server.url()).args(options)).with_code(2).having_said("no TAP stream");
    }
}
