//! Keeping two busy workers off one core.
//!
//! Linux tends to start or wake a thread on the core of the thread that asked for it, and can take most of a
//! second to part the two again.

/// The core that this thread is on, where the system tells.
pub(super) fn current() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no arguments.
    return usize::try_from(unsafe { libc::sched_getcpu() }).ok();
    #[cfg(not(target_os = "linux"))]
    None
}

/// Moves this thread to another core if it is on `core`. It stays free to run wherever it could before.
pub(super) fn leave(core: usize) {
    #[cfg(target_os = "linux")]
    if current() == Some(core) && core < libc::CPU_SETSIZE as usize {
        let size = size_of::<libc::cpu_set_t>();
        // SAFETY: a set is plain bits, each call is given its size, and `core` is within it. A set that the system
        // refuses changes nothing.
        unsafe {
            let mut allowed = std::mem::zeroed();
            if libc::sched_getaffinity(0, size, &mut allowed) == 0 {
                let mut others = allowed;
                libc::CPU_CLR(core, &mut others);
                libc::sched_setaffinity(0, size, &others);
                libc::sched_setaffinity(0, size, &allowed);
            }
        }
    }
}
