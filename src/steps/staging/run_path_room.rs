//! Removes the placeholder run path, which only reserves room, from the staged files. See
//! [`relocate::run_path`].

use crate::fs::{self, LazyContent};
use crate::object_file::{Binary, LayoutChange, set_run_path};
use crate::recipe::Var;
use crate::relocate;
use crate::relocate::run_path::{ROOM, room_option};
use crate::steps::context::StepContext;
use anyhow::Result;
use memchr::memmem;
use std::path::Path;

pub fn clear(context: &StepContext) -> Result<()> {
    let is_linked_with_room = context.vars.get(Var::LDFLAGS_CONFIGURE).contains(ROOM);
    if !is_linked_with_room || context.is_restored {
        return Ok(());
    }

    let stage = context.vars.path(Var::DESTDIR);
    let files = fs::find(&stage, |_, kind| kind.is_file())?;
    relocate::rewrite(&stage, files, |file| without_room(&stage.join(file)))
}

/// The file's content without the placeholder. `None` if the file does not contain it.
fn without_room(path: &Path) -> Result<Option<LazyContent>> {
    let Some(binary) = Binary::read(path) else {
        return Ok(relocate::read_small_text(path)?.and_then(|text| without_option(&text)));
    };

    // Some linkers drop the slash at the end of a directory.
    let mut run_path = binary.run_path.clone();
    run_path.retain(|dir| Path::new(dir) != Path::new(ROOM));
    if run_path == binary.run_path {
        return Ok(None);
    }

    let original = LazyContent::of_file(path)?;
    Ok(set_run_path(
        &original,
        &run_path.join(":"),
        LayoutChange::None,
    ))
}

/// The text without the placeholder's linker option. `.pc` files and `*-config` scripts may quote
/// the flags that the package was linked with.
fn without_option(text: &[u8]) -> Option<LazyContent> {
    let option = format!(" {}", room_option());
    memmem::find(text, option.as_bytes())?;

    let text = str::from_utf8(text).ok()?;
    Some(text.replace(&option, "").into_bytes().into())
}
