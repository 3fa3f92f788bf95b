//! What the system says about memory: how much there is, and how much this process holds.

use std::fs;
use std::path::Path;

/// The limit of a run without `--max-memory`.
pub fn default_limit() -> usize {
    let half = usable() / 2;
    // Heaps and vectors map more addresses than they fill.
    address_space().map_or(half, |free| half.min(free / 3))
}

/// The most that this process may hold: physical memory, or less in a container or under `ulimit -m`.
pub fn usable() -> usize {
    let limits = [cgroup_limit(Path::new("/")), soft_limit(libc::RLIMIT_RSS as _)];
    limits.into_iter().flatten().fold(physical(), usize::min)
}

/// What is still free to map for writing, under `ulimit -v`, `ulimit -d` or `vm.overcommit_memory=2`.
pub fn address_space() -> Option<usize> {
    let left = |resource, used| Some(soft_limit(resource)?.saturating_sub(status(used).unwrap_or(0)));
    let limits = [
        left(libc::RLIMIT_AS as _, "VmSize:"),
        left(libc::RLIMIT_DATA as _, "VmData:"),
        uncommitted(Path::new("/")),
    ];
    limits.into_iter().flatten().min()
}

/// `ulimit -v`, which counts even the mappings that cannot be used.
pub(crate) fn address_limit() -> Option<usize> {
    soft_limit(libc::RLIMIT_AS as _)
}

/// What the system has not promised yet, if it promises no more than it has.
fn uncommitted(root: &Path) -> Option<usize> {
    if fs::read_to_string(root.join("proc/sys/vm/overcommit_memory")).ok()?.trim() != "2" {
        return None;
    }
    let table = fs::read_to_string(root.join("proc/meminfo")).ok()?;
    Some(size_in(&table, "CommitLimit:")?.saturating_sub(size_in(&table, "Committed_AS:")?))
}

fn soft_limit(resource: i64) -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the call only fills in `limit`.
    unsafe { libc::getrlimit(resource as _, &mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
}

/// The bytes of physical memory that this process holds now.
pub fn resident() -> usize {
    status("VmRSS:").unwrap_or_else(peak)
}

/// The most that [`resident`] has been.
pub fn peak() -> usize {
    // Linux carries `ru_maxrss` over from the parent process, so it is only the second choice.
    status("VmHWM:").unwrap_or_else(|| {
        // SAFETY: `rusage` is plain integers, and the call only fills it in.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage
        };
        usage.ru_maxrss as usize * if cfg!(target_vendor = "apple") { 1 } else { 1024 }
    })
}

fn physical() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let [pages, size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    if pages > 0 { (pages as usize).saturating_mul(size as usize) } else { 2 << 30 }
}

/// A size from the kernel's table about this process.
fn status(field: &str) -> Option<usize> {
    size_in(&fs::read_to_string("/proc/self/status").ok()?, field)
}

/// Reads a line such as `VmRSS: 2048 kB`.
fn size_in(table: &str, field: &str) -> Option<usize> {
    let kilobytes = table.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?;
    Some(kilobytes.parse::<usize>().ok()? << 10)
}

/// The lowest limit on any group that this process is in, or on one above it, in either version of cgroups.
///
/// A container often has its own group mounted as the top, under a name that the membership does not give.
/// Walking up to the top finds that too.
fn cgroup_limit(root: &Path) -> Option<usize> {
    let limit = |line: &str| {
        // `4:memory:/a/b` in version 1, and `0::/a/b` in version 2.
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (top, file) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max"),
            _ if controllers.contains("memory") => ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let files = Path::new(group).ancestors().map(|group| root.join(top).join(group).join(file));
        files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
    };
    fs::read_to_string(root.join("proc/self/cgroup")).ok()?.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limit in a tree with this membership, and these files under `sys/fs/cgroup`.
    fn limit(membership: &str, files: &[(&str, &str)]) -> Option<usize> {
        let root = tempfile::tempdir().unwrap();
        let files = files.iter().map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
        for (name, text) in files.chain([("proc/self/cgroup".to_owned(), membership)]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        cgroup_limit(root.path())
    }

    #[test]
    fn strict_overcommit_leaves_what_is_not_committed() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("proc/sys/vm")).unwrap();
        fs::write(root.path().join("proc/meminfo"), "CommitLimit:  9 kB\nCommitted_AS:  5 kB\n").unwrap();
        for (mode, left) in [("0\n", None), ("2\n", Some(4096))] {
            fs::write(root.path().join("proc/sys/vm/overcommit_memory"), mode).unwrap();
            assert_eq!(uncommitted(root.path()), left);
        }
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_up() {
        let files = [("a/b/c/memory.max", "max"), ("a/b/memory.max", "8192"), ("a/memory.max", "4096")];
        assert_eq!(limit("0::/a/b/c", &files), Some(4096));
        assert_eq!(limit("0::/other", &files), None);
        assert_eq!(limit("0::/", &[("memory.max", "512")]), Some(512));
        assert_eq!(limit("0::/", &[("memory.max", "max")]), None);
    }

    #[test]
    fn version_1_is_read_alone_or_beside_version_2() {
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/a/memory.limit_in_bytes", "8192"),
        ];
        assert_eq!(limit("5:cpu:/x\n4:memory:/a/b\n0::/a/b", &files), Some(8192));
        assert_eq!(limit("5:cpu:/a", &files), None);
        assert_eq!(limit("4:memory:/docker/4f2a", &[("memory/memory.limit_in_bytes", "1024")]), Some(1024));
    }
}
