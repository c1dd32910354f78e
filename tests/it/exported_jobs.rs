//! Builds as jobs for Slurm and GitLab.

use crate::support::{Tree, needs, snapshot};
use crossmill::shell;

fn two_groups() -> Tree {
    Tree::chain()
        .with("groups/010.late.group", "")
        .package_in("late", "last")
}

#[test]
fn jobs_in_emptied_prefixes_build_each_package_once_and_give_the_same_result() {
    let tree = two_groups().built();
    let (expected, mut built) = (snapshot(&tree.prefix()), Vec::new());
    for job in tree
        .run(&["export", "json", "--cache", "../cache"])
        .json()
        .as_array()
        .unwrap()
    {
        let words = job["command"].as_array().unwrap();
        let command = if words.is_empty() {
            "true".into()
        } else {
            shell::join(words.iter().map(|word| word.as_str().unwrap()))
        };
        built.extend(
            tree.sh(&format!(
                "rm -rf ../out; cd /; env -i PATH=\"$PATH\" HOME=\"$HOME\" {command}"
            ))
            .assert_ok()
            .built()
            .iter()
            .map(|name| name.to_string()),
        );
    }
    assert_eq!(built, ["base", "mid", "app", "other", "last"]);
    assert_eq!(snapshot(&tree.prefix()), expected);
}

#[test]
fn the_slurm_script_passes_dependencies_to_sbatch() {
    let sbatch = "#!/bin/sh\necho \"$3 $4\" | sed 's/ --wrap.*//' >>@ROOT@/journal\necho \"$(wc -l <@ROOT@/journal);cluster\"";
    let tree = two_groups().with("../bin/sbatch", sbatch);
    tree.sh("crossmill export slurm --cache ../cache \"PKG_APP_DESCRIPTION=it's \\$(text)\" | sh")
        .assert_ran(&[
            "--job-name=build-base",
            "--job-name=build-mid --dependency=afterok:1",
            "--job-name=build-app --dependency=afterok:2",
            "--job-name=build-other",
            "--job-name=wait-4 --dependency=afterok:1:2:3:4",
            "--job-name=build-last --dependency=afterok:5",
        ]);
}

/// GitLab's rules: jobs have `script`, a declared `stage`, and at most 50 `needs`, which all exist.
#[test]
fn the_pipeline_keeps_to_gitlabs_format() {
    needs!("/usr/lib/python3/dist-packages/yaml");
    let tree = (0..120)
        .fold(two_groups(), |tree, number| {
            tree.package(&format!("p{number}"))
        })
        .package("default");
    let script = "crossmill export gitlab --cache http://127.0.0.1:9/c | /usr/bin/python3 -c 'import json,sys,yaml; print(json.dumps(yaml.safe_load(sys.stdin)))'";
    let pipeline = tree.sh(script).json();
    let jobs: Vec<_> = pipeline
        .as_object()
        .unwrap()
        .iter()
        .filter(|(name, _)| *name != "stages")
        .collect();
    assert_eq!(
        jobs.iter()
            .filter(|(name, _)| name.starts_with("build "))
            .count(),
        126
    );
    for (name, job) in jobs {
        let needs = job["needs"].as_array().unwrap();
        assert!(
            needs.len() <= 50
                && needs
                    .iter()
                    .all(|need| pipeline[need.as_str().unwrap()].is_object()),
            "{name}"
        );
        assert!(!needs.contains(&name.as_str().into()), "{name}");
        assert!(
            job["stage"] == pipeline["stages"][0]
                && job["script"][0].is_string()
                && job.as_object().unwrap().len() == 3,
            "{name}"
        );
    }
    assert!(
        pipeline["build app"]["script"][0]
            .as_str()
            .unwrap()
            .starts_with("crossmill build --tree ./ ")
    );
}
