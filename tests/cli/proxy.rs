//! `proxy`, between a test's own client and a scripted or a real server.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use serde_json::Value;

use crate::support::certificates::Certificates;
use crate::support::cluster::{Cluster, Setup, Then};
use crate::support::memcached::{Memcached, Security};
use crate::support::program::program;
use crate::support::running::Running;
use crate::support::tshark;
use crate::support::wire::{Frame, Socket, op, status};

fn command(server: &str) -> Command {
    let mut command = program();
    command.args(["proxy", "--listen", "0", "--to", server, "--format", "json"]);
    command
}

fn listening(running: &mut Running) -> SocketAddr {
    running.says("listening on").split(' ').find_map(|word| word.parse().ok()).unwrap()
}

fn proxy(server: &str, options: &[&str]) -> (Running, SocketAddr) {
    let mut running = Running::start(command(server).args(options));
    let address = listening(&mut running);
    (running, address)
}

#[cfg(unix)]
#[track_caller]
fn wait_until(holds: impl Fn() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed() < crate::support::TIMEOUT, "it did not happen");
        thread::sleep(std::time::Duration::from_millis(2));
    }
}

fn get(key: &str, vbucket: u16) -> Frame {
    Frame { vbucket, ..Frame::request(op::GET) }.key(key)
}

fn set(key: &str, value: impl AsRef<[u8]>) -> Frame {
    Frame::request(op::SET).extras([0; 8]).key(key).value(value)
}

/// The nodes of a map, on which both of its lists must agree.
fn nodes(frame: &Frame) -> Vec<SocketAddr> {
    let is_compressed = frame.datatype & 2 != 0;
    let json = if is_compressed {
        snap::raw::Decoder::new().decompress_vec(&frame.value).unwrap()
    } else {
        frame.value.clone()
    };
    let map: Value = serde_json::from_slice(&json).unwrap();
    let extended = map["nodesExt"].as_array().unwrap().iter();
    let nodes: Vec<_> =
        extended.map(|node| format!("{}:{}", node["hostname"].as_str().unwrap(), node["services"]["kv"])).collect();
    assert_eq!(map["vBucketServerMap"]["serverList"], Value::from(nodes.clone()));
    nodes.iter().map(|node| node.parse().unwrap()).collect()
}

#[cfg(unix)]
#[test]
fn an_exchange_is_printed_at_once_and_a_signal_ends_it_well() {
    let cluster = Cluster::start(Setup::default());
    for signal in ["INT", "TERM"] {
        let (mut running, address) = proxy(&cluster.url(), &[]);
        assert!(address.ip().is_loopback());
        let mut client = Socket::connect(address);
        assert_eq!(client.call(&get("absent", 0)).status, status::KEY_ENOENT);
        let reply: Value = serde_json::from_str(&running.prints("KEY_ENOENT")).unwrap();
        assert_eq!((&reply["key"], &reply["request"]), (&"absent".into(), &1.into()));
        assert_eq!(reply["src"], cluster.address(0).to_string());
        assert_eq!(reply["dst"], client.0.local_addr().unwrap().to_string());
        running.signal(signal).with_code(0).having_said("2 frames");
    }
}

#[test]
fn any_bytes_pass_unchanged_and_a_half_close_is_kept() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_running, address) = proxy(&server.local_addr().unwrap().to_string(), &[]);
    let noise: Vec<u8> = (0..300_000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let cut_off_map = Frame::request(op::GET_CLUSTER_CONFIG).reply(status::SUCCESS).value("{\"rev\":1}").to_bytes();
    for bytes in [&b"get key\r\n"[..], &noise, &cut_off_map[..30]] {
        let mut client = Socket::connect(address).0;
        let mut accepted = server.accept().unwrap().0;
        let read_to_end = |socket: &mut TcpStream| {
            let mut bytes = Vec::new();
            socket.read_to_end(&mut bytes).map(|_| bytes).unwrap()
        };
        thread::scope(|scope| {
            // It answers only after the client's end.
            scope.spawn(move || {
                let heard = read_to_end(&mut accepted);
                accepted.write_all(&heard).unwrap();
            });
            client.write_all(bytes).unwrap();
            client.shutdown(Shutdown::Write).unwrap();
            assert!(read_to_end(&mut client) == bytes);
        });
    }
}

