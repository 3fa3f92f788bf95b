//! What `--stats` reports.

use std::fmt;
use std::time::Duration;

/// Prints as lines of `name: value`, which `nagare bench` reads back.
pub struct Stats<'a> {
    /// Absent in an executable.
    pub compile_time: Option<Duration>,
    pub time: Duration,
    pub peak_memory: usize,
    pub counts: &'a [(&'static str, u64)],
}

impl fmt::Display for Stats<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.compile_time {
            writeln!(f, "compile time: {:.6} s", time.as_secs_f64())?;
        }
        writeln!(f, "time: {:.6} s", self.time.as_secs_f64())?;
        writeln!(f, "peak memory: {:.1} MB", self.peak_memory as f64 / f64::from(1 << 20))?;
        for (name, count) in self.counts {
            writeln!(f, "{name}: {count}")?;
        }
        Ok(())
    }
}
