//! Finds what the image must hold, and how the linked code uses each symbol.
//!
//! The roots are `main`, the `preserved` routines, the handlers that the image installs, and the [presets](preset),
//! which hardware may read.
//! Taking a routine's address, in code or in data, keeps it.
//! Level 0 keeps every global datum, and every routine too unless it is asked to prune.

use sixty_object::{Body, Datum, Diagnostic, Exit, Level, Mnemonic, Object, Operand, Routine, SymbolId, Target};

use crate::machine::{Addresses, Interrupt, MemoryMap};
use crate::preset::{self, Preset};
use crate::site::Site;
use crate::{Failure, Format, Options};

/// A program, with what is known of it once the unreachable parts are set aside.
pub(crate) struct Program<'a> {
    pub objects: &'a [Object],
    pub options: &'a Options,
    pub map: MemoryMap,
    pub site: Site,
    pub main: SymbolId,
    /// The routines that the image's vectors lead to, by [`Interrupt`].
    pub handlers: [Option<SymbolId>; 2],
    /// In order of address.
    pub presets: Vec<Preset>,
    uses: Vec<Uses>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Uses {
    pub linked: bool,
    /// Linked code or data names it. Level 0 also links things that nothing names.
    pub referenced: bool,
    pub read: bool,
    pub written: bool,
    pub address_taken: bool,
    /// Control goes to it or, if it is a vector, through it.
    pub entered: bool,
    /// An exact routine reads it by index or by pointer, which takes a cycle more across a page.
    pub timed: bool,
}

pub(crate) fn shake<'a>(objects: &'a [Object], options: &'a Options) -> Result<Program<'a>, Failure> {
    let main = options.test.map_or_else(|| find_main(objects), Ok)?;
    let map = MemoryMap::of(options);
    let site = Site::of(options, &map)?;
    let literal = options.level == Level::Literal;
    let mut walk = Walk { uses: vec![Uses::default(); objects.len()], pending: Vec::new() };
    walk.keep(main);
    let handlers = Interrupt::ALL.map(|interrupt| {
        let is_handler = |it: &Object| {
            it.name == interrupt.name() && matches!(&it.body, Body::Routine(routine) if routine.interrupt)
        };
        map.owns_interrupts().then(|| objects.iter().position(is_handler))?.map(SymbolId::new)
    });
    handlers.into_iter().flatten().for_each(|handler| walk.keep(handler));
    let mut presets = Vec::new();
    for (index, object) in objects.iter().enumerate() {
        if let Body::Datum(datum) = &object.body
            && let Some(addresses) = preset::addresses(datum)
        {
            presets.push(Preset { symbol: SymbolId::new(index), addresses });
            walk.keep(SymbolId::new(index));
        }
        let keeps_all = literal && !options.is_library(object.span.file);
        let is_root = match &object.body {
            Body::Routine(routine) => {
                routine.preserved || keeps_all && !options.prune_unreachable_routines && !routine.is_absent()
            }
            Body::Datum(datum) => keeps_all && datum.owner.is_none(),
            Body::External(_) => false,
        };
        if is_root && options.test.is_none() {
            walk.keep(SymbolId::new(index));
        }
    }
    walk.finish(objects);
    if literal {
        // A local that nothing names stays or goes with its routine.
        for (index, object) in objects.iter().enumerate() {
            if let Body::Datum(Datum { owner: Some(owner), .. }) = object.body
                && walk.uses[owner.index()].linked
            {
                walk.keep(SymbolId::new(index));
            }
        }
        walk.finish(objects);
    }
    presets.sort_by_key(|preset| preset.addresses.start);
    Ok(Program { objects, options, map, site, main, handlers, presets, uses: walk.uses })
}

fn find_main(objects: &[Object]) -> Result<SymbolId, Failure> {
    let error = Diagnostic::error("MissingMainError", "the program has no `main` routine to start from");
    let error = match objects.iter().position(|object| object.name == "main") {
        Some(index) if matches!(objects[index].body, Body::Routine(_)) => return Ok(SymbolId::new(index)),
        Some(index) => error.label(objects[index].span, "this `main` is not a routine with a body"),
        None => match objects.iter().find(|it| strsim::osa_distance(&it.name.to_lowercase(), "main") <= 1) {
            Some(object) => error.label(object.span, "did you mean `main`?"),
            None => error,
        },
    };
    Err(error.help("add `define main routine { ... }`").into())
}

struct Walk {
    uses: Vec<Uses>,
    pending: Vec<SymbolId>,
}

impl Walk {
    fn keep(&mut self, symbol: SymbolId) {
        if !std::mem::replace(&mut self.uses[symbol.index()].linked, true) {
            self.pending.push(symbol);
        }
    }

    fn refer(&mut self, symbol: SymbolId) -> &mut Uses {
        self.keep(symbol);
        let uses = &mut self.uses[symbol.index()];
        uses.referenced = true;
        uses
    }

