//! TLS to a server: whom to trust, and who we are.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

#[derive(Clone, Copy, Debug)]
pub enum Trust<'a> {
    System,
    /// The certificates of a PEM file, and no others.
    File(&'a Path),
    Anyone,
}

/// The PEM files of a client certificate. They may be one file.
#[derive(Clone, Copy, Debug)]
pub struct Identity<'a> {
    pub chain: &'a Path,
    pub key: &'a Path,
}

#[derive(Clone)]
pub struct Tls {
    connector: TlsConnector,
    /// Whether the server must prove who it is.
    pub(super) is_verified: bool,
}

impl Tls {
    pub fn new(trust: Trust<'_>, identity: Option<Identity<'_>>) -> Result<Tls> {
        let provider = Arc::new(crypto::aws_lc_rs::default_provider());
        let verifier = Verifier::new(trust, Arc::clone(&provider))?;
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        let builder = builder.dangerous().with_custom_certificate_verifier(verifier);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some(Identity { chain, key: path }) => {
                let key = PrivateKeyDer::from_pem_file(path)
                    .with_context(|| format!("cannot read an unencrypted private key from {}", path.display()))?;
                builder
                    .with_client_auth_cert(read_certificates(chain)?, key)
                    .with_context(|| format!("cannot use {} with the key in {}", chain.display(), path.display()))?
            }
        };
        Ok(Tls { connector: Arc::new(config).into(), is_verified: !matches!(trust, Trust::Anyone) })
    }

    pub(super) async fn start(&self, host: &str, socket: TcpStream) -> Result<TlsStream<TcpStream>> {
        let name = ServerName::try_from(host.to_owned())?;
        self.connector.connect(name, socket).await.map_err(|error| {
            match error.get_ref().and_then(|e| e.downcast_ref()) {
                Some(Error::InvalidCertificate(_)) => {
                    anyhow!("{error}; --cacert names the certificate to trust, and --insecure skips the check")
                }
                _ => anyhow!("{error}; is this a TLS port?"),
            }
        })
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let certificates: Vec<_> = CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .with_context(|| format!("cannot read certificates from {}", path.display()))?;
    ensure!(!certificates.is_empty(), "{} holds no PEM certificate", path.display());
    Ok(certificates)
}

/// The usual checks, except that a server may present the very certificate that the user named, even if that is a
/// CA's. `openssl req -x509` makes such certificates.
#[derive(Debug)]
struct Verifier {
    /// `None` trusts anyone.
    usual: Option<Arc<WebPkiServerVerifier>>,
    named: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn new(trust: Trust<'_>, provider: Arc<CryptoProvider>) -> Result<Arc<Verifier>> {
        let algorithms = provider.signature_verification_algorithms;
        let (system, named) = match trust {
            Trust::Anyone => return Ok(Arc::new(Verifier { usual: None, named: Vec::new(), algorithms })),
            Trust::System => (rustls_native_certs::load_native_certs().certs, Vec::new()),
            Trust::File(path) => (Vec::new(), read_certificates(path)?),
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(system.into_iter().chain(named.iter().cloned()));
        let usual = WebPkiServerVerifier::builder_with_provider(roots.into(), provider).build();
        let usual = usual.context("found no usable certificate to trust; name one with --cacert")?;
        Ok(Arc::new(Verifier { usual: Some(usual), named, algorithms }))
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(usual) = &self.usual else { return Ok(ServerCertVerified::assertion()) };
        match usual.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            // The dates are checked before either of these is found.
            Err(Error::InvalidCertificate(CertificateError::Other(_) | CertificateError::UnknownIssuer))
                if self.named.contains(certificate) =>
            {
                verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            outcome => outcome,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
