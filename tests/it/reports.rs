//! What the user sees: progress, events, graphs, the profile and completions.

use crate::support::{Tree, needs, wait_until};

#[test]
fn json_events_tell_the_whole_story() {
    let tree = Tree::chain();
    tree.break_at("mid", "build");
    let outcome = tree.build(&["--json", "-R"]).assert_status(1);
    let events: Vec<serde_json::Value> = outcome
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let failure = events
        .iter()
        .find(|event| event["event"] == "failed")
        .unwrap();
    assert_eq!([&failure["package"], &failure["step"]], ["mid", "build"]);
    let summary = events.last().unwrap();
    assert_eq!(summary["built"], serde_json::json!(["base", "other"]));
    assert_eq!(
        summary["held_back"],
        serde_json::json!([["app", "needs mid, which failed"]])
    );
}

#[test]
fn tags_choose_the_messages() {
    let tree = Tree::new().package("a");
    tree.build(&[])
        .assert_silent_on("a: configure")
        .assert_silent_on("\x1b");
    tree.build(&["-r", "a", "-v"]).assert_says("a: configure\n");
    assert_eq!(
        tree.build(&["-r", "a", "-V", "none,pkg_begin"]).stderr,
        "a: building 1.0 (asked for)\n"
    );
}

#[test]
fn a_terminal_shows_a_live_line_and_an_estimate() {
    needs!("tmux");
    let tree = Tree::new()
        .package("a")
        .on(
            "a",
            "all",
            "test -e @ROOT@/again || sleep 5; while test -e @ROOT@/again; do sleep 0.05; done",
        )
        .built()
        .with("../again", "");
    let tmux = |words: &str| {
        tree.sh(&format!("tmux -S @ROOT@/tmux {words}"))
            .assert_ok()
            .stdout
    };
    tmux("new-session -d 'crossmill build -r a; NO_COLOR=1 crossmill build; read line'");
    let live =
        regex::Regex::new(r"(?s)  a +build +\d+s.*0/1 packages, \d+s, about \d+s left").unwrap();
    wait_until("the live display", || {
        live.is_match(&tmux("capture-pane -p"))
    });
    tree.remove("../again");
    wait_until("the end", || tmux("capture-pane -p").contains("up to date"));
    let screen = tmux("capture-pane -ep");
    tmux("kill-server");
    assert!(
        !screen.contains("0/1")
            && screen.contains("\x1b[32mfinished:")
            && screen.contains("\nfinished: 1 package up to date"),
        "{screen}"
    );
}

#[test]
fn graph_why_and_rdeps_follow_the_dependencies() {
    let tree = Tree::chain();
    tree.run(&["graph", "mid"])
        .assert_says("  \"mid\" -> \"base\";\n")
        .assert_silent_on("app");
    tree.run(&["why", "app", "base"])
        .assert_prints("app -> mid -> base\n");
    tree.run(&["why", "base", "app"]).assert_status(1);
    tree.run(&["-r", "base"]).assert_prints("mid\napp\n");
}

#[test]
fn the_profile_page_renders_and_keeps_text_as_text() {
    needs!("chromium");
    let tree = Tree::chain().on("mid", "all", "sleep 1").on(
        "app",
        "all",
        "echo '<script>document.title=1</script>'; false",
    );
    tree.build(&["-R"]).assert_status(1);
    let profile = tree.run(&["profile", "--json"]).json();
    assert_eq!(
        (&profile["packages"][0]["name"], &profile["critical_path"]),
        (&"mid".into(), &serde_json::json!(["base", "mid", "app"]))
    );
    let quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let sandbox = if nix::unistd::geteuid().is_root() {
        "--no-sandbox"
    } else {
        ""
    };
    let offline = "--host-resolver-rules='MAP * ~NOTFOUND' --no-proxy-server";
    let page = tree.sh(&format!("chromium --headless {quiet} {sandbox} {offline} --user-data-dir=@ROOT@/browser --dump-dom file://@PREFIX@/profile.html")).stdout;
    assert!(
        page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("http"),
        "{page}"
    );
    assert_eq!(
        [
            page.matches("<rect").count(),
            page.matches("<path").count(),
            page.matches("class=\"lane\"").count()
        ],
        [4, 2, 7]
    );
}

#[test]
fn bash_completes_packages_and_steps() {
    needs!("bash");
    let complete = |words: &str| {
        let script = format!(
            "source <(crossmill completions bash); COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _clap_complete_crossmill crossmill \"${{COMP_WORDS[-1]}}\"; echo ${{COMPREPLY[@]}}"
        );
        Tree::chain()
            .with("../complete", &script)
            .sh("bash ../complete")
            .stdout
    };
    assert_eq!(
        [
            "crossmill shell m",
            "crossmill build -r app,b",
            "crossmill build -r app:build_"
        ]
        .map(complete),
        ["mid\n", "app,base\n", "app:build_clean\n"]
    );
}
