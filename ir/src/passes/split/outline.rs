//! Outlining: making a function of each piece.
//!
//! A continuation that another piece leads to is an *entry point*. Its *inputs* are its parameters and the variables
//! that are live at it. The function takes the number of an entry point, and enough parameters of each type for the inputs
//! of any. With the entry points `first(t: term)`, at which the integer `n` is live, and `second`, at which it is too:
//!
//! ```text
//! fun piece(number: int, a: term, b: int) -> return(term)
//!   switch number: 0 -> to_first, _ -> to_second
//! to_first:
//!   first(a, b)
//! to_second:
//!   second(b)
//! ```
//!
//! In the other pieces, a jump to `second` becomes `call piece(1, #0, n) -> return`.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use super::partition::{Partition, Piece};
use crate::cfg::Cfg;
use crate::passes::rebind::bind_once;
use crate::{Cont, ContDef, Exit, Fun, FunId, Transfer, Type, Value, Var};

#[derive(Clone, Copy)]
struct Input {
    var: Var,
    /// The index of the function's parameter that carries it.
    carrier: usize,
}

#[derive(Clone)]
struct EntryPoint {
    number: usize,
    /// Its parameters, and then the live variables.
    inputs: Vec<Input>,
}

#[derive(Clone)]
struct Signature {
    entry_points: Vec<Cont>,
    params: Vec<Type>,
}

/// The index of the parameter that takes the number of an entry point.
const NUMBER: usize = 0;

/// The function that is being cut up, and how its pieces call each other.
struct Outliner<'a> {
    original: Fun,
    partition: &'a Partition,
    cold: SecondaryMap<Cont, bool>,
    entry_points: SecondaryMap<Cont, Option<EntryPoint>>,
    signatures: SecondaryMap<Piece, Signature>,
    /// The function of the first piece, which the others follow.
    first_fun: FunId,
}

/// Adds the pieces to `funs`, and gives what is left: the entry.
pub fn run(fun: Fun, cfg: &Cfg, partition: &Partition, funs: &mut PrimaryMap<FunId, Fun>) -> Fun {
    let live = cfg.live_in(&fun, |_| true);
    let forces = fun.forces;
    let mut outliner = Outliner {
        cold: cfg.cold(&fun),
        original: fun,
        partition,
        entry_points: SecondaryMap::new(),
        signatures: SecondaryMap::with_default(Signature {
            entry_points: Vec::new(),
            params: vec![Type::Int],
        }),
        first_fun: funs.next_key(),
    };
    for (piece, members) in &partition.members {
        for &cont in members {
            if cfg.predecessors[cont].iter().any(|&from| partition.piece_of[from] != Some(piece)) {
                outliner.add_entry_point(piece, cont, &live[cont]);
            }
        }
    }
    for piece in partition.members.keys() {
        funs.push(outliner.outline(piece));
    }
    let mut rest = PieceBuilder::new(&mut outliner, &[]);
    rest.move_cont(Cont::ENTRY, Cont::ENTRY);
    Fun { forces, ..rest.fun }
}

impl Outliner<'_> {
    /// Each input takes the next parameter of its type. The signature grows if there is none.
    fn add_entry_point(&mut self, piece: Piece, cont: Cont, live: &[Var]) {
        let Signature { entry_points, params } = &mut self.signatures[piece];
        let mut last_taken = FxHashMap::<Type, usize>::default();
        let mut inputs = Vec::new();
        for &var in self.original.conts[cont].params.iter().chain(live) {
            let ty = self.original.vars[var].ty;
            let start = last_taken.get(&ty).unwrap_or(&NUMBER) + 1;
            let carrier = (start..params.len()).find(|&index| params[index] == ty).unwrap_or(params.len());
            if carrier == params.len() {
                params.push(ty);
            }
            last_taken.insert(ty, carrier);
            inputs.push(Input { var, carrier });
        }
        self.entry_points[cont] = Some(EntryPoint { number: entry_points.len(), inputs });
        entry_points.push(cont);
    }

    fn entry_point(&self, cont: Cont) -> EntryPoint {
        self.entry_points[cont].clone().expect("another piece leads to it")
    }

    fn outline(&mut self, piece: Piece) -> Fun {
        let Signature { entry_points, params } = self.signatures[piece].clone();
        let members = &self.partition.members[piece];
        let mut builder = PieceBuilder::new(self, &params);
        for &cont in members {
            let new = builder.fun.add_cont(&[]);
            builder.conts.insert(cont, new);
        }

        let mut rebound = EntitySet::new();
        let mut arms = Vec::new();
        for entry_point in entry_points {
            arms.push(builder.arm_for(entry_point, &mut rebound));
        }
        // The last arm is the default.
        let keys = (0..arms.len() as i64 - 1).collect();
        let number = builder.fun.params()[NUMBER];
        builder.fun.conts[Cont::ENTRY].exit = Exit::new(Transfer::Switch(keys), &[number.into()], &arms);

        for &cont in members {
            builder.move_cont(cont, builder.conts[&cont]);
        }
        bind_once(&mut builder.fun, &rebound);
        builder.fun
    }
}

