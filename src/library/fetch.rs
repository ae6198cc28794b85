//! Gets a library from a git repository or an HTTP server.

use std::{
    io::Read,
    path::Path,
    process::{Command, Stdio},
};

use super::{
    archive,
    tree::{MAX_BYTES, Tree, is_part},
};
use crate::http::{self, Client, Credentials, Method};

#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    #[error(transparent)]
    Http(#[from] http::HttpError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("it is over the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge,
    #[error("it needs the program git, which cannot be started: {0}")]
    NoGit(std::io::Error),
    #[error("{0}")]
    Git(String),
    #[error("the repository has no {0}")]
    NoRevision(String),
    #[error("the path reaches outside the library that names it")]
    Outside,
}

pub fn from_server(address: &str) -> Result<Tree, FetchError> {
    let get = || {
        let url = http::address(address)?;
        Client::new(&url, Credentials::default(), true)?.send_empty(&Method::GET, &url)
    };
    let mut bytes = Vec::new();
    get()?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(FetchError::TooLarge);
    }
    Ok(archive::unpack(&bytes)?.unwrapped())
}

fn git(folder: &Path, arguments: &[&str]) -> Result<Vec<u8>, FetchError> {
    let mut command = Command::new("git");
    command
        .args([
            "-c",
            "http.lowSpeedLimit=1",
            "-c",
            "http.lowSpeedTime=30",
            "-c",
            "core.autocrlf=false",
        ])
        .args(arguments);
    // An address in somebody else's manifest must not be able to name a program to run.
    command
        .env("GIT_ALLOW_PROTOCOL", "file:git:http:https:ssh")
        .env_remove("GIT_DIR")
        .env_remove("GIT_WORK_TREE");
    match command
        .current_dir(Path::new(".").join(folder))
        .stdin(Stdio::null())
        .output()
    {
        Ok(output) if output.status.success() => Ok(output.stdout),
        Ok(output) => Err(FetchError::Git(
            String::from_utf8_lossy(&output.stderr).trim().to_owned(),
        )),
        Err(error) => Err(FetchError::NoGit(error)),
    }
}

/// The files at a revision, and its commit. A relative address is relative to `base`.
pub fn from_git(base: &Path, address: &str, revision: &str) -> Result<(Tree, String), FetchError> {
    let scratch = tempfile::tempdir()?;
    git(
        base,
        &[
            "clone",
            "--quiet",
            "--bare",
            "--",
            address,
            &scratch.path().to_string_lossy(),
        ],
    )?;
    // Git may be set to refuse a bare repository that is not named.
    let in_clone =
        |arguments: &[&str]| git(scratch.path(), &[&["--git-dir=."], arguments].concat());
    let commit = in_clone(&[
        "rev-parse",
        "--verify",
        "--quiet",
        &format!("{revision}^{{commit}}"),
    ]);
    let commit = commit.map_err(|error| match error {
        FetchError::Git(complaint) if complaint.is_empty() => {
            FetchError::NoRevision(revision.replace("refs/tags/", "tag "))
        }
        other => other,
    })?;
    let commit = String::from_utf8_lossy(&commit).trim().to_owned();
    let exported = in_clone(&["archive", "--format=tar", &commit])?;
    let tree = archive::unpack(&exported)?.below("");
    let listing = in_clone(&["ls-tree", "-r", "-z", "--name-only", &commit])?;
    let listing = String::from_utf8_lossy(&listing);
    let left_out: Vec<&str> = listing
        .split_terminator('\0')
        .filter(|path| is_part(path) && tree.get(path).is_none())
        .collect();
    if !left_out.is_empty() {
        tracing::warn!(
            "{address}: submodules and `export-ignore` files are no part of a library, so it lacks {}",
            left_out.join(", ")
        );
    }
    Ok((tree, commit))
}
