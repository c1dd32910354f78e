//! Writes jobs as a shell script that submits them to Slurm.

use super::job::ExportedJob;
use crate::shell;

const HEADER: &str = "\
#!/bin/sh
# Submits one job for each package. Arguments to this script go to every sbatch.
set -eu
";

/// The submitting script. The script keeps Slurm's ID of each job in a variable: `job0`, `job1` and
/// so on.
pub fn script(jobs: &[ExportedJob]) -> String {
    let mut script = String::from(HEADER);
    for (position, job) in jobs.iter().enumerate() {
        let name = shell::quote(&job.name.replace(' ', "-")).into_owned();
        let dependencies = dependency_flags(job);
        let command = shell::quote(&job.shell_command()).into_owned();

        // `--exclusive`, since jobs on one node have the same prefix, and a prefix takes one build
        // at a time.
        script += &format!(
            "job{position}=$(sbatch --parsable --exclusive --job-name={name}{dependencies} \
             \"$@\" --wrap={command})\n"
        );
        script += &format!("echo {name} \"$job{position}\"\n");
    }
    script
}

/// The sbatch flags for the job's dependencies, with a leading space. Empty if it has none.
fn dependency_flags(job: &ExportedJob) -> String {
    if job.after.is_empty() {
        return String::new();
    }

    let mut ids = String::new();
    for position in &job.after {
        // sbatch may print a semicolon and the cluster's name after the ID.
        ids += &format!(":${{job{position}%%;*}}");
    }
    format!(" --dependency=\"afterok{ids}\" --kill-on-invalid-dep=yes")
}
