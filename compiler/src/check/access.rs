//! Reading and writing locations, and the words for doing either wrongly.

use sixty_object::{Datum, DatumKind, Diagnostic, Index, Span, SymbolId};

use super::Checker;
use super::control::Frame;
use super::range::Range;
use super::reliance::Reliance;
use super::state::{Cause, Cell, Meaning, Slot, State, Value};
use crate::amend::Use;
use crate::body::tree::{Operand, What};
use crate::register::{Register, Registers};
use crate::resolve::program::{Location, Locations, Scalar, Type, Writers};
use crate::wording::count;

/// The code of the warning for a range that may be too wide.
pub const MAY_OVERRUN: &str = "RangeExceeded";

impl Checker<'_> {
    /// The value of an operand. Reading a word or a table gives no range.
    pub(super) fn read(&mut self, state: &State, operand: &Operand) -> Value {
        match operand.what {
            What::Constant(constant) => Value::sure(Range::exactly(constant.value() as u8)),
            What::Register(register) => self.read_location(state, register.into(), operand.span),
            What::Symbol(symbol) if matches!(self.program.symbol(symbol).ty, Type::Routine(_)) => Value::ANY,
            What::Symbol(symbol) => {
                let value = self.read_location(state, symbol.into(), operand.span);
                if self.tracked(operand).is_some() { value } else { Value { range: Range::ANY, ..value } }
            }
            What::Entry { table, offset, index } => {
                self.read_location(state, table.into(), operand.span);
                let entries = self.entries(state, operand.span, table, offset, index);
                Value { range: self.contents(table, entries), widened: true }
            }
            What::Indirect { pointer, table } => {
                self.follow(state, operand.span, pointer, table, "UnmeaningfulReadError");
                table.map(|table| self.read_location(state, table.into(), operand.span));
                Value::WIDENED
            }
        }
    }

    /// The slot that holds the range of a byte operand. Hardware may change at any time, so it has none, unless
    /// the program shows that it is memory by counting in it.
    pub(super) fn tracked(&self, operand: &Operand) -> Option<Slot> {
        let location = operand.location()?;
        match location {
            Location::Symbol(symbol) if self.program.symbol(symbol).ty != Type::BYTE => None,
            Location::Symbol(symbol) if self.program.address(symbol).is_some() && self.counting(location).is_none() => {
                None
            }
            _ => self.slot(location),
        }
    }

    /// The head of the enclosing `for` loop that counts in this location.
    fn counting(&self, location: Location) -> Option<Span> {
        self.frames.iter().find_map(|frame| match frame {
            Frame::Loop { counter: Some(counter), span, .. } if *counter == location => Some(*span),
            _ => None,
        })
    }

    #[inline]
    pub(super) fn read_location(&mut self, state: &State, location: Location, span: Span) -> Value {
        let cell = self.cell(state, location);
        if cell.meaning != Meaning::Known {
            self.unmeaningful_read(location, cell, span, cell.meaning == Meaning::Unset);
        } else if let (Cause::Survived, Location::Register(register)) = (cell.cause, location) {
            self.log.reliances.push(Reliance { register, call: self.cause_span(cell), read: span });
        }
        if cell.meaning == Meaning::Unset { Value::sure(Range::exactly(0)) } else { cell.value }
    }

    #[inline]
    pub(super) fn cell<'s>(&self, state: &'s State, location: Location) -> &'s Cell {
        match (self.slot(location), location) {
            (Some(slot), _) => &state[slot],
            (None, Location::Symbol(symbol)) if self.program.symbol(symbol).is_constant => &Cell::CONSTANT,
            (None, _) => &Cell::UNSET,
        }
    }

    fn cause_span(&self, cell: &Cell) -> Span {
        Span { file: self.at.file, start: cell.at.0, end: cell.at.1 }
    }

    #[cold]
    pub(super) fn unmeaningful_read(&mut self, location: Location, cell: &Cell, span: Span, is_error: bool) {
        // It has been set, by a write that is an error already. Only the lack of a slot has lost the meaning.
        if self.slot(location).is_none() && self.log.forbidden.iter().any(|&(it, _)| it == location) {
            return;
        }
        let has_first_value = matches!(location, Location::Symbol(symbol) if self.program.datum(symbol).is_some_and(|it| it.initial.is_some() || it.address.is_some()));
        if cell.cause == Cause::Entry || cell.cause == Cause::SetOnOnePath && has_first_value {
            self.omit(location, Use::Needed);
        }
        let name = self.program.name(location);
        let diagnostic = match (is_error, cell.meaning) {
            (true, _) => Diagnostic::error("UnmeaningfulReadError", format!("`{name}` has no meaning here")),
            (false, Meaning::Unset) => Diagnostic::warning("UnmeaningfulRead", format!("`{name}` has no meaning here")),
            (false, _) => Diagnostic::warning("UnmeaningfulRead", format!("`{name}` has been overwritten")),
        };
        let is_call = self.routine.text(span).starts_with(['c', 'g']) && span == self.at;
        let label = if is_call { format!("this needs `{name}` as an input") } else { format!("`{name}` is read here") };
        let diagnostic = self.with_cause(diagnostic.label(span, label), location, cell);
        let is_local =
            matches!(location, Location::Symbol(symbol) if self.routine.definition.locals.contains(&symbol.0));
        let diagnostic = match cell.cause {
            Cause::Entry if location == Register::C.into() && !is_call && span == self.at => {
                let bit = if self.routine.text(span).starts_with("sub") { "on" } else { "off" };
                diagnostic.help(format!("this works with the carry: put `st {bit}, c` before it"))
            }
            Cause::Entry if is_local => diagnostic.help(format!("set `{name}` first, or make it `static`")),
            Cause::Entry => self
                .with_clause(diagnostic, &self.routine.contract.inputs, format!("`{name}` is not an input"))
                .help(match location {
                    Location::Symbol(symbol) if self.could_be_constant(symbol) => format!(
                        "put `const` before the declaration of `{name}` if nothing writes it, or add it to `inputs`"
                    ),
                    _ => format!("add `{name}` to `inputs`, or set it first"),
                }),
            _ if (cell.at.0 == self.at.start || cell.at.0 >= span.start)
                && self.frames.iter().any(|frame| matches!(frame, Frame::Loop { .. })) =>
            {
                diagnostic.note("the loop comes back here on its next pass")
            }
            _ => diagnostic,
        };
        self.report((cell.cause == Cause::Entry).then_some(location), diagnostic);
    }

    fn could_be_constant(&self, symbol: SymbolId) -> bool {
        self.program.symbol(symbol).writers == Writers::None
            && self.program.datum(symbol).is_some_and(|it| it.kind == DatumKind::Table && it.initial.is_some())
    }

    /// Adds how a location lost its meaning, and how to keep it.
    pub(super) fn with_cause(&self, diagnostic: Diagnostic, location: Location, cell: &Cell) -> Diagnostic {
        let name = self.program.name(location);
        let can_save = match location {
            Location::Register(register) => register.flag().is_none(),
            Location::Symbol(symbol) => self.program.symbol(symbol).ty == Type::BYTE,
        };
        let again = || match can_save {
            true => format!("set `{name}` again afterwards, or keep it with `save {name} {{ … }}`"),
            false => format!("set `{name}` again afterwards, or use it beforehand"),
        };
        let (label, help) = match cell.cause {
            Cause::Entry | Cause::Set | Cause::Survived => return diagnostic,
            Cause::SetOnOnePath => {
                (format!("`{name}` is set here, but not on every path"), format!("set `{name}` on the other paths too"))
            }
            Cause::Trash => {
                (format!("`{name}` was trashed here"), format!("set `{name}` again, or remove the `trash`"))
            }
            Cause::Call => (format!("`{name}` was trashed by this call"), again()),
            Cause::Scratch => (format!("`{name}` was trashed by this instruction, which works through `a`"), again()),
            Cause::WordShift => (
                format!("this shifts a byte at a time, so `{name}` says nothing of the word"),
                "compare the word afterwards".into(),
            ),
            Cause::Mask => ("`&` works in `a`, and so trashed it".into(), "load `a` again, or test a variable".into()),
            Cause::Comparison if name == "a" => (
                "this comparison trashed `a`, since its left side is not a register".into(),
                "load `a` afterwards, or put a register on the left side".into(),
            ),
            Cause::Comparison => (
                format!("this comparison spoiled `{name}`"),
                format!("test `{name}` before any comparison, or set it again afterwards"),
            ),
            Cause::Save if name == "a" => (
                "`save` moves values through `a`".into(),
                "save `a` first, as in `save a, x`, and load it inside the block".into(),
            ),
            Cause::Save => (format!("`save` changes `{name}` as it moves values"), again()),
            Cause::Reset => {
                (format!("`reset` works through `a`, and changes `{name}`"), format!("set `{name}` after the `reset`"))
            }
            Cause::For => {
                ("`for` changes `c` when it tests its counter".into(), "set `c` again just before it is used".into())
            }
            Cause::Point => (
                format!("`{name}` points nowhere outside this block, or before a `reset` inside it"),
                format!("write `reset {name} 0` inside the block, and use the pointer there"),
            ),
        };
        diagnostic.label(self.cause_span(cell), label).help(help)
    }

    /// Points at a clause of the routine's contract, or at the contract if it lacks that clause.
    pub(super) fn with_clause(&self, diagnostic: Diagnostic, clause: &Locations, label: String) -> Diagnostic {
        diagnostic.label(clause.span.unwrap_or(self.routine.contract.span), label)
    }

    /// Checks an index, and gives the first and last entries that it may reach.
    fn entries(&mut self, state: &State, span: Span, table: SymbolId, offset: u16, index: Option<Index>) -> (u32, u32) {
        let register = index.map(Register::from);
        let value = register.map_or(Value::sure(Range::exactly(0)), |it| self.read_location(state, it.into(), span));
        let [first, last] = [value.range.min(), value.range.max()].map(|it| u32::from(it) + u32::from(offset));
        let Type::Table(_, length) = self.program.symbol(table).ty else { return (first, last) };
        if last >= length && (state.possible || register.is_none()) {
            let name = self.program.name(table);
            let verb = if first >= length { "is" } else { "may be" };
            let mut diagnostic = self
                .range_fault(value, format!("this {verb} past the end of `{name}`"))
                .label(span, format!("this reaches entry {last}, and the last is {}", length - 1));
            if let Some(register) = register {
                diagnostic = self.with_range(diagnostic, register.into(), &state[register.into()]);
                diagnostic = match length.checked_sub(offset.into()) {
                    Some(room @ 1..) => {
                        diagnostic.help(self.how_to_bound(register.into(), &state[register.into()], room))
                    }
                    _ => diagnostic,
                };
            }
            let size = format!("`{name}` has {}", count(length as usize, "entry", "entries"));
            self.report(None, diagnostic.label(self.program.symbol(table).span, size));
        }
        (first, last.min(length - 1))
    }

    pub(super) fn range_fault(&self, value: Value, message: String) -> Diagnostic {
        if value.widened {
            Diagnostic::warning(MAY_OVERRUN, message)
        } else {
            Diagnostic::error("RangeExceededError", message)
        }
    }

    /// Adds where a location got its range.
    pub(super) fn with_range(&self, diagnostic: Diagnostic, location: Location, cell: &Cell) -> Diagnostic {
        let (name, range) = (self.program.name(location), cell.value.range);
        match cell.cause {
            Cause::Entry => diagnostic.note(format!("`{name}` comes from the caller, and {range} here")),
            _ => diagnostic.label(self.cause_span(cell), format!("`{name}` gets its value here, and {range}")),
        }
    }

    /// The values in some entries of a byte table that no routine may write.
    fn contents(&self, table: SymbolId, (first, last): (u32, u32)) -> Range {
        let symbol = self.program.symbol(table);
        let constant = symbol.writers == Writers::None && matches!(symbol.ty, Type::Table(Scalar::Byte, _));
        let is_own = |datum: &&Datum| datum.owner.is_none() && (datum.address.is_none() || symbol.is_constant);
        let initial = self.program.datum(table).filter(|_| constant).filter(is_own);
        let bytes = initial.and_then(|datum| datum.initial.as_ref()?.bytes.get(first as usize..=last as usize));
        match bytes {
            Some(bytes @ [_, ..]) => {
                let (min, max) = bytes.iter().fold((u8::MAX, 0), |(min, max), &byte| (min.min(byte), max.max(byte)));
                Range::between(min, max)
            }
            _ => Range::ANY,
        }
    }

    /// Checks `[pointer] + y`. `code` is the class of error for doing that outside a `point` block.
    fn follow(&mut self, state: &State, span: Span, pointer: SymbolId, table: Option<SymbolId>, code: &'static str) {
        self.read_location(state, Register::Y.into(), span);
        if table.is_some() || self.cell(state, pointer.into()).cause == Cause::Point {
            self.read_location(state, pointer.into(), span);
        } else {
            self.not_pointing(code, span, pointer);
        }
    }

    pub(super) fn not_pointing(&mut self, code: &'static str, span: Span, pointer: SymbolId) {
        let name = self.program.name(pointer);
        let error = Diagnostic::error(code, format!("`{name}` does not point into any table here"))
            .label(span, "outside a `point` block")
            .help(format!("put this inside `point {name} into TABLE {{ reset {name} 0 … }}`"));
        self.report(None, error);
    }

    /// Gives an operand a meaning.
    pub(super) fn write(&mut self, state: &mut State, operand: &Operand, value: Value) {
        match operand.what {
            What::Constant(_) => {}
            What::Register(register) => self.set(state, register.into(), value),
            // The reference takes a static to have its initial value for ever.
            What::Symbol(symbol) => {
                self.set(
                    state,
                    symbol.into(),
                    Value { widened: value.widened || self.routine.is_static(symbol), ..value },
                );
            }
            What::Entry { table, offset, index } => {
                self.entries(state, operand.span, table, offset, index);
                self.set(state, table.into(), Value::ANY);
            }
            What::Indirect { pointer, table } => {
                self.follow(state, operand.span, pointer, table, "ForbiddenWriteError");
                table.inspect(|&table| self.set(state, table.into(), Value::ANY));
            }
        }
    }

    #[inline]
    pub(super) fn set(&mut self, state: &mut State, location: Location, value: Value) {
        self.change(state, location, Meaning::Known, value, Cause::Set);
    }

    /// Sets flags whose values the checker does not follow.
    #[inline]
    pub(super) fn set_flags(&mut self, state: &mut State, flags: Registers) {
        flags.iter().for_each(|flag| self.set(state, flag.into(), Value::sure(Range::BIT)));
    }

    #[inline]
    pub(super) fn trash(&mut self, state: &mut State, location: Location, cause: Cause) {
        self.change(state, location, Meaning::Unset, Value::ANY, cause);
    }

    #[inline]
    fn change(&mut self, state: &mut State, location: Location, meaning: Meaning, value: Value, cause: Cause) {
        let slot = self.slot(location);
        if !slot.is_some_and(|slot| self.writable[slot.0 as usize]) {
            self.forbidden_write(location, if meaning == Meaning::Known { Use::Set } else { Use::Trashed });
        }
        if let Some(slot) = slot {
            state.replace(slot, Cell { meaning, value, touched: true, cause, at: (self.at.start, self.at.end) });
        }
    }

    /// Notes that generated code changes registers, although the language does not make the contract say so.
    pub(super) fn spoil(&mut self, state: &mut State, registers: Registers, cause: Cause) {
        for register in registers.iter() {
            let (slot, at) = (Slot::from(register), (self.at.start, self.at.end));
            if !self.writable[slot.0 as usize] {
                self.effects.hidden |= register.into();
            }
            let value = Value { range: if register == Register::A { Range::ANY } else { Range::BIT }, widened: true };
            let cell = Cell { meaning: Meaning::Spoiled, value, cause, at, ..state[slot] };
            state.replace(slot, if state[slot].meaning == Meaning::Unset { state[slot] } else { cell });
        }
    }

    #[cold]
    fn forbidden_write(&mut self, location: Location, kind: Use) {
        let name = self.program.name(location);
        if let Some(head) = self.counting(location) {
            let error =
                Diagnostic::error("ForbiddenWriteError", format!("`{name}` cannot be changed while it counts a loop"))
                    .label(self.at, format!("this changes `{name}`"))
                    .label(head, "it is this loop's counter")
                    .help(format!("put this inside `save {name} {{ … }}`"));
            return self.report(None, error);
        }
        self.omit(location, kind);
        if !self.log.forbidden.iter().any(|&(it, _)| it == location) {
            self.log.forbidden.push((location, self.at));
        }
    }

    /// One error for each instruction that is the first to write some locations that the contract lacks.
    pub(super) fn report_forbidden_writes(&mut self) {
        for writes in std::mem::take(&mut self.log.forbidden).chunk_by(|one, other| one.1 == other.1) {
            let names = self.routine.list(&writes.iter().map(|&(location, _)| location).collect::<Vec<_>>());
            let error =
                Diagnostic::error("ForbiddenWriteError", format!("`{}` may not change {names}", self.routine.name()))
                    .label(writes[0].1, format!("this changes {names}"));
            let error = self
                .with_clause(
                    error,
                    &self.routine.contract.trashes,
                    format!("the contract does not let it write {names}"),
                )
                .help(format!("add {names} to `trashes`, or to `outputs` for callers to use"));
            self.report(None, error);
        }
    }
}
