//! What the user sees: progress, events, graphs, the profile and completions.

use crate::support::{Tree, is_root, needs, wait_until};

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
    assert_eq!(failure["package"], "mid");
    assert_eq!(failure["step"], "build");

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
    let take_a_while = "test -e @ROOT@/again || sleep 5";
    let wait_for_test = "while test -e @ROOT@/again; do sleep 0.05; done";
    let tree = Tree::new()
        .package("a")
        .on("a", "all", &format!("{take_a_while}; {wait_for_test}"))
        .built()
        .with("../again", "");
    let screen = || tree.tmux("capture-pane -p");

    tree.tmux("new-session -d 'crossmill build -r a; NO_COLOR=1 crossmill build; read line'");
    let live_lines = r"(?s)  a +build +\d+s.*0/1 packages, \d+s, about \d+s left";
    let live_lines = regex::Regex::new(live_lines).unwrap();
    wait_until("the live display", || live_lines.is_match(&screen()));

    tree.remove("../again");
    wait_until("the end", || screen().contains("up to date"));
    let coloured = tree.tmux("capture-pane -ep");
    tree.tmux("kill-server");

    assert!(!coloured.contains("0/1"), "{coloured}");
    assert!(coloured.contains("\x1b[32mfinished:"), "{coloured}");
    assert!(
        coloured.contains("\nfinished: 1 package up to date"),
        "{coloured}"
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
    let fail_with_markup = "echo '<script>document.title=1</script>'; false";
    let tree = Tree::chain()
        .on("mid", "all", "sleep 1")
        .on("app", "all", fail_with_markup);
    tree.build(&["-R"]).assert_status(1);

    let profile = tree.run(&["profile", "--json"]).json();
    assert_eq!(profile["packages"][0]["name"], "mid");
    assert_eq!(
        profile["critical_path"],
        serde_json::json!(["base", "mid", "app"])
    );

    let page = render(&tree, "@PREFIX@/profile.html");
    assert!(page.contains("&lt;script&gt;"), "{page}");
    assert!(!page.contains("<script"), "{page}");
    assert!(!page.contains("http"), "{page}");
    assert_eq!(page.matches("<rect").count(), 4);
    assert_eq!(page.matches("<path").count(), 2);
    assert_eq!(page.matches("class=\"lane\"").count(), 7);
}

/// The document that a browser makes of a file. The browser can resolve no name.
fn render(tree: &Tree, file: &str) -> String {
    let sandbox = if is_root() { "--no-sandbox" } else { "" };
    let script = format!(
        r"chromium --headless {sandbox} --disable-gpu --disable-quic --no-first-run \
            --disable-background-networking --disable-component-update --disable-sync \
            --host-resolver-rules='MAP * ~NOTFOUND' --no-proxy-server \
            --user-data-dir=@ROOT@/browser --dump-dom file://{file}"
    );
    tree.sh(&script).stdout
}

#[test]
fn bash_completes_packages_and_steps() {
    needs!("bash");
    let complete = r#"
        source <(crossmill completions bash)
        COMP_WORDS=("$@")
        COMP_CWORD=$(($# - 1))
        _clap_complete_crossmill crossmill "${COMP_WORDS[-1]}"
        echo ${COMPREPLY[@]}"#;
    let tree = Tree::chain().with("../complete", complete);

    let cases = [
        ("shell m", "mid\n"),
        ("build -r app,b", "app,base\n"),
        ("build -r app:build_", "app:build_clean\n"),
    ];

    for (typed, completion) in cases {
        tree.sh(&format!("bash ../complete crossmill {typed}"))
            .assert_prints(completion);
    }
}
