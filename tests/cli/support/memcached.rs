//! A real memcached on a loopback port of its own.

use std::fs;
use std::io::Write;
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::TIMEOUT;
use super::certificates::Certificates;
use super::sasl::{PASSWORD, USER};

#[derive(Clone, Copy, Default)]
pub struct Security<'a> {
    /// Cyrus SASL's names, such as `plain` or `scram-sha-256`. A client must then log in as `sasl::USER`.
    pub mechanisms: Option<&'a str>,
    pub tls: Option<&'a Certificates>,
}

/// Ends when it is dropped.
pub struct Memcached {
    pub address: SocketAddr,
    uses_tls: bool,
    process: Child,
    _files: TempDir,
}

impl Memcached {
    pub fn start() -> Memcached {
        Memcached::secured(Security::default())
    }

    pub fn secured(security: Security<'_>) -> Memcached {
        let files = TempDir::new().unwrap();
        let port_file = files.path().join("port");
        let mut command = Command::new("memcached");
        // Port -1 lets the kernel choose. The user counts only when root runs it.
        command.args(["-l", "127.0.0.1", "-p", "-1", "-U", "0", "-t", "2", "-m", "1024", "-u", "root"]);
        command.env("MEMCACHED_PORT_FILENAME", &port_file);
        if let Some(mechanisms) = security.mechanisms {
            configure_sasl(&files, mechanisms);
            command.arg("-S").env("SASL_CONF_PATH", files.path());
        }
        if let Some(tls) = security.tls {
            let files = format!("ssl_chain_cert={},ssl_key={}", tls.path("server.pem"), tls.path("server.key"));
            command.args(["-Z", "-o", &files]);
        }
        let process = command.spawn().expect("memcached should be installed");
        let address = SocketAddr::from(([127, 0, 0, 1], 0));
        let mut server = Memcached { address, uses_tls: security.tls.is_some(), process, _files: files };
        let start = Instant::now();
        while !port_file.exists() {
            assert!(start.elapsed() < TIMEOUT && server.process.try_wait().unwrap().is_none(), "memcached failed");
            std::thread::sleep(Duration::from_millis(5));
        }
        let listing = fs::read_to_string(port_file).unwrap();
        server.address.set_port(listing.split_whitespace().last().unwrap().parse().unwrap());
        server
    }

    /// As the command line names it.
    pub fn url(&self) -> String {
        format!("{}{}", if self.uses_tls { "couchbases://" } else { "" }, self.address)
    }
}

impl Drop for Memcached {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn configure_sasl(files: &TempDir, mechanisms: &str) {
    let database = files.path().join("sasldb");
    let settings = format!("mech_list: {mechanisms}\nsasldb_path: {}\n", database.display());
    fs::write(files.path().join("memcached.conf"), settings).unwrap();
    let mut command = Command::new("saslpasswd2");
    command.args(["-p", "-c", "-a", "memcached", "-f"]).arg(database).arg(USER).stdin(Stdio::piped());
    let mut process = command.spawn().expect("saslpasswd2 should be installed");
    process.stdin.take().unwrap().write_all(PASSWORD.as_bytes()).unwrap();
    assert!(process.wait().unwrap().success());
}
