//! SASL logins. Only what is known to be harmless is shown; all else is a secret.

use super::prelude::*;

/// A key that names no mechanism may have swallowed the password, through a wrong length.
pub const MECHANISM: Part = Part::new(|r| {
    let is_name =
        |key: &[u8]| key.len() <= 20 && key.iter().all(|&byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    r.rest("", if is_name(r.peek()) { As::Text.mixed(Mixed::Mechanism) } else { As::Secret.spec() }).map(drop)
});

pub const CREDENTIALS: Part = Part::new(credentials).optional().forms(&[
    Form { key: b"PLAIN", ..Form::when("of PLAIN", &[], b"a\0u\0p") },
    Form { key: b"SCRAM-SHA1", ..Form::when("of SCRAM", &[], b"c=c,r=r,p=p") },
    Form { key: b"CRAM-MD5", ..Form::when("of CRAM-MD5", &[], b"u 00000000000000000000000000000000") },
]);

pub const CHALLENGE: Part = Part::new(challenge)
    .optional()
    .forms(&[Form::when("in general", &[], b"m"), Form::when("at the end of SCRAM", &[], b"v=v")]);

fn credentials(r: &mut Reader) -> Read {
    let mechanism = r.message.key();
    let is = |name: &[u8]| mechanism.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
    if is(b"PLAIN") {
        plain(r)
    } else if is(b"SCRAM-") {
        scram(r, "proof")
    } else if is(b"CRAM-MD5") {
        cram(r)
    } else {
        secret(r, "credentials")
    }
}

/// Without both separators, nothing tells a user's name from a password.
fn plain(r: &mut Reader) -> Read {
    let is_sound = match r.peek().splitn(3, |&byte| byte == 0).nth(2) {
        // This may be "user\0password\0", unless it starts with an empty authorization ID.
        Some([]) => r.peek().starts_with(&[0]),
        password => password.is_some(),
    };
    if !is_sound {
        return secret(r, "credentials");
    }
    r.terminated("authorization_id", As::Text.class(Class::User), "authorization_id_end")?;
    r.terminated("user", As::Text.class(Class::User), "user_end")?;
    secret(r, "password")
}

/// Shows the attributes up to the first that is a proof, a signature or unknown.
fn scram(r: &mut Reader, name: &'static str) -> Read {
    let mut shown = 0;
    for attribute in r.peek().split_inclusive(|&byte| byte == b',') {
        match attribute {
            _ if attribute.contains(&0) => break,
            b"n," | b"y," | b"," | [b'a' | b'n' | b'r' | b'c' | b's' | b'i' | b'e', b'=', ..] => {
                shown += attribute.len()
            }
            _ if shown == 0 && attribute.starts_with(b"p=tls-") => shown += attribute.len(),
            [b'p' | b'v', b'=', ..] => {
                shown += 2;
                break;
            }
            _ => break,
        }
    }
    r.bytes("message", shown, As::Text.mixed(Mixed::Scram))?;
    secret(r, name)
}

fn cram(r: &mut Reader) -> Read {
    const DIGEST_LENGTH: usize = 32;
    match r.peek().split_last_chunk::<DIGEST_LENGTH>() {
        Some(([user @ .., b' '], _)) if !r.is_cut() && !user.contains(&0) => {
            r.bytes("user", user.len(), As::Text.class(Class::User))?;
            r.u8("user_end", As::Hex)?;
            secret(r, "digest")
        }
        _ => secret(r, "credentials"),
    }
}

/// A reply does not name its mechanism.
fn challenge(r: &mut Reader) -> Read {
    match r.peek() {
        [b'r' | b'v' | b'e', b'=', ..] => scram(r, "signature"),
        text if text.starts_with(b"rspauth=") || !text.iter().all(|byte| matches!(byte, b' '..=b'~')) => {
            secret(r, "signature")
        }
        _ => r.rest("", As::Text).map(drop),
    }
}

fn secret(r: &mut Reader, name: &'static str) -> Read {
    r.rest(name, As::Secret).map(drop)
}
