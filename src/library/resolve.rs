//! Works out every library that a project needs, and puts them in place. Nothing is written until all are known to be good.

use std::{collections::BTreeMap, path::Path};

use super::{
    Lock, MANIFEST, Manifest, Origin, Project, Result, STORE, VENDOR, fetch, manifest::Locked,
    tree::Tree,
};
use crate::{
    diagnostic::Diagnostic,
    formats::{self, Text},
};

const MAX_DEPTH: usize = 32;

/// Which libraries are taken as their sources have them now, whatever the lock file says.
pub enum Renew<'a> {
    None,
    These(&'a [String]),
    All,
}

struct Found {
    locked: Locked,
    tree: Tree,
    needed_by: String,
}

/// Who names a library.
struct Parent<'a> {
    chain: Vec<String>,
    /// The folder that its paths are relative to, from the project's; or its files, if it was fetched.
    base: std::result::Result<&'a str, &'a Tree>,
}

struct Resolver<'a> {
    project: &'a Project,
    renew: Renew<'a>,
    found: BTreeMap<String, Found>,
}

impl Resolver<'_> {
    /// The files, and the commit that they are.
    fn obtain(
        &self,
        name: &str,
        origin: &Origin,
        parent: &Parent,
        pin: Option<&Locked>,
    ) -> Result<(Tree, Option<String>)> {
        let project = self.project;
        let is_local = origin.path.is_some() && parent.base.is_ok();
        let copies = [
            Some(project.copy(VENDOR, name)),
            (!is_local).then(|| project.copy(STORE, name)),
        ];
        let mut intact = copies
            .iter()
            .flatten()
            .filter_map(|folder| Tree::read(folder).ok());
        if let Some((tree, pin)) =
            pin.and_then(|pin| Some((intact.find(|tree| pin.check(name, tree).is_ok())?, pin)))
        {
            return Ok((tree, pin.commit.clone()));
        }
        let fetched = match (origin, parent.base) {
            (
                Origin {
                    path: Some(path), ..
                },
                Ok(_),
            ) => {
                return Ok((
                    Tree::read(&Path::new(".").join(&project.folder).join(path))?,
                    None,
                ));
            }
            (
                Origin {
                    path: Some(path), ..
                },
                Err(tree),
            ) => match path.trim_start_matches("./").trim_end_matches('/') {
                inner if formats::stays_inside(inner) => {
                    Ok((tree.below(&format!("{inner}/")), None))
                }
                _ => Err(fetch::FetchError::Outside),
            },
            (
                Origin {
                    git: Some(address),
                    tag,
                    rev,
                    ..
                },
                base,
            ) => {
                let revision = pin
                    .and_then(|pin| pin.commit.clone())
                    .or_else(|| tag.as_ref().map(|tag| format!("refs/tags/{tag}")))
                    .or(rev.clone());
                let base = project.folder.join(base.unwrap_or_default());
                fetch::from_git(&base, address, &revision.unwrap_or_default())
                    .map(|(tree, commit)| (tree, Some(commit)))
            }
            _ => fetch::from_server(origin.url.as_deref().unwrap_or_default())
                .map(|tree| (tree, None)),
        };
        fetched.map_err(|problem| {
            Diagnostic::new(format!(
                "cannot take the library `{name}` from {origin}: {problem}"
            ))
        })
    }

    fn take(&mut self, name: &str, origin: &Origin, parent: &Parent) -> Result<()> {
        let is_the_project = self.project.manifest.name.as_deref() == Some(name);
        if is_the_project
            || parent.chain.iter().any(|link| link == name)
            || parent.chain.len() > MAX_DEPTH
        {
            let chain: Vec<&str> = self
                .project
                .manifest
                .name
                .iter()
                .chain(&parent.chain)
                .map(String::as_str)
                .collect();
            return Err(Diagnostic::new(format!(
                "the libraries form a cycle: {} → {name}",
                chain.join(" → ")
            ))
            .help("move what they share into a library of its own"));
        }
        let path = origin.path.as_ref().map(|path| match parent.base {
            Ok(base) if !base.is_empty() && Path::new(path).is_relative() => {
                format!("{base}/{path}")
            }
            _ => path.clone(),
        });
        let inside = parent
            .chain
            .last()
            .filter(|_| path.is_some() && parent.base.is_err())
            .cloned();
        let (origin, needed_by) = (
            Origin {
                path,
                ..origin.clone()
            },
            parent
                .chain
                .last()
                .map_or("the project".into(), |name| format!("`{name}`")),
        );
        if self
            .found
            .get(name)
            .is_some_and(|known| (&known.locked.origin, &known.locked.inside) == (&origin, &inside))
        {
            return Ok(());
        }
        let is_renewed = match self.renew {
            Renew::None => false,
            Renew::These(names) => names.iter().any(|renewed| renewed == name),
            Renew::All => true,
        };
        // What is inside a library is pinned with it.
        let pin = self
            .project
            .lock
            .libraries
            .get(name)
            .filter(|pin| !is_renewed && inside.is_none() && pin.origin == origin);
        let (tree, commit) = self.obtain(name, &origin, parent, pin)?;
        if let Some(Err(error)) = pin.map(|pin| pin.check(name, &tree)) {
            return Err(error.note(format!("from {origin}")).help(format!(
                "if the change is meant, run `rimlab lib update {name}`"
            )));
        }
        let manifest = Manifest::parse(&Text::decode(
            &format!("{name}/{MANIFEST}"),
            tree.get(MANIFEST).unwrap_or(b"{}").to_vec(),
        ))?;
        if let Some(own) = manifest.name.filter(|own| own != name) {
            return Err(Diagnostic::new(format!(
                "the library at {origin} is called `{own}`, not `{name}`"
            )));
        }
        if !tree.has_scripts() {
            return Err(Diagnostic::new(format!(
                "the library `{name}` has no .rhai file at {origin}"
            )));
        }
        let locked = Locked {
            version: manifest.version,
            origin,
            inside,
            commit,
            sha256: tree.sha256(),
            needs: manifest.libraries.keys().cloned().collect(),
        };
        match self.found.get(name) {
            Some(known) if known.locked.sha256 == locked.sha256 => return Ok(()),
            Some(known) => {
                let side = |who: &str, locked: &Locked| {
                    format!(
                        "{who} needs {} ({})",
                        locked.version.as_deref().unwrap_or("one without a version"),
                        locked.origin
                    )
                };
                return Err(Diagnostic::new(format!(
                    "conflicting versions of the library `{name}`"
                ))
                .note(side(&known.needed_by, &known.locked))
                .note(side(&needed_by, &locked))
                .help("a project has one version of each library: make them name the same"));
            }
            None => {}
        }
        let base = locked
            .origin
            .path
            .as_deref()
            .filter(|_| locked.inside.is_none())
            .ok_or(&tree);
        let own = Parent {
            chain: [&parent.chain[..], &[name.to_owned()]].concat(),
            base,
        };
        manifest
            .libraries
            .iter()
            .try_for_each(|(name, origin)| self.take(name, origin, &own))?;
        self.found.insert(
            name.to_owned(),
            Found {
                locked,
                tree,
                needed_by,
            },
        );
        Ok(())
    }
}

