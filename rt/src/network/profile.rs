//! What `--stats` says of a network: its counts, where its time went, and what each channel carried.
//!
//! ```text
//! time in Fft: 81%
//! channel d of Source: 40960000 sent, full 2210 times
//! channel c of Peak: empty 19873 times
//! ```
//!
//! Time is sampled. Each worker shows the point at which its activation began, and the supervisor looks once a millisecond. So
//! a call that ends within its caller's activation counts as that caller's time.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use nagare_manifest::network::{Interface, Reason};

use super::frame::FrameRef;

const IDLE: u32 = u32::MAX;

/// It shares no cache line with another worker's.
#[repr(align(128))]
pub(super) struct Sample(AtomicU32);

impl Sample {
    pub fn new() -> Sample {
        Sample(AtomicU32::new(IDLE))
    }

    #[inline]
    pub fn show(&self, running: Option<FrameRef>) {
        self.0.store(running.map_or(IDLE, |frame| frame.point.get()), Relaxed);
    }
}

/// The lists have an entry for each point.
pub(super) struct Profile {
    pub branches: u64,
    pub activations: u64,
    pub steals: u64,
    /// The messages of a channel count for one of the points that send on it.
    pub sent: Box<[u64]>,
    /// How often a frame has had to wait there.
    pub stalls: Box<[u64]>,
    samples: Box<[u64]>,
}

#[derive(Default)]
struct Traffic {
    sent: u64,
    full: u64,
    empty: u64,
}

impl Profile {
    pub fn new(interface: &Interface) -> Profile {
        let zeros = || vec![0; interface.points.len()].into();
        Profile { branches: 0, activations: 0, steals: 0, sent: zeros(), stalls: zeros(), samples: zeros() }
    }

    pub fn sample(&mut self, workers: &[Sample]) {
        for Sample(point) in workers {
            if let Some(count) = self.samples.get_mut(point.load(Relaxed) as usize) {
                *count += 1;
            }
        }
    }

    pub fn add(&mut self, other: &Profile) {
        self.branches += other.branches;
        self.activations += other.activations;
        self.steals += other.steals;
        for point in 0..self.sent.len() {
            self.sent[point] += other.sent[point];
            self.stalls[point] += other.stalls[point];
        }
    }

    /// The main block is a process that no worker counts.
    pub fn counts(&self) -> [(&'static str, u64); 4] {
        let Profile { branches, activations, steals, .. } = *self;
        let messages = self.sent.iter().sum();
        [
            ("processes", 1 + branches),
            ("messages", messages),
            ("activations", activations),
            ("steals", steals),
        ]
    }

    pub fn details(&self, interface: &Interface) -> Vec<String> {
        let (mut times, mut channels) = (BTreeMap::<&str, u64>::new(), BTreeMap::<_, Traffic>::new());
        for (index, point) in interface.points.iter().enumerate() {
            let process = interface.units[point.unit as usize].name.as_str();
            *times.entry(process).or_default() += self.samples[index];
            match &point.reason {
                Reason::Receive(receive) => {
                    channels.entry((process, &receive.name)).or_default().empty += self.stalls[index]
                }
                Reason::Send { name, .. } => {
                    let traffic = channels.entry((process, name)).or_default();
                    traffic.sent += self.sent[index];
                    traffic.full += self.stalls[index];
                }
                _ => {}
            }
        }
        let (total, mut lines) = (self.samples.iter().sum::<u64>(), Vec::new());
        while let Some((&process, &count)) =
            times.iter().max_by_key(|&(_, count)| count).filter(|&(_, &count)| count > 0)
        {
            lines.push(format!("time in {process}: {}%", (100 * count + total / 2) / total));
            times.remove(process);
        }
        for ((process, name), Traffic { sent, full, empty }) in channels {
            if sent + full > 0 {
                lines.push(format!("channel {name} of {process}: {sent} sent, full {full} times"));
            } else if empty > 0 {
                lines.push(format!("channel {name} of {process}: empty {empty} times"));
            }
        }
        lines
    }
}
