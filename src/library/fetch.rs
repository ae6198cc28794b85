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
    // Git may be set to refuse a bare repository that is not named.
    let in_clone =
        |arguments: &[&str]| git(scratch.path(), &[&["--git-dir=."], arguments].concat());
    let commit = in_clone(&[
        "rev-parse",
        "--verify",
        "--quiet",
        &format!("{revision}^{{commit}}"),
    ]);
    let commit = commit.map_err(|complaint| {
        if complaint.is_empty() {
            format!(
                "the repository has no {}",
                revision.replace("refs/tags/", "tag ")
            )
        } else {
            complaint
        }
    })?;
    let commit = String::from_utf8_lossy(&commit).trim().to_owned();
    let exported = in_clone(&["archive", "--format=tar", &commit])?;
    let tree = archive::unpack(&exported)
        .map_err(|error| error.to_string())?
        .below("");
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
