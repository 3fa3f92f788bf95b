//! The routines that hand compiled code the terms that the run is given.
//!
//! A *place* in an input is a triple. Its first field tells it from all other places, and its last is 0 until it has been
//! read. So the copies of a term that advance separately in rounds all find the same element there.
//!
//! ```text
//! (7, 0, 0)    is read, and becomes    (7, term, (8, 0, 0))    or at the end    (7, 0, 1)
//! ```

use nagare_common::terms::Item;
use nagare_manifest::rewriting::symbol;
use nagare_manifest::{Mark, Rules, ShapeKind, reserved};

use super::Binding;
use crate::terms::Machine;
use crate::terms::layout::{Term, WORD};
use crate::terms::rounds::active;
use crate::{Failure, Status};

/// The most places that one call fills beyond the one that it is asked for.
const PLACES_AHEAD: usize = 128;

fn small(number: usize) -> Term {
    Term::small(number as i64).expect("it counts what has been read")
}

impl Machine<'_> {
    /// Takes the items of a query from `done` on, and leaves their terms in `parts`. Stops after an annotation, and
    /// gives it.
    fn build_query(&mut self) -> Option<Item> {
        while let Some(item) = self.given.items.get(self.given.done).cloned() {
            self.given.done += 1;
            if let Item::Lazy | Item::Eager = item {
                return Some(item);
            }
            self.build_item(item, self.sites.len());
        }
        None
    }

    /// The raw term for some items without annotations. An error in one of its calls is to be blamed on `site`.
    fn build_term(&mut self, mut item: impl FnMut(&Self, usize) -> Option<Item>, site: u32) -> Term {
        let mut index = 0;
        while let Some(next) = item(self, index) {
            self.build_item(next, site as usize);
            index += 1;
        }
        self.given.parts.pop()
    }

    #[inline]
    fn build_item(&mut self, item: Item, site: usize) {
        let term = match item {
            Item::Small(number) => Term::small(number).unwrap_or_else(|| self.number(number.into())),
            Item::Big(number) => self.number(*number),
            Item::Symbol(symbol) => self.build_node(self.given.system.shapes[symbol as usize], site),
            Item::Lazy | Item::Eager => unreachable!("only a query has annotations"),
        };
        self.given.parts.push(term);
    }

    /// Takes the arguments from `parts`. A constructor of normal forms is marked, so that nothing walks it again.
    fn build_node(&mut self, shape: u32, site: usize) -> Term {
        let info = self.layouts.info(shape);
        if info.kind == ShapeKind::Atom {
            return Term::atom(shape);
        }
        let mut fields = std::mem::take(&mut self.given.fields);
        fields.clear();
        fields.resize(info.arity as usize, small(site));
        for field in fields.iter_mut().rev().skip(info.has_site.into()) {
            *field = self.given.parts.pop();
        }
        let is_normal =
            info.rules == Rules::None && fields.iter().all(|&it| active(&self.layouts, it).is_none());
        let node = self.construct_any(shape, &fields);
        self.given.fields = fields;
        if is_normal {
            self.mark_normal(node);
        }
        node
    }

    fn mark_normal(&mut self, node: Term) {
        // SAFETY: it has just been made.
        unsafe { self.layouts.open(node) }.set(Mark::Normal);
    }

    /// `identity` is the index of the variable, plus the number of variables for each term that comes before.
    fn new_place(&mut self, identity: usize) -> Term {
        let place = self.construct(reserved::TRIPLE, &mut [small(identity), Term::ZERO, Term::ZERO]);
        self.mark_normal(place);
        place
    }

    /// Fills `place`, which has just been made, and some more, for as long as small integers and room are at hand. Then
    /// compiled code finds them read. This never collects.
    fn read_small_integers(&mut self, variable: usize, mut place: Term, mut identity: usize) {
        let (layout, variables) = (self.layouts.of(reserved::TRIPLE), self.given.values.len());
        let (mut free, limit) = (self.registers().heap_pointer, self.registers().heap_limit);
        let Binding::Input(input) = &mut self.given.outside.bindings[variable] else { return };
        let end = limit.min(free + PLACES_AHEAD * layout.words * WORD);
        while free < end
            && let Some(term) = input.next_small()
        {
            identity += variables;
            let next = Term::pointer(free as *mut u64, layout.tag);
            free += layout.words * WORD;
            // SAFETY: both are young triples, and the slack past the limit has room for one.
            unsafe {
                next.address().copy_from_nonoverlapping(place.address(), 1);
                let fields = |triple: Term| triple.address().add(layout.first_field).cast::<Term>();
                fields(next).cast::<[Term; 3]>().write([small(identity), Term::ZERO, Term::ZERO]);
                fields(place).add(1).cast::<[Term; 2]>().write([term, next]);
            }
            place = next;
        }
        self.registers().heap_pointer = free;
    }

    /// A bad term is the fault of whatever needs it, and an interrupt or a closed output ends the run in any case.
    fn input_failed(&mut self, failure: Failure) -> ! {
        if failure.status == Status::Error { self.fail(failure) } else { self.stop(failure) }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_binding(machine: &mut Machine, variable: usize, is_last_use: u64) -> Term {
    let term = machine.given.values[variable].unwrap_or_else(|| {
        if let Binding::Input(_) = machine.given.outside.bindings[variable] {
            let place = machine.new_place(variable);
            return machine.construct(machine.given.system.shapes[symbol::INPUT as usize], &mut [place]);
        }
        let item = |machine: &Machine, index| match &machine.given.outside.bindings[variable] {
            Binding::Term(items) => items.get(index).cloned(),
            Binding::Input(_) => None,
        };
        machine.build_term(item, machine.given.system.sites[variable])
    });
    machine.given.values[variable] = Some(term).filter(|_| is_last_use == 0);
    term
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_read(machine: &mut Machine, place: Term) -> Term {
    let &[identity, _, Term::ZERO] = machine.fields(place) else { return place };
    let identity = identity.as_small().expect("it is a place") as usize;
    let variables = machine.given.values.len();
    let variable = if variables == 1 { 0 } else { identity % variables };
    let Binding::Input(input) = &mut machine.given.outside.bindings[variable] else {
        unreachable!("it has places")
    };
    match input.advance() {
        Ok(true) => {}
        Ok(false) => {
            machine.write(place, 2, small(1));
            return place;
        }
        Err(failure) => machine.input_failed(failure),
    }
    machine.roots.push(place);
    let item = |machine: &Machine, index| match &machine.given.outside.bindings[variable] {
        Binding::Input(input) => input.term().get(index).cloned(),
        Binding::Term(_) => None,
    };
    let term = machine.build_term(item, machine.given.system.sites[variable]);
    machine.roots.push(term);
    let next = machine.new_place(identity + variables);
    let (term, place) = (machine.roots.pop(), machine.roots.pop());
    machine.write(place, 1, term);
    machine.write(place, 2, next);
    machine.read_small_integers(variable, next, identity + variables);
    place
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_has_queries(machine: &mut Machine) -> u64 {
    machine.given.outside.queries.is_some().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_next_query(machine: &mut Machine, again: u64) -> i64 {
    machine.or_stop(|machine| {
        machine.poll()?;
        let given = &mut machine.given;
        let queries = given.outside.queries.as_mut().expect("compiled code has asked");
        if again == 0 && !queries.advance()? {
            return Ok(-1);
        }
        given.items.clear();
        given.items.extend_from_slice(queries.term());
        given.done = 0;
        let Some(&Item::Symbol(root)) = given.items.last() else { return Ok(0) };
        Ok(given.system.interface.symbols[root as usize].sorts.last().map_or(0, |&sort| sort.into()))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_next_symbol(machine: &mut Machine) -> u64 {
    let Some(Item::Symbol(symbol)) = machine.given.items.pop() else {
        unreachable!("the query has been checked")
    };
    symbol.into()
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_build_query(machine: &mut Machine, normal: Term) -> Term {
    if machine.given.done > 0 {
        machine.given.parts.push(normal);
    }
    let kind = match machine.build_query() {
        Some(Item::Lazy) => 1,
        Some(_) => 2,
        None => 0,
    };
    let raw = machine.given.parts.pop();
    machine.construct(reserved::TRIPLE, &mut [raw, small(kind), Term::ZERO])
}
