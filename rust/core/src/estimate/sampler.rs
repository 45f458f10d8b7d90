//! Sampling with replacement from a stream in random order.
//!
//! Algorithm 1 fills its sample slot by slot: with i arrivals seen, it repeats one of them with
//! probability i/n and otherwise takes the next. So every slot gets a uniform one of the n
//! positions, and positions are revealed in order of first use. We draw the same thing arrival by
//! arrival: a new arrival fills the first open slot, and each other open slot with probability
//! 1/(n − i). That takes constant time per arrival, however far the sample size exceeds n.

use rand_distr::{Binomial, Distribution};

use super::Halves;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};

#[derive(Clone)]
pub(crate) struct Sampler {
    /// Slots not yet filled in each half of the sample.
    open: Halves,
    /// Arrivals not yet seen, n − i.
    unseen: u64,
    counts: Vec<Halves>,
    draws: Draws,
}

impl Sampler {
    pub fn new(sizes: Halves, horizon: u64, n_cells: usize, seed: u64) -> Result<Self> {
        room_for(16 * n_cells as u64)?;
        let draws = Draws::new(seed, Purpose::Sample);
        Ok(Self { open: sizes, unseen: horizon, counts: vec![[0; 2]; n_cells], draws })
    }

    pub fn is_full(&self) -> bool {
        self.open == [0, 0] || self.unseen == 0
    }

    /// Adds the next arrival to the sample, with all its repeats, if a slot is open.
    pub fn add(&mut self, cell: usize) {
        if self.is_full() {
            return;
        }
        let mut rng = self.draws.generator(self.unseen);
        let first_open_half = usize::from(self.open[0] == 0);
        for half in 0..2 {
            let first = u64::from(half == first_open_half);
            let repeats = Binomial::new(self.open[half] - first, 1.0 / self.unseen as f64)
                .expect("1/unseen is a probability")
                .sample(&mut rng);
            self.open[half] -= first + repeats;
            self.counts[cell][half] += first + repeats;
        }
        self.unseen -= 1;
    }

    pub fn counts(&self) -> impl Iterator<Item = Halves> + Clone {
        self.counts.iter().copied()
    }

    pub fn save(&self, record: &mut Record) {
        record.put("sample.open", self.open.to_vec());
        record.put("sample.unseen", self.unseen);
        record.put("sample.counts", self.counts.as_flattened().to_vec());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.open.copy_from_slice(&record.counts("sample.open", 2)?);
        let unseen = record.count("sample.unseen")?;
        ensure!(unseen <= self.unseen, "the sample expects more arrivals than the horizon");
        self.unseen = unseen;
        let counts = record.counts("sample.counts", 2 * self.counts.len())?;
        self.counts.as_flattened_mut().copy_from_slice(&counts);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::RngExt;

    use super::*;
    use crate::support::random::shuffle;

    const TRIALS: u64 = 100_000;

    /// The counts per cell and the number of arrivals used.
    fn sample(stream: &[usize], sizes: Halves, seed: u64) -> (Vec<Halves>, usize) {
        let n_cells = stream.iter().max().unwrap() + 1;
        let mut sampler = Sampler::new(sizes, stream.len() as u64, n_cells, seed).unwrap();
        let mut used = 0;
        while !sampler.is_full() {
            sampler.add(stream[used]);
            used += 1;
        }
        (sampler.counts, used)
    }

    /// Tolerance: 4.5 standard deviations of each frequency.
    fn assert_frequency(count: u64, chance: f64) {
        let deviation = (chance * (1.0 - chance) / TRIALS as f64).sqrt();
        assert!((count as f64 / TRIALS as f64 - chance).abs() <= 4.5 * deviation);
    }

    #[test]
    fn both_halves_are_independent_draws_from_p() {
        let mut frequencies = BTreeMap::<Halves, u64>::new();
        for seed in 0..TRIALS {
            let mut stream = [0, 0, 1, 1, 1];
            shuffle(&mut stream, &mut Draws::new(seed, Purpose::Order).generator(0)).unwrap();
            *frequencies.entry(sample(&stream, [3, 2], seed).0[0]).or_default() += 1;
        }
        let (of_three, of_two) = ([0.216, 0.432, 0.288, 0.064], [0.36, 0.48, 0.16]);
        assert_eq!(frequencies.len(), 12);
        for ([x, y], count) in frequencies {
            assert_frequency(count, of_three[x as usize] * of_two[y as usize]);
        }
    }

    #[test]
    fn it_has_the_distribution_of_the_papers_coin_flips() {
        let mut frequencies = BTreeMap::<Vec<Halves>, [u64; 2]>::new();
        for seed in 0..TRIALS {
            let mut rng = Draws::new(seed, Purpose::Trial).generator(0);
            let (mut counts, mut seen) = (vec![[0; 2]; 3], 0);
            for half in [0, 0, 1, 1] {
                let heads = rng.random_bool(seen as f64 / 3.0);
                counts[if heads { rng.random_range(0..seen) } else { seen }][half] += 1;
                seen += usize::from(!heads);
            }
            frequencies.entry(counts).or_default()[0] += 1;
            frequencies.entry(sample(&[0, 1, 2], [2, 2], seed).0).or_default()[1] += 1;
        }
        for [theirs, ours] in frequencies.into_values() {
            assert!(theirs.abs_diff(ours) as f64 <= 4.5 * ((theirs + ours) as f64).sqrt());
        }
    }

    #[test]
    fn it_uses_the_predicted_share_of_the_stream() {
        let stream = vec![0; 100_000];
        for half in [5_000, 50_000, 150_000, 1 << 50] {
            let share = sample(&stream, [half, half], half).1 as f64 / 1e5;
            assert!((share - (1.0 - f64::exp(-2.0 * half as f64 / 1e5))).abs() < 0.004);
        }
    }
}
