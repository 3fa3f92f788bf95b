//! Seeded generators of random programs.

pub mod clauses;
pub mod network;
pub mod rewriting;

/// The seeds to try: so many, unless `NAGARE_SEEDS` is another count or a range such as `100..5000`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(setting) = std::env::var("NAGARE_SEEDS") else { return 0..usual };
    let (from, to) = setting.split_once("..").unwrap_or(("0", &setting));
    from.parse().unwrap()..to.parse().unwrap()
}
