//! A function that always returns a new small node returns its fields instead, as in Baker-Finch, Glynn and Peyton
//! Jones's "Constructed Product Result Analysis for Haskell".
//!
//! ```text
//! fun halves(n) -> return(term)             fun halves(n) -> return(term, term)
//!   p = construct pair a, b                   return(a, b)
//!   return(p)
//!
//!   call halves(n) -> next                    call halves(n) -> rebuild
//! next(p):                                  rebuild(a, b):
//!   a = field pair.0 p                        p = construct pair a, b
//!                                             next(p)
//! ```
//!
//! `simplify` then drops the node in each caller that only takes it apart. Functions that tail-call each other change
//! together.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::unionfind::UnionFind;

use crate::cfg::Cfg;
use crate::{Cont, Exit, Fun, FunId, Mark, Op, Program, Shape, Static, Stmt, Transfer, Type, Value, Var};

/// Each machine returns this many results in registers.
const MOST_FIELDS: u32 = 4;

/// The new nodes that a function returns.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Product {
    shape: Shape,
    /// Whether they have [`Mark::Normal`].
    is_marked: bool,
}

/// What is known of some functions that tail-call each other.
#[derive(Clone, Default)]
struct Group {
    /// The shape of all that they return.
    shape: Option<Shape>,
    /// Whether the nodes that they construct are marked.
    is_marked: Option<bool>,
    /// Whether they return anything else, or must keep their signatures.
    is_ruled_out: bool,
    /// Whether some caller only takes the result apart.
    pays: bool,
}

impl Group {
    /// `is_marked` is absent for a constant, which does for either.
    fn add_result(&mut self, shape: Shape, is_marked: Option<bool>) {
        self.is_ruled_out |= *self.shape.get_or_insert(shape) != shape;
        if let Some(is_marked) = is_marked {
            self.is_ruled_out |= *self.is_marked.get_or_insert(is_marked) != is_marked;
        }
    }
}

pub fn run(program: &mut Program) {
    let products = products(program);
    if products.values().all(Option::is_none) {
        return;
    }
    for (id, fun) in &mut program.funs {
        let used_whole = used_whole(fun);
        for cont in Cfg::new(fun).order {
            let exit = &fun.conts[cont].exit;
            let is_return = exit.conts.first() == Some(&Cont::RETURN);
            match (exit.callee(), products[id]) {
                (Some(callee), _) if !is_return => {
                    if let Some(product) = products[callee] {
                        rebuild_after_call(
                            fun,
                            cont,
                            product,
                            program.shapes[product.shape].arity,
                            &used_whole,
                        );
                    }
                }
                (None, Some(product)) if is_return => {
                    return_fields(fun, cont, product.shape, program.shapes[product.shape].arity);
                }
                _ => {}
            }
        }
        if let Some(product) = products[id] {
            let results = (0..program.shapes[product.shape].arity).map(|_| fun.add_var(Type::Term)).collect();
            fun.conts[Cont::RETURN].params = results;
        }
    }
}

/// The functions to change, with what each returns.
fn products(program: &Program) -> SecondaryMap<FunId, Option<Product>> {
    let mut together = UnionFind::<usize>::new(program.funs.len());
    for (id, fun) in &program.funs {
        for exit in fun.conts.values().map(|def| &def.exit) {
            if let (Some(callee), [Cont::RETURN]) = (exit.callee(), &exit.conts[..]) {
                together.union(id.index(), callee.index());
            }
        }
    }
    let mut groups = vec![Group::default(); program.funs.len()];
    for id in program.funs.keys() {
        survey(program, id, &together, &mut groups);
    }

    let mut products = SecondaryMap::new();
    for id in program.funs.keys() {
        let group = &groups[together.find(id.index())];
        if let Some(shape) = group.shape
            && group.pays
            && !group.is_ruled_out
            && (1..=MOST_FIELDS).contains(&program.shapes[shape].arity)
        {
            products[id] = Some(Product { shape, is_marked: group.is_marked == Some(true) });
        }
    }
    products
}

