//! Hands the chosen target to libFuzzer. Only `make fuzz` compiles this, so it holds as little as it can.

use std::fs;
use std::sync::LazyLock;

use fastrand::Rng;
use libfuzzer_sys::{fuzz_crossover, fuzz_mutator, fuzz_target, fuzzer_mutate};

use crate::mutate::{Mutator, splice};
use crate::targets::Target;

static TARGET: LazyLock<&Target> = LazyLock::new(|| Target::enter().expect("`make fuzz` names a target"));
static MUTATOR: LazyLock<Option<Mutator>> = LazyLock::new(|| TARGET.mutator());

fuzz_target!(init: write_seeds(), |input: &[u8]| (TARGET.run)(input));

fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let mut rng = Rng::with_seed(seed.into());
    match MUTATOR.as_ref().filter(|_| rng.u8(..4) != 0) {
        Some(mutator) => put(&mutator.mutate(&data[..size], &mut rng), &mut data[..most]),
        None => fuzzer_mutate(data, size, most),
    }
});

fuzz_crossover!(|one: &[u8], other: &[u8], out: &mut [u8], seed: u32| {
    put(&splice(one, other, &mut Rng::with_seed(seed.into())), out)
});

fn write_seeds() {
    let seeds = (TARGET.seeds)();
    _ = fs::remove_dir_all("../seeds");
    fs::create_dir("../seeds").unwrap();
    seeds.iter().enumerate().for_each(|(index, seed)| fs::write(format!("../seeds/{index}"), seed).unwrap());
}

fn put(bytes: &[u8], out: &mut [u8]) -> usize {
    let size = bytes.len().min(out.len());
    out[..size].copy_from_slice(&bytes[..size]);
    size
}
