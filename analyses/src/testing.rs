//! Programs and runs for the tests of modes, the π-calculus and duality.

use std::io::Cursor;

use fastrand::Rng;
use nagare_frontend::diagnostic::render;
use nagare_frontend::fghc::load;
use nagare_frontend::fghc::program::Program;
use nagare_frontend::source::Sources;
use nagare_text::kl1::Input;

use crate::pi;
use nagare_semantics::fghc::{self, World};
use nagare_semantics::stop::{Host, Stop};

pub const LISTS: &str = "\
countdown(N, L) :- N =< 0 | L = [].
countdown(N, L) :- N > 0 | L = [N|Rest], M := N - 1, countdown(M, Rest).
join([], Back, All) :- All = Back.
join([Item|Front], Back, All) :- All = [Item|More], join(Front, Back, More).
";

pub const REVERSE: &str = "\
reverse([], Result) :- Result = [].
reverse([First|Others], Result) :- reverse(Others, Back), join(Back, [First], Result).
";

pub const MERGE: &str = "\
blend([Item|Left], Right, Both) :- Both = [Item|More], blend(Left, Right, More).
blend(Left, [Item|Right], Both) :- Both = [Item|More], blend(Left, Right, More).
blend([], Right, Both) :- Both = Right.
blend(Left, [], Both) :- Both = Left.
";

/// Each input appends to the output through a cell that holds its open end.
pub const SWAP_MERGE: &str = "\
blend(Left, Right, Both) :- alloc_sd(New), swap_sd(New, _, Both, Cell), pour(Left, Cell), pour(Right, Cell).
pour([], _).
pour([Item|Items], Cell) :- swap_sd(Cell, End, Next, Done), End = [Item|Next], pour(Items, Done).
";

/// Adds the first few numbers of a stream that may stay open.
pub const SUM: &str = "\
sum(0, _, Total, Result) :- Result = Total.
sum(N, [X|Xs], Total, Result) :- N > 0 | sum(~(N - 1), Xs, ~(Total + X), Result).
";

/// An empty `goal` stands for `main`.
pub fn checked(text: &str, goal: &str) -> (Sources, Program) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.ghc", text);
    let goal = (!goal.is_empty()).then(|| sources.add("--eval", goal));
    let program = load(&sources, &[file], goal, &mut diagnostics);
    let program = program.unwrap_or_else(|| panic!("{text}\n{}", render(&sources, &diagnostics)));
    (sources, program)
}

struct Console {
    output: String,
    input: Input,
}

impl Host for Console {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.print(text)
    }
}

impl World for Console {
    fn print_error(&mut self, text: &str) -> Result<(), Stop> {
        self.print(&format!("<{text}>"))
    }

