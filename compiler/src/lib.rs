//! SixtyPical source to objects.
//!
//! [`Module::parse`] reads one file's declarations. [`compile`] joins modules into a program, and then takes each
//! routine on its own, in parallel, through four steps: parse its body, check it, lower it to MIL, and select code.
//!
//! This crate is internal to `cargo-sixty`. Its items change between releases.

mod amend;
mod assertions;
mod body;
mod cache;
mod check;
mod interrupts;
mod limits;
mod lower;
mod machine;
mod objects;
mod optimise;
mod reach;
mod register;
mod resolve;
mod select;
mod summary;
mod syntax;
mod unit;

use std::ops::RangeInclusive;

use rayon::prelude::*;
use sixty_object::{Diagnostic, Level, Object, Span, Survey, SymbolId};

pub use amend::{Amendment, Clause, Turn};
pub use assertions::{Assertion, Probe, Source};
use cache::Cache;
pub use cache::{Previous, Reason};
use check::reliance;
pub use optimise::Saving;
use reach::Reach;
use resolve::program::{Definition, Program};
pub use summary::{Context, Contexts, Summary};
pub use syntax::{Include, Module};
use unit::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Parse,
    Analyze,
    Compile,
}

/// The bytes of each file that `binary` reads, by the span that names it. See [`Module::assets`].
pub type Assets = rustc_hash::FxHashMap<Span, Vec<u8>>;

pub struct Options<'a> {
    pub stop_after: Stage,
    pub level: Level,
    /// A routine that stores to these addresses is exact. They are the Atari's TIA, and no other machine has any.
    pub timed_stores: Option<RangeInclusive<u16>>,
    pub assets: &'a Assets,
    /// Whether to compile `test` routines. Otherwise they have no code.
    pub tests: bool,
    /// `None` neither reads a cache nor makes one.
    pub previous: Option<Previous<'a>>,
    /// Whether to fill [`Output::summaries`].
    pub summarise: bool,
    /// Tells the optimiser what the linker would make of some objects.
    pub survey: &'a (dyn Fn(&[Object]) -> Survey + Sync),
    /// Whether to fill [`Output::savings`].
    pub explain: bool,
    /// Whether to fill each routine's `notes`.
    pub annotate: bool,
    /// Called after each phase, with its name.
    pub phase: &'a (dyn Fn(&'static str) + Sync),
    /// Whether to fill [`Output::mil`].
    pub write_mil: bool,
    /// Called after each routine, with its name and the number of routines.
    pub progress: &'a (dyn Fn(&str, usize) + Sync),
}

#[derive(Debug, Default)]
pub struct Output {
    /// One for each declaration, in order. There are none if there is an error.
    pub objects: Vec<Object>,
    /// What to add to the contracts that lack something.
    pub amendments: Vec<Amendment>,
    pub summaries: Vec<Summary>,
    pub savings: Vec<Saving>,
    /// The routines that can be reached, in MIL's text form.
    pub mil: Option<String>,
    /// The `test` routines, if they were asked for, in order.
    pub tests: Vec<SymbolId>,
    pub assertions: Vec<Assertion>,
    /// What to give the next build as [`Previous::bytes`], unless that is the same as this build was given.
    pub cache: Option<Vec<u8>>,
    /// The routines that could not be taken from the cache, if there was one.
    pub recompiled: Vec<(String, Reason)>,
}

