//! The sorts and rules that every random program starts from.

pub type Sort = &'static str;

#[derive(Clone)]
pub struct Symbol {
    pub name: String,
    pub arguments: Vec<Sort>,
    pub result: Sort,
}

impl Symbol {
    pub fn apply(&self, arguments: Vec<String>) -> String {
        match &arguments[..] {
            [] => self.name.clone(),
            [left, right] if !self.name.starts_with(char::is_alphabetic) => {
                format!("({left} {} {right})", self.name)
            }
            _ => format!("{}({})", self.name, arguments.join(", ")),
        }
    }
}

/// Reads declarations such as `s Nat Nat`: a name, the sorts of the arguments, and that of the result.
pub fn symbols(declarations: &'static str) -> Vec<Symbol> {
    let symbol = |declaration: &'static str| {
        let mut words = declaration.split_whitespace();
        let name = words.next()?.to_owned();
        let result = words.next_back()?;
        Some(Symbol { name, arguments: words.collect(), result })
    };
    declarations.split(',').filter_map(symbol).collect()
}

pub struct Dialect {
    /// A sort that is listed twice is chosen twice as often.
    pub sorts: &'static [Sort],
    /// The first of each sort is the smallest.
    pub constructors: &'static str,
    pub functions: &'static str,
    pub partial_functions: &'static str,
    pub rules: &'static str,
}

pub const ATRS: Dialect = Dialect {
    sorts: &["Int", "Int", "Int", "Bool", "Nat", "Nat", "List", "List", "Tree"],
    constructors: "false Bool, true Bool, z Nat, s Nat Nat, () List, . Int List List, next Int Stream Stream,
        leaf Tree, tip Int Tree, node Tree Tree Tree, : Tree Bool Tree",
    functions: "+ Int Int Int, + Int Int Int, - Int Int Int, * Int Int Int, < Int Int Bool, >= Int Int Bool,
        <= Int Int Bool, > Int Int Bool, == Int Int Bool, eq List List Bool, == Tree Tree Bool, eq0 Int Bool,
        count Nat Int, total List Int, append List List List, add Nat Nat Nat, fringe Tree List,
        reverse List List, length List Nat, seven Int",
    partial_functions: "tail List List, pred Nat Nat, pred Nat Nat, unknown Int Tree",
    rules: "\
count(z) -> 0
count(s(*n)) -> 1 + count(*n)
total(()) -> 0
total((*x . *xs)) -> *x + total(*xs)
append((), *ys) -> *ys
append((*x . *xs), *ys) -> (*x . append(*xs, *ys))
add(z, *m) -> *m
add(s(*n), *m) -> s(add(*n, *m))
length(()) -> z
length((*x . *xs)) -> s(length(*xs))
fringe(leaf) -> ()
fringe(tip(*x)) -> (*x)
fringe(node(*l, *r)) -> append(fringe(*l), fringe(*r))
fringe(*t : *b) -> if(*b, fringe(*t), ())
(DEFUN REVERSE (X Y) (IF (ATOM X) Y (REVERSE (CDR X) (CONS (CAR X) Y))))
reverse([*xs]) -> (REVERSE *xs NIL)
seven -> 3 + 4
tail((*x . *xs)) -> *xs
pred(s(*n)) -> *n
first(*x, *y) -> *x
loop -> loop
from([*n]) -> next(*n, from(*n + 1))
iterate(*n, *k) -> next(*n, iterate(*n * *k, *k))
zip(next(*x, *xs), next(*y, *ys)) -> next([*x + *y], zip(*xs, *ys))
nth(z, next(*x, *xs)) -> *x
nth(s(*n), next(*x, *xs)) -> nth(*n, *xs)
take([*n], next(*x, *xs)) -> if(*n <= 0, (), (*x . take(*n - 1, *xs)))
some(*n, *xs) -> take(mod(*n, 9), *xs)
",
};

pub const STREAM_FUNCTIONS: &str = "from Int Stream, iterate Int Int Stream, zip Stream Stream Stream, nth Nat Stream Int, some Int Stream List";

pub const PARALLEL_FUNCTIONS: &str = "either Bool Bool Bool, neither Bool Bool Bool, least Nat Nat Nat,
    most Nat Nat Nat, sums List List List, merge List List List, evens List List, rejoin List List,
    also Bool Bool Bool";

