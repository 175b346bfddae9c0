//! The ranges in contracts. With `inputs x < 8` the routine may count on that, and each caller has to show it. With
//! `outputs a < 8` it is the other way about.

use sixty_object::{Diagnostic, Span, SymbolId};

use super::Checker;
use super::range::Range;
use super::state::{Cause, Cell, Meaning, State, Value};
use crate::resolve::program::{Bound, Contract, Location};

pub fn value(bound: &Bound) -> Value {
    Value::sure(Range::between(0, bound.most))
}

impl Checker<'_> {
    pub(super) fn check_bounds_of_callee(&mut self, state: &State, callee: SymbolId, contract: &Contract) {
        for bound in &contract.inputs.bounds {
            let (name, callee) = (self.program.name(bound.location), self.program.name(callee));
            self.check_bound(state, bound, self.at, || format!("`{name}` may be too large for `{callee}`"));
        }
    }

    pub(super) fn check_bound_of_output(&mut self, state: &State, location: Location, span: Span) {
        if let Some(bound) = self.routine.contract.outputs.bound(location) {
            let (name, routine) = (self.program.name(location), self.routine.name());
            self.check_bound(state, bound, span, || format!("`{name}` may be larger than `{routine}` promises"));
        }
    }

    fn check_bound(&mut self, state: &State, bound: &Bound, span: Span, message: impl Fn() -> String) {
        let cell = self.cell(state, bound.location);
        if cell.value.range.max() <= bound.most || cell.meaning == Meaning::Unset || !state.possible {
            return;
        }
        let (name, most) = (self.program.name(bound.location), bound.most);
        let diagnostic =
            self.range_fault(cell.value, message()).label(span, format!("`{name}` {} here", cell.value.range));
        let diagnostic =
            self.with_range(diagnostic, bound.location, cell).label(bound.span, format!("it must be at most {most}"));
        self.report(None, diagnostic.help(self.how_to_bound(bound.location, cell, u32::from(most) + 1)));
    }

    /// How to keep a location below a limit.
    pub(super) fn how_to_bound(&self, location: Location, cell: &Cell, limit: u32) -> String {
        let name = self.program.name(location);
        match cell.cause {
            Cause::Entry if cell.value.range == Range::ANY => {
                format!("write `{name} < {limit}` in `inputs`, and callers will have to keep to it; or test it here")
            }
            _ => format!("keep `{name}` below {limit}, with a test or with `and`"),
        }
    }

    /// Nothing calls `main`, so only an initial value can meet a bound on its inputs.
    pub(super) fn check_bounds_at_start(&mut self) {
        let routine = self.routine;
        for bound in routine.contract.inputs.bounds.iter().filter(|_| routine.name() == "main") {
            let first = match bound.location {
                Location::Symbol(symbol) => self.program.datum(symbol).and_then(|it| it.initial.as_ref()),
                Location::Register(_) => None,
            };
            if first.is_none_or(|it| it.bytes[0] > bound.most) {
                let name = self.program.name(bound.location);
                let error = Diagnostic::error("RangeExceededError", format!("`{name}` may start above {}", bound.most));
                let error = error.label(bound.span, "nothing makes this true as the program begins");
                self.report(
                    None,
                    error.help(format!("set `{name}` in `main`, or give a variable an initial value in the range")),
                );
            }
        }
    }
}
