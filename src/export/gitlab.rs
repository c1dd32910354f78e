//! Writes jobs as a `.gitlab-ci.yml`. Every string is written as JSON, which YAML reads as it is.

use super::job::ExportedJob;
use serde_json::json;

const HEADER: &str = r#"# One job for each package.
stages: ["build"]
"#;

/// GitLab rejects a pipeline that has no job.
const PLACEHOLDER_JOB: &str = r#"
"nothing to build":
  stage: "build"
  script: ["true"]
"#;

pub fn pipeline(jobs: &[ExportedJob]) -> String {
    let mut yaml = String::from(HEADER);
    for job in jobs {
        yaml += &format!("\n{}:\n", json!(job.name));
        yaml += "  stage: \"build\"\n";
        yaml += &format!("  needs: {}\n", json!(job.needs));
        yaml += &format!("  script: {}\n", json!([job.shell_command()]));
    }

    if jobs.is_empty() {
        yaml += PLACEHOLDER_JOB;
    }
    yaml
}