/// Adds to the groups what one function returns, and what it does with the others.
fn survey(program: &Program, id: FunId, together: &UnionFind<usize>, groups: &mut [Group]) {
    let fun = &program.funs[id];
    let own = together.find(id.index());
    groups[own].is_ruled_out |= fun.opaque || fun.foreseen || fun.types(Cont::RETURN) != [Type::Term];
    let used_whole = used_whole(fun);
    for cont in Cfg::new(fun).order {
        let def = &fun.conts[cont];
        for operand in def.operands() {
            if let Value::Fun(other) = operand {
                groups[together.find(other.index())].is_ruled_out = true;
            }
        }
        match (&def.exit.transfer, &def.exit.conts[..], &def.exit.args[..]) {
            (Transfer::Call(_), [Cont::RETURN], _) => {}
            (Transfer::Call(callee), &[next], _) => {
                let is_kept = fun.conts[next].params.iter().any(|&result| used_whole.contains(result));
                let callees = together.find(callee.index());
                groups[callees].pays |= !is_kept;
                // That is recursion under a constructor, which `tail_modulo_cons` does better.
                groups[callees].is_ruled_out |= is_kept && callees == own;
            }
            (Transfer::Jump, [Cont::RETURN], &[result]) => match returned_node(program, fun, cont, result) {
                Some((shape, is_marked)) => groups[own].add_result(shape, is_marked),
                None => groups[own].is_ruled_out = true,
            },
            (_, conts, _) => groups[own].is_ruled_out |= conts.contains(&Cont::RETURN),
        }
    }
}

/// The shape of `result` and whether it is marked, if it is a constant node or `cont` makes it only to return it.
fn returned_node(program: &Program, fun: &Fun, cont: Cont, result: Value) -> Option<(Shape, Option<bool>)> {
    if let Some(constant) = result.constant() {
        let Static::Node(shape, _) = program.statics[constant] else { return None };
        return Some((shape, None));
    }
    let (mut shape, mut is_marked) = (None, false);
    for stmt in &fun.conts[cont].body {
        match stmt.op {
            Op::Construct(made) if stmt.result.map(Value::Var) == Some(result) => shape = Some(made),
            Op::SetMark(Mark::Normal) if stmt.args[0] == result => is_marked = true,
            _ if stmt.args.contains(&result) => return None,
            _ => {}
        }
    }
    Some((shape?, Some(is_marked)))
}

/// The variables that are used otherwise than by a case or for a field.
fn used_whole(fun: &Fun) -> EntitySet<Var> {
    let mut used = EntitySet::new();
    for def in fun.conts.values() {
        for stmt in def.body.iter().filter(|stmt| !matches!(stmt.op, Op::Field(..))) {
            used.extend(stmt.args.iter().filter_map(|arg| arg.var()));
        }
        if !matches!(def.exit.transfer, Transfer::Case(_)) {
            used.extend(def.exit.args.iter().filter_map(|arg| arg.var()));
        }
    }
    used
}

fn return_fields(fun: &mut Fun, cont: Cont, shape: Shape, arity: u32) {
    let node = fun.conts[cont].exit.args[0];
    let fields: Vec<_> = (0..arity).map(|_| fun.add_var(Type::Term)).collect();
    let def = &mut fun.conts[cont];
    def.body.retain(|stmt| !(matches!(stmt.op, Op::SetMark(_)) && stmt.args[0] == node));
    for (&field, index) in fields.iter().zip(0..) {
        def.body.push(Stmt::new(Some(field), Op::Field(shape, index), &[node]));
    }
    def.exit.args = fields.into_iter().map(Value::Var).collect();
}

fn rebuild_after_call(fun: &mut Fun, cont: Cont, product: Product, arity: u32, used_whole: &EntitySet<Var>) {
    let next = fun.conts[cont].exit.conts[0];
    let is_kept = used_whole.contains(fun.conts[next].params[0]);
    let (rebuild, node) = (fun.add_cont(&vec![Type::Term; arity as usize]), fun.add_var(Type::Term));
    fun.conts[cont].exit.conts[0] = rebuild;
    let def = &mut fun.conts[rebuild];
    let fields: Vec<_> = def.params.iter().copied().map(Value::Var).collect();
    def.body.push(Stmt::new(Some(node), Op::Construct(product.shape), &fields));
    if product.is_marked && is_kept {
        def.body.push(Stmt::new(None, Op::SetMark(Mark::Normal), &[node.into()]));
    }
    def.exit = Exit::jump(next, &[node.into()]);
}
