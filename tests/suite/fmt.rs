//! `nagare fmt` on files. The layouts themselves are tested in the front end.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use insta::assert_snapshot;
use nagare::Language;

use crate::cases::{fault, programs};
use crate::support::{Engine, Folder, finish, root};

const ROUGH: &str = "f( *x )▷*x+1 # 流れをつくる\n?-f(1)";
const NEAT: &str = "f(*x) ▷ *x + 1  # 流れをつくる\n?- f(1)\n";

fn text(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn every_program_does_the_same_when_laid_out() {
    let folder = Folder::empty();
    for original in programs() {
        let copy = folder.path("").join(original.strip_prefix(root()).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(original, copy).unwrap();
    }
    let changed = folder.nagare("fmt --check .").stdout;
    assert!(changed.lines().count() > 10);
    folder.nagare("fmt .");
    assert_eq!(folder.nagare("fmt --check .").stdout, "");
    for name in changed.lines() {
        // Errors name positions, which have moved.
        let ends_normally = !text(&folder, name).contains(" exit: ");
        if let Ok(expected) = fs::read_to_string(root().join(name).with_extension("out"))
            && ends_normally
        {
            let is_ghc = Language::of(name.as_ref()) == Some(Language::Ghc);
            let engine = if is_ghc { Engine::Interp } else { Engine::Jit };
            assert_eq!(fault(engine, &folder.path(name), &expected), None, "{name}");
        }
    }
}

#[test]
fn check_lists_and_changes_nothing() {
    let folder = Folder::with("rough.atrs", ROUGH);
    folder.write("neat.atrs", NEAT);
    folder.write("notes.txt", ROUGH);
    assert_eq!(folder.nagare("fmt --check .").fails(1, "").stdout, "./rough.atrs\n");
    assert_eq!(text(&folder, "rough.atrs"), ROUGH);
    assert_eq!(folder.nagare("fmt .").ok(), "");
    assert_eq!([text(&folder, "rough.atrs"), text(&folder, "notes.txt")], [NEAT, ROUGH]);
    folder.nagare("fmt --check .").ok();
}

#[test]
fn standard_input_needs_a_language() {
    let folder = Folder::empty();
    for input in [ROUGH, NEAT] {
        assert_eq!(finish(folder.prepare("fmt --lang atrs"), input).ok(), NEAT);
    }
    finish(folder.prepare("fmt"), ROUGH)
        .fails(2, "error: name a file, or pass --lang to read standard input\n");
    let wrong = finish(folder.prepare("fmt --lang dnnp"), ROUGH).exits(1);
    assert_eq!(wrong.stdout, "");
    assert_snapshot!(wrong.stderr);
}

#[test]
fn a_file_in_trouble_is_left_alone_and_the_others_are_done() {
    let folder = Folder::with("a.atrs", "f( *x -> 1");
    folder.write("b.atrs", ROUGH);
    assert_snapshot!("wrong_file", folder.messages(1, ["fmt a.atrs b.atrs"]));
    assert_eq!([text(&folder, "a.atrs"), text(&folder, "b.atrs")], ["f( *x -> 1", NEAT]);
    assert_snapshot!("missing_file", folder.messages(2, ["fmt missing.atrs a.atrs"]));

    folder.write("b.atrs", ROUGH);
    folder
        .in_shell("ulimit -f 0; \"$@\"", &folder.prepare("fmt b.atrs"))
        .fails(3, "error: cannot write b.atrs: File too large\n");
    fs::set_permissions(folder.path("b.atrs"), Permissions::from_mode(0o444)).unwrap();
    folder.nagare("fmt b.atrs").fails(2, "error: cannot write b.atrs: permission denied\n");
    assert_eq!(text(&folder, "b.atrs"), ROUGH);
    assert_eq!(folder.names(), ["a.atrs", "b.atrs"]);
}

#[test]
fn a_file_keeps_its_encoding_line_ends_mode_and_link() {
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| encoding_rs::SHIFT_JIS.encode(&text.replace('▷', "->")).0.into_owned(),
        |text| encoding_rs::EUC_JP.encode(&text.replace('▷', "->")).0.into_owned(),
    ];
    for form in forms {
        let folder = Folder::with("real", form(ROUGH));
        fs::set_permissions(folder.path("real"), Permissions::from_mode(0o762)).unwrap();
        symlink("real", folder.path("link.atrs")).unwrap();
        folder.nagare("fmt link.atrs").ok();
        assert_eq!(fs::read(folder.path("real")).unwrap(), form(NEAT));
        assert_eq!(fs::metadata(folder.path("real")).unwrap().permissions().mode() & 0o777, 0o762);
    }
}

#[test]
fn a_file_keeps_its_owner_and_hard_links() {
    let folder = Folder::with("a.atrs", ROUGH);
    fs::hard_link(folder.path("a.atrs"), folder.path("twin")).unwrap();
    // Only root can give a file away. The attributes belong to the inode, which is compared for anyone.
    let _ = chown(folder.path("a.atrs"), Some(1234), Some(5678));
    fs::set_permissions(folder.path("a.atrs"), Permissions::from_mode(0o6775)).unwrap();
    let identity = || fs::metadata(folder.path("a.atrs")).map(|it| (it.ino(), it.uid(), it.gid(), it.mode()));
    let before = identity().unwrap();
    folder.nagare("fmt a.atrs").ok();
    assert_eq!(identity().unwrap(), before);
    assert_eq!(text(&folder, "twin"), NEAT);
    assert_eq!(folder.names(), ["a.atrs", "twin"]);
}

#[test]
fn a_write_that_fails_halfway_is_undone() {
    // The limit is 512 bytes, which the old text is within and the new one is past.
    let rough = "a->b\n".repeat(100);
    let folder = Folder::with("a.atrs", &rough);
    let done = folder.in_shell("ulimit -f 1; \"$@\"", &folder.prepare("fmt a.atrs"));
    done.fails(3, "error: cannot write a.atrs: File too large\n");
    assert_eq!(text(&folder, "a.atrs"), rough);
    assert_eq!(folder.names(), ["a.atrs"]);
}

#[test]
fn only_the_bytes_of_white_space_change() {
    let files: [(&[u8], &[u8]); 2] = [
        // CP932 has two codes for `≒`.
        (b"% \x82\xcc\x87\x90\x81\xe0\r\np(X):-X=1.", b"% \x82\xcc\x87\x90\x81\xe0\r\np(X) :- X = 1.\r\n"),
        (b"% \x1b$@N.\x1b(J\np(X):-X=\\=0|true.\n", b"% \x1b$@N.\x1b(J\np(X) :- X =\\= 0 | true.\n"),
    ];
    for (rough, neat) in files {
        let folder = Folder::with("a.kl1", rough);
        folder.nagare("fmt a.kl1").ok();
        assert_eq!(fs::read(folder.path("a.kl1")).unwrap(), neat);
    }
}

#[test]
fn deep_nesting_is_laid_out_in_linear_space() {
    let nest = |open: &str, close: &str| format!("{}a{}", open.repeat(20_000), close.repeat(20_000));
    for (language, text) in [
        ("atrs", format!("?- {}", nest("f(", ", b)"))),
        ("ghc", format!("p({}).", nest("[b, ", "]"))),
        ("dnnp", format!("program P(); {}", nest("(", "; skip)").replace('a', "skip"))),
    ] {
        let laid_out = finish(Folder::empty().prepare(&format!("fmt --lang {language}")), &text).ok();
        assert!(laid_out.len() < 40 * text.len());
    }
}

#[test]
fn the_examples_are_laid_out() {
    let mut command = Folder::empty().prepare("fmt --check examples");
    command.current_dir(root());
    assert_eq!(finish(command, "").ok(), "");
}
