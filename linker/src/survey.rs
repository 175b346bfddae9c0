//! Tells the optimiser what a link would come to, without placing anything, so that the objects need not fit yet.

use sixty_object::{Object, Survey};

use crate::allocate::start_up;
use crate::code::{relax, straighten};
use crate::machine::PAGE;
use crate::place::preset;
use crate::{Options, RegionKind, StackDepth, allocate, code, order, shake, stack};

pub fn survey(objects: &[Object], options: &Options) -> Survey {
    let Ok(program) = shake::shake(objects, options) else { return Survey::default() };
    let stack = stack::measure(&program);
    let Ok(allocation) = allocate::allocate(&program, &stack, &preset::loadable(&program)) else {
        return Survey { spare_stack: Some(isize::MIN), ..Survey::default() };
    };
    let start_up = start_up::write(&program, &allocation);
    let order = order::order(&program, &start_up);
    let code = relax::relax(straighten::straighten(code::flatten(&program, &order)), &allocation);
    let data = allocation.with_code.iter().filter_map(|&symbol| program.datum(symbol)?.initial.as_ref());
    let bytes =
        start_up.code_size() + start_up.values.len() + code.size() + data.map(|it| it.bytes.len()).sum::<usize>();

    let spare_stack = match stack.depth {
        StackDepth::Unbounded(_) => None,
        _ if !matches!(stack::check(&program, &stack), Ok(None)) => Some(isize::MIN),
        StackDepth::Bytes(_) if program.map.cartridge.as_ref().is_some_and(|it| it.shares_stack) => {
            allocation.regions.iter().find(|it| it.kind == RegionKind::Ram).map(|ram| ram.free as isize)
        }
        StackDepth::Bytes(depth) => Some((PAGE - LEFT_TO_ROM) as isize - depth as isize),
    };
    let in_zero_page = allocation
        .symbols
        .iter()
        .map(|it| it.is_some_and(|it| usize::from(it.location.address) + it.size as usize <= PAGE));
    Survey { bytes, in_zero_page: in_zero_page.collect(), spare_stack }
}

/// What BASIC may have pushed already, and what ROM routines and their interrupts may push.
const LEFT_TO_ROM: usize = 64;
