//! The project's runs. A run's id is its path below `runs`.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::{Refusal, Result};
use crate::{
    archive::{self, Summary},
    formats,
    run::{self, JOURNAL},
};

pub const RUNS: &str = "runs";
/// However many pages ask, the folders are searched for live runs only this often.
const SEARCH_INTERVAL: Duration = Duration::from_millis(700);

pub fn id_of(folder: &Path) -> String {
    let below = folder.strip_prefix(RUNS).unwrap_or(folder);
    below
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// Whether `path` exists, and no link leads it out of `folder`.
pub fn is_within(path: &Path, folder: &Path) -> bool {
    let [path, folder] = [path, folder].map(Path::canonicalize);
    path.is_ok_and(|path| folder.is_ok_and(|folder| path.starts_with(folder)))
}

pub fn folder_of(id: &str) -> Result<PathBuf> {
    let folder = Path::new(RUNS).join(id);
    let is_a_run = formats::stays_inside(id) && is_within(&folder.join(JOURNAL), Path::new(RUNS));
    is_a_run
        .then_some(folder)
        .ok_or_else(|| Refusal::not_found("run"))
}

fn folders() -> Vec<PathBuf> {
    archive::find(Path::new(RUNS)).unwrap_or_default()
}

pub fn is_any_running() -> bool {
    folders().iter().any(|folder| run::is_running(folder))
}

/// What the bench is doing, and what it did last.
#[derive(Clone)]
pub struct Activity {
    pub running: Vec<String>,
    /// The run whose journal was written last.
    pub latest: Option<PathBuf>,
}

impl Activity {
    fn now() -> Self {
        let folders = folders();
        let running = folders.iter().filter(|folder| run::is_running(folder));
        let written = |folder: &&PathBuf| {
            folder
                .join(JOURNAL)
                .metadata()
                .and_then(|file| file.modified())
                .ok()
        };
        // A run with no bench, such as a site's report, says nothing of RF.
        let has_bench = |folder: &&PathBuf| folder.join("bench.yaml").exists();
        Self {
            running: running.map(|folder| id_of(folder)).collect(),
            latest: folders
                .iter()
                .filter(has_bench)
                .max_by_key(written)
                .cloned(),
        }
    }
}

#[derive(Default)]
pub struct History {
    known: Mutex<HashMap<PathBuf, Arc<Summary>>>,
    activity: Mutex<Option<(Instant, Activity)>>,
}

impl History {
    pub fn activity(&self) -> Activity {
        let mut last = self.activity.lock();
        last.take_if(|(searched, _)| searched.elapsed() > SEARCH_INTERVAL);
        let (_, activity) = last.get_or_insert_with(|| (Instant::now(), Activity::now()));
        activity.clone()
    }

    /// The earliest first. A sealed run is read only once.
    pub fn runs(&self) -> Vec<Arc<Summary>> {
        let mut known = self.known.lock();
        let earlier = &*known;
        let read = |folder: &PathBuf| {
            let is_current = |run: &&Arc<Summary>| {
                run.sealed.is_some() && run.sealed == archive::sealed_at(folder)
            };
            earlier
                .get(folder)
                .filter(is_current)
                .cloned()
                .or_else(|| Summary::read(folder).ok().map(Arc::new))
        };
        let mut runs: Vec<Arc<Summary>> = folders().par_iter().filter_map(read).collect();
        runs.sort_by_cached_key(|run| run.place_in_time());
        *known = runs
            .iter()
            .map(|run| (run.folder.clone(), run.clone()))
            .collect();
        runs
    }
}
