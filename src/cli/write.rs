//! Writing files without losing any: a product never replaces a source, and a write that fails leaves the old bytes.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use nagare_frontend::source::Sources;
use nagare_rt::network::ports::identity;
use nagare_rt::{Failure, Options, Status, signals};
use tempfile::NamedTempFile;

use super::usage;
use crate::language::Language;

/// Every file that was read for a program, its imports and includes too.
pub fn paths_of(sources: &Sources) -> Vec<&Path> {
    sources.files().map(|file| sources.path(file)).collect()
}

/// Whether `path` is one of `files`, by any name or link.
fn is_among(path: &Path, files: &[&Path]) -> bool {
    let Some(wanted) = identity(path) else { return false };
    files.iter().any(|file| identity(file) == Some(wanted))
}

/// Refuses an `--output` onto one of `sources`, which it would empty before the run.
pub fn refuse_outputs(options: &Options, sources: &[&Path]) -> Result<(), Failure> {
    for (_, path) in &options.outputs {
        if is_among(path.as_ref(), sources) {
            return Err(usage(format!("{path} is the source file; name another with --output")));
        }
    }
    Ok(())
}

/// Refuses a `-o` onto one of this program's files, or onto a file that looks like another program's.
pub fn refuse_source(path: &Path, sources: &Sources) -> Result<(), Failure> {
    let looks_like_source = path.is_file() && Language::of(path).is_some();
    if looks_like_source || is_among(path, &paths_of(sources)) {
        return Err(usage(format!("{} is a source file; name another with -o", path.display())));
    }
    Ok(())
}

/// Makes a new file with the permissions `mode`. Afterwards `path` holds all of `bytes`, or is as it was.
pub fn save(path: &Path, bytes: &[u8], mode: u32) -> Result<(), Failure> {
    replace(path, bytes, mode).map_err(|error| unwritable(path, &error))
}

fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    // Renaming would put a plain file in the place of a device, a pipe or a link.
    if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
        return fs::write(path, bytes);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    signals::postpone(|| {
        let mut draft =
            tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(&path).map_err(|failed| failed.error)?;
        Ok(())
    })
}

/// Changes what a file holds from `old` to `new`, and nothing else about it.
///
/// A new file that is renamed into place would lack the owner, the hard links, the ACL and the other attributes of the
/// old one. So the file itself is written. A failed write is undone, and until all is safely stored a backup holds the
/// old bytes, in case the machine stops or the undoing fails too.
pub fn overwrite(path: &Path, old: &[u8], new: &[u8]) -> Result<(), Failure> {
    let failure = |error| unwritable(path, &error);
    let metadata = fs::metadata(path).map_err(failure)?;
    // The system would let root write it.
    if metadata.permissions().readonly() {
        return Err(failure(ErrorKind::PermissionDenied.into()));
    }
    if !metadata.is_file() {
        return fs::write(path, new).map_err(failure);
    }
    signals::postpone(|| rewrite(path, old, new))
}

fn rewrite(path: &Path, old: &[u8], new: &[u8]) -> Result<(), Failure> {
    let failure = |error| unwritable(path, &error);
    let file = File::options().write(true).open(path).map_err(failure)?;
    let permissions = file.metadata().map_err(failure)?.permissions();
    let mut backup = back_up(path, old).map_err(failure)?;
    let written = fill(&file, new);
    if let Err(error) = &written
        && !restore(&file, path, old)
    {
        backup.disable_cleanup(true);
        let problem = format_args!(
            "cannot write {}, whose text is kept in {}",
            path.display(),
            backup.path().display()
        );
        return Err(Failure::io(Status::Error, problem, error));
    }
    // A write clears the set-user-ID and set-group-ID bits, and only the owner can set them again.
    if file.metadata().is_ok_and(|now| now.permissions() != permissions) {
        let _ = file.set_permissions(permissions);
    }
    written.map_err(failure)
}

/// Puts `old` back, and says whether the file has it. The write that failed may have changed nothing.
fn restore(file: &File, path: &Path, old: &[u8]) -> bool {
    fill(file, old).is_ok() || fs::read(path).is_ok_and(|bytes| bytes == old)
}

/// The file is not emptied first, so it keeps the disk space that its old bytes would need again.
fn fill(file: &File, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, 0)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_data()
}

/// Beside the file, or among the temporary files if its folder takes no new ones.
fn back_up(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".nagare-backup-");
    let folder = path.parent().unwrap_or(path);
    let mut backup = builder.tempfile_in(folder).or_else(|_| builder.tempfile())?;
    backup.as_file_mut().write_all(bytes)?;
    backup.as_file().sync_data()?;
    Ok(backup)
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    let status = match error.kind() {
        ErrorKind::BrokenPipe => Status::Closed,
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Status::Error,
        _ => Status::Usage,
    };
    Failure::io(status, format_args!("cannot write {}", path.display()), error)
}
