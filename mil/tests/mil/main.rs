//! Tests of the text dialect. A new case is a new file in `passes`, `runs` or `errors`.

mod algebra;
mod files;
mod generator;
mod random;
mod size;
mod support;

use support::{Run, optimise, parse, round_trip, run};
