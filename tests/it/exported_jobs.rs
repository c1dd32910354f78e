//! Builds as jobs for Slurm and GitLab.

use crate::support::{Tree, needs, quote, snapshot};

fn two_groups() -> Tree {
    Tree::chain()
        .with("groups/010.late.group", "")
        .package_in("late", "last")
}

#[test]
fn jobs_in_emptied_prefixes_build_each_package_once_and_give_the_same_result() {
    let tree = two_groups().built();
    let expected = snapshot(&tree.prefix());
    let jobs = tree.run(&["export", "json", "--cache", "../cache"]).json();

    let mut built = Vec::new();
    for job in jobs.as_array().unwrap() {
        let script = format!(
            r#"rm -rf ../out; cd /; env -i PATH="$PATH" HOME="$HOME" {}"#,
            command_line(job)
        );
        let outcome = tree.sh(&script).assert_ok();
        built.extend(outcome.built().into_iter().map(String::from));
    }

    assert_eq!(built, ["base", "mid", "app", "other", "last"]);
    assert_eq!(snapshot(&tree.prefix()), expected);
}

/// A job that only waits for others has no command.
fn command_line(job: &serde_json::Value) -> String {
    let words = job["command"].as_array().unwrap();
    if words.is_empty() {
        return "true".into();
    }
    let quoted: Vec<String> = words
        .iter()
        .map(|word| quote(word.as_str().unwrap()))
        .collect();
    quoted.join(" ")
}

#[test]
fn the_slurm_script_passes_dependencies_to_sbatch() {
    let sbatch = r#"#!/bin/sh
        echo "$3 $4" | sed 's/ --wrap.*//' >>@ROOT@/journal
        echo "$(wc -l <@ROOT@/journal);cluster""#;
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
    let mut tree = two_groups().package("default");
    for number in 0..120 {
        tree = tree.package(&format!("p{number}"));
    }

    let export_as_json = "
        crossmill export gitlab --cache http://127.0.0.1:9/c |
        /usr/bin/python3 -c 'import json,sys,yaml; print(json.dumps(yaml.safe_load(sys.stdin)))'";
    let pipeline = tree.sh(export_as_json).json();
    let mut jobs = pipeline.as_object().unwrap().clone();
    let stages = jobs.remove("stages").unwrap();

    let builds = jobs.keys().filter(|name| name.starts_with("build "));
    assert_eq!(builds.count(), 126);

    for (name, job) in &jobs {
        assert_eq!(job["stage"], stages[0], "{name}");
        assert!(job["script"][0].is_string(), "{name}");
        assert_eq!(job.as_object().unwrap().len(), 3, "{name}");

        let needs = job["needs"].as_array().unwrap();
        assert!(needs.len() <= 50, "{name}");
        for need in needs {
            assert_ne!(need, name);
            assert!(pipeline[need.as_str().unwrap()].is_object(), "{name}");
        }
    }

    let command = jobs["build app"]["script"][0].as_str().unwrap();
    assert!(command.starts_with("crossmill build --tree ./ "));
}
