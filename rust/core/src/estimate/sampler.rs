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
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, room_for};
use crate::support::random::{Draws, Purpose, shuffle};

/// How many slots of the sample each arrival fills.
#[derive(Clone, Copy)]
struct Slots {
    /// Those not yet filled in each half of the sample.
    open: Halves,
    /// Arrivals not yet seen, n − i.
    unseen: u64,
    draws: Draws,
}

impl Slots {
    fn new(sizes: Halves, horizon: u64, seed: u64) -> Self {
        Self { open: sizes, unseen: horizon, draws: Draws::new(seed, Purpose::Sample) }
    }

    fn are_full(&self) -> bool {
        self.open == [0, 0] || self.unseen == 0
    }

    /// Gives the next arrival its slots in each half. One must be open.
    fn fill(&mut self) -> Halves {
        let mut rng = self.draws.generator(self.unseen);
        let first_open_half = usize::from(self.open[0] == 0);
        let filled = [0, 1].map(|half| {
            let first = u64::from(half == first_open_half);
            let repeats = Binomial::new(self.open[half] - first, 1.0 / self.unseen as f64)
                .expect("1/unseen is a probability")
                .sample(&mut rng);
            self.open[half] -= first + repeats;
            first + repeats
        });
        self.unseen -= 1;
        filled
    }
}

/// The sample that a [`Sampler`] with these arguments counts: slot by slot, the position of the
/// arrival that fills it. The first half comes first.
pub(crate) fn sample_positions(sizes: Halves, horizon: u64, seed: u64) -> Result<Vec<u32>> {
    const OPEN: u32 = u32::MAX;
    let size = sizes[0].saturating_add(sizes[1]);
    at_most(size, MAX_VERTICES, "draws in a sample that is listed")?;
    ensure!(horizon > 0 || size == 0, "there are no arrivals to draw from");
    room_for(8 * size)?;
    // An arrival's repeats are a uniform choice among the open slots of each half. So they are the
    // next open ones in a random order of that half.
    let mut shuffled: Vec<u32> = (0..size as u32).collect();
    let (first_half, second_half) = shuffled.split_at_mut(sizes[0] as usize);
    let mut rng = Draws::new(seed, Purpose::Slots).generator(0);
    shuffle(first_half, &mut rng)?;
    shuffle(second_half, &mut rng)?;
    let mut candidates = [first_half.iter(), second_half.iter()];

    let (mut slots, mut pace) = (Slots::new(sizes, horizon, seed), Pace::default());
    let (mut positions, mut position) = (vec![OPEN; size as usize], 0);
    for first in 0..positions.len() {
        if positions[first] != OPEN {
            continue;
        }
        positions[first] = position;
        let mut repeats = slots.fill();
        repeats[usize::from(first as u64 >= sizes[0])] -= 1;
        for (candidates, repeats) in candidates.iter_mut().zip(repeats) {
            for _ in 0..repeats {
                let slot = candidates.find(|&&slot| positions[slot as usize] == OPEN);
                positions[*slot.expect("no more are filled than are open") as usize] = position;
            }
            pace.step(repeats as usize)?;
        }
        position += 1;
    }
    Ok(positions)
}

/// Counts the sample by cell, without listing it.
#[derive(Clone)]
pub(crate) struct Sampler {
    slots: Slots,
    counts: Vec<Halves>,
}

impl Sampler {
    pub fn new(sizes: Halves, horizon: u64, n_cells: usize, seed: u64) -> Result<Self> {
        room_for(16 * n_cells as u64)?;
        Ok(Self { slots: Slots::new(sizes, horizon, seed), counts: vec![[0; 2]; n_cells] })
    }

    pub fn is_full(&self) -> bool {
        self.slots.are_full()
    }

    /// Whether the next arrival completes the sample.
    pub fn lacks_one_arrival(&self) -> bool {
        let mut slots = self.slots;
        !slots.are_full() && {
            slots.fill();
            slots.are_full()
        }
    }

    /// Adds the next arrival to the sample, with all its repeats, if a slot is open.
    pub fn add(&mut self, cell: usize) {
        if !self.is_full() {
            let ([first, second], counts) = (self.slots.fill(), &mut self.counts[cell]);
            *counts = [counts[0] + first, counts[1] + second];
        }
    }

    pub fn counts(&self) -> impl Iterator<Item = Halves> + Clone {
        self.counts.iter().copied()
    }

    pub fn save(&self, record: &mut Record) {
        record.put("sample.open", self.slots.open.to_vec());
        record.put("sample.unseen", self.slots.unseen);
        record.put("sample.counts", self.counts.as_flattened().to_vec());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.slots.open.copy_from_slice(&record.counts("sample.open", 2)?);
        let unseen = record.count("sample.unseen")?;
        ensure!(unseen <= self.slots.unseen, "the sample expects more arrivals than the horizon");
        self.slots.unseen = unseen;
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
    fn the_positions_are_those_that_the_sampler_counts() {
        let stream: Vec<usize> = (0..40).collect();
        for (sizes, seed) in [[0, 0], [0, 9], [9, 0], [20, 30], [500, 400]].into_iter().zip(0..) {
            let mut counts = vec![[0; 2]; 40];
            for (&position, slot) in sample_positions(sizes, 40, seed).unwrap().iter().zip(0..) {
                counts[position as usize][usize::from(slot >= sizes[0])] += 1;
            }
            assert_eq!(counts, sample(&stream, sizes, seed).0);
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