/// Compiles modules, which come in the order that level 0 lays them out: a file's includes before the file.
pub fn compile(modules: &[&Module], options: &Options) -> (Output, Vec<Diagnostic>) {
    let (mut output, mut diagnostics) = (Output::default(), Vec::new());
    let program = resolve::resolve(modules, options.assets, &mut diagnostics);
    (options.phase)("resolve names");
    if let Some(error) = limits::checking(&program, limits::declared(&program)) {
        return (output, vec![error]);
    }
    let mut units = compile_routines(&program, options, &mut output);
    diagnostics.extend(limits::reaching(&program, &units));
    diagnostics.extend(units.iter_mut().flat_map(|unit| unit.diagnostics.drain(..)));
    let effects: Vec<_> = units.iter().map(|unit| (unit.id, &unit.effects, &unit.callees[..])).collect();
    diagnostics.extend(reliance::warnings(&program, &effects));
    program.names.even_out_help(&mut diagnostics);
    let position = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span.place());
    diagnostics.sort_by_key(position);
    let has_failed = diagnostics.iter().any(Diagnostic::is_error);
    if has_failed || units.iter().any(|unit| !unit.omissions.is_empty()) {
        output.amendments = amend::amendments(&program, modules, &units);
    }
    if has_failed {
        return (output, diagnostics);
    }
    if options.summarise {
        output.summaries = summary::summarise(&program, &mut units);
    }
    if options.stop_after == Stage::Compile {
        let is_test = |&id: &SymbolId| options.tests && program.definition(id).is_some_and(|it| it.kinds.test);
        output.tests = units.iter().map(|unit| unit.id).filter(is_test).collect();
        output.assertions = units.iter_mut().flat_map(|unit| unit.assertions.drain(..)).collect();
        output.objects = objects::gather(&program, &mut units);
        (options.phase)("gather objects");
        finish(&program, &mut units, &mut output, &mut diagnostics, options);
    }
    (output, diagnostics)
}

/// Takes each routine from the cache, or else compiles it.
fn compile_routines(program: &Program, options: &Options, output: &mut Output) -> Vec<Unit> {
    // A name that is defined twice could mean either.
    let can_cache = options.stop_after == Stage::Compile && !options.summarise && !program.names.has_duplicates;
    let cache = options.previous.filter(|_| can_cache).map(|previous| Cache::open(program, previous, options));
    (options.phase)("cache");
    let routines: Vec<_> = program.ids().filter_map(|id| Some((id, program.definition(id)?))).collect();
    let obtain = |&(id, definition): &(SymbolId, &Definition)| {
        let obtained =
            match cache.as_ref().filter(|_| !definition.kinds.test).map(|cache| (cache, cache.load(id, definition))) {
                None => (Unit::compile(program, id, options), None, None),
                Some((_, Ok((unit, entry)))) => (unit, Some(entry), None),
                Some((cache, Err(reason))) => {
                    let mut unit = Unit::compile(program, id, options);
                    let (entry, reason) = (cache.store(&unit, definition), cache.explain(reason, &unit));
                    unit.names = None;
                    (unit, entry, Some(reason))
                }
            };
        (options.progress)(program.name(id), routines.len());
        obtained
    };
    let (mut units, mut entries) = (Vec::with_capacity(routines.len()), Vec::new());
    for (unit, entry, reason) in routines.par_iter().with_min_len(8).map(obtain).collect::<Vec<_>>() {
        entries.extend(entry.map(|entry| (unit.id, entry)));
        output.recompiled.extend(reason.map(|reason| (program.name(unit.id).to_owned(), reason)));
        units.push(unit);
    }
    (options.phase)("parse, check and lower routines");
    output.cache = cache.and_then(|cache| cache.join(&entries));
    (options.phase)("cache");
    units
}

/// The steps that need the whole program's code. Most builds at levels 0 and 1 have none to take.
fn finish(
    program: &Program,
    units: &mut [Unit],
    output: &mut Output,
    diagnostics: &mut Vec<Diagnostic>,
    options: &Options,
) {
    let Output { objects, tests, .. } = output;
    let has_interrupts = objects.iter().filter_map(Object::routine).any(|routine| routine.interrupt);
    let looks_at_all = options.level.optimises() || options.annotate || options.write_mil;
    let is_needed = has_interrupts || looks_at_all || units.iter().any(|unit| unit.scratch.is_some());
    if !is_needed {
        return;
    }
    let reach = Reach::new(objects, units, tests);
    diagnostics.extend(reach.scratch_warnings(objects, units));
    if has_interrupts {
        diagnostics.extend(interrupts::wrap(objects, units, &reach));
    }
    if diagnostics.iter().any(Diagnostic::is_error) {
        objects.clear();
    } else if looks_at_all {
        diagnostics.extend(optimise::optimise(program, output, units, &reach, options));
        (options.phase)("optimise");
    }
}
