//! A build as jobs for an engine that has many machines: a script for Slurm, or a GitLab CI pipeline.

use crate::shell;
use serde::Serialize;
use std::fmt::Write;

#[derive(Clone, Debug, Serialize)]
pub struct Job {
    pub name: String,
    /// The positions of earlier jobs that must succeed first.
    #[serde(skip)]
    pub after: Vec<usize>,
    pub needs: Vec<String>,
    /// Empty for a job that only waits for others.
    pub command: Vec<String>,
}

/// GitLab allows no more.
const MAX_NEEDS: usize = 50;

/// A package's name, its phase, the positions of the packages that it needs, and its command.
pub type Planned = (String, usize, Vec<usize>, Vec<String>);

/// Turns the barriers between phases, and overlong lists of needs, into jobs that only wait.
pub fn arrange(planned: Vec<Planned>) -> Vec<Job> {
    fn push(
        jobs: &mut Vec<Job>,
        name: Option<String>,
        mut after: Vec<usize>,
        command: Vec<String>,
    ) -> usize {
        while after.len() > MAX_NEEDS {
            let part = after.split_off(after.len() - MAX_NEEDS);
            let gate = push(jobs, None, part, Vec::new());
            after.insert(0, gate);
        }
        let name = name.unwrap_or_else(|| format!("wait {}", jobs.len()));
        jobs.push(Job {
            name,
            needs: after
                .iter()
                .map(|index| jobs[*index].name.clone())
                .collect(),
            after,
            command,
        });
        jobs.len() - 1
    }
    let (mut jobs, mut places, mut in_phase, mut barrier, mut current) =
        (Vec::new(), Vec::new(), Vec::new(), None, 0);
    for (name, phase, after, command) in planned {
        if phase != current {
            let before = std::mem::take(&mut in_phase);
            barrier = if let [only] = before[..] {
                Some(only)
            } else {
                Some(push(&mut jobs, None, before, Vec::new()))
            };
            current = phase;
        }
        let after: indexmap::IndexSet<usize> = after
            .into_iter()
            .map(|index| places[index])
            .chain(barrier)
            .collect();
        places.push(push(
            &mut jobs,
            Some(format!("build {name}")),
            after.into_iter().collect(),
            command,
        ));
        in_phase.extend(places.last());
    }
    jobs
}

impl Job {
    fn line(&self) -> String {
        if self.command.is_empty() {
            "true".into()
        } else {
            shell::join(&self.command)
        }
    }
}

pub fn slurm(jobs: &[Job]) -> String {
    let mut out = String::from(
        "#!/bin/sh\n# Submits one job for each package. Arguments to this script go to every sbatch.\nset -eu\n",
    );
    for (index, job) in jobs.iter().enumerate() {
        let after: String = job
            .after
            .iter()
            .map(|other| format!(":${{job{other}%%;*}}"))
            .collect();
        let after = if after.is_empty() {
            after
        } else {
            format!(" --dependency=\"afterok{after}\" --kill-on-invalid-dep=yes")
        };
        let name = shell::quote(&job.name.replace(' ', "-")).into_owned();
        // Jobs on one node have the same prefix, and a prefix takes one build at a time.
        let _ = writeln!(
            out,
            "job{index}=$(sbatch --parsable --exclusive --job-name={name}{after} \"$@\" --wrap={})",
            shell::quote(&job.line())
        );
        let _ = writeln!(out, "echo {name} \"$job{index}\"");
    }
    out
}

/// Every string is written as JSON, which YAML reads as it is.
pub fn gitlab(jobs: &[Job]) -> String {
    let mut out = String::from("# One job for each package.\nstages: [\"build\"]\n");
    for job in jobs {
        let [name, needs, script] = [
            serde_json::json!(job.name),
            serde_json::json!(job.needs),
            serde_json::json!([job.line()]),
        ];
        let _ = writeln!(
            out,
            "\n{name}:\n  stage: \"build\"\n  needs: {needs}\n  script: {script}"
        );
    }
    if jobs.is_empty() {
        out + "\n\"nothing to build\":\n  stage: \"build\"\n  script: [\"true\"]\n"
    } else {
        out
    }
}
