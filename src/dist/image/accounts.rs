//! `USERS`: the image's users and groups, and their files in `/etc`.

use super::file_tree::{DIR_MODE, FileTree, Node, NodeKind, Origin, Owner};
use super::scratch::Scratch;
use crate::recipe::{Package, Var};
use crate::target_layout::FileOwner;
use crate::text;
use anyhow::{Context, Result, anyhow, bail};
use std::path::Path;

const ROOT_USER: &str = "root:0:0:/root:/bin/sh";

/// By convention, a user with this home has none.
const NO_HOME: &str = "/nonexistent";

/// One word of `USERS`.
#[derive(PartialEq, Eq)]
struct User<'a> {
    name: &'a str,
    owner: Owner,
    home: &'a str,
    shell: &'a str,
}

/// `/etc/passwd`, `/etc/group` or `/etc/shadow`: what a package has installed, and what is added.
struct AccountFile {
    path: &'static Path,
    mode: u32,
    lines: Vec<String>,
}

pub struct Accounts {
    passwd: AccountFile,
    group: AccountFile,
    shadow: AccountFile,
}

impl Accounts {
    /// Adds the packages' users to the image's account files, and creates their homes.
    pub fn add_to(root: &mut FileTree, packages: &[&Package], scratch: &Scratch) -> Result<Self> {
        let mut accounts = Self {
            passwd: AccountFile::read(root, "etc/passwd", 0o644)?,
            group: AccountFile::read(root, "etc/group", 0o644)?,
            shadow: AccountFile::read(root, "etc/shadow", 0o600)?,
        };

        let declared = declared_users(packages)?;
        let has_root = declared.iter().any(|(_, user)| user.name == "root");
        if !has_root && accounts.passwd.number_of("root").is_none() {
            accounts.add(&User::parse(ROOT_USER)?)?;
        }
        if accounts.group.name_of(0).is_none() {
            accounts.group.lines.push("root:x:0:".into());
        }

        for (package, user) in &declared {
            let added = accounts
                .add(user)
                .and_then(|()| user.add_home(root, package));
            added.with_context(|| format!("{package}: USERS"))?;
        }
        for file in [&accounts.passwd, &accounts.group, &accounts.shadow] {
            file.write(root, scratch)?;
        }
        Ok(accounts)
    }

    pub fn numbers_of(&self, owner: &FileOwner) -> Result<Owner> {
        let number = |part: &Option<String>, file: &AccountFile, what: &str| {
            let Some(name) = part else {
                return Ok(0);
            };
            let number = name.parse().ok().or_else(|| file.number_of(name));
            number.ok_or_else(|| anyhow!("the image has no {what} `{name}`; add it to USERS"))
        };
        Ok(Owner {
            uid: number(&owner.user, &self.passwd, "user")?,
            gid: number(&owner.group, &self.group, "group")?,
        })
    }

    fn add(&mut self, user: &User) -> Result<()> {
        let User {
            name, home, shell, ..
        } = user;
        let Owner { uid, gid } = user.owner;

        match (self.passwd.number_of(name), self.passwd.name_of(uid)) {
            (Some(number), _) if number == uid => return Ok(()),
            (Some(number), _) => {
                bail!("/etc/passwd has {name} with the number {number}, not {uid}")
            }
            (None, Some(other)) => bail!("{name} and {other} both have the number {uid}"),
            (None, None) => {}
        }
        if self.group.name_of(gid).is_none() {
            if let Some(number) = self.group.number_of(name) {
                bail!("/etc/group has {name} with the number {number}, not {gid}");
            }
            let group = if gid == 0 { "root" } else { name };
            self.group.lines.push(format!("{group}:x:{gid}:"));
        }

        let line = format!("{name}:x:{uid}:{gid}:{name}:{home}:{shell}");
        self.passwd.lines.push(line);
        self.shadow.lines.push(format!("{name}:*:::::::"));
        Ok(())
    }
}

/// Each user of `USERS` once, paired with the first package that declares the user.
fn declared_users<'a>(packages: &[&'a Package]) -> Result<Vec<(&'a str, User<'a>)>> {
    let mut users: Vec<(&str, User)> = Vec::new();
    for package in packages {
        for word in package.vars.words(Var::USERS) {
            let user = User::parse(word).map_err(|cause| package.error(cause))?;
            if users.iter().any(|(_, other)| *other == user) {
                continue;
            }

            for (other_package, other) in &users {
                let (name, uid) = (user.name, user.owner.uid);
                if other.name == name {
                    let cause = format!("USERS: {other_package} describes {name} differently");
                    bail!(package.error(cause));
                }
                if other.owner.uid == uid {
                    bail!(package.error(format!(
                        "USERS: {name} has the number {uid}, and so has {} of {other_package}",
                        other.name
                    )));
                }
            }
            users.push((&package.name, user));
        }
    }
    Ok(users)
}

impl<'a> User<'a> {
    fn parse(word: &'a str) -> Result<Self> {
        let fields: Vec<&str> = word.split(':').collect();
        if let [name, uid, gid, home, shell] = fields[..]
            && let (Ok(uid), Ok(gid)) = (uid.parse(), gid.parse())
            && name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
            && home.starts_with('/')
            && shell.starts_with('/')
        {
            return Ok(Self {
                name,
                owner: Owner { uid, gid },
                home,
                shell,
            });
        }
        bail!("USERS: `{word}` is not name:uid:gid:/home:/shell")
    }

    /// Creates the user's home, unless the image already has that path.
    fn add_home(&self, root: &mut FileTree, package: &str) -> Result<()> {
        let home = Path::new(self.home);
        let exists = root.resolve(home).is_some_and(|it| root.get(&it).is_some());
        if !exists && self.home != NO_HOME {
            let mut dir = Node::new(NodeKind::Dir, DIR_MODE, &Origin::Package(package.into()));
            dir.owner = self.owner;
            root.insert(home, dir)?;
        }
        Ok(())
    }
}

impl AccountFile {
    fn read(root: &FileTree, path: &'static str, mode: u32) -> Result<Self> {
        let path = Path::new(path);
        let installed = match root.file_at(path) {
            Some(file) => text::read(&file.source)?,
            None => String::new(),
        };
        let lines = installed.lines().map(String::from).collect();
        Ok(Self { path, mode, lines })
    }

    /// Puts the file into the image. If a package has installed it, its mode and owner stay.
    fn write(&self, root: &mut FileTree, scratch: &Scratch) -> Result<()> {
        let text: String = self.lines.iter().map(|line| format!("{line}\n")).collect();
        let kind = NodeKind::File(scratch.file_with(text.into_bytes())?);

        let place = root.resolve(self.path).unwrap_or(self.path.into());
        match root.get_mut(&place) {
            Some(node) if node.file().is_some() => node.kind = kind,
            _ => {
                root.insert(&place, Node::new(kind, self.mode, &Origin::Skeleton))?;
            }
        }
        Ok(())
    }

    /// Each entry's name and number.
    fn entries(&self) -> impl Iterator<Item = (&str, u32)> {
        self.lines.iter().filter_map(|line| {
            let mut fields = line.split(':');
            Some((fields.next()?, fields.nth(1)?.parse().ok()?))
        })
    }

    fn number_of(&self, name: &str) -> Option<u32> {
        let entry = self.entries().find(|entry| entry.0 == name);
        entry.map(|(_, number)| number)
    }

    fn name_of(&self, number: u32) -> Option<&str> {
        let entry = self.entries().find(|entry| entry.1 == number);
        entry.map(|(name, _)| name)
    }
}
