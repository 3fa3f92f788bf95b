//! Making a function of each piece.
//!
//! A continuation that another piece leads to is a *door*. Its *inputs* are its parameters and the variables that are
//! live at it. The function takes the number of a door, and enough parameters of each type for the inputs of any.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use super::{Partition, Piece};
use crate::cfg::Cfg;
use crate::passes::rebind::bind_once;
use crate::{Cont, ContDef, Exit, Fun, FunId, Transfer, Type, Value, Var};

#[derive(Clone)]
struct Door {
    number: usize,
    /// Each input, with the index of the parameter that carries it.
    inputs: Vec<(Var, usize)>,
}

#[derive(Clone, Default)]
struct Signature {
    doors: Vec<Cont>,
    /// After the door's number.
    params: Vec<Type>,
}

/// The function before it is cut, and how its pieces call each other.
struct Whole<'a> {
    fun: Fun,
    partition: &'a Partition,
    cold: SecondaryMap<Cont, bool>,
    doors: SecondaryMap<Cont, Option<Door>>,
    signatures: SecondaryMap<Piece, Signature>,
    /// The function of the first piece, which the others follow.
    first: FunId,
}

/// Adds the pieces to `funs`, and gives what is left: the entry.
pub fn run(fun: Fun, cfg: &Cfg, partition: &Partition, funs: &mut PrimaryMap<FunId, Fun>) -> Fun {
    let (live, cold) = (cfg.live_in(&fun, |_| true), cfg.cold(&fun));
    let (doors, signatures) = Default::default();
    let mut whole = Whole { fun, partition, cold, doors, signatures, first: funs.next_key() };
    for (piece, members) in &partition.members {
        for &cont in members {
            if cfg.predecessors[cont].iter().any(|&from| partition.piece[from] != Some(piece)) {
                whole.add_door(piece, cont, &live[cont]);
            }
        }
    }
    for piece in partition.members.keys() {
        funs.push(whole.piece(piece));
    }
    let mut entry = Mover::new(&mut whole, &[]);
    entry.move_cont(Cont::ENTRY, Cont::ENTRY);
    Fun { forces: entry.whole.fun.forces, ..entry.fun }
}

impl Whole<'_> {
    fn add_door(&mut self, piece: Piece, cont: Cont, live: &[Var]) {
        let Signature { doors, params } = &mut self.signatures[piece];
        // For each type, where to look for its next parameter.
        let mut next = FxHashMap::<Type, usize>::default();
        let place = |&var: &Var| {
            let ty = self.fun.vars[var].ty;
            let start = next.get(&ty).copied().unwrap_or(0);
            let index = (start..params.len()).find(|&index| params[index] == ty).unwrap_or(params.len());
            params.extend((index == params.len()).then_some(ty));
            next.insert(ty, index + 1);
            (var, index)
        };
        let inputs = self.fun.conts[cont].params.iter().chain(live).map(place).collect();
        self.doors[cont] = Some(Door { number: doors.len(), inputs });
        doors.push(cont);
    }

    fn piece(&mut self, piece: Piece) -> Fun {
        let (Signature { doors, params }, members) =
            (self.signatures[piece].clone(), &self.partition.members[piece]);
        let mut mover = Mover::new(self, &[&[Type::Int], &params[..]].concat());
        for &cont in members {
            let new = mover.fun.add_cont(&[]);
            mover.conts.insert(cont, new);
        }
        let mut rebound = EntitySet::new();
        let arms: Vec<_> = doors.iter().map(|&door| mover.way_in(door, &mut rebound)).collect();
        let (keys, number) = ((0..arms.len() as i64 - 1).collect(), mover.fun.params()[0]);
        mover.fun.conts[Cont::ENTRY].exit = Exit::new(Transfer::Switch(keys), &[number.into()], &arms);
        members.iter().for_each(|&cont| mover.move_cont(cont, mover.conts[&cont]));
        bind_once(&mut mover.fun, &rebound);
        mover.fun
    }
}

