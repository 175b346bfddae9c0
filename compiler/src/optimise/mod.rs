//! Rewrites the whole program, at levels `s` and `3`.
//!
//! Every routine's blocks are joined into one MIL program, the [`passes`] are run on it, and the blocks are split back
//! into objects. [`world`] says what may be assumed.

mod bits;
mod bulk;
mod cost;
mod counters;
mod emit;
mod execute;
mod facts;
mod flow;
mod idioms;
mod inline;
mod layout;
mod liveness;
mod locals;
mod meetings;
mod notes;
mod outline;
mod passes;
mod raise;
mod saves;
mod simplify;
mod tails;
mod text;
mod world;

use sixty_mil::graph::Graph;
use sixty_object::{Body, Diagnostic, Level, Object, SymbolId};

use crate::reach::Reach;
use crate::resolve::program::Program as Source;
use crate::unit::Unit;
use crate::{Options, Output};
use flow::{Flow, Mode};
use liveness::Liveness;
pub use passes::Saving;
use world::World;

/// At other levels this only annotates, and writes the MIL out. Gives a warning if the program is too large to rewrite.
pub fn optimise(
    source: &Source,
    output: &mut Output,
    units: &[Unit],
    reach: &Reach,
    options: &Options,
) -> Option<Diagnostic> {
    let warning = bulk::warning(&output.objects, reach);
    let was_to_optimise = options.level.optimises();
    let (level, annotate) = if warning.is_some() { (Level::Link, false) } else { (options.level, options.annotate) };
    let options = &Options { level, annotate, timed_stores: options.timed_stores.clone(), ..*options };
    if options.level.optimises() || options.annotate || options.write_mil {
        run(source, output, units, reach, options);
    }
    warning.filter(|_| was_to_optimise)
}

fn run(source: &Source, output: &mut Output, units: &[Unit], reach: &Reach, options: &Options) {
    if options.level.optimises() {
        locals::share(&mut output.objects, reach);
    }
    let world = World::new(source, &output.objects, reach, units, options.level);
    let (mut program, numberings) = raise::raise(&world);
    if options.level.optimises() {
        output.savings = passes::run(&world, &mut program, options);
    }

    let graph = Graph::new(&program);
    let liveness = Liveness::new(&world, &program, &graph);
    output.mil = options.write_mil.then(|| text::write(&world, &program, &graph, &liveness));
    let flow = Flow::new(&world, &program, &graph, &liveness, Mode::Observe);
    let mut objects = match options.level.optimises() {
        true => emit::objects(&world, &program, &graph, Some((&liveness, &flow)), options.annotate),
        false => output.objects.clone(),
    };
    for (index, numbering) in
        numberings.into_iter().enumerate().filter(|&(index, _)| options.annotate && reach.is_used[index])
    {
        if let Body::Routine(routine) = &mut objects[index].body
            && (world.keeps(SymbolId::new(index)) || !options.level.optimises())
        {
            routine.notes = (0..routine.blocks.len())
                .map(|block| notes::describe(&world, flow.at_start(numbering.block(block))))
                .collect();
        }
    }
    // Each pass goes by estimates, so the linker has the last word on whether they have made the program smaller.
    let bytes = |objects: &[Object]| (options.survey)(objects).bytes;
    if options.level == Level::Size && (1..bytes(&objects)).contains(&bytes(&output.objects)) {
        return output.savings.clear();
    }
    output.objects = objects;
}
