//! Notices when the first job of a group starts, and when its last job ends.

use std::collections::{HashMap, HashSet};

/// How far each group of a plan has got.
pub struct GroupProgress<'a> {
    started: HashSet<&'a str>,
    jobs_left: HashMap<&'a str, usize>,
}

impl<'a> GroupProgress<'a> {
    /// Takes the group of each job.
    pub fn new(groups: impl IntoIterator<Item = &'a str>) -> Self {
        let mut jobs_left = HashMap::new();
        for group in groups {
            *jobs_left.entry(group).or_default() += 1;
        }
        Self {
            started: HashSet::new(),
            jobs_left,
        }
    }

    pub fn has_started(&self, group: &str) -> bool {
        self.started.contains(group)
    }

    pub fn start_job(&mut self, group: &'a str) {
        self.started.insert(group);
    }

    pub fn finish_job(&mut self, group: &str) {
        if let Some(left) = self.jobs_left.get_mut(group) {
            *left -= 1;
        }
    }

    pub fn has_ended(&self, group: &str) -> bool {
        self.jobs_left.get(group) == Some(&0)
    }
}

#[cfg(test)]
mod tests {
    use super::GroupProgress;

    #[test]
    fn a_group_lasts_from_its_first_job_to_its_last() {
        let mut groups = GroupProgress::new(["host", "native", "host"]);
        groups.start_job("host");
        assert!(groups.has_started("host"));
        assert!(!groups.has_started("native"));

        groups.finish_job("host");
        assert!(!groups.has_ended("host"));
        groups.finish_job("host");
        assert!(groups.has_ended("host"));
    }
}
