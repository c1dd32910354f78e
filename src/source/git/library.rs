//! Sets up libgit2, opens repositories with it, and words its errors for users.

use crate::source::network_settings::NetworkSettings;
use crate::source::transfer_error::{Prospect, ServerReply, TransferError, is_transient_status};
use anyhow::{Result, anyhow};
use git2::{ConfigLevel, ErrorClass, ProxyOptions, Repository, RepositoryInitOptions, opts};
use std::path::Path;
use std::sync::Once;

/// Opens a repository. Every repository is opened here, so that libgit2 is set up first.
pub fn open(folder: &Path) -> Result<Repository> {
    set_up();
    Repository::open(folder).map_err(message_only)
}

/// Creates an empty repository with a work tree.
pub fn init(folder: &Path) -> Result<Repository> {
    set_up();
    let mut options = RepositoryInitOptions::new();
    options.external_template(false);
    Repository::init_opts(folder, &options).map_err(message_only)
}

/// Opens a bare repository, which is created if need be.
pub fn init_bare(folder: &Path) -> Result<Repository> {
    set_up();
    Repository::init_bare(folder).map_err(message_only)
}

/// Sets libgit2's global options. Call it before any other use of libgit2.
pub fn set_up() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        if let Err(error) = set_global_options() {
            log::debug!("cannot set up libgit2: {}", error.message());
        }
    });
}

fn set_global_options() -> Result<(), git2::Error> {
    let settings = NetworkSettings::of_caller();

    // SAFETY: these change globals of libgit2, which no thread uses until `set_up` has returned.
    unsafe {
        // Ignore the user's configuration: `core.autocrlf`, attributes and templates would change
        // what is checked out.
        for level in [ConfigLevel::System, ConfigLevel::XDG, ConfigLevel::Global] {
            opts::set_search_path(level, "")?;
        }
        // Skip the owner check, since a download cache may be another user's volume. libgit2 runs
        // no command that a repository configures, and `config::reset` removes the commands that
        // the `git` program would run.
        opts::set_verify_owner_validation(false)?;
        opts::set_extensions(&["partialclone"])?;

        if let Some(file) = settings.ca_file() {
            opts::set_ssl_cert_file(file)?;
        }
        if let Some(dir) = settings.ca_dir() {
            opts::set_ssl_cert_dir(dir)?;
        }
    }
    Ok(())
}

pub fn proxy_options(url: &str) -> ProxyOptions<'static> {
    let mut options = ProxyOptions::new();
    if let Some(proxy) = NetworkSettings::of_caller().proxy_for(url) {
        options.url(&proxy);
    }
    options
}

/// The error without the class and code that libgit2 appends to it.
pub fn message_only(error: git2::Error) -> anyhow::Error {
    anyhow!("{}", error.message())
}

/// The error of a call that talks to a server, as a [`TransferError`].
pub fn transfer_error(error: git2::Error) -> anyhow::Error {
    let message = error.message();
    let status = message.strip_prefix("unexpected http status code: ");

    let may_pass = match status {
        Some(code) => code.parse().is_ok_and(is_transient_status),
        None if message.contains("refused") || message.contains("certificate") => false,
        None => matches!(
            error.class(),
            ErrorClass::Net | ErrorClass::Ssl | ErrorClass::Http
        ),
    };

    let mut failure = TransferError::unusable(message);
    if may_pass {
        failure.reply = ServerReply::Nothing;
        failure.prospect = Prospect::TRANSIENT;
    }
    failure.into()
}
