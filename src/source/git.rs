//! Keeps clones in the download cache up to date, and checks out what a recipe names.
//! libgit2 does the local work. Remote fetches prefer the `git` program: only it has time-outs, static HTTP,
//! the user's ssh configuration and `-4`/`-6`.

use super::http::{NetworkMode, Transport};
use crate::fs;
use crate::process::log_file::LogFile;
use crate::process::{Command, caller_env, which};
use crate::stop;
use anyhow::{Context, Result, anyhow, ensure};
use git2::build::CheckoutBuilder;
use git2::{Direction, FetchOptions, FetchPrune, Oid, ProxyOptions, RemoteCallbacks, Repository};
use std::path::{Path, PathBuf};

const REFSPECS: [&str; 2] = [
    "+refs/heads/*:refs/remotes/origin/*",
    "+refs/tags/*:refs/tags/*",
];
const DEFAULT_BRANCH: &str = "refs/remotes/origin/HEAD";
const MAX_SUBMODULE_DEPTH: usize = 16;

pub struct Git<'a> {
    pub network: &'a Transport,
    /// `DEFAULT_GIT_ARGS`.
    pub options: &'a [String],
    pub log: &'a LogFile,
}

fn plain(error: git2::Error) -> anyhow::Error {
    anyhow!("{}", error.message())
}

impl Git<'_> {
    /// Brings the clone at `folder` to `reference`, from the first of `urls` that answers. `origin` is the URL
    /// that relative submodules start from.
    pub fn update(
        &self,
        folder: &Path,
        urls: &[String],
        origin: &str,
        reference: Option<&str>,
        depth: usize,
    ) -> Result<()> {
        ensure!(
            depth < MAX_SUBMODULE_DEPTH,
            "submodules nest more than {MAX_SUBMODULE_DEPTH} deep"
        );
        let is_local = |url: &&String| url.starts_with("file://") || url.starts_with('/');
        let urls: Vec<&String> = urls
            .iter()
            .filter(|url| self.network.mode != NetworkMode::Offline || is_local(url))
            .collect();
        let existing = Repository::open(folder).ok();
        ensure!(
            existing.is_some() || !urls.is_empty(),
            "{origin} is not in the download cache, and -F offline forbids cloning it"
        );
        let repository = match existing {
            Some(repository) => repository,
            None => fs::remove(folder).and_then(|()| Repository::init(folder).map_err(plain))?,
        };
        // We hold the cache's lock, so git's own can only be left from a crash.
        let is_lock = |path: &Path, _| path.extension().is_some_and(|end| end == "lock");
        fs::find(repository.path(), is_lock)?
            .iter()
            .try_for_each(|lock| fs::remove(&repository.path().join(lock)))?;
        repository
            .remote_set_url("origin", &crate::urls::redact(origin).replace("***@", ""))
            .map_err(plain)?;

        let is_pinned = reference
            .is_some_and(|name| name.len() == 40 && resolve(&repository, Some(name)).is_ok());
        if !is_pinned && !urls.is_empty() {
            let mut failures = Vec::new();
            for url in &urls {
                match self.fetch(&repository, url, reference) {
                    Ok(()) => break,
                    Err(error) => failures.push(format!("{url}: {error:#}")),
                }
                stop::checkpoint()?;
            }
            ensure!(
                failures.len() < urls.len(),
                "cannot fetch {origin}\n  {}",
                failures.join("\n  ")
            );
        }
        let commit = resolve(&repository, reference)?;
        let object = repository.find_object(commit, None).map_err(plain)?;
        repository
            .checkout_tree(
                &object,
                Some(CheckoutBuilder::new().force().remove_untracked(true)),
            )
            .map_err(plain)?;
        repository.set_head_detached(commit).map_err(plain)?;
        self.log.line(format_args!("{origin} is at {commit}"));

        for (path, url, commit) in submodules(&repository, origin)? {
            let may_be_local = origin.starts_with("file://") || origin.starts_with('/');
            ensure!(
                may_be_local || !is_local(&&url),
                "its submodule {} points at a local path",
                path.display()
            );
            let inner = folder.join(&path);
            fs::ensure_below(&inner, folder)?;
            let urls = [url];
            self.update(
                &inner,
                &urls,
                &urls[0],
                Some(&commit.to_string()),
                depth + 1,
            )
            .with_context(|| format!("submodule {}", path.display()))?;
        }
        Ok(())
    }

    fn fetch(&self, repository: &Repository, url: &str, reference: Option<&str>) -> Result<()> {
        let env = caller_env();
        let has_program = which("git", &env).is_some();
        let is_local = url.starts_with("file://") || url.starts_with('/');
        let library = || fetch_with_library(repository, url, reference);
        if !has_program || is_local && self.options.is_empty() && library().is_ok() {
            return if has_program { Ok(()) } else { library() };
        }
        let stall = self.network.stall.as_secs().to_string();
        let family = match self.network.mode {
            NetworkMode::Ipv4 => Some("-4"),
            NetworkMode::Ipv6 => Some("-6"),
            NetworkMode::Any | NetworkMode::Offline => None,
        };
        let mut git = Command::new("git", &env, repository.path())
            .env("GIT_TERMINAL_PROMPT", "0")
            .env("GIT_HTTP_LOW_SPEED_LIMIT", "1")
            .env("GIT_HTTP_LOW_SPEED_TIME", stall)
            .args([
                "-c",
                "protocol.ext.allow=never",
                "-c",
                "gc.auto=0",
                "-c",
                "maintenance.auto=false",
            ]);
        git.env.retain(|name, _| {
            !matches!(
                name.as_str(),
                "GIT_DIR" | "GIT_WORK_TREE" | "GIT_INDEX_FILE"
            )
        });
        let fetch = git
            .args(["fetch", "--progress", "--force", "--no-recurse-submodules"])
            .args(family)
            .args(self.options.iter().cloned());
        let run = |prune: bool, refspecs: &[&str]| {
            let mark = self.log.mark();
            let command = fetch
                .clone()
                .args(prune.then_some("--prune"))
                .args(["--", url])
                .args(refspecs.iter().copied());
            // A server may think for a while before it sends the first object.
            command
                .run_unless_stalled(self.log, 4 * self.network.stall)
                .map_err(|error| {
                    let said = crate::process::log_file::tail(self.log.path(), mark, 8)
                        .into_iter()
                        .find(|line| line.starts_with("fatal: "));
                    said.map_or(error, |line| anyhow!("{}", &line[7..]))
                })
        };
        run(true, &REFSPECS)?;
        match reference {
            None => run(false, &["+HEAD:refs/crossmill/wanted"])
                .and_then(|()| point_default(repository, "refs/crossmill/wanted")),
            Some(name) if name.starts_with("refs/") || resolve(repository, reference).is_err() => {
                let _ = run(
                    false,
                    &[&format!(
                        "+{name}:{}",
                        if name.starts_with("refs/") {
                            name
                        } else {
                            "refs/crossmill/wanted"
                        }
                    )],
                );
                resolve(repository, reference).map(drop)
            }
            Some(_) => Ok(()),
        }
    }
}

