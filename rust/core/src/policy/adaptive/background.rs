//! The demand that types never seen before will put on each offline vertex.

use super::demand::Outlook;
use super::pool::{Pool, magnitude};
use super::prices::Prices;
use super::tune;
use crate::{Result, Supply};

const MAGNITUDES: usize = 16;
const CLASSES: usize = MAGNITUDES * MAGNITUDES;

pub(super) fn classes(outlook: &Outlook, capacity: usize) -> Result<Vec<u8>> {
    let Some(forecast) = outlook.forecast else { return Ok(vec![0; capacity]) };
    let mut features = vec![(0.0f32, 0.0f32); capacity];
    for (set, count) in forecast.types().iter().zip(forecast.expected()?) {
        let share = (count / set.len() as f64) as f32;
        for &u in set {
            features[u as usize].0 += count as f32;
            features[u as usize].1 += share;
        }
    }
    let units = forecast.given().capacity().iter();
    let class = |((degree, pressure), units): ((f32, f32), u64)| {
        let pressure = 4.0 * pressure / units.max(1) as f32;
        (magnitude(degree.round() as u64, MAGNITUDES) * MAGNITUDES
            + magnitude(pressure.round() as u64, MAGNITUDES)) as u8
    };
    Ok(features.into_iter().zip(units).map(class).collect())
}

pub(super) fn load(
    outlook: &Outlook,
    prices: &Prices,
    classes: &[u8],
    free: &Supply,
) -> Result<Vec<f32>> {
    let mut own = vec![0.0f32; free.len()];
    let mut hits = vec![0u32; free.len()];
    for examples in &outlook.examples {
        for (set, &weight) in examples.types.iter().zip(&examples.rates).filter(|(_, w)| **w > 0.0)
        {
            let sum = prices.room(set, free);
            for &u in set {
                own[u as usize] += weight * prices.example_need(sum, u, free);
                hits[u as usize] += 1;
            }
        }
    }
    let mut totals = [(0.0, 0.0, 0.0); CLASSES];
    for u in 0..free.len() {
        let t = &mut totals[classes[u] as usize];
        *t = (t.0 + 1.0, t.1 + f64::from(hits[u]), t.2 + f64::from(own[u]));
    }
    let all = totals.iter().fold((0.0, 0.0, 0.0), |a, t| (a.0 + t.0, a.1 + t.1, a.2 + t.2));
    if all.1 == 0.0 {
        return Ok(own);
    }
    let mut between = Pool::default();
    totals.iter().for_each(|t| between.add(t.1, all.1 / all.0 * t.0));
    let spread = between.clear_dispersion();
    let mut within = [Pool::default(); CLASSES];
    for u in 0..free.len() {
        let t = totals[classes[u] as usize];
        within[classes[u] as usize].add(f64::from(hits[u]), t.1 / t.0);
    }
    let (prior, cap, low) = (tune("VPRIOR", 0.25), tune("SCAP", 1.0), tune("SLOW", 0.0));
    let mix: Vec<(f32, f32)> = totals
        .iter()
        .zip(within)
        .map(|(t, pool)| {
            let credibility = |dispersion: f64, expected: f64| {
                let x = (dispersion * expected).max(low);
                x / (1.0 + x)
            };
            let class_weight = credibility(spread, all.1 / all.0 * t.0);
            let mean = class_weight * t.2 / t.0.max(1.0) + (1.0 - class_weight) * all.2 / all.0;
            let own_weight = credibility(pool.dispersion(prior), t.1 / t.0.max(1.0)).min(cap);
            (own_weight as f32, ((1.0 - own_weight) * mean) as f32)
        })
        .collect();
    let scale = tune("BG", 1.0) as f32;
    for (own, &class) in own.iter_mut().zip(classes) {
        *own = (scale * (mix[class as usize].0 * *own + mix[class as usize].1)).max(0.0);
    }
    Ok(own)
}
