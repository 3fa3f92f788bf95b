//! The commands that the README and the manual show give the output that they show.
//!
//! In a `console` block a line that starts with `$ ` is a command, and the lines after it are what it prints on both
//! streams, with `...` for any number of lines. A block whose first line is a comment that names a file is that file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, NAGARE, finish};

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    pages
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain([root.join("README.md")])
        .collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn matches(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap.trim() == "..." => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
        [line, rest @ ..] => {
            printed.first().is_some_and(|it| it.trim_end() == *line) && matches(rest, &printed[1..])
        }
    }
}

#[test]
fn shown_commands_print_what_is_shown() {
    let (mut faults, mut commands) = (Vec::new(), 0);
    for path in pages() {
        let folder = Folder::empty();
        std::os::unix::fs::symlink(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"),
            folder.path("examples"),
        )
        .unwrap();
        for (language, text) in blocks(&fs::read_to_string(&path).unwrap()) {
            let name =
                text.lines().next().and_then(|line| line.strip_prefix("# ").or(line.strip_prefix("% ")));
            if let Some(name) =
                name.filter(|name| nagare::Language::of(name.as_ref()).is_some() && !name.contains(' '))
            {
                folder.write(name, format!("{text}\n"));
            }
            for session in format!("\n{text}").split("\n$ ").skip(1).filter(|_| language == "console") {
                let lines: Vec<_> = session.trim_end().lines().collect();
                let mut shell = folder.command("sh");
                shell.args(["-c", &format!("nagare() {{ '{NAGARE}' \"$@\"; }}; exec 2>&1; {}", lines[0])]);
                let printed = finish(shell, "").stdout;
                if !matches(&lines[1..], &printed.trim_end().lines().collect::<Vec<_>>()) {
                    faults.push(format!("{}: $ {}\n{printed}", path.display(), lines[0]));
                }
                commands += 1;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands > 10, "only {commands} commands were found");
}

#[test]
fn links_lead_somewhere() {
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let prose: String =
            page.split("```").step_by(2).flat_map(|text| text.split('`').step_by(2)).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            let file = link.split('#').next().unwrap();
            assert!(
                link.contains("://") || path.parent().unwrap().join(file).exists(),
                "{}: {link}",
                path.display()
            );
        }
    }
}
