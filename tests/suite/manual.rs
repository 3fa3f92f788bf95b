//! The commands that the README and the manual show give the output that they show.
//!
//! In a `console` block a line that starts with `$ ` is a command, and the lines after it are what it prints on both
//! streams, with `...` for any number of lines. A block whose first line is a comment that names a file is that file.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use crate::support::{Done, Folder, NAGARE, files_under, finish, root};

fn pages() -> Vec<PathBuf> {
    let mut pages = files_under(&root().join("docs"));
    pages.retain(|path| path.extension().is_some_and(|it| it == "md"));
    pages.push(root().join("README.md"));
    pages
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// Runs a line in a shell, with both streams as its standard output.
fn typed(folder: &Folder, line: &str) -> Done {
    let mut shell = folder.command("sh");
    shell.args(["-c", &format!("nagare() {{ '{NAGARE}' \"$@\"; }}; exec 2>&1; {line}")]);
    finish(shell, "")
}

/// The file that a block is, if its first line is a comment that names one.
fn file_name(block: &str) -> Option<&str> {
    let name = block.lines().next()?.strip_prefix(['#', '%', ';'])?.strip_prefix(' ')?;
    let is_source = nagare::Language::of(name.as_ref()).is_some() && !name.contains(' ');
    is_source.then_some(name)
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
    let mut faults = Vec::new();
    let mut commands = 0;
    for path in pages() {
        let folder = Folder::empty();
        symlink(root().join("examples"), folder.path("examples")).unwrap();
        for (language, text) in blocks(&fs::read_to_string(&path).unwrap()) {
            if let Some(name) = file_name(text) {
                folder.write(name, format!("{text}\n"));
            }
            if language != "console" {
                continue;
            }
            for session in format!("\n{text}").split("\n$ ").skip(1) {
                let lines: Vec<_> = session.trim_end().lines().collect();
                let printed = typed(&folder, lines[0]).stdout;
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
fn the_examples_in_each_help_work() {
    let folder = Folder::with("data.csv", "1,1,1,1,9\n");
    for entry in fs::read_dir(root().join("examples")).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
    }
    // The first column of each line under `title`.
    let section = |help: &str, title: &str| -> Vec<String> {
        let lines =
            help.lines().skip_while(|line| *line != title).skip(1).take_while(|line| !line.is_empty());
        lines.map(|line| line[2..].split("  ").next().unwrap().to_owned()).collect()
    };
    let commands = section(&folder.nagare("--help").ok(), "Commands:");
    for command in
        [""].into_iter().chain(commands.iter().map(|name| name.trim()).filter(|name| *name != "help"))
    {
        let examples = section(&folder.nagare(&format!("{command} --help")).ok(), "Examples:");
        assert!(!examples.is_empty(), "{command}");
        // The others set up an editor or a shell. Graphviz may not be installed.
        for example in examples.iter().filter(|line| line.contains("nagare ") && command != "completions") {
            let done = typed(&folder, example.split(" | dot").next().unwrap());
            let code = if example.contains("fmt --check") {
                1
            } else if example.contains("explore lossy-link") {
                4
            } else {
                0
            };
            assert_eq!(done.code, Some(code), "{example}\n{}", done.stdout);
        }
    }
}

#[test]
fn the_drawing_in_the_readme_is_what_its_command_gives() {
    let folder = Folder::with("primes.dnnp", include_str!("../../examples/primes.dnnp"));
    assert_eq!(
        folder.nagare("graph primes.dnnp count=4 --format svg").ok(),
        include_str!("../../docs/primes.svg")
    );
}

fn has_heading(page: &str, anchor: &str) -> bool {
    let headings =
        page.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches(['#', ' ']));
    let kept = |c: &char| c.is_alphanumeric() || *c == '-';
    headings
        .map(|it| it.to_lowercase().replace(' ', "-"))
        .any(|it| it.chars().filter(kept).eq(anchor.chars()))
}

#[test]
fn links_lead_somewhere() {
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        // Every second piece between backticks is code.
        let prose: String =
            page.split("```").step_by(2).flat_map(|text| text.split('`').step_by(2)).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            if link.contains("://") {
                continue;
            }
            let file = link.split('#').next().unwrap();
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let leads_somewhere = match link.split_once('#') {
                Some((_, anchor)) => fs::read_to_string(target).is_ok_and(|page| has_heading(&page, anchor)),
                None => target.exists(),
            };
            assert!(leads_somewhere, "{}: {link}", path.display());
        }
    }
}
