//! What the system says about memory: how much there is, and how much this process holds.

use std::fs;
use std::path::Path;

/// The limit of a run without `--max-memory`.
pub fn default_limit() -> usize {
    let usable = cgroup_limit().map_or(physical(), |limit| limit.min(physical()));
    // A deep stack reserves addresses for the whole limit, so the heap needs as many again beside it.
    address_space().map_or(usable / 2, |free| (usable / 2).min(free / 3))
}

/// The addresses that are still free to map, under `ulimit -v` or `ulimit -d`.
pub fn address_space() -> Option<usize> {
    let free = |(resource, field)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call only fills in `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY)
            .then(|| (limit.rlim_cur as usize).saturating_sub(status(field).unwrap_or(0)))
    };
    [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].into_iter().filter_map(free).min()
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

fn status(field: &str) -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?;
    Some(kilobytes.parse::<usize>().ok()? << 10)
}

fn cgroup_limit() -> Option<usize> {
    lowest_limit(&fs::read_to_string("/proc/self/cgroup").ok()?, |path| fs::read_to_string(path).ok())
}

/// The lowest limit on any group in `membership` or above it, in either version of cgroups.
fn lowest_limit(membership: &str, read: impl Fn(&Path) -> Option<String>) -> Option<usize> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.contains("memory") => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let files = Path::new(group).ancestors().map(|group| Path::new(root).join(group).join(file));
        files.filter_map(|file| read(&file)?.trim().parse().ok()).min()
    };
    membership.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_on_an_outer_group_counts() {
        let read = |path: &Path| match path.to_str()? {
            "/sys/fs/cgroup/a/b/memory.max" => Some("max\n".into()),
            "/sys/fs/cgroup/a/memory.max" => Some("4096\n".into()),
            "/sys/fs/cgroup/memory/memory.limit_in_bytes" => Some("8192\n".into()),
            _ => None,
        };
        assert_eq!(lowest_limit("0::/a/b\n", read), Some(4096));
        assert_eq!(lowest_limit("5:cpu:/a\n4:memory:/box\n", read), Some(8192));
        assert_eq!(lowest_limit("0::/\n", read), None);
    }
}
