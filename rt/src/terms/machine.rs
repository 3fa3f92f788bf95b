//! The state of a running program with terms, and the way into and out of its code.

use std::ptr;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use corosensei::{Coroutine, CoroutineResult, Yielder};
use nagare_manifest::rewriting::{LeftSide, Rewriting};
use nagare_manifest::{Driver, Manifest, Position, reserved};

use super::constants::Constants;
use super::frames::Frames;
use super::heap::Heap;
use super::layout::{Layouts, Object, Term, WORD};
use super::outside::Given;
use super::print::Printer;
use super::race::Races;
use super::registers::Registers;
use super::roots::Roots;
use super::stack::Stack;
use crate::goals::Scheduler;
use crate::{Failure, Image, Run, Status};

/// How many written slots compiled code notes before the runtime sorts them out.
const WRITTEN_SLOTS: usize = 1024;

pub struct Machine<'a> {
    pub run: &'a mut Run,
    pub layouts: Layouts,
    pub sites: Vec<Position>,
    /// Terms that a routine holds while it allocates.
    pub roots: Roots,
    pub(crate) goals: Scheduler,
    pub(super) constants: Constants,
    pub(super) printer: Printer,
    pub(super) given: Given,
    pub(super) races: Races,
    /// Indexed by shape.
    pub(super) left_sides: Rc<[Vec<LeftSide>]>,
    /// Work lists, kept to spare their allocation.
    pub(crate) pairs: Vec<(Term, Term)>,
    pub(super) path: Vec<(Object, usize)>,
    pub(super) image: &'a Image,
    heap: Heap,
    pub(super) stack: Stack,
    /// Read on the first collection, which a short run never reaches.
    pub(super) frames: Option<Frames<'a>>,
    /// The write barrier's buffer.
    written: Vec<*mut Term>,
    /// Switches from the program's stack back to the host's, with a failure.
    way_out: *const Yielder<(), Failure>,
    /// Whether the program stopped only to start its query again in general code.
    pub(super) gave_up: bool,
}

/// Runs a program's main function.
///
/// # Safety
/// The image must be that of a compiled program with this manifest, and not be running.
pub unsafe fn run(image: &Image, manifest: Manifest, run: &mut Run) -> Result<(), Failure> {
    let mut machine = Machine::new(image, manifest, run)?;
    let mut restart = 0;
    let ending = loop {
        // SAFETY: the caller's promise.
        let ending = unsafe { machine.enter(image.main, restart) };
        if !std::mem::take(&mut machine.gave_up) {
            break ending;
        }
        machine.heap.forget();
        restart = machine.printer.answers + 1;
    };
    if ending.is_err() {
        // The failure that cut the line short matters more than one in ending it.
        let _ = machine.abandon_line();
    }
    machine.report();
    ending
}

