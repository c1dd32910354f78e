//! The proxy and certificate variables, with one meaning for every kind of transfer.
//!
//! The meaning is curl's, and an empty variable is unset. libcurl reads the proxy variables itself,
//! anew for each redirection. git, git-lfs and libgit2 each have rules of their own, so they are
//! given settings that leave nothing to interpret.

use crate::process::{Env, caller_env};
use crate::urls;
use std::path::{self, PathBuf};
use std::sync::LazyLock;

/// For each scheme, the variables that name its proxy. In every list here, the first variable that
/// is set wins. `HTTP_PROXY` is left out, since a web server lets its clients set it.
const PROXY_VARIABLES: [(&str, &[&str]); 3] = [
    ("http", &["http_proxy"]),
    ("https", &["https_proxy", "HTTPS_PROXY"]),
    ("ftp", &["ftp_proxy", "FTP_PROXY"]),
];
const FALLBACK_PROXY_VARIABLES: &[&str] = &["all_proxy", "ALL_PROXY"];
const NO_PROXY_VARIABLES: &[&str] = &["no_proxy", "NO_PROXY"];
const CA_FILE_VARIABLES: &[&str] = &["CURL_CA_BUNDLE", "SSL_CERT_FILE"];
const CA_DIR_VARIABLES: &[&str] = &["SSL_CERT_DIR"];

/// git's certificate variables. git takes an empty value for the name of a file.
const GIT_CA_VARIABLES: &[&str] = &["GIT_SSL_CAINFO", "GIT_SSL_CAPATH"];

/// How this process and its children reach servers.
pub struct NetworkSettings {
    env: Env,
}

impl NetworkSettings {
    /// The settings that crossmill was started with.
    pub fn of_caller() -> &'static Self {
        static SETTINGS: LazyLock<NetworkSettings> =
            LazyLock::new(|| NetworkSettings { env: caller_env() });
        &SETTINGS
    }

    /// A file of trusted certificates.
    pub fn ca_file(&self) -> Option<PathBuf> {
        path::absolute(self.first_set(CA_FILE_VARIABLES)?).ok()
    }

    /// A directory of trusted certificates.
    pub fn ca_dir(&self) -> Option<PathBuf> {
        path::absolute(self.first_set(CA_DIR_VARIABLES)?).ok()
    }

    /// The proxy for one URL, for a client that cannot read the variables as curl does.
    pub fn proxy_for(&self, url: &str) -> Option<String> {
        let url = urls::parse(url)?;
        if self.is_reached_directly(url.host_str()?) {
            return None;
        }
        let proxy = self.proxy_of_scheme(url.scheme())?;
        Some(urls::with_default_scheme(proxy))
    }

    /// The caller's environment for a program that fetches, with each setting in one variable.
    pub fn program_env(&self) -> Env {
        let mut env = self.env.clone();
        env.retain(|name, value| !is_replaced(name, value));

        for (scheme, _) in PROXY_VARIABLES {
            if let Some(proxy) = self.proxy_of_scheme(scheme) {
                env.insert(format!("{scheme}_proxy"), proxy.into());
            }
        }
        if let Some(hosts) = self.first_set(NO_PROXY_VARIABLES) {
            env.insert("no_proxy".into(), hosts.into());
        }
        if let Some(file) = self.ca_file() {
            env.insert("SSL_CERT_FILE".into(), file.display().to_string());
        }
        env
    }

    fn proxy_of_scheme(&self, scheme: &str) -> Option<&str> {
        let (_, variables) = PROXY_VARIABLES.iter().find(|(name, _)| *name == scheme)?;
        self.first_set(variables)
            .or_else(|| self.first_set(FALLBACK_PROXY_VARIABLES))
    }

    /// Whether `no_proxy` lists the host, or a domain above it.
    fn is_reached_directly(&self, host: &str) -> bool {
        let host = host.trim_matches(['[', ']']);
        let entries = self.first_set(NO_PROXY_VARIABLES).unwrap_or_default();

        for entry in entries.to_ascii_lowercase().split(',') {
            let domain = entry.trim().trim_matches('.');
            if domain == "*" || host == domain || host.ends_with(&format!(".{domain}")) {
                return true;
            }
        }
        false
    }

    fn first_set(&self, names: &[&str]) -> Option<&str> {
        let mut values = names.iter().filter_map(|name| self.env.get(*name));
        values.find(|value| !value.is_empty()).map(String::as_str)
    }
}

/// Whether the variable is withheld from a program, or replaced.
fn is_replaced(name: &str, value: &str) -> bool {
    let is_about_proxies = matches!(
        name.to_ascii_lowercase().as_str(),
        "http_proxy" | "https_proxy" | "ftp_proxy" | "all_proxy" | "no_proxy"
    );
    let is_about_certificates = [CA_FILE_VARIABLES, CA_DIR_VARIABLES, GIT_CA_VARIABLES]
        .iter()
        .any(|names| names.contains(&name));

    is_about_proxies || (is_about_certificates && value.is_empty())
}

#[cfg(test)]
mod tests {
    use super::NetworkSettings;

    #[test]
    fn a_proxy_is_chosen_as_by_curl() {
        let variables = [
            ("HTTP_PROXY", "ignored"),
            ("https_proxy", ""),
            ("HTTPS_PROXY", "secure:1"),
            ("ALL_PROXY", "http://any:2"),
            ("NO_PROXY", "localhost, .inside.test"),
        ];
        let env = variables.map(|(name, value)| (name.to_owned(), value.to_owned()));
        let settings = NetworkSettings { env: env.into() };

        let cases = [
            ("https://a.test/r", Some("http://secure:1")),
            ("http://notinside.test/r", Some("http://any:2")),
            ("https://me@A.Inside.test:8/r", None),
            ("/r", None),
        ];
        for (url, proxy) in cases {
            assert_eq!(settings.proxy_for(url).as_deref(), proxy, "{url}");
        }
    }
}