/// `late` fails after 3,000 rounds, `spin` loops in constant space, and `sink` recurses for ever.
pub const PARALLEL_RULES: &str = "\
either(true, *y) -> true
either(*x, true) -> true
either(false, false) -> false
neither(false, false) -> true
neither(*x, true) -> false
neither(true, *y) -> false
least(s(*n), s(*m)) -> s(least(*n, *m))
least(z, *m) -> z
least(*n, z) -> z
most(z, *m) -> *m
most(*n, z) -> *n
most(s(*n), s(*m)) -> s(most(*n, *m))
sums((*x . *xs), (*y . *ys)) -> (*x + *y . sums(*xs, *ys))
sums((), *ys) -> ()
sums(*xs, ()) -> ()
merge((), *ys) -> *ys
merge(*xs, ()) -> *xs
merge((*x . *xs), (*y . *ys)) -> if(*x <= *y, (*x . merge(*xs, (*y . *ys))), (*y . merge((*x . *xs), *ys)))
evens(*xs) -> left(deal(*xs))
deal(()) -> two((), ())
deal((*x . *xs)) -> onto(*x, deal(*xs))
onto(*x, *r) -> two((*x . right(*r)), left(*r))
rejoin(*xs) -> whole(deal(*xs))
whole(*r) -> (0 . append(left(*r), (1 . append(right(*r), ()))))
also(true, *y) -> *y
also(*x, true) -> *x
also(false, *y) -> false
also(*x, false) -> false
left(two(*a, *b)) -> *a
right(two(*a, *b)) -> *b
slowly([*n], *x) -> linger(*n <= 0, *n, *x)
linger(true, *n, *x) -> *x
linger(false, *n, *x) -> slowly(*n - 1, *x)
late -> fuse(1500)
fuse([*n]) -> burn([*n <= 0], *n)
burn(true, *n) -> 1 / *n == 1
burn(false, *n) -> fuse(*n - 1)
spin([*n]) -> spin(*n + 1)
sink([*n]) -> deeper(sink(*n + 1))
deeper(true) -> true
";

pub const OTHERWISE_FUNCTIONS: &str =
    "both Bool Bool Bool, member Int List Bool, kind Int Int, alike Nat Nat Bool, depth Tree Nat";

pub const OTHERWISE_RULES: &str = "\
both(true, true) -> true
otherwise both(*x, *y) -> false
member(*x, ()) -> false
member(*x, (*x . *ys)) -> true
otherwise member(*x, (*y . *ys)) -> member(*x, *ys)
kind(0) -> 0
kind(1) -> 10
otherwise kind(*n) -> 20
alike(*n, *n) -> true
otherwise alike(*n, *m) -> false
depth(node(leaf, leaf)) -> s(z)
otherwise depth(node(*l, *r)) -> s(most(depth(*l), depth(*r)))
otherwise depth(*t) -> z
";

pub const RACING_FUNCTIONS: &str = "or Bool Bool Bool, sign Int Int, sooner Nat Nat Int, same Nat Nat Bool,
    mix List List List, clock Nat Bool Int";

/// `clock` counts the rounds until its second argument is a truth value, up to the end of its first.
pub const RACING_RULES: &str = "\
or(true, *y) -> true
or(*x, true) -> true
or(false, false) -> false
sign(0) -> 0
sign(*n) -> 1
sooner(z, *m) -> 1
sooner(*n, z) -> 2
sooner(s(*n), s(*m)) -> 3 + sooner(*n, *m)
same(*x, *x) -> true
same(s(*n), z) -> false
same(z, s(*m)) -> false
same(s(*n), s(*m)) -> same(*n, *m)
mix((*x . *xs), *ys) -> (*x . mix(*xs, *ys))
mix(*xs, (*y . *ys)) -> (*y . mix(*xs, *ys))
mix((), ()) -> ()
clock(*n, *b) -> watch(ticks(0), *n, *b)
ticks([*t]) -> at(*t, ticks(*t + 1))
watch(at(*t, *later), *n, true) -> *t
watch(at(*t, *later), *n, false) -> 0 - *t
watch(at(*t, *later), z, *b) -> 100 + *t
watch(at(*t, at(*u, *later)), s(*n), *b) -> watch(at(*u, *later), *n, *b)
delay(z, *x) -> *x
delay(s(*n), *x) -> delay(*n, *x)
";