/// Moves code from the whole into one new function.
struct Mover<'w, 'a> {
    whole: &'w mut Whole<'a>,
    fun: Fun,
    vars: FxHashMap<Var, Var>,
    /// For a continuation of another piece, the one that calls that piece.
    conts: FxHashMap<Cont, Cont>,
}

impl<'w, 'a> Mover<'w, 'a> {
    fn new(whole: &'w mut Whole<'a>, params: &[Type]) -> Self {
        let Fun { name, opaque, seldom, .. } = &whole.fun;
        let fun = Fun {
            opaque: *opaque,
            seldom: *seldom,
            ..Fun::new(name, params, &whole.fun.types(Cont::RETURN))
        };
        let conts = [(Cont::RETURN, Cont::RETURN)].into_iter().collect();
        Mover { whole, fun, vars: FxHashMap::default(), conts }
    }

    fn var(&mut self, var: Var) -> Var {
        *self.vars.entry(var).or_insert_with(|| self.fun.vars.push(self.whole.fun.vars[var]))
    }

    fn door(&self, cont: Cont) -> Door {
        self.whole.doors[cont].clone().expect("another piece leads to it")
    }

    /// Binds the live variables of a door from the parameters of the function, and goes there.
    fn way_in(&mut self, door: Cont, rebound: &mut EntitySet<Var>) -> Cont {
        let inputs = self.door(door).inputs;
        let (passed, live) = inputs.split_at(self.whole.fun.conts[door].params.len());
        let params: Vec<_> = live.iter().map(|&(var, _)| self.var(var)).collect();
        rebound.extend(params.iter().copied());
        let carriers = |inputs: &[(Var, usize)]| -> Vec<Value> {
            inputs.iter().map(|&(_, index)| self.fun.params()[index + 1].into()).collect()
        };
        let (passed, live) = (carriers(passed), carriers(live));
        let exit = Exit::jump(self.conts[&door], &passed);
        let binds = self.fun.conts.push(ContDef { params, exit, ..ContDef::default() });
        let (exit, cold) = (Exit::jump(binds, &live), self.whole.cold[door]);
        self.fun.conts.push(ContDef { exit, cold, ..ContDef::default() })
    }

    /// A continuation like the door of another piece, which calls that piece.
    fn way_out(&mut self, door: Cont) -> Cont {
        let piece = self.whole.partition.piece[door].expect("nothing leads to the entry");
        let Door { number, inputs } = self.door(door);
        let unused = |ty: &Type| match ty {
            Type::Int => Value::Int(0),
            Type::Real => Value::real(0.0),
            Type::Term => Value::Small(0),
        };
        let mut args = vec![Value::Int(number as i64)];
        args.extend(self.whole.signatures[piece].params.iter().map(unused));
        let cont = self.fun.add_cont(&self.whole.fun.types(door));
        for (at, (var, index)) in inputs.into_iter().enumerate() {
            args[index + 1] =
                self.fun.conts[cont].params.get(at).copied().unwrap_or_else(|| self.var(var)).into();
        }
        let callee = FunId::new(self.whole.first.index() + piece.index());
        self.fun.conts[cont].exit = Exit::new(Transfer::Call(callee), &args, &[Cont::RETURN]);
        self.fun.conts[cont].cold = self.whole.cold[door];
        cont
    }

    /// The parameters stay behind as well, for the pieces that are still to call this one.
    fn move_cont(&mut self, old: Cont, new: Cont) {
        let params = self.whole.fun.conts[old].params.clone();
        let mut def =
            std::mem::replace(&mut self.whole.fun.conts[old], ContDef { params, ..ContDef::default() });
        def.rename(|var| self.var(var));
        for next in &mut def.exit.conts {
            let moved = self.conts.get(next).copied().unwrap_or_else(|| self.way_out(*next));
            self.conts.insert(std::mem::replace(next, moved), moved);
        }
        self.fun.conts[new] = def;
    }
}