    fn finish(&mut self, objects: &[Object]) {
        while let Some(symbol) = self.pending.pop() {
            match &objects[symbol.index()].body {
                Body::Routine(routine) => self.visit(routine),
                Body::Datum(datum) => {
                    for relocation in datum.initial.iter().flat_map(|initial| &initial.relocations) {
                        self.refer(relocation.symbol).address_taken = true;
                    }
                }
                Body::External(_) => {}
            }
        }
    }

    fn visit(&mut self, routine: &Routine) {
        for instruction in &routine.instructions {
            match instruction.operand {
                Operand::None | Operand::Immediate(_) => {}
                Operand::HalfOf(_, address) => self.refer(address.symbol).address_taken = true,
                Operand::Memory(address, ..) => {
                    let uses = self.refer(address.symbol);
                    uses.written |= instruction.mnemonic.stores();
                    uses.read |= !matches!(instruction.mnemonic, Mnemonic::Sta | Mnemonic::Stx | Mnemonic::Sty);
                }
                Operand::Indirect(pointer) => _ = self.refer(pointer),
                Operand::Callee(callee) => self.refer(callee).entered = true,
            }
        }
        for block in &routine.blocks {
            if let Exit::Jump { to: target, .. } | Exit::Branch { taken: target, .. } = block.exit
                && let Target::Symbol(symbol) | Target::Trampoline(symbol) = target
            {
                self.refer(symbol).entered = true;
            }
        }
        if routine.exact {
            let reads = || routine.instructions.iter().filter(|instruction| !instruction.mnemonic.stores());
            let follows_pointer = reads().any(|instruction| matches!(instruction.operand, Operand::Indirect(_)));
            for instruction in reads() {
                match instruction.operand {
                    Operand::Memory(table, Some(_), _) => self.uses[table.symbol.index()].timed = true,
                    Operand::HalfOf(_, table) => self.uses[table.symbol.index()].timed |= follows_pointer,
                    _ => {}
                }
            }
        }
        for symbol in &routine.hidden_writes {
            self.uses[symbol.index()].written = true;
        }
    }
}

impl<'a> Program<'a> {
    pub fn is_literal(&self) -> bool {
        self.options.level == Level::Literal
    }

    pub fn origin(&self) -> u16 {
        self.site.origin
    }

    /// Whether the image has to be the reference compiler's cartridge, byte for byte.
    pub fn is_reference_cartridge(&self) -> bool {
        self.is_literal() && self.options.format == Format::Atari2600Cart
    }

    /// Whether it writes to the register that can switch a ROM out.
    pub fn switches_banks(&self) -> bool {
        let port = self.map.banking_port;
        port.is_some() && self.data().any(|(symbol, datum)| datum.address == port && self.uses(symbol).written)
    }

    /// The linked external routines, with their addresses.
    pub fn externals(&self) -> impl Iterator<Item = (SymbolId, usize)> {
        self.linked().filter_map(|symbol| match self.object(symbol).body {
            Body::External(address) => Some((symbol, address.into())),
            Body::Routine(_) | Body::Datum(_) => None,
        })
    }

    pub fn object(&self, symbol: SymbolId) -> &'a Object {
        &self.objects[symbol.index()]
    }

    pub fn uses(&self, symbol: SymbolId) -> Uses {
        self.uses[symbol.index()]
    }

    pub fn routine(&self, symbol: SymbolId) -> Option<&'a Routine> {
        match &self.object(symbol).body {
            Body::Routine(routine) => Some(routine),
            Body::External(_) | Body::Datum(_) => None,
        }
    }

    pub fn datum(&self, symbol: SymbolId) -> Option<&'a Datum> {
        match &self.object(symbol).body {
            Body::Datum(datum) => Some(datum),
            Body::External(_) | Body::Routine(_) => None,
        }
    }

    /// Every symbol, linked or not.
    pub fn symbols(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.objects.len()).map(SymbolId::new)
    }

    pub fn linked(&self) -> impl Iterator<Item = SymbolId> {
        self.symbols().filter(|&symbol| self.uses(symbol).linked)
    }

    pub fn routines(&self) -> impl Iterator<Item = (SymbolId, &'a Routine)> {
        self.linked().filter_map(|symbol| Some((symbol, self.routine(symbol)?)))
    }

    pub fn data(&self) -> impl Iterator<Item = (SymbolId, &'a Datum)> {
        self.linked().filter_map(|symbol| Some((symbol, self.datum(symbol)?)))
    }

    /// The memory that the program names with `@`, whether or not it uses it, and what it uses of a library's.
    pub fn named(&self) -> impl Iterator<Item = (SymbolId, Addresses)> {
        let counts =
            |&symbol: &SymbolId| self.uses(symbol).linked || !self.options.is_library(self.object(symbol).span.file);
        self.symbols().filter(counts).filter_map(|symbol| {
            let datum = self.datum(symbol)?;
            let start = usize::from(datum.address?);
            Some((symbol, start..start + datum.size as usize))
        })
    }
}
