//! The rebuild policy as tables: a situation on the left, and the steps that run on the right.

use super::{Demand, Reason, Work, decide};
use crate::fingerprint::Change;
use crate::recipe::Step::{
    Build, BuildClean, Configure, ConfigureClean, ConfigurePatch, ConfigurePatchPre, FetchClean,
    FetchDownload, FetchExtract, Finish, Install, InstallClean, InstallFiles, InstallMake,
    InstallRpm,
};
use crate::recipe::hooks::Hook;
use crate::recipe::{Package, Step, StepSet, Var, Vars};
use crate::state::{ExistingDirs, Status};
use Expected::{Fresh, Nothing, Runs};

#[test]
fn a_package_that_is_new_or_demanded_whole_starts_afresh() {
    check([
        (never_built(), Fresh),
        (finished().demanded_whole(), Fresh),
        (stopped_before(Build).demanded_whole(), Fresh),
        (finished(), Nothing),
        (finished().no_build_dir().no_stage(), Nothing),
    ]);
}

#[test]
#[rustfmt::skip]
fn demanded_steps_bring_back_the_directories_that_they_need() {
    let all_but_cleaning = Runs(StepSet::between(Build, Install).without(InstallClean));
    check([
        (restart(Build), only(Build)),
        (restart(Build).lacks(Build), Nothing),
        (restart(Build).no_build_dir(), between(FetchClean, Build)),
        (restart(Build).no_build_dir().lacks(FetchExtract), only(Build)),
        (restart(FetchExtract).no_build_dir(), only(FetchExtract)),
        (restart(InstallMake).no_stage(), only(InstallMake)),
        (restart(Install).no_build_dir(), only(Install)),
        (restart(Install).no_stage(), between(InstallClean, Install)),
        (restart(Install).no_stage().lacks(InstallClean), all_but_cleaning),
        (restart(Install).no_stage().no_build_dir(), between(FetchClean, Install)),
        (restart(Install).no_stage().no_build_dir().hook(Hook::All), only(Install)),
    ]);
}

#[test]
#[rustfmt::skip]
fn patches_meet_a_source_that_was_just_unpacked() {
    let unpacks = between(FetchExtract, ConfigurePatch);
    check([
        (restart(ConfigurePatch), only(ConfigurePatch)),
        (restart(ConfigurePatch).patched(), unpacks),
        (restart(ConfigurePatchPre).patched(), unpacks),
        (restart(ConfigurePatch).hook(Hook::Post(ConfigurePatch)), unpacks),
        (restart(ConfigurePatch).patched().hook(Hook::All), only(ConfigurePatch)),
        (restart(Configure).patched(), only(Configure)),
        (stopped_before(ConfigurePatch).patched(), from(FetchExtract)),
        (changed_at(ConfigurePatch).patched(), from(FetchExtract)),
    ]);
}

