//! Gets a library from a git repository or an HTTP server.

use std::{
    io::Read,
    path::Path,
    process::{Command, Stdio},
};

use super::{
    archive,
    tree::{MAX_BYTES, Tree},
};
use crate::http::{self, Client, Credentials, Method};

pub fn from_server(address: &str) -> Result<Tree, String> {
    let get = || {
        let url = http::address(address)?;
        Client::new(&url, Credentials::default(), true)?.send_empty(&Method::GET, &url)
    };
    let mut bytes = Vec::new();
    get()
        .map_err(|error| error.to_string())?
        .take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("it is over the limit of {} MiB", MAX_BYTES >> 20));
    }
    archive::unpack(&bytes)
        .map(|tree| tree.unwrapped())
        .map_err(|error| error.to_string())
}

fn git(folder: &Path, arguments: &[&str]) -> Result<Vec<u8>, String> {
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
        Ok(output) => Err(String::from_utf8_lossy(&output.stderr).trim().to_owned()),
        Err(error) => Err(format!(
            "it needs the program git, which cannot be started: {error}"
        )),
    }
}

/// The files at a revision, and its commit. A relative address is relative to `base`.
pub fn from_git(base: &Path, address: &str, revision: &str) -> Result<(Tree, String), String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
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
    let commit = git(
        scratch.path(),
        &[
            "rev-parse",
            "--verify",
            "--quiet",
            &format!("{revision}^{{commit}}"),
        ],
    )
    .map_err(|_| {
        format!(
            "the repository has no {}",
            revision.replace("refs/tags/", "tag ")
        )
    })?;
    let commit = String::from_utf8_lossy(&commit).trim().to_owned();
    let tree = archive::unpack(&git(scratch.path(), &["archive", "--format=tar", &commit])?)
        .map_err(|error| error.to_string())?;
    Ok((tree.below(""), commit))
}