#[test]
fn hundreds_of_clients_are_served_at_once_and_one_failure_ends_no_other() {
    let script = |_: &_, request: &Frame| if request.key == b"fatal" { Then::Close } else { Then::Usual };
    // The test's own process holds three descriptors for each client.
    rlimit::increase_nofile_limit(4096).unwrap();
    let (running, address) =
        proxy(&Cluster::scripted(Setup::default(), script).url(), &["--command", "noop", "--count", "600"]);
    let mut clients: Vec<_> = (0..300).map(|_| Socket::connect(address)).collect();

    let mut doomed = Socket::connect(address);
    doomed.send(&get("fatal", 0));
    assert!(Frame::read(&mut doomed.0).is_err());
    let mut rude = Socket::connect(address);
    rude.send(&get("unread", 0));
    rude.0.peek(&mut [0]).unwrap();
    drop(rude);

    for (client, opaque) in clients.iter_mut().zip(0..) {
        assert_eq!(client.call(&Frame { opaque, ..Frame::request(op::NOOP) }).opaque, opaque);
    }
    assert_eq!(running.finish().with_code(0).frames().len(), 600);
}

#[test]
fn a_server_that_fails_turns_the_client_away_and_the_proxy_goes_on() {
    let files = Certificates::new();
    let cluster = Cluster::start(Setup { tls: Some(files.server("server", false)), ..Setup::default() });
    let (mut running, address) = proxy(&cluster.url(), &["--cacert", &Certificates::new().path("ca.pem")]);
    for _ in 0..2 {
        assert!(Frame::read(&mut Socket::connect(address).0).is_err());
    }
    running.says("invalid peer certificate");
}

#[test]
fn a_port_in_use_is_an_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let server = Cluster::start(Setup::default()).url();
    let run = Running::start(program().args(["proxy", "--listen", &address, "--to", &server])).finish();
    run.with_code(2).having_said("cannot listen on");
}

#[test]
fn the_proxy_refuses_to_forward_to_itself() {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let run = Running::start(program().args(["proxy", "--listen", &port, "--to", &format!("127.0.0.1:{port}")]));
    run.finish().with_code(2).having_said("is the proxy itself");
}

#[cfg(unix)]
#[test]
fn the_written_file_is_private_and_outlives_a_kill() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("proxy.pcapng");
    let (running, address) = proxy(&Cluster::start(Setup::default()).url(), &["-w", file.to_str().unwrap()]);
    Socket::connect(address).call(&get("kept", 0));
    let frames = || Running::start(program().arg(&file).args(["-f", "json"])).finish().frames().len();
    wait_until(|| frames() == 2);
    running.signal("KILL");
    assert_eq!((frames(), file.metadata().unwrap().permissions().mode() & 0o777), (2, 0o600));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let server = Cluster::start(Setup::default()).url();
    Running::start(command(&server).args(["-w", "/dev/full"])).finish().with_code(2).having_said("No space left");
}

#[cfg(unix)]
#[test]
fn unread_output_is_dropped_and_counted_while_the_traffic_flows_and_is_written() {
    let cluster = Cluster::start(Setup::default());
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut running = Running::start_unread(command(&cluster.url()).arg("-w").arg(file.path()));
    let mut client = Socket::connect(listening(&mut running));
    let value = vec![b'v'; 1 << 20];
    client.call(&set("big", &value));
    for round in 0..50 {
        assert!(client.call(&get("big", 0)).value == value);
        // A busy machine could make the disk too slow as well.
        wait_until(|| file.path().metadata().unwrap().len() >= round << 20);
    }
    let run = running.signal("INT").with_code(0).having_said("cannot keep up");
    let (totals, _) = run.stderr.split_once(" bytes forwarded without being shown").unwrap();
    let dropped: usize = totals.rsplit(' ').next().unwrap().replace(',', "").parse().unwrap();
    let shown = run.frames().iter().filter(|frame| frame["length"].as_u64() > Some(1 << 20)).count();
    assert!((50..=53).contains(&(shown + (dropped >> 20))), "{shown} values were shown and {dropped} bytes dropped");
    let written = Running::start(program().arg(file.path()).args(["-f", "line", "--strict"])).finish();
    assert_eq!(written.with_code(0).stdout.lines().count(), 102);
}

#[test]
fn every_kind_of_map_leads_back_through_the_proxy() {
    let cluster = Cluster::start(Setup { nodes: 3, ..Setup::default() });
    let (mut running, address) = proxy(&cluster.url(), &[]);
    let mut client = Socket::connect(address);
    let proxied = nodes(&client.call(&Frame::request(op::GET_CLUSTER_CONFIG)));
    assert_eq!(proxied[0], address);
    assert_eq!(nodes(&client.call(&get("elsewhere", 1))), proxied);

    let peer = cluster.peer(0);
    let pushed = peer.with_map(Frame { magic: 0x82, ..Frame::request(0x01) }.extras([0; 16]).key("travel"));
    let compressed = snap::raw::Encoder::new().compress_vec(&pushed.value).unwrap();
    for sent in [pushed.clone(), Frame { datatype: 3, ..pushed }.value(compressed)] {
        peer.send(std::slice::from_ref(&sent));
        let arrived = client.receive();
        assert_eq!(nodes(&arrived), proxied);
        assert_eq!(arrived.value(""), sent.value(""));
    }

    for vbucket in 1..3 {
        let mut client = Socket::connect(proxied[usize::from(vbucket)]);
        let key = format!("on-node-{vbucket}");
        assert_eq!(client.call(&get(&key, vbucket)).status, status::KEY_ENOENT);
        assert!(running.prints(&key).contains(&cluster.address(vbucket.into()).to_string()));
        assert_eq!(nodes(&client.call(&get("elsewhere", 0))), proxied);
    }
}

