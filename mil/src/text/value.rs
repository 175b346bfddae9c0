//! What a program computes with. A value may be a list of millions, so nothing here recurses.

use std::cell::Cell;
use std::rc::Rc;

use super::{Allocator, ConstructorId, Module};

#[derive(Clone)]
pub enum Value {
    Integer(i32),
    /// A constructor without fields.
    Constant(ConstructorId),
    Object(Rc<Object>),
}

pub struct Object {
    allocator: Allocator,
    fields: Vec<Value>,
    /// The words that all objects take, of its interpreter and of those beside that.
    heap: Rc<Cell<usize>>,
}

/// The words that an object takes besides its fields.
const HEADER: usize = 4;

impl Drop for Object {
    fn drop(&mut self) {
        let mut orphans = std::mem::take(&mut self.fields);
        self.heap.set(self.heap.get() - HEADER - orphans.len());
        while let Some(value) = orphans.pop() {
            if let Value::Object(object) = value
                && let Some(mut object) = Rc::into_inner(object)
            {
                self.heap.set(self.heap.get() - object.fields.len());
                orphans.append(&mut object.fields);
            }
        }
    }
}

impl Value {
    pub(super) fn allocate(allocator: Allocator, fields: Vec<Value>, heap: &Rc<Cell<usize>>) -> Value {
        heap.set(heap.get() + HEADER + fields.len());
        Value::Object(Rc::new(Object { allocator, fields, heap: heap.clone() }))
    }

    pub(super) fn parts(&self) -> Option<(Allocator, &[Value])> {
        match self {
            Value::Integer(_) => None,
            Value::Constant(id) => Some((Allocator::Data(*id), &[])),
            Value::Object(object) => Some((object.allocator, &object.fields)),
        }
    }

    /// The value as it is written. Parts that are shared are written each time, so the text is cut short, with an
    /// error, once it is longer than `limit`.
    pub fn show(&self, module: &Module, limit: usize) -> Result<String, String> {
        let mut text = String::new();
        // For each bracket that is open: what is still to go in it, and what closes it.
        let mut open = vec![(std::slice::from_ref(self).iter(), "")];
        while let Some((values, close)) = open.last_mut() {
            let Some(value) = values.next() else {
                text += *close;
                open.pop();
                continue;
            };
            if text.len() > limit {
                return Err(text + "...");
            } else if !text.is_empty() && !text.ends_with(['(', '{', '[']) {
                text += ", ";
            }
            if let Value::Integer(integer) = value {
                text += &integer.to_string();
            } else if let Some((allocator, fields)) = value.parts() {
                let (name, opening, closing) = match allocator {
                    Allocator::Data(id) => (&*module.constructor(id).name, "(", ")"),
                    Allocator::Closure(id) => (module.name(id), "{", "}"),
                    Allocator::Thunk(id) => (module.name(id), "[", "]"),
                };
                text.extend([name, opening]);
                open.push((fields.iter(), closing));
            }
        }
        Ok(text)
    }

    /// As much of it as suits a message.
    pub fn brief(&self, module: &Module) -> String {
        self.show(module, 40).unwrap_or_else(|start| start)
    }
}
