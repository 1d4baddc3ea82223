//! Help, completions and lists.

use crate::harness::{Folder, Output};

#[tokio::test]
async fn help_shows_the_examples_of_its_command() {
    for (args, shown, left_out) in [
        (&["--help"][..], "doorkeeper explain GET", "users remove"),
        (&["users", "--help"], "doorkeeper users remove ann", "sessions revoke"),
        (&["help", "sessions", "revoke"], "doorkeeper sessions revoke --all", "sessions list"),
    ] {
        let help = Folder::empty().run(args).await.ok();
        assert!(help.contains(shown) && !help.contains(left_out), "{help}");
    }
}

#[tokio::test]
async fn bash_completes_commands_flags_and_values() {
    let folder = Folder::empty();
    folder.write("completions", folder.run(&["completions", "bash"]).await.ok());
    for (line, expected) in [("ex", "explain"), ("check --str", "--strict"), ("init --store p", "postgres")] {
        let script = format!(
            r#"source completions; COMP_WORDS=(doorkeeper {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _doorkeeper doorkeeper "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"; echo "${{COMPREPLY[@]}}""#
        );
        assert_eq!(Output::of(&mut folder.program("bash"), &script).await.ok().trim(), expected);
    }
}

#[tokio::test]
async fn a_users_roles_are_a_list_in_json_too() {
    assert_eq!(Folder::with("").run(&["users", "roles", "ann", "--json"]).await.ok(), "[\"staff\"]\n");
}
