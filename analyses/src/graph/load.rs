//! Where a compiled run spent its time, as its `--stats` has told.
//!
//! ```text
//! time in Detect + Smooth: 81%                            both are fused into one loop, which has that share
//! channel d of Source: 40960000 sent, full 2210 times     Source runs ahead of its reader
//! ```

use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Load {
    /// In per cent, by the name of a process or a branch.
    shares: FxHashMap<String, u32>,
    /// How often each has found a channel full.
    pauses: FxHashMap<String, u64>,
}

impl Load {
    /// Passes over all other lines. `None` if it has no times.
    pub fn parse<'a>(lines: impl IntoIterator<Item = &'a str>) -> Option<Load> {
        let mut load = Load::default();
        for line in lines {
            load.read(line);
        }
        (!load.shares.is_empty()).then_some(load)
    }

    fn read(&mut self, line: &str) -> Option<()> {
        let (subject, figures) = line.rsplit_once(": ")?;
        if let Some(names) = subject.strip_prefix("time in ") {
            let share = figures.strip_suffix('%')?.parse::<u32>().ok()?;
            for name in names.split(" + ") {
                let total = self.shares.entry(name.to_owned()).or_default();
                *total = total.saturating_add(share).min(100);
            }
            return Some(());
        }
        let (_, names) = subject.strip_prefix("channel ")?.split_once(" of ")?;
        let count = figures.split_once(", full ")?.1.strip_suffix(" times")?.parse::<u64>().ok()?;
        // Of fused processes, only the last sends to another frame.
        let total = self.pauses.entry(names.rsplit(" + ").next()?.to_owned()).or_default();
        *total = total.saturating_add(count);
        Some(())
    }

    pub(super) fn share(&self, name: &str) -> Option<u32> {
        self.shares.get(name).copied()
    }

    /// Whether `receiver` holds up `sender`: that has had to wait for room, and is not the busier of the two.
    pub(super) fn is_backed_up(&self, sender: &str, receiver: &str) -> bool {
        self.pauses.get(sender).is_some_and(|&count| count > 0) && self.share(receiver) > self.share(sender)
    }
}