    fn flush(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn input(&mut self) -> &mut Input {
        &mut self.input
    }
}

fn on_console(input: &str, run: impl FnOnce(&mut Console) -> Result<(), Stop>) -> Result<String, Stop> {
    let mut console = Console { output: String::new(), input: Input::new(Cursor::new(input.to_owned())) };
    run(&mut console)?;
    Ok(console.output)
}

pub fn interpret(text: &str, goal: &str, input: &str) -> Result<String, Stop> {
    let (sources, program) = checked(text, goal);
    let query = program.query.as_ref().unwrap();
    on_console(input, |console| fghc::run(&sources, &program, query, console, &mut Default::default()))
}

pub fn reduce(text: &str, goal: &str, input: &str) -> Result<String, Stop> {
    let (sources, program) = checked(text, goal);
    let translation =
        pi::translate(&program).unwrap_or_else(|error| panic!("{text}\n{}", render(&sources, &[error])));
    on_console(input, |console| {
        pi::run(&sources, &translation, program.query.as_ref().unwrap(), console, &mut 0)
    })
}

pub const STAGES: usize = 4;

/// A well-moded, deterministic program whose `main` prints a few streams. Each `stageN(In, State, Out)` turns
/// a stream of integers into another. Some lack a clause, and so may fail.
pub fn random_program(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text = String::from(LISTS);
    text += "\
serve([], _).
serve([add(N)|Rest], Total) :- serve(Rest, ~(Total + N)).
serve([get(Reply)|Rest], Total) :- Reply = Total, serve(Rest, Total).
pick(pair(A, A), Y) :- Y = A.
pick(pair(A, B), Y) :- A \\= B | Y = B.
pick(Other, Y) :- atom(Other) | Y = 7.
";
    for stage in 0..STAGES {
        let end = choose(random, &["Out = []", "Out = [S]", "countdown(~(S mod 3), Out)"]);
        text += &format!("stage{stage}([], S, Out) :- {end}.\n");
        let head = choose(random, &["([X|Xs], S, Out) :- ", "(In, S, Out) :- In = [X|Xs], "]);
        let (left, right) = (expression(random, 2), expression(random, 1));
        let [yes, no] = [["<", ">="], ["=:=", "=\\="], [">", "=<"]][random.usize(..3)];
        let [yes, no] = [yes, no].map(|comparison| format!("{left} {comparison} {right}"));
        let first = body(random, stage);
        let second = body(random, stage);
        let head = format!("stage{stage}{head}");
        text += &match random.usize(..10) {
            0 => format!("{head}{yes} | {first}.\n"),
            1..4 => format!("{head}{yes} | {first}.\n{head}{no} | {second}.\n"),
            4..7 => format!("{head}{yes} | {first}.\notherwise.\n{head}true | {second}.\n"),
            _ => format!("{head}true | ( {yes} -> {first} ; {no} -> {second} ).\n"),
        };
    }
    let mut goals = vec![format!("countdown({}, L0)", random.usize(..7)), "L1 = [3, 1, 4, 1]".into()];
    for next in 2..6 {
        let stage = random.usize(..STAGES);
        let input = if random.bool() { next - 1 } else { random.usize(..next) };
        goals.push(format!("stage{stage}(L{input}, {}, L{next})", random.usize(..5)));
    }
    goals.push(format!("builtin:print([L5, L{}])", random.usize(..6)));
    random.shuffle(&mut goals);
    text + &format!("main :- {}.\n", goals.join(", "))
}

fn choose<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn expression(random: &mut Rng, depth: usize) -> String {
    if depth == 0 || random.usize(..3) == 0 {
        return choose(random, &["X", "X", "S", "2", "-1", "3"]).into();
    }
    let operator = choose(random, &["+", "-", "*", "xor", "/\\"]);
    format!("(({} {operator} {}) mod 11)", expression(random, depth - 1), expression(random, depth - 1))
}

fn body(random: &mut Rng, stage: usize) -> String {
    let value = match random.usize(..5) {
        0 => "serve([add(X), get(Y), add(1)], S)".into(),
        1 => choose(random, &["pick(pair(X, S), Y)", "pick(none, Y)"]).into(),
        _ => format!("Y := {}", expression(random, 2)),
    };
    let output =
        choose(random, &["Out = Rest", "Out = [Y|Rest]", "[X, Y|Rest] = Out", "join([Y], Rest, Out)"]);
    let state = choose(random, &["S", "X", "Y"]);
    let rest = match random.usize(..10) {
        0 => "Rest = []".into(),
        1 => "Rest = Xs".into(),
        2 if stage > 0 => format!("stage{}(Xs, {state}, Rest)", random.usize(..stage)),
        3 if stage > 0 => {
            format!("stage{stage}(Xs, {state}, Mid), stage{}(Mid, 1, Rest)", random.usize(..stage))
        }
        _ => format!("stage{stage}(Xs, {state}, Rest)"),
    };
    let mut goals = [value, output.into(), rest];
    random.shuffle(&mut goals);
    goals.join(", ")
}