/// `Nat` and `Pos` are both Peano sorts. The rules count, recurse on either argument and match deep numerals.
pub const REC: Dialect = Dialect {
    sorts: &["Nat", "Nat", "Nat", "Nat", "Pos", "Bool", "Colour", "List", "List", "Tree"],
    constructors: "false Bool, true Bool, z Nat, s Nat Nat, one Pos, succ Pos Pos, red Colour, green Colour,
        blue Colour, nil List, cons Nat List List, leaf Tree, tip Pos Tree, node Tree Colour Tree Tree",
    functions: "plus Nat Nat Nat, add Nat Nat Nat, times Nat Nat Nat, monus Nat Nat Nat, half Nat Nat,
        less Nat Nat Bool, even Nat Bool, not Bool Bool, nat Pos Nat, pos Nat Pos, length List Nat,
        sum List Nat, append List List List, upto Nat List, insert Nat List List, hue Nat Colour,
        size Tree Nat, five Nat",
    partial_functions: "pred Nat Nat, minus Nat Nat Nat, head List Nat, tail List List, unknown Nat Pos",
    rules: "\
plus(z, Nat1) -> Nat1
plus(s(Nat0), Nat1) -> s(plus(Nat0, Nat1))
add(Nat0, z) -> Nat0
add(Nat0, s(Nat1)) -> add(s(Nat0), Nat1)
times(Nat0, z) -> z
times(Nat0, s(Nat1)) -> plus(Nat0, times(Nat0, Nat1))
monus(Nat0, z) -> Nat0
monus(z, s(Nat1)) -> z
monus(s(Nat0), s(Nat1)) -> monus(Nat0, Nat1)
half(s(s(Nat0))) -> s(half(Nat0))
half(Nat0) -> z
less(Nat0, z) -> false
less(z, s(Nat1)) -> true
less(s(Nat0), s(Nat1)) -> less(Nat0, Nat1)
even(z) -> true
even(s(Nat0)) -> not(even(Nat0))
not(true) -> false
not(false) -> true
nat(one) -> s(z)
nat(succ(Pos0)) -> s(nat(Pos0))
pos(z) -> one
pos(s(Nat0)) -> succ(pos(Nat0))
length(nil) -> z
length(cons(Nat0, List0)) -> s(length(List0))
sum(nil) -> z
sum(cons(Nat0, List0)) -> plus(Nat0, sum(List0))
append(nil, List1) -> List1
append(cons(Nat0, List0), List1) -> cons(Nat0, append(List0, List1))
upto(z) -> nil
upto(s(Nat0)) -> cons(Nat0, upto(Nat0))
insert(Nat0, cons(Nat1, List0)) -> cons(Nat1, insert(Nat0, List0)) if less(Nat1, Nat0) = true
insert(Nat0, List0) -> cons(Nat0, List0)
hue(z) -> red
hue(s(z)) -> green
hue(s(s(z))) -> blue
hue(s(s(s(Nat0)))) -> hue(Nat0)
size(leaf) -> z
size(tip(Pos0)) -> nat(Pos0)
size(node(Tree0, Colour0, Tree1)) -> s(add(size(Tree0), size(Tree1)))
five -> plus(s(s(z)), s(s(s(z))))
pred(s(Nat0)) -> Nat0
minus(Nat0, z) -> Nat0
minus(s(Nat0), s(Nat1)) -> minus(Nat0, Nat1)
head(cons(Nat0, List0)) -> Nat0
tail(cons(Nat0, List0)) -> List0
",
};

/// More than any left side has. REC's variables are named for their sort and numbered.
const VARIABLES_PER_SORT: usize = 32;

/// A REC specification up to its line `EVAL`.
pub fn specification_until_terms(own: &[Symbol], rules: &str) -> String {
    let declare = |symbols: &[Symbol]| -> String {
        symbols.iter().map(|s| format!("{} : {} -> {}\n", s.name, s.arguments.join(" "), s.result)).collect()
    };
    let mut sorts = REC.sorts.to_vec();
    sorts.dedup();
    let variables = sorts.iter().map(|sort| {
        (0..VARIABLES_PER_SORT).map(|number| format!("{sort}{number} ")).collect::<String>() + ": " + sort
    });
    format!(
        "REC-SPEC Random\nSORTS\n{}\nCONS\n{}OPNS\n{}VARS\n{}\nRULES\n{rules}EVAL\n",
        sorts.join(" "),
        declare(&symbols(REC.constructors)),
        declare(&[&symbols(REC.functions), &symbols(REC.partial_functions), own].concat()),
        variables.collect::<Vec<_>>().join("\n"),
    )
}