impl<'a> Machine<'a> {
    pub fn new(image: &'a Image, mut manifest: Manifest, run: &'a mut Run) -> Result<Machine<'a>, Failure> {
        let mut system = Rewriting::default();
        if let Driver::Rewriting(own) = &mut manifest.driver {
            system = std::mem::take(own);
        }
        let left_sides = std::mem::take(&mut system.left_sides).into();
        let given = Given::new(system, run)?;
        let statics = image.statics as usize..image.statics as usize + image.statics_len * WORD;
        let heap = Heap::new(run.options.nursery, image.heap_slack, statics, &run.budget)?;
        Ok(Machine {
            goals: Scheduler::new(manifest.driver, heap.most_young_bytes(), run),
            heap,
            stack: Stack::new(&run.budget, image.stack_slack)?,
            layouts: Layouts::new(manifest.terms),
            sites: manifest.sites,
            roots: Roots::default(),
            constants: Constants::default(),
            printer: Printer::new(&run.rewriting),
            given,
            races: Races::default(),
            left_sides,
            pairs: Vec::new(),
            path: Vec::new(),
            frames: None,
            written: vec![ptr::null_mut(); WRITTEN_SLOTS],
            way_out: ptr::null(),
            gave_up: false,
            image,
            run,
        })
    }

    /// Calls a compiled function on the deep stack, with an empty nursery.
    ///
    /// # Safety
    /// `code` must be a function of the image from one integer to one integer, and the image not be running.
    pub unsafe fn enter(&mut self, code: usize, argument: usize) -> Result<(), Failure> {
        let nursery = self.heap.nursery();
        let written = self.written.as_mut_ptr_range();
        let enter = self.image.enter;
        let bounds = self.stack.bounds();
        let machine = ptr::from_mut(self);
        *self.registers() = Registers {
            heap_limit: nursery.end,
            stack_limit: self.stack.limit,
            heap_pointer: nursery.start,
            innermost_frame: 0,
            outermost_frame: 0,
            written: written.start,
            written_end: written.end,
            machine: machine.cast(),
            interrupt: &raw const *self.run.interrupt,
            fuel: 0,
            races: 0,
            woken: Term::ZERO,
            priority: Term::ZERO,
            suspended: self.goals.suspended.start(),
        };
        // SAFETY: the machine outlives the coroutine, which alone uses it meanwhile. A coroutine that stops early
        // is abandoned where it is: compiled frames need no unwinding, and a routine drops what it owns first.
        unsafe {
            let mut program = Coroutine::with_stack_unchecked(bounds, move |way_out, ()| {
                (*machine).way_out = way_out;
                enter(code, argument);
            });
            match program.resume(()) {
                CoroutineResult::Return(()) => Ok(()),
                CoroutineResult::Yield(failure) => {
                    program.force_reset();
                    Err(failure)
                }
            }
        }
    }

    /// Adds the collector's counts to the run's.
    pub fn report(&mut self) {
        let unswept = self.registers().heap_pointer.saturating_sub(self.heap.nursery().start);
        let registers = self.image.registers;
        // SAFETY: as in `registers`.
        self.run.counts.extend(self.goals.counts(unsafe { &*registers }));
        self.run.counts.extend([
            ("minor collections", self.heap.minor_collections),
            ("major collections", self.heap.major_collections),
            ("bytes allocated", self.heap.allocated + unswept as u64),
        ]);
    }

    pub fn registers(&mut self) -> &mut Registers {
        // SAFETY: the registers belong to the image, and only its one run uses them.
        unsafe { &mut *self.image.registers }
    }

    /// Ends the run from inside a routine.
    pub fn stop(&mut self, failure: Failure) -> ! {
        // SAFETY: routines are called only from the coroutine that set this pointer.
        unsafe { (*self.way_out).suspend(failure) };
        unreachable!("a stopped program is not resumed")
    }

    pub fn or_stop<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Result<T, Failure>) -> T {
        attempt(self).unwrap_or_else(|failure| self.stop(failure))
    }

    pub fn error(&mut self, message: String, site: usize) -> ! {
        // The site after the last is that of every call in a query that the run has read.
        let position = self.sites.get(site).cloned().or_else(|| self.given.position_of_query());
        self.fail(Failure { status: Status::Error, message, position })
    }

    pub fn unexpected(&mut self, expected: &str, found: Term, site: usize) -> ! {
        self.error(format!("expected {expected}, found {}", self.excerpt(found)), site)
    }

    pub fn poll(&self) -> Result<(), Failure> {
        let interrupted = self.run.interrupt.load(Ordering::Relaxed);
        if interrupted { Err(Failure::interrupted()) } else { Ok(()) }
    }

    /// The shape of a valid term that is a pointer.
    pub fn shape(&self, term: Term) -> u32 {
        // SAFETY: as stated.
        unsafe { self.layouts.open(term) }.shape
    }

    /// The fields of a valid term that is a pointer.
    pub fn fields(&self, term: Term) -> &[Term] {
        // SAFETY: as stated. The fields borrow the machine, so no collection can move them.
        unsafe { &*ptr::from_ref(self.layouts.open(term).fields()) }
    }

    /// A new object. May collect, and then updates `fields` but no other term of the caller's.
    pub fn construct(&mut self, shape: u32, fields: &mut [Term]) -> Term {
        if self.registers().heap_pointer > self.registers().heap_limit {
            for &field in fields.iter() {
                self.roots.push(field);
            }
            self.or_stop(Machine::collect);
            for field in fields.iter_mut().rev() {
                *field = self.roots.pop();
            }
        }
        let layout = self.layouts.of(shape);
        let object = self.bump(layout.words * WORD);
        // SAFETY: the slack past the limit has room for an object of any shape.
        unsafe {
            *object = Term::atom(shape).0;
            ptr::copy_nonoverlapping(fields.as_ptr().cast(), object.add(layout.first_field), fields.len());
        }
        Term::pointer(object, layout.tag)
    }

    /// Like [`Machine::construct`], for a shape of any size that the compiler need not have seen.
    pub fn construct_any(&mut self, shape: u32, fields: &[Term]) -> Term {
        for &field in fields.iter().rev() {
            self.roots.push(field);
        }
        let layout = self.layouts.of(shape);
        let object = Term::pointer(self.allocate_raw(layout.words * WORD), layout.tag);
        // SAFETY: the object has just been given its words.
        unsafe { *object.address() = Term::atom(shape).0 };
        for index in 0..fields.len() {
            let field = self.roots.pop();
            self.write(object, index, field);
        }
        object
    }

    /// Sets a field of a valid term that is a pointer, with the write barrier.
    #[inline]
    pub fn write(&mut self, object: Term, index: usize, value: Term) {
        // SAFETY: the object is valid, and its layout has this field.
        unsafe {
            let slot = self.layouts.open(object).slot(index);
            *slot = value;
            if value.is_pointer() && self.heap.remember(&[slot]) {
                self.registers().heap_limit = 0;
            }
        }
    }

    /// Gives a cell its value.
    #[inline]
    pub fn resolve(&mut self, cell: Term, value: Term) {
        // SAFETY: a valid cell has a header and at least one field.
        unsafe { *cell.address() = Term::atom(reserved::RESOLVED).0 };
        self.write(cell, 0, value);
    }

    /// About how much was alive at the last major collection.
    pub fn live_bytes(&self) -> usize {
        self.heap.live_bytes()
    }

    /// Space for an object whose pointers, if any, are written with the barrier. May collect.
    pub(super) fn allocate_raw(&mut self, bytes: usize) -> *mut u64 {
        if self.registers().heap_pointer + bytes > self.registers().heap_limit {
            self.or_stop(Machine::collect);
        }
        if bytes <= self.heap.nursery().len() {
            return self.bump(bytes);
        }
        self.or_stop(|machine| machine.heap.allocate_old(bytes, &machine.run.budget)) as *mut u64
    }

    fn bump(&mut self, bytes: usize) -> *mut u64 {
        let object = self.registers().heap_pointer;
        self.registers().heap_pointer += bytes;
        object as *mut u64
    }

    /// Empties the write barrier's buffer into the heap's remembered set.
    pub(super) fn flush_written(&mut self) {
        let start = self.written.as_mut_ptr();
        let end = std::mem::replace(&mut self.registers().written, start);
        let count = (end as usize - start as usize) / WORD;
        // SAFETY: the write barrier noted these slots since the last collection, which emptied the buffer.
        if unsafe { self.heap.remember(&self.written[..count]) } {
            self.registers().heap_limit = 0;
        }
    }

    pub(crate) fn collect(&mut self) -> Result<(), Failure> {
        self.poll()?;
        self.flush_written();
        let &mut Registers { heap_pointer, innermost_frame, outermost_frame, .. } = self.registers();
        let budget = &self.run.budget;
        let major = self.heap.wants_major(heap_pointer, budget);
        if major {
            self.stack.shrink(innermost_frame, budget);
        }
        let frames = self.frames.get_or_insert_with(|| Frames::new(self.image));
        let stack_bytes = self.races.outermost_frame().unwrap_or(outermost_frame) - innermost_frame;
        // SAFETY: compiled code is waiting in the recorded frames, and the runtime holds terms nowhere else.
        unsafe {
            self.heap.collect(major, heap_pointer, stack_bytes, &self.layouts, budget, |copier| {
                frames.visit(innermost_frame, outermost_frame, major, |root| copier.forward(root));
                self.races.visit(frames, major, |root| copier.forward(root));
                self.given.visit(major, |root| copier.forward(root));
                self.roots.visit(major, |root| copier.forward(root));
                self.printer.terms.visit(major, |root| copier.forward(root));
                self.constants.visit(major, |root| copier.forward(root));
                self.goals.visit(&mut *self.image.registers, major, |root| copier.forward(root));
            })?;
        }
        let (nursery, stack_limit) = (self.heap.nursery(), self.stack.limit);
        let registers = self.registers();
        registers.heap_pointer = nursery.start;
        registers.heap_limit = nursery.end;
        registers.stack_limit = stack_limit;
        Ok(())
    }
}
