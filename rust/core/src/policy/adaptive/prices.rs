//! Prices by belief propagation for matchings.
use super::demand::Outlook;
use super::{background, tune};
use crate::{Result, Supply};

#[derive(Clone)]
pub(super) struct Prices {
    price: Vec<f32>,
    classes: Vec<u8>,
    msgs: Vec<Vec<f32>>,
    lambda: f32,
    bgl: f32,
}

impl Prices {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            price: vec![1.0; n],
            classes: Vec::new(),
            msgs: vec![Vec::new(); 3],
            lambda: tune("LAMBDA", 30.0) as f32,
            bgl: tune("BGL", tune("LAMBDA", 30.0)) as f32,
        })
    }
    pub fn of(&self, u: u32) -> f32 {
        self.price[u as usize]
    }
    pub fn room(&self, set: &[u32], free: &Supply) -> f32 {
        set.iter().map(|&u| free.units(u) as f32 / self.of(u)).sum()
    }
    pub fn example_need(&self, sum: f32, u: u32, free: &Supply) -> f32 {
        let own = if free.has(u) { 1.0 / self.of(u) } else { 0.0 };
        1.0 / (1.0 / self.bgl + (sum - own).max(0.0))
    }
    pub fn update(&mut self, outlook: &Outlook, free: &Supply) -> Result<()> {
        let first = self.classes.is_empty();
        if first {
            self.classes = background::classes(outlook, free.len())?;
        }
        let sweeps = if first { tune("S0", 10.0) } else { tune("S1", 2.0) } as usize;
        let base = background::load(outlook, self, &self.classes, free)?;
        let mode = tune("MODE", 0.0) as u32;
        let il = 1.0 / self.lambda;
        let soft = tune("SOFT", 0.0) as f32;
        if mode == 0 {
            for _ in 0..sweeps {
                let mut load: Vec<f32> = base.iter().map(|b| 1.0 + b).collect();
                for known in &outlook.known {
                    for (set, &m) in known.types.iter().zip(&known.rates).filter(|(_, m)| **m > 0.0)
                    {
                        let sum = self.room(set, free);
                        for &u in set {
                            let own = if free.has(u) { 1.0 / self.of(u) } else { 0.0 };
                            load[u as usize] +=
                                m / (il + (sum - own).max(0.0) + soft * own * (1.0 - m).max(0.0));
                        }
                    }
                }
                self.price = load;
            }
        } else {
            // cavity, Gauss-Seidel
            let mut load: Vec<f32> = base.iter().map(|b| 1.0 + b).collect();
            let mut cav = Vec::new();
            for (known, msgs) in outlook.known.iter().zip(&mut self.msgs) {
                msgs.resize(known.types.items().len(), 0.0);
                for (t, &m) in known.rates.iter().enumerate() {
                    for e in known.types.span(t as u32) {
                        load[known.types.items()[e] as usize] += m * msgs[e];
                    }
                }
            }
            for _ in 0..sweeps {
                for (known, msgs) in outlook.known.iter().zip(&mut self.msgs) {
                    for (t, &m) in known.rates.iter().enumerate().filter(|(_, m)| **m > 0.0) {
                        let span = known.types.span(t as u32);
                        let set = known.types.get(t as u32);
                        cav.clear();
                        let c = if mode == 1 { m.min(1.0) } else { 0.0 };
                        cav.extend(
                            set.iter()
                                .zip(&msgs[span.clone()])
                                .map(|(&u, &x)| 1.0 / (load[u as usize] - c * x).max(1.0)),
                        );
                        let sum: f32 =
                            set.iter().zip(&cav).map(|(&u, w)| free.units(u) as f32 * w).sum();
                        for ((&u, x), &w) in set.iter().zip(&mut msgs[span]).zip(&cav) {
                            let own = if free.has(u) { w } else { 0.0 };
                            let new =
                                1.0 / (il + (sum - own).max(0.0) + soft * own * (1.0 - m).max(0.0));
                            load[u as usize] = (load[u as usize] + m * (new - *x)).max(1.0);
                            *x = new;
                        }
                    }
                }
            }
            self.price = load;
        }
        Ok(())
    }
}
