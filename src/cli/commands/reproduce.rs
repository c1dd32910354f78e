//! `reproduce`: builds installed packages again, aside, and lists the files that differ.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::{Output, print_json};
use crate::cli::session::Session;
use crate::maintain::installed;
use crate::maintain::reproduce::{Comparison, ReproduceRequest, Verdict, reproduce};
use crate::report::console;
use crate::run::parse_job_count;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ReproduceArgs {
    /// Installed packages, or ALL
    #[arg(required = true, add = completion::packages())]
    packages: Vec<String>,

    /// Run this many jobs; `max` is one for each core [default: BUILD_JOBS, else 1]
    #[arg(short = 'p', value_name = "JOBS", value_parser = parse_job_count)]
    jobs: Option<usize>,

    /// Build as `build --isolate` does
    #[arg(long)]
    isolate: bool,

    /// Copy the second build's version of each file that differs to DIR/<package>/
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: ReproduceArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;

    let mut build_command = session.driver_command(&tree)?;
    build_command.push("build".into());
    if let Some(jobs) = args.jobs {
        build_command.push(format!("-p{jobs}"));
    }
    if args.isolate {
        build_command.push("--isolate".into());
    }
    let request = ReproduceRequest {
        packages: installed::find(&tree, &prefix, &args.packages)?,
        build_command,
        keep_dir: args.keep.map(std::path::absolute).transpose()?,
    };

    let mut verdicts = Vec::new();
    reproduce(&tree, &prefix, &request, &mut |verdict| {
        if !args.output.json {
            print_verdict(&verdict);
        }
        verdicts.push(verdict);
    })?;
    if args.output.json {
        print_json(&verdicts)?;
    }

    let is_identical = |verdict: &Verdict| matches!(verdict.result, Comparison::Identical);
    Ok(Exit::failed_if(!verdicts.iter().all(is_identical)))
}

fn print_verdict(Verdict { package, result }: &Verdict) {
    match result {
        Comparison::Identical => console::out_line(format!("{package}: identical")),
        Comparison::Different { files } => {
            for file in files {
                let path = file.path.display();
                console::out_line(format!("{package}: {path}: {}", file.difference));
            }
        }
        Comparison::NotCompared { reason } => log::error!("{package}: not compared: {reason}"),
    }
}