fn fetch_with_library(repository: &Repository, url: &str, reference: Option<&str>) -> Result<()> {
    let mut remote = repository.remote_anonymous(url).map_err(plain)?;
    let (mut callbacks, mut proxy, mut options) = (
        RemoteCallbacks::new(),
        ProxyOptions::new(),
        FetchOptions::new(),
    );
    callbacks.transfer_progress(|_| !stop::is_requested());
    proxy.auto();
    options
        .remote_callbacks(callbacks)
        .proxy_options(proxy)
        .prune(FetchPrune::On);
    let other = reference
        .filter(|name| name.starts_with("refs/"))
        .map(|name| format!("+{name}:{name}"));
    let refspecs: Vec<&str> = REFSPECS.into_iter().chain(other.as_deref()).collect();
    remote
        .fetch(&refspecs, Some(&mut options), None)
        .map_err(plain)?;
    if reference.is_none() {
        let branch = remote.default_branch().map_err(plain)?;
        point_default(
            repository,
            &String::from_utf8_lossy(&branch).replace("refs/heads/", "refs/remotes/origin/"),
        )?;
    }
    resolve(repository, reference).map(drop)
}

fn point_default(repository: &Repository, name: &str) -> Result<()> {
    let commit = repository.refname_to_id(name).map_err(plain)?;
    repository
        .reference(DEFAULT_BRANCH, commit, true, "default branch")
        .map(drop)
        .map_err(plain)
}

