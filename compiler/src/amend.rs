//! Works out what to add to contracts that leave out something which their routines do.
//!
//! ```text
//! define die routine trashes z { dec lives }   =>   define die routine inputs lives outputs lives trashes z, n { … }
//! ```
//!
//! Names are only ever added, so amending again and again comes to an end. What only the programmer can know is left
//! as an error: whether a register is an argument or a result, and a variable that nothing has set.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use sixty_object::{DatumKind, Place, Span, SymbolId};

use crate::cache::Declaration;
use crate::resolve::program::{Contract, Location, Program, Writers};
use crate::syntax::Module;
use crate::unit::Unit;

/// A line is broken before a name that would take it past this.
const WIDTH: usize = 120;

/// Something that a routine does, and its contract does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Omission {
    pub location: Location,
    pub kind: Use,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Read, or passed on as an output, with the value that it came with.
    Needed,
    Set,
    Trashed,
}

/// Text to insert in a contract.
#[derive(Clone, Debug)]
pub struct Amendment {
    pub at: Place,
    pub text: String,
    pub clause: Clause,
    pub names: Vec<String>,
    /// A routine or a vector that has the contract.
    pub owner: String,
}

/// In the order that they are written. A callee that omits an output makes its caller seem to need an input, so
/// [`Clause::Inputs`] is to be amended only when the others are complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clause {
    Inputs,
    Outputs,
    Trashes,
}

impl Clause {
    pub fn word(self) -> &'static str {
        ["inputs", "outputs", "trashes"][self as usize]
    }
}

/// By contract: one of its owners, and what each clause lacks.
type Lacking = BTreeMap<u32, (SymbolId, [BTreeSet<Location>; 3])>;

/// In the order of the text.
pub fn amendments(program: &Program, modules: &[&Module], units: &[Unit]) -> Vec<Amendment> {
    let texts: FxHashMap<_, _> = modules.iter().map(|module| (module.file(), module.text())).collect();
    let mut amendments = Vec::new();
    for (owner, mut lacking) in lacking(program, units).into_values() {
        let Some(contract) = program.contract_of(owner) else { continue };
        let [_, outputs, trashes] = &mut lacking;
        outputs.retain(|location| !trashes.contains(location));
        for (clause, lacking) in [Clause::Inputs, Clause::Outputs, Clause::Trashes].into_iter().zip(lacking) {
            let names: Vec<_> = lacking.into_iter().map(|location| program.name(location).to_owned()).collect();
            if !names.is_empty() {
                let (at, text) = insertion(texts[&contract.span.file], contract, clause, &names);
                amendments.push(Amendment { at, text, clause, names, owner: program.name(owner).to_owned() });
            }
        }
    }
    amendments.sort_by_key(|amendment| amendment.at);
    amendments
}

fn lacking(program: &Program, units: &[Unit]) -> Lacking {
    let mut lacking = Lacking::new();
    let mut add = |owner: SymbolId, clause: Clause, location: Location| {
        let Some(id) = program.symbol(owner).ty.contract() else { return };
        let contract = program.contract(id);
        let has = if clause == Clause::Inputs { contract.inputs.contains(location) } else { contract.writes(location) };
        if !has && !contract.broken {
            lacking.entry(id.0).or_insert_with(|| (owner, Default::default())).1[clause as usize].insert(location);
        }
    };
    let omissions = || units.iter().flat_map(|unit| unit.omissions.iter().map(|omission| (unit.id, *omission)));
    let listed = program.contracts.iter().flat_map(|it| it.inputs.iter().chain(it.outputs.iter()));
    let needed = omissions().filter(|(_, it)| it.kind == Use::Needed).map(|(_, it)| it.location);
    let tests = units.iter().filter(|unit| program.definition(unit.id).is_some_and(|it| it.kinds.test));
    let tested = tests.flat_map(|test| test.names.iter().flatten()).filter_map(|name| match *name {
        Declaration::Symbol(symbol) => Some(symbol.into()),
        Declaration::Constant(_) => None,
    });
    let wanted: FxHashSet<_> = listed.chain(needed).chain(tested).collect();
    for (routine, Omission { location, kind }) in omissions() {
        let variable = match location {
            Location::Symbol(symbol) => program.datum(symbol).map(|datum| (datum, program.symbol(symbol).writers)),
            Location::Register(_) => None,
        };
        let is_main = program.name(routine) == "main";
        match (kind, variable.filter(|(datum, _)| datum.kind != DatumKind::Pointer)) {
            _ if variable.is_some_and(|(datum, _)| datum.owner.is_some()) => {}
            (Use::Needed, Some((datum, writers))) => {
                if datum.initial.is_some() || datum.address.is_some() || writers != Writers::None && !is_main {
                    add(routine, Clause::Inputs, location);
                }
            }
            (Use::Needed, None) => {}
            (Use::Set, Some((datum, _))) if !is_main && (datum.initial.is_some() || wanted.contains(&location)) => {
                add(routine, Clause::Outputs, location);
            }
            (Use::Set | Use::Trashed, _) => add(routine, Clause::Trashes, location),
        }
    }
    let initial = program.ids().filter_map(|id| Some((id, program.datum(id)?.initial.as_ref()?)));
    let initial = initial.flat_map(|(vector, it)| it.relocations.iter().map(move |it| (it.symbol, vector)));
    for (held, vector) in units.iter().flat_map(|unit| unit.copies.iter().copied()).chain(initial) {
        let Some(held) = program.contract_of(held) else { continue };
        held.inputs.iter().for_each(|location| add(vector, Clause::Inputs, location));
        held.outputs.iter().for_each(|location| add(vector, Clause::Outputs, location));
        held.trashes.iter().for_each(|location| add(vector, Clause::Trashes, location));
    }
    lacking
}

/// Names go at the end of their clause. A new clause goes in its turn, on a line of its own if the others have theirs.
fn insertion(text: &str, contract: &Contract, clause: Clause, names: &[String]) -> (Place, String) {
    let spans = [&contract.inputs, &contract.outputs, &contract.trashes].map(|it| it.span);
    let before = |offset: u32| text[..offset as usize].rsplit('\n').next().unwrap_or_default();
    let indent = |offset: u32| &before(offset)[..before(offset).len() - before(offset).trim_start().len()];
    let starts_line = |span: &Span| before(span.start).trim().is_empty();
    let own_line = spans.iter().flatten().find(|span| starts_line(span)).map(|span| indent(span.start).to_owned());
    let after = spans[..=clause as usize].iter().rev().flatten().next().unwrap_or(&contract.span);
    let line_end =
        if text[after.end as usize..].split('\n').next().is_some_and(|it| it.ends_with('\r')) { "\r\n" } else { "\n" };
    let clause_indent = own_line.clone().unwrap_or_else(|| format!("{}  ", indent(contract.span.start)));

    let (mut added, mut column) = (String::new(), before(after.end).len());
    for (index, name) in names.iter().enumerate() {
        let is_new_clause = index == 0 && spans[clause as usize].is_none();
        let (comma, word, hang) =
            if is_new_clause { ("", format!("{} {name}", clause.word()), "") } else { (",", name.clone(), "  ") };
        if is_new_clause && own_line.is_some() || column + word.len() + ", ,".len() > WIDTH {
            added += &format!("{comma}{line_end}{clause_indent}{hang}{word}");
            column = clause_indent.len() + hang.len() + word.len();
        } else {
            added += &format!("{comma} {word}");
            column += comma.len() + 1 + word.len();
        }
    }
    (Place { file: after.file, offset: after.end }, added)
}