#[test]
#[rustfmt::skip]
fn an_unfinished_package_resumes() {
    check([
        (stopped_before(FetchDownload).no_build_dir(), from(FetchDownload)),
        (stopped_before(Build), from(Build)),
        (stopped_before(Build).no_build_dir(), Fresh),
        (stopped_before(Build).in_one_go(), Fresh),
        (stopped_before(InstallMake), from(InstallClean)),
        (stopped_before(InstallMake).lacks(InstallClean), from(InstallMake)),
        (stopped_before(InstallMake).lacks(InstallClean).no_stage(), Fresh),
        (stopped_before(Install).no_build_dir(), from(Install)),
        (stopped_before(Install).no_stage(), from(InstallClean)),
        (stopped_before(Install).no_stage().no_build_dir(), Fresh),
        (stopped_before(InstallRpm).no_stage(), from(InstallRpm)),
        (stopped_before(Build).change(Install), from(Build)),
        (stopped_before(Build).change(Configure), from(Configure)),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_change_runs_the_steps_from_the_first_stale_one() {
    check([
        (changed_at(FetchDownload), Fresh),
        (changed_at(FetchExtract), Fresh),
        (changed_at(Build), from(Build)),
        (changed_at(Install).change(Build), from(Build)),
        (changed_at(Build).no_build_dir(), Fresh),
        (changed_at(Build).in_one_go(), Fresh),
        (changed_at(Build).lacks(InstallClean), Fresh),
        (changed_at(InstallMake), from(InstallClean)),
        (changed_at(InstallMake).lacks(InstallClean), Fresh),
        (changed_at(Install).no_build_dir().in_one_go(), from(Install)),
        (changed_at(Install).no_stage(), from(InstallClean)),
    ]);
}

#[test]
#[rustfmt::skip]
fn configuring_again_keeps_a_prepared_source() {
    let prepared = StepSet::between(ConfigurePatchPre, ConfigurePatch);
    let configures = Runs(StepSet::starting_at(ConfigureClean) - prepared);
    let half_prepared = || stopped_before(ConfigurePatch).change(ConfigureClean);
    check([
        (changed_at(ConfigureClean), configures),
        (changed_at(ConfigureClean).patched(), configures),
        (changed_at(ConfigureClean).hook(Hook::Pre(Configure)), configures),
        (changed_at(ConfigureClean).hook(Hook::Post(FetchExtract)), Fresh),
        (changed_at(ConfigureClean).in_source(), Fresh),
        (half_prepared(), from(ConfigureClean)),
        (half_prepared().patched(), from(FetchExtract)),
    ]);

    assert_eq!(changed_at(ConfigureClean).work().unwrap().keep, prepared);
    assert_eq!(half_prepared().work().unwrap().keep, StepSet::NONE);
    assert_eq!(changed_at(Build).work().unwrap().keep, StepSet::NONE);
}

#[test]
#[rustfmt::skip]
fn a_restart_never_meets_what_the_old_inputs_have_left() {
    let prepared = StepSet::between(ConfigurePatchPre, ConfigurePatch);
    let configures = Runs(StepSet::starting_at(ConfigureClean) - prepared);
    check([
        (changed_at(ConfigureClean).left_in_build_dir(BuildClean), configures),
        (changed_at(ConfigureClean).left_in_source(BuildClean), Fresh),
        (changed_at(BuildClean).left_in_source(BuildClean), from(BuildClean)),
        (changed_at(BuildClean).left_in_source(BuildClean).lacks(BuildClean), Fresh),
        (changed_at(InstallClean).left_in_build_dir(BuildClean), from(InstallClean)),
        (changed_at(InstallClean).left_in_build_dir(InstallClean), Fresh),
        (changed_at(InstallFiles).left_in_build_dir(InstallMake), from(InstallClean)),
        (stopped_before(Build).left_in_source(BuildClean), from(Build)),
        (stopped_before(Build).change(InstallMake).left_in_source(InstallMake), Fresh),
    ]);
}

#[test]
fn an_all_hook_runs_whole_and_starts_afresh_after_any_change() {
    check([
        (finished().hook(Hook::All), Nothing),
        (stopped_before(Build).hook(Hook::All), from(FetchClean)),
        (stopped_before(Build).hook(Hook::All).change(Install), Fresh),
        (changed_at(Install).hook(Hook::All), Fresh),
    ]);
}

#[test]
#[rustfmt::skip]
fn each_decision_gives_its_reason() {
    let table = [
        (never_built(), "not built yet"),
        (restart(Build), "asked for"),
        (finished().demanded_whole(), "asked for"),
        (finished().demanded_whole().forced(), "its group is always rebuilt"),
        (stopped_before(InstallMake), "unfinished, stopped before install_make"),
        (stopped_before(Build).change(Install), "unfinished, stopped before build"),
        (stopped_before(Build).change(Build).change(Install), "build changed; install changed"),
    ];
    for (case, reason) in table {
        assert_eq!(case.work().unwrap().reason.to_string(), reason);
    }
}

#[test]
fn a_package_that_is_up_to_date_costs_no_look_at_its_directories() {
    let case = finished();
    let work = decide(&case.package, case.demand, &case.status, || unreachable!());
    assert_eq!(work.map(|work| work.reason), None::<Reason>);
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Expected {
    Nothing,
    Fresh,
    Runs(StepSet),
}

fn only(step: Step) -> Expected {
    between(step, step)
}

fn from(first: Step) -> Expected {
    between(first, Finish)
}

fn between(first: Step, last: Step) -> Expected {
    Runs(StepSet::between(first, last))
}

#[track_caller]
fn check(table: impl IntoIterator<Item = (Situation, Expected)>) {
    for (row, (case, expected)) in table.into_iter().enumerate() {
        let actual = match case.work() {
            None => Nothing,
            Some(work) if work.fresh => {
                assert_eq!(work.steps, case.package.steps);
                Fresh
            }
            Some(work) => Runs(work.steps),
        };
        assert_eq!(actual, expected, "row {}", row + 1);
    }
}

struct Situation {
    package: Package,
    demand: Demand,
    status: Status,
    dirs: ExistingDirs,
}

fn never_built() -> Situation {
    let mut vars = Vars::new(Vec::new().into());
    vars.set(Var::BASE_DIR, "/work/lib");
    vars.set(Var::SUBDIR, "source");
    vars.set(Var::BUILD_DIR, "obj");
    Situation {
        package: Package::new("lib", "main", "main.group", vars),
        demand: Demand::AsNeeded,
        status: Status::default(),
        dirs: ExistingDirs::default(),
    }
}

fn finished() -> Situation {
    let mut case = never_built();
    case.status.started = true;
    case.status.done = StepSet::ALL;
    case.dirs.base = true;
    case.dirs.build = true;
    case.dirs.stage = true;
    case
}

fn stopped_before(step: Step) -> Situation {
    let mut case = finished();
    case.status.done = StepSet::through(step).without(step);
    case
}

fn changed_at(step: Step) -> Situation {
    finished().change(step)
}

fn restart(step: Step) -> Situation {
    let mut case = finished();
    case.demand = Demand::Steps(StepSet::of(&[step]));
    case
}

impl Situation {
    fn work(&self) -> Option<Work> {
        decide(&self.package, self.demand, &self.status, || self.dirs)
    }

    fn demanded_whole(mut self) -> Self {
        self.demand = Demand::Everything;
        self
    }

    fn forced(mut self) -> Self {
        self.package.force = true;
        self
    }

    fn change(mut self, step: Step) -> Self {
        let what = format!("{step} changed");
        self.status.changes.push(Change { step, what });
        self
    }

    fn patched(mut self) -> Self {
        self.status.has_patches = true;
        self
    }

    fn no_build_dir(mut self) -> Self {
        self.dirs.build = false;
        self
    }

    fn left_in_source(mut self, step: Step) -> Self {
        self.dirs.leftovers.in_source = StepSet::of(&[step]);
        self
    }

    fn left_in_build_dir(mut self, step: Step) -> Self {
        self.dirs.leftovers.in_build_dir = StepSet::of(&[step]);
        self
    }

    fn no_stage(mut self) -> Self {
        self.dirs.stage = false;
        self
    }

    fn lacks(mut self, step: Step) -> Self {
        self.package.steps = self.package.steps.without(step);
        self
    }

    fn hook(mut self, hook: Hook) -> Self {
        self.package.hooks.found.insert(hook, "function".into());
        self
    }

    fn in_one_go(mut self) -> Self {
        self.package.extras.builds_in_one_go = true;
        self
    }

    fn in_source(mut self) -> Self {
        self.package.vars.set(Var::BUILD_DIR, "source");
        self
    }
}