/// A branch, a tag, another ref or a commit; without a name, the default branch.
fn resolve(repository: &Repository, reference: Option<&str>) -> Result<Oid> {
    let candidates = match reference {
        None => vec![DEFAULT_BRANCH.into(), "HEAD".into()],
        Some(name) => vec![
            format!("refs/remotes/origin/{name}"),
            format!("refs/tags/{name}"),
            name.into(),
        ],
    };
    let commit = candidates
        .iter()
        .find_map(|name| repository.revparse_single(name).ok()?.peel_to_commit().ok());
    commit.map(|commit| commit.id()).ok_or_else(|| {
        anyhow!(
            "the repository has no branch, tag or commit `{}`",
            reference.unwrap_or("HEAD")
        )
    })
}

fn submodules(repository: &Repository, origin: &str) -> Result<Vec<(PathBuf, String, Oid)>> {
    let describe = |submodule: &git2::Submodule| {
        let url = String::from_utf8_lossy(submodule.opt_url_bytes()?);
        Some((
            submodule.path().to_owned(),
            absolute_url(origin, &url),
            submodule.head_id()?,
        ))
    };
    Ok(repository
        .submodules()
        .map_err(plain)?
        .iter()
        .filter_map(describe)
        .collect())
}

fn absolute_url(origin: &str, mut url: &str) -> String {
    if !url.starts_with("./") && !url.starts_with("../") {
        return url.into();
    }
    let mut base = format!("{}/", origin.trim_end_matches('/'));
    loop {
        url = url.trim_start_matches("./");
        let Some(rest) = url.strip_prefix("../") else {
            return base + url;
        };
        url = rest;
        base.pop();
        base.truncate(base.rfind(['/', ':']).map_or(0, |at| at + 1));
    }
}

/// Makes `folder` a bare copy of a cached clone that a static web server can serve.
pub fn publish(clone: &Path, folder: &Path, log: &LogFile) -> Result<()> {
    let source = Repository::open(clone).map_err(plain)?;
    let bare = Repository::init_bare(folder).map_err(plain)?;
    let git = Command::new("git", &caller_env(), folder).arg("--git-dir=.");
    let refspecs = [
        "+refs/remotes/origin/*:refs/heads/*",
        "^refs/remotes/origin/HEAD",
        "+refs/tags/*:refs/tags/*",
        "+HEAD:refs/crossmill/built",
    ];
    git.clone()
        .args(["fetch", "--quiet", "--prune", "--"])
        .path_arg(clone)
        .args(refspecs)
        .run(log)?;
    let default = resolve(&source, None)?;
    let branch = bare
        .references_glob("refs/heads/*")
        .map_err(plain)?
        .flatten()
        .find(|branch| branch.target() == Some(default));
    let name = branch.map_or("refs/crossmill/built".into(), |branch| {
        String::from_utf8_lossy(branch.name_bytes()).into_owned()
    });
    git.clone().args(["symbolic-ref", "HEAD", &name]).run(log)?;
    git.arg("update-server-info").run(log)
}

/// The names of a remote repository's tags.
pub fn list_tags(url: &str, network: &Transport) -> Result<Vec<String>> {
    let env = caller_env();
    let listing = if which("git", &env).is_some() {
        let git = Command::new("git", &env, Path::new("/"))
            .env("GIT_TERMINAL_PROMPT", "0")
            .env("GIT_HTTP_LOW_SPEED_LIMIT", "1");
        let git = git.env(
            "GIT_HTTP_LOW_SPEED_TIME",
            network.stall.as_secs().to_string(),
        );
        String::from_utf8_lossy(
            &git.args(["ls-remote", "--tags", "--", url])
                .read(&LogFile::discard()?)?,
        )
        .into_owned()
    } else {
        let mut remote = git2::Remote::create_detached(url).map_err(plain)?;
        remote.connect(Direction::Fetch).map_err(plain)?;
        remote
            .list()
            .map_err(plain)?
            .iter()
            .map(|head| format!("{}\n", head.name()))
            .collect()
    };
    Ok(listing
        .lines()
        .filter_map(|line| line.split_once("refs/tags/"))
        .map(|(_, tag)| tag.trim_end_matches("^{}").into())
        .collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn relative_submodules_start_at_the_origin() {
        assert_eq!(
            super::absolute_url("https://h/a/b.git", "../c.git"),
            "https://h/a/c.git"
        );
        assert_eq!(super::absolute_url("git@h:a/b", "../../c"), "git@h:c");
        assert_eq!(super::absolute_url("/r/b/", "./c"), "/r/b/c");
    }
}
