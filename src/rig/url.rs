//! The URL of a centre: `smpp://USER:PASSWORD@HOST:PORT`, or the same with `ucp://`.

use std::net::{SocketAddr, ToSocketAddrs};

use percent_encoding::percent_decode_str;
use smscbench_loadgen::Protocol;

use crate::failure::Failure;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Url {
    pub(super) protocol: Protocol,
    pub(super) user: Option<String>,
    pub(super) password: Option<String>,
    /// With its port.
    pub(super) host: String,
}

impl Url {
    /// In bytes, of a user and of a password.
    pub(super) const LONGEST_LOGIN: usize = 64;

    pub(super) fn parse(url: &str) -> Result<Self, Failure> {
        let bad = |cause: &str| {
            Failure::input(format_args!("--target {}: {cause}", url_without_password(url)))
                .help("write smpp://USER:PASSWORD@HOST:PORT")
        };
        let (protocol, port, rest) = match url.trim_end_matches('/').split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("smpp") => {
                (Protocol::Smpp, 2775, rest)
            }
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("ucp") => {
                (Protocol::Ucp, 5000, rest)
            }
            _ => return Err(bad("the URL must start with smpp:// or ucp://, and name a host")),
        };
        let (login, host) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) =
            login.split_once(':').map_or((login, None), |(user, password)| (user, Some(password)));
        let decode = |text: &str| {
            let text = percent_decode_str(text)
                .decode_utf8()
                .ok()
                .filter(|text| text.len() <= Self::LONGEST_LOGIN && !text.contains('\0'));
            text.map(String::from).ok_or_else(|| {
                bad(&format!(
                    "a user or password must be text of at most {} bytes",
                    Self::LONGEST_LOGIN
                ))
            })
        };
        if host.is_empty() {
            return Err(bad("there is no host"));
        }
        Ok(Self {
            protocol,
            user: Some(decode(user)?).filter(|user| !user.is_empty()),
            password: password.map(decode).transpose()?,
            host: if host.ends_with(']') || !host.contains(':') {
                format!("{host}:{port}")
            } else {
                host.to_owned()
            },
        })
    }
}

/// A URL with any password blanked. Text that is not one stays as it is.
pub(crate) fn url_without_password(url: &str) -> String {
    let login_at = url.find("://").map_or(0, |scheme| scheme + 3);
    match url[login_at..]
        .rsplit_once('@')
        .and_then(|(login, host)| Some((login.split_once(':')?.0, host)))
    {
        Some((user, host)) => format!("{}{user}:***@{host}", &url[..login_at]),
        None => url.to_owned(),
    }
}

/// Prefers IPv4, which is what a centre on `localhost` listens on by default.
pub(crate) fn resolve(flag: &str, host: &str) -> Result<SocketAddr, Failure> {
    if host.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
        return Err(Failure::input(format_args!(
            "{flag}: the address must be HOST:PORT, with a port up to 65535"
        )));
    }
    let unknown = |cause: &dyn std::fmt::Display| {
        Failure::environment(format_args!(
            "{flag}: cannot resolve {}: {cause}",
            url_without_password(host)
        ))
    };
    host.to_socket_addrs()
        .map_err(|cause| unknown(&cause))?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or_else(|| unknown(&"it has no address"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_may_hold_the_characters_that_divide_a_url() {
        let url = "smpp://26100:p@ss:w%2Fd@[::1]/";
        let parsed = Url {
            protocol: Protocol::Smpp,
            user: Some("26100".into()),
            password: Some("p@ss:w/d".into()),
            host: "[::1]:2775".into(),
        };
        assert_eq!(Url::parse(url).unwrap(), parsed);
        assert_eq!(url_without_password(url), "smpp://26100:***@[::1]/");
    }

    #[test]
    fn a_bad_url_is_quoted_without_its_password() {
        let failure = Url::parse("26100:secret@127.0.0.1:2775").unwrap_err();
        assert_eq!(
            failure.message,
            "--target 26100:***@127.0.0.1:2775: the URL must start with smpp:// or ucp://, and name a host"
        );
    }
}