impl Project {
    /// Puts every library in place, and writes the lock file. With `vendor`, or if any is vendored
    /// already, they go to the vendor folder.
    pub fn sync(&mut self, renew: Renew, vendor: bool) -> Result<()> {
        let mut resolver = Resolver {
            project: self,
            renew,
            found: BTreeMap::new(),
        };
        let project = Parent {
            chain: Vec::new(),
            base: Ok(""),
        };
        self.manifest
            .libraries
            .iter()
            .try_for_each(|(name, origin)| resolver.take(name, origin, &project))?;
        let found = resolver.found;
        let is_vendored = vendor
            || self
                .lock
                .libraries
                .keys()
                .any(|name| self.is_vendored(name));
        let mut due = Vec::new();
        for (name, Found { locked, tree, .. }) in &found {
            let folder = self.copy(
                if is_vendored || self.is_vendored(name) {
                    VENDOR
                } else {
                    STORE
                },
                name,
            );
            let present = Tree::read(&folder).ok();
            let is_one_of = |locked: &Locked| {
                present
                    .as_ref()
                    .is_some_and(|present| locked.check(name, present).is_ok())
            };
            if is_one_of(locked)
                || !is_vendored && locked.origin.path.is_some() && locked.inside.is_none()
            {
                continue;
            }
            // Somebody's edits there are not lost without being asked for.
            if self.is_vendored(name)
                && !vendor
                && !self.lock.libraries.get(name).is_some_and(is_one_of)
            {
                return Err(Diagnostic::new(format!(
                    "{} has changed: its hash is not the locked one",
                    folder.display()
                ))
                .help("`rimlab lib vendor` overwrites it"));
            }
            due.push((tree, folder));
        }
        due.iter()
            .try_for_each(|(tree, folder)| tree.write(folder))?;
        if self.folder.join(STORE).exists() {
            formats::write_bytes(&self.folder.join(".rimlab/.gitignore"), "*\n")?;
        }
        self.lock = Lock {
            libraries: found
                .into_iter()
                .map(|(name, found)| (name, found.locked))
                .collect(),
        };
        self.lock.write(&self.folder)
    }

    pub fn add(&mut self, name: &str, origin: &Origin) -> Result<()> {
        origin.check(name)?;
        if self
            .manifest
            .libraries
            .get(name)
            .is_some_and(|known| known != origin)
        {
            return Err(
                Diagnostic::new(format!("the manifest has a library `{name}` already")).help(
                    format!("change its entry in {MANIFEST}, and run `rimlab lib sync`"),
                ),
            );
        }
        let is_new = self
            .manifest
            .libraries
            .insert(name.to_owned(), origin.clone())
            .is_none();
        let text = is_new
            .then(|| Manifest::with_entry(&self.folder, name, origin))
            .transpose()?;
        self.sync(Renew::None, false)?;
        Ok(text
            .iter()
            .try_for_each(|text| formats::write_bytes(&self.folder.join(MANIFEST), text))?)
    }
}