#[test]
fn each_node_has_a_management_port_of_its_own_which_is_forwarded_and_not_shown() {
    let cluster = Cluster::start(Setup { nodes: 3, ..Setup::default() });
    let (running, address) = proxy(&cluster.url(), &["--count", "4"]);
    let mut client = Socket::connect(address);
    let map: Value = serde_json::from_slice(&client.call(&Frame::request(op::GET_CLUSTER_CONFIG)).value).unwrap();
    for node in 0..3 {
        let port = map["nodesExt"][node]["services"]["mgmt"].as_u64().unwrap();
        assert_ne!(cluster.map(0)["nodesExt"][node]["services"]["mgmt"], port);
        let mut management = Socket::connect(SocketAddr::new(address.ip(), port as u16)).0;
        management.write_all(b"GET /pools\n").unwrap();
        assert_eq!(std::io::read_to_string(management).unwrap(), format!("node {node}: GET /pools\n"));
    }
    client.send(&Frame::request(op::NOOP));
    assert!(!running.finish().with_code(0).stdout.contains("/pools"));
}

#[test]
fn a_node_that_has_left_the_cluster_sends_clients_to_the_port_of_the_last_one() {
    let cluster = Cluster::start(Setup { nodes: 2, ..Setup::default() });
    let (_running, address) = proxy(&cluster.url(), &[]);
    let mut client = Socket::connect(address);
    let before = nodes(&client.call(&Frame::request(op::GET_CLUSTER_CONFIG)));
    cluster.remove_node(0);
    assert_eq!(nodes(&client.call(&get("moved", 0))), before[1..]);
}

#[test]
fn no_rewrite_leaves_maps_alone() {
    let cluster = Cluster::start(Setup { nodes: 2, ..Setup::default() });
    let (_running, address) = proxy(&cluster.url(), &["--no-rewrite"]);
    let reply = Socket::connect(address).call(&Frame::request(op::GET_CLUSTER_CONFIG));
    assert_eq!(reply.value, cluster.map(0).to_string().as_bytes());
}

#[test]
fn a_plain_client_reaches_every_node_over_tls() {
    let files = Certificates::new();
    let cluster = Cluster::start(Setup { nodes: 2, tls: Some(files.server("server", false)), ..Setup::default() });
    let (mut running, address) = proxy(&cluster.url(), &["--cacert", &files.path("ca.pem")]);
    let proxied = nodes(&Socket::connect(address).call(&Frame::request(op::GET_CLUSTER_CONFIG)));
    assert_eq!(Socket::connect(proxied[1]).call(&get("readable", 1)).status, status::KEY_ENOENT);
    let tls_port = &cluster.map(0)["nodesExt"][1]["services"]["kvSSL"];
    assert!(running.prints("readable").contains(&format!("127.0.0.1:{tls_port}")));
}

#[cfg(unix)]
#[test]
#[ignore = "needs memcached, memccapable and tshark"]
fn memccapable_passes_and_tshark_finds_as_many_frames() {
    let files = Certificates::new();
    let (file, authority) = (files.path("proxy.pcapng"), files.path("ca.pem"));
    for (tls, trust) in [(None, &[][..]), (Some(&files), &["--cacert", &authority])] {
        let server = Memcached::secured(Security { tls, ..Security::default() });
        let (running, address) = proxy(&server.url(), &[&["-w", &file], trust].concat());
        let suite = Command::new("memccapable")
            .args(["-b", "-h", "127.0.0.1", "-p", &address.port().to_string()])
            .output()
            .unwrap();
        assert!(suite.status.success(), "{}", String::from_utf8_lossy(&suite.stdout));
        let shown = running.signal("INT").with_code(0).frames().len();
        assert!(shown > 100);
        assert_eq!(tshark::frames(&file, server.address.port()), shown);
        let read_back = Running::start(program().args([&file, "--format", "json"])).finish().with_code(0);
        assert_eq!(read_back.frames().len(), shown);
    }
}
