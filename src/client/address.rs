//! Servers as users and cluster maps write them.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};

const PLAIN_PORT: u16 = 11210;
const TLS_PORT: u16 = 11207;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    /// A name in lower case or an IP address, without brackets.
    pub host: String,
    pub port: u16,
}

impl Address {
    /// Takes the host with or without brackets.
    pub fn new(host: &str, port: u16) -> Address {
        let host = host.trim_start_matches('[').trim_end_matches(']');
        Address { host: host.parse().map_or_else(|_| host.to_ascii_lowercase(), |ip: IpAddr| ip.to_string()), port }
    }

    /// `host`, `host:port`, `[v6]`, `[v6]:port` or a bare IPv6 address.
    pub fn parse(text: &str, default_port: u16) -> Result<Address> {
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') && text.parse::<Ipv6Addr>().is_err() => {
                (host, port.parse().ok().with_context(|| format!("{port:?} is not a port"))?)
            }
            _ => (text, default_port),
        };
        let is_bracketed = host.starts_with('[') && host.ends_with(']');
        let is_name = !host.contains(|c: char| !c.is_ascii_graphic() || "[]:/".contains(c));
        ensure!(!host.is_empty(), "the host is missing");
        ensure!(is_name || is_bracketed || text.parse::<Ipv6Addr>().is_ok(), "{host:?} is not a host");
        Ok(Address::new(host, port))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A cluster map may name any host.
        let host = super::excerpt(self.host.as_bytes());
        if host.contains(':') { write!(f, "[{host}]:{}", self.port) } else { write!(f, "{host}:{}", self.port) }
    }
}

/// `host[:port][/bucket]`, after `couchbase://` or `couchbases://` or alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    pub address: Address,
    pub uses_tls: bool,
    pub bucket: Option<String>,
}

impl FromStr for Server {
    type Err = Error;

    fn from_str(text: &str) -> Result<Server> {
        let (scheme, rest) = text.split_once("://").unwrap_or(("couchbase", text));
        let uses_tls = match scheme.to_ascii_lowercase().as_str() {
            "couchbase" => false,
            "couchbases" => true,
            _ => bail!("the scheme must be couchbase://, or couchbases:// for TLS"),
        };
        ensure!(!rest.contains('@'), "a login does not belong in the address: use --user and CB_PASSWORD");
        ensure!(!rest.contains('?'), "an SDK's options after '?' do not apply here: leave them out");
        let (hosts, bucket) = rest.split_once('/').unwrap_or((rest, ""));
        ensure!(!hosts.contains([',', ';']), "name one node: the others are found in its cluster map");
        let address = Address::parse(hosts, if uses_tls { TLS_PORT } else { PLAIN_PORT })?;
        ensure!(address.port != 0, "0 is not a port");
        let bucket = Some(bucket.trim_end_matches('/')).filter(|name| !name.is_empty());
        Ok(Server { address, uses_tls, bucket: bucket.map(str::to_owned) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_server_is_read() {
        for (text, address, uses_tls, bucket) in [
            ("db1", "db1:11210", false, None),
            ("DB1:12000/travel", "db1:12000", false, Some("travel")),
            ("couchbase://db1/", "db1:11210", false, None),
            ("couchbases://db1/travel", "db1:11207", true, Some("travel")),
            ("2001:db8::1", "[2001:db8::1]:11210", false, None),
            ("[2001:DB8:0::1]/b", "[2001:db8::1]:11210", false, Some("b")),
            ("couchbases://[::1]:9", "[::1]:9", true, None),
        ] {
            let server: Server = text.parse().unwrap();
            assert_eq!(server.address.to_string(), address);
            assert_eq!((server.uses_tls, server.bucket.as_deref()), (uses_tls, bucket), "{text}");
        }
    }

    #[test]
    fn a_wrong_server_says_what_is_wrong() {
        for (text, complaint) in [
            ("", "host is missing"),
            (":11210", "host is missing"),
            ("db1:http", "not a port"),
            ("db1:70000", "not a port"),
            ("db1:0", "not a port"),
            ("db1:1:2", "not a host"),
            ("[::1:5", "not a host"),
            ("http://db1:8091", "scheme"),
            ("couchbase://me@db1", "--user"),
            ("couchbase://db1,db2", "one node"),
            ("couchbase://db1?network=external", "options"),
        ] {
            let error = text.parse::<Server>().unwrap_err().to_string();
            assert!(error.contains(complaint), "{text}: {error}");
        }
    }
}
