//! The options of every command that connects to a server.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::values;
use crate::client::{Client, Credentials, Identity, Mechanism, Server, Tls, Trust};
use crate::output::Warnings;

const PASSWORD_VARIABLE: &str = "CB_PASSWORD";

#[derive(Args, Debug)]
#[command(next_help_heading = "Connecting")]
pub struct ConnectOptions {
    /// Trust the certificates in this PEM file, instead of the system's
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// Do not check the server's certificate
    #[arg(long, conflicts_with = "cacert")]
    insecure: bool,
    /// Present the client certificate in this PEM file
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// The client certificate's private key, if it is not in the same file
    #[arg(long, value_name = "FILE", requires = "cert")]
    cert_key: Option<PathBuf>,
    /// How long to wait for the server at each step
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = values::positive_duration)]
    timeout: Duration,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Connecting")]
pub struct ServerOptions {
    /// Log in as this user. The password comes from --password-file, CB_PASSWORD or a prompt
    #[arg(short, long, value_name = "NAME", env = "CB_USERNAME")]
    user: Option<String>,
    /// Read the password from the first line of this file
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// Log in with this SASL mechanism only [default: the strongest on offer, and then plain if TLS is verified]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = mechanism())]
    mechanism: Option<Mechanism>,
    #[command(flatten)]
    connect: ConnectOptions,
}

impl ConnectOptions {
    /// A client that does not log in.
    pub fn client(&self, server: &Server) -> Result<Client> {
        Ok(Client::new(self.tls(server)?, None, self.timeout, warn))
    }

    /// Every file that is read, which `-w` must not overwrite.
    pub fn paths(&self) -> Vec<PathBuf> {
        [&self.cacert, &self.cert, &self.cert_key].into_iter().flatten().cloned().collect()
    }

    fn tls(&self, server: &Server) -> Result<Option<Tls>> {
        if !server.uses_tls {
            ensure!(
                self.cacert.is_none() && self.cert.is_none() && !self.insecure,
                "--cacert, --cert and --insecure are for TLS: write the server as couchbases://{}",
                server.address
            );
            return Ok(None);
        }
        let trust =
            if self.insecure { Trust::Anyone } else { self.cacert.as_deref().map_or(Trust::System, Trust::File) };
        let identity =
            self.cert.as_deref().map(|chain| Identity { chain, key: self.cert_key.as_deref().unwrap_or(chain) });
        Tls::new(trust, identity).map(Some)
    }
}

impl ServerOptions {
    /// May prompt for the password, so call it before Ctrl-C is caught.
    pub fn client(&self, server: &Server) -> Result<Client> {
        Ok(Client::new(self.connect.tls(server)?, self.credentials()?, self.connect.timeout, warn))
    }

    /// Every file that is read, which `-w` must not overwrite.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.connect.paths().into_iter().chain(self.password_file.clone()).collect()
    }

    fn credentials(&self) -> Result<Option<Credentials>> {
        let Some(user) = self.user.clone().filter(|user| !user.is_empty()) else {
            ensure!(self.password_file.is_none(), "--password-file needs a user: give --user or CB_USERNAME");
            ensure!(self.mechanism.is_none(), "--mechanism needs a user: give --user or CB_USERNAME");
            return Ok(None);
        };
        let password = match (&self.password_file, env::var(PASSWORD_VARIABLE)) {
            (Some(path), _) => first_line(path)?,
            (None, Ok(password)) => password,
            (None, Err(env::VarError::NotUnicode(_))) => bail!("{PASSWORD_VARIABLE} is not UTF-8"),
            (None, Err(_)) if io::stdin().is_terminal() || io::stderr().is_terminal() => {
                rpassword::prompt_password(format!("Password for {user}: ")).context("cannot ask for the password")?
            }
            (None, Err(_)) => bail!("no password for {user:?}: set {PASSWORD_VARIABLE} or give --password-file"),
        };
        Ok(Some(Credentials { user, password, mechanism: self.mechanism }))
    }
}

/// Takes the standard's spelling and Couchbase's, with `-` or `_`.
fn mechanism() -> impl TypedValueParser<Value = Mechanism> {
    let value = |mechanism: Mechanism| {
        let spellings = [mechanism.name, mechanism.couchbase_name];
        let with_underscores = spellings.map(|name| name.replace('-', "_"));
        PossibleValue::new(mechanism.name.to_ascii_lowercase()).aliases(spellings).aliases(with_underscores)
    };
    PossibleValuesParser::new(Mechanism::ALL.map(value)).try_map(move |typed| {
        Mechanism::ALL.into_iter().find(|&mechanism| value(mechanism).matches(&typed, true)).context("it is unknown")
    })
}

fn first_line(path: &Path) -> Result<String> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read the password from {}", path.display()))?;
    Ok(text.lines().next().unwrap_or_default().to_owned())
}

fn warn(message: &str) {
    Warnings::new(false).notice(message, true);
}
