//! Shared libraries: adding, locking, vendoring, and what is refused.

use std::{fs, io::Write, process::Command};

use crate::{
    lab::{Lab, Outcome},
    web::Web,
};

fn lib(lab: &Lab, line: &str) -> Outcome {
    lab.rimlab(
        &["lib"]
            .into_iter()
            .chain(line.split(' '))
            .collect::<Vec<_>>(),
    )
}

/// The names are written as they are, which the tar crate's own way of adding would refuse.
fn tar_gz(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(flate2::write::GzEncoder::new(
        Vec::new(),
        flate2::Compression::fast(),
    ));
    for (name, text) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(if name.ends_with("link") {
            tar::EntryType::Symlink
        } else {
            tar::EntryType::Regular
        });
        header.set_size(text.len() as u64);
        header.set_cksum();
        archive.append(&header, text.as_bytes()).unwrap();
    }
    archive.into_inner().unwrap().finish().unwrap()
}

fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_served_library_and_what_it_needs_are_locked_vendored_and_used_offline_and_a_tampered_one_is_refused()
 {
    let (lab, base) = (
        Lab::new(),
        Web::answering("200 OK", &zip(&[("one.rhai", "fn one() { 1 }")])),
    );
    let manifest = format!(
        "name: top\nversion: 2.10\nlibraries: {{base: {{url: '{}/b.zip'}}}}",
        base.url
    );
    let files = [
        ("top-2/rimlab.yaml", manifest.as_str()),
        (
            "top-2/two.rhai",
            "import \"base/one\" as base; fn two() { base::one() + 1 }",
        ),
    ];
    let top = Web::answering("200 OK", &tar_gz(&files));
    lab.write("rimlab.yaml", "# Ours.\n");
    lib(&lab, &format!("add top --url {}/top.tar.gz", top.url))
        .ends(0)
        .says("2.10");
    lib(&lab, "vendor").ends(0).says("vendored");
    fs::remove_dir_all(lab.path(".rimlab")).unwrap();
    assert_eq!((top.requests().len(), base.requests().len()), (1, 1));

    let run = lab
        .script(r#"import "top/two" as top; output("two", top::two());"#)
        .ends(0);
    lib(&lab, "sync").ends(0);
    assert!(
        top.requests().is_empty()
            && run.number("two") == 2.0
            && fs::read_to_string(lab.path("rimlab.yaml"))
                .unwrap()
                .starts_with("# Ours.")
    );
    assert!(
        run.result()["libraries"][1]["name"] == "base" && run.file("report.html").contains("2.10")
    );
    lab.script(r#"import "base/one" as base;"#)
        .ends(2)
        .says("rimlab lib add");

    lab.write("vendor/base/one.rhai", "fn one() { 7 }");
    lab.script(r#"import "top/two" as top;"#)
        .ends(2)
        .says("`base` has changed");
    lib(&lab, "list").ends(1);
    lib(&lab, "sync").ends(2).says("rimlab lib vendor");
    lab.rimlab(&["replay", "run-0", "--out", "again"])
        .ends(0)
        .says("two = 2");
    lib(&lab, "vendor").ends(0);
    lab.script(r#"import "top/two" as top;"#).ends(0);
}

#[test]
fn a_source_that_has_changed_under_the_lock_is_refused_until_it_is_updated() {
    let (lab, mut count) = (Lab::new(), 0);
    let web = Web::start(move |_| {
        count += 1;
        Some((
            "200 OK".into(),
            zip(&[("a.rhai", if count == 1 { "// One." } else { "// Two." })]),
        ))
    });
    lib(&lab, &format!("add a --url {}", web.url)).ends(0);
    fs::remove_dir_all(lab.path(".rimlab")).unwrap();
    lab.script(r#"import "a/a";"#)
        .ends(2)
        .says("a run never fetches it");
    lib(&lab, "sync").ends(2).says("hash is not the locked one");
    lib(&lab, "update a").ends(0);
    lab.script(r#"import "a/a";"#).ends(0);
}

#[test]
#[ignore = "needs git"]
fn a_library_in_a_git_repository_stays_at_its_commit_and_outlives_its_source() {
    let lab = Lab::new();
    let release = |text: &str| {
        lab.write("repo/m.rhai", text);
        for line in [
            "init -q",
            "add -A",
            "-c user.name=rimlab -c user.email=rimlab@localhost commit -qm release",
            "tag -f v1",
        ] {
            assert!(
                Command::new("git")
                    .args(line.split(' '))
                    .current_dir(lab.path("repo"))
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
        }
    };
    let value = || {
        lab.script(r#"import "shelf/m" as m; output("value", m::value());"#)
            .ends(0)
            .number("value")
    };
    lab.write("repo/.gitattributes", "private.rhai export-ignore");
    lab.write("repo/private.rhai", "");
    release("fn value() { 1 }");
    lib(&lab, "add shelf --git repo --tag v9")
        .ends(2)
        .says("no tag v9");
    assert!(!lab.path("rimlab.yaml").exists());
    let mut add = lab.command(&["lib", "add", "shelf", "--git", "repo", "--tag", "v1"]);
    add.envs([
        ("GIT_CONFIG_COUNT", "1"),
        ("GIT_CONFIG_KEY_0", "safe.bareRepository"),
        ("GIT_CONFIG_VALUE_0", "explicit"),
    ]);
    lab.spawn(&mut add, "")
        .finish()
        .ends(0)
        .says("it lacks private.rhai");
    release("fn value() { 2 }");
    fs::remove_dir_all(lab.path(".rimlab")).unwrap();
    lib(&lab, "sync").ends(0);
    assert_eq!(value(), 1.0);
    lib(&lab, "update").ends(0);
    lib(&lab, "vendor").ends(0);
    [".rimlab", "repo"]
        .iter()
        .for_each(|folder| fs::remove_dir_all(lab.path(folder)).unwrap());
    assert_eq!(value(), 2.0);
}

#[test]
fn conflicting_versions_and_cycles_are_refused() {
    let lab = Lab::new();
    for (folder, manifest) in [
        ("a", "libraries: {c: {path: ../c1}}"),
        ("b", "libraries: {c: {path: ../c2}}"),
        ("c1", "version: '1'"),
        ("c2", "version: '2'"),
        ("x", "libraries: {y: {path: ../y}}"),
        ("y", "libraries: {x: {path: ../x}}"),
    ] {
        lab.write(&format!("{folder}/rimlab.yaml"), manifest);
        lab.write(&format!("{folder}/m.rhai"), "");
    }
    lib(&lab, "add a --path a").ends(0);
    lib(&lab, "add b --path b")
        .ends(2)
        .says("conflicting versions")
        .says("`a` needs 1")
        .says("`b` needs 2");
    lib(&lab, "add x --path x").ends(2).says("x → y → x");
    assert!(!lib(&lab, "list").ends(0).stdout.contains("path b"));
}

#[test]
fn nothing_in_an_archive_or_a_library_reaches_outside_its_folder() {
    let lab = Lab::new();
    for name in [
        "../../../out.rhai",
        "/tmp/out.rhai",
        "a/../../out.rhai",
        "C:/out.rhai",
        "link",
    ] {
        for archive in [
            Some(tar_gz(&[(name, "")])),
            (name != "link").then(|| zip(&[(name, "")])),
        ]
        .into_iter()
        .flatten()
        {
            lib(
                &lab,
                &format!("add evil --url {}", Web::answering("200 OK", &archive).url),
            )
            .ends(2)
            .says("outside its folder");
        }
    }
    assert_eq!(fs::read_dir(lab.path("")).unwrap().count(), 0);
    lab.write("secret.rhai", "");
    lab.write("shelf/.hidden.rhai", "");
    let reaches = [
        r#"import "../secret";"#,
        r#"let name = "../secret"; import name;"#,
        r#"import ".hidden";"#,
        r#"load_diagram("../data.csv");"#,
    ];
    reaches
        .iter()
        .enumerate()
        .for_each(|(index, text)| lab.write(&format!("shelf/m{index}.rhai"), text));
    lib(&lab, "add shelf --path shelf").ends(0);
    for module in ["m0", "m1", "m2", "m3", "../secret"] {
        assert_ne!(
            lab.script(&format!("import \"shelf/{module}\";"))
                .says("reaches outside the library")
                .status,
            Some(0)
        );
    }
}
