//! The kernels alone, without Python: `cargo bench --package tamrs-core`.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use serde_json::{Value, from_value, json};
use tamrs_core::generate::{Corruption, Family};
use tamrs_core::read::{Dialect, read_labels, read_rows};
use tamrs_core::{Estimator, Forecast, Instance, Lists, Order, Pairing, Trial, estimate_l1};

const N: u32 = 100_000;

fn workloads() -> [(&'static str, Instance); 4] {
    [
        ("degree 5", Family::Uniform { n: N, n_offline: N, degree: 5 }),
        ("zipf", Family::Zipf { n: N, n_offline: N, degree: 5, exponent: 0.8 }),
        ("manshadi", Family::Manshadi { n: 2000, transposed: true, pooled: false }),
        ("few types", Family::FewTypes { n: N, types: 1000, n_offline: 1000, degree: 3 }),
    ]
    .map(|(name, family)| (name, family.generate(0).unwrap()))
}

fn building_and_solving(criterion: &mut Criterion) {
    for (name, instance) in workloads() {
        criterion.bench_function(&format!("distinct types/{name}"), |bencher| {
            let build = |rows| Instance::from_rows(rows, instance.capacity().clone()).unwrap();
            bencher.iter_batched(|| Lists::clone(instance.types()), build, BatchSize::LargeInput);
        });
        criterion.bench_function(&format!("optimum/{name}"), |bencher| {
            let unsolved = || instance.moved(None, instance.capacity().clone()).unwrap();
            let solve = |copy: Instance| copy.optimum().unwrap().size();
            bencher.iter_batched(unsolved, solve, BatchSize::LargeInput);
        });
    }
}

fn policies(criterion: &mut Criterion) {
    let ranking = json!({"name": "Ranking"});
    let specs: [Value; 3] = [
        json!({"name": "TestAndMatchPlus", "alpha": 0.1, "beta": 0.696, "delta": 0.05, "baseline": ranking}),
        json!({"name": "Adaptive", "guard": true}),
        ranking,
    ];
    for (name, instance) in workloads() {
        let n = instance.n_online();
        let error = Corruption::Exact { to_new_types: n as u32 / 13, to_other_types: 0 };
        let forecast = Forecast::new(error.apply(&instance, 0).unwrap().into(), n).unwrap();
        let pairing = Arc::new(Pairing::new(instance.into(), Some(forecast.into())).unwrap());
        for spec in &specs {
            let id = format!("{}/{name}", spec["name"].as_str().unwrap());
            let spec = from_value(spec.clone()).unwrap();
            let trial = Trial {
                spec,
                pairing: pairing.clone(),
                order: Order::Random,
                horizon: Some(n),
                until: None,
                seed: 0,
            };
            criterion.bench_function(&id, |bencher| bencher.iter(|| trial.run().unwrap().size));
        }
    }
}

fn estimator(criterion: &mut Criterion) {
    let samples: Vec<u32> = (0..4 * N).map(|i| i.wrapping_mul(i) % N).collect();
    let q = vec![1.0 / f64::from(N); N as usize];
    criterion.bench_function("minimax estimate", |bencher| {
        bencher.iter(|| estimate_l1(&samples, &q, Estimator::Minimax, 0).unwrap());
    });
}

fn reader(criterion: &mut Criterion) {
    let mut text = String::new();
    (0..5 * N).for_each(|i| writeln!(text, "{},car-{}", i / 5, i.wrapping_mul(i) % N).unwrap());
    let dialect = Dialect { delimiter: b',', width: 2, header: Vec::new() };
    criterion.bench_function("read edges", |bencher| {
        bencher.iter(|| {
            let rows = read_rows(text.as_bytes(), 1, &dialect).unwrap();
            [0, 1].map(|end| read_labels(&rows.columns[end], end == 1).unwrap())
        });
    });
}

criterion_group! {
    name = kernels;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = building_and_solving, policies, estimator, reader
}
criterion_main!(kernels);
