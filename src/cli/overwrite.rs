//! Changing what a file holds, and nothing else about it.
//!
//! A new file that is renamed into place would lack the owner, the hard links, the ACL and the other attributes of the
//! old one. So the file itself is written. A failed write is undone, and until all is safely stored a backup holds the
//! old bytes, in case the machine stops or the undoing fails too.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use nagare_rt::{Failure, Status, signals};
use tempfile::NamedTempFile;

/// `old` is what the file holds now.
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
        && fill(&file, old).is_err()
        && fs::read(path).ok().as_deref() != Some(old)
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