/// Moves code from the original into one new function.
struct PieceBuilder<'o, 'a> {
    outliner: &'o mut Outliner<'a>,
    fun: Fun,
    /// The new name of each variable of the original.
    vars: FxHashMap<Var, Var>,
    /// Likewise. For a continuation of another piece, it is the one that calls that piece.
    conts: FxHashMap<Cont, Cont>,
}

impl<'o, 'a> PieceBuilder<'o, 'a> {
    fn new(outliner: &'o mut Outliner<'a>, params: &[Type]) -> Self {
        let original = &outliner.original;
        let mut fun = Fun::new(&original.name, params, &original.types(Cont::RETURN));
        fun.opaque = original.opaque;
        fun.seldom = original.seldom;
        let conts = FxHashMap::from_iter([(Cont::RETURN, Cont::RETURN)]);
        PieceBuilder { outliner, fun, vars: FxHashMap::default(), conts }
    }

    fn var(&mut self, old: Var) -> Var {
        *self.vars.entry(old).or_insert_with(|| self.fun.vars.push(self.outliner.original.vars[old]))
    }

    fn carriers(&self, inputs: &[Input]) -> Vec<Value> {
        inputs.iter().map(|input| self.fun.params()[input.carrier].into()).collect()
    }

    /// An arm of the first switch, which binds the live variables of an entry point and goes there. Those variables may be
    /// bound elsewhere in the piece too, so they are added to `rebound`.
    fn arm_for(&mut self, entry_point: Cont, rebound: &mut EntitySet<Var>) -> Cont {
        let inputs = self.outliner.entry_point(entry_point).inputs;
        let (passed, live) = inputs.split_at(self.outliner.original.conts[entry_point].params.len());
        let params: Vec<_> = live.iter().map(|input| self.var(input.var)).collect();
        rebound.extend(params.iter().copied());

        let exit = Exit::jump(self.conts[&entry_point], &self.carriers(passed));
        let binder = self.fun.conts.push(ContDef { params, exit, ..ContDef::default() });
        let exit = Exit::jump(binder, &self.carriers(live));
        self.fun.conts.push(ContDef { exit, cold: self.outliner.cold[entry_point], ..ContDef::default() })
    }

    /// A continuation that stands for an entry point of another piece, and calls that piece.
    fn call_of(&mut self, entry_point: Cont) -> Cont {
        let piece = self.outliner.partition.piece_of[entry_point].expect("nothing leads to the entry");
        let EntryPoint { number, inputs } = self.outliner.entry_point(entry_point);
        let cont = self.fun.add_cont(&self.outliner.original.types(entry_point));

        let mut args: Vec<_> = self.outliner.signatures[piece].params.iter().copied().map(zero).collect();
        args[NUMBER] = Value::Int(number as i64);
        for (index, input) in inputs.into_iter().enumerate() {
            args[input.carrier] = match self.fun.conts[cont].params.get(index) {
                Some(&param) => param.into(),
                None => self.var(input.var).into(),
            };
        }
        let callee = FunId::new(self.outliner.first_fun.index() + piece.index());
        self.fun.conts[cont].exit = Exit::new(Transfer::Call(callee), &args, &[Cont::RETURN]);
        self.fun.conts[cont].cold = self.outliner.cold[entry_point];
        cont
    }

    fn move_cont(&mut self, old: Cont, new: Cont) {
        let mut def = std::mem::take(&mut self.outliner.original.conts[old]);
        // The pieces that are still to call this one need the types of its parameters.
        self.outliner.original.conts[old].params = def.params.clone();
        def.rename(|var| self.var(var));
        for next in &mut def.exit.conts {
            if !self.conts.contains_key(next) {
                let call = self.call_of(*next);
                self.conts.insert(*next, call);
            }
            *next = self.conts[next];
        }
        self.fun.conts[new] = def;
    }
}

/// What is passed for a parameter that an entry point does not use.
fn zero(ty: Type) -> Value {
    match ty {
        Type::Int => Value::Int(0),
        Type::Real => Value::real(0.0),
        Type::Term => Value::Small(0),
    }
}
