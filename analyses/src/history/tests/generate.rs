//! Random programs, goals and contexts.

use fastrand::Rng;

pub fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Ways for a clause to write its flag `F`, most of which agree.
const FLAGS: [&[&str]; 2] = [
    &["F = a", "F = a", "F = a", "F = b"],
    &["F = [a|_]", "F = [a|_]", "F = [E|_], E = a", "F = [_|b]", "F = [a|b]", "F = [b|_]"],
];

/// Clauses of `p0(In, In, Out, Flag)` and so on, which read, write, alias, recurse, race, fail and wait on each other, and a
/// goal. Any clause may write the flag, which is a constant in some programs and a structure in the others. `watch` waits
/// for it.
pub fn program(rng: &mut Rng) -> (String, String) {
    let (count, is_structure, has_aliases) = (rng.usize(1..4), rng.u8(..3) != 0, rng.bool());
    let flags = FLAGS[usize::from(is_structure)];
    let awaited = if is_structure { pick(rng, &["[a|_]", "[_|_]", "[a|b]"]) } else { "a" };
    let mut text = format!("watch(F, O) :- F = {awaited} | O = b.\n");
    text += &format!("set(X, F) :- X = a | {}.\n", pick(rng, flags));
    for predicate in (0..count).flat_map(|predicate| [predicate; 2]) {
        let (guard, parts): (_, &[_]) = match rng.u8(..8) {
            0 => ("true", &[]),
            1 => ("X = a", &[]),
            2 => ("Y = b", &[]),
            3 => ("X = a, Y = b", &[]),
            4 => ("X = []", &[]),
            5 => ("Y = [H|T]", &["H", "T", "T"]),
            6 => ("X = [a|T]", &["T", "T"]),
            _ => ("X = [H|T]", &["H", "T", "T"]),
        };
        let known = [&["X", "Y", "a"], parts].concat();
        let call = |rng: &mut Rng, first: &str, out: &str| {
            format!("p{}({first}, {}, {out}, F)", rng.usize(..count), pick(rng, &known))
        };
        let first = pick(rng, &known);
        let written = pick(rng, if has_aliases { &known } else { &["a", "_"] });
        let body = match rng.u8(..9) {
            0 => format!("Z = {}", pick(rng, &["a", "b", "[]", "[a|_]"])),
            1 => format!("Z = {written}"),
            2 if guard.starts_with("X = a") => "Z = b, X = a".into(),
            2 => "true".into(),
            3 => call(rng, first, "Z"),
            4 => format!("{}, {}", call(rng, first, "M"), call(rng, "M", "Z")),
            5 => format!("Z = [b|M], {}", call(rng, "Z", "M")),
            6 => pick(rng, &["watch(F, Z)", "set(X, M), set(Y, M), watch(M, Z)"]).into(),
            _ => format!("Z = [{written}|M], {}", call(rng, first, "M")),
        };
        let flag = if rng.u8(..9) < 4 { pick(rng, flags) } else { "true" };
        text += &format!("p{predicate}(X, Y, Z, F) :- {guard} | {body}, {flag}.\n");
    }
    let inputs = pick(rng, &["X, Y", "X, Y", "[a|X], b", "X, X", "X, _Y"]);
    let flag = pick(rng, &["F", "F", "_F"]);
    let mut goal = format!("p0({inputs}, Z, {flag})");
    match rng.u8(..6) {
        0 => goal += &format!(", p{}(V, b, _, {flag})", rng.usize(..count)),
        1 => goal += &format!(", p{}(V, b, Z, {flag})", rng.usize(..count)),
        2 | 3 => goal += &format!(", set(V, {flag})"),
        _ => {}
    }
    if rng.u8(..3) == 0 {
        goal += &format!(", watch({flag}, O)");
    }
    (text, goal)
}

/// Small processes, many of which do the same in different ways, or almost the same.
pub const PARTS: &str = "
    atom1(X, Z) :- X = a | Z = a.
    atom2(X, Z) :- X = a | Z = X.
    atom3(X, Z) :- X = a | Z = H, H = a.
    atom4(X, Z) :- atom1(X, H), atom1(H, Z).
    atom5(X, Z) :- atom1(X, Z), atom1(X, Z).
    atom6(X, Z) :- atom1(X, H), Z = H.
    cell1(X, Z) :- X = a | Z = [a|_].
    cell2(X, Z) :- X = a | Z = [H|_], H = a.
    cell3(X, Z) :- X = a | H = a, W = [H|_], W = Z.
    cell4(X, Z) :- X = a | Z = [X|_].
    cell5(X, Z) :- X = a | Z = [_|_], Z = [a|_].
    cell6(X, Z) :- X = a | Z = [H|_], atom1(X, H).
    head1(X, Z) :- X = [a|_] | Z = a.
    head2(X, Z) :- X = [H|_] | atom1(H, Z).
    same1(X, Z) :- Z = X.
    same2(X, Z) :- X = H, Z = H.
    pass1(X, Z) :- X = [H|_] | Z = H.
    pass2(X, Z) :- X = [_|_] | X = [Z|_].
    both(X, Y, Z) :- X = a, Y = a | Z = a.
    either(X, Y, Z) :- X = a | Z = a, wait(Y).
    either(X, Y, Z) :- Y = a | Z = a, wait(X).
    wait(X) :- X = a | true.
";

/// The families of [`PARTS`], with their sizes.
const FAMILIES: [(&str, usize); 6] =
    [("atom", 6), ("atom", 6), ("cell", 6), ("head", 2), ("same", 2), ("pass", 2)];

/// A call of one of [`PARTS`] on `variables`, and the same call of one of its family.
fn calls(rng: &mut Rng, variables: &[&str]) -> [String; 2] {
    let mut variables = variables.to_vec();
    rng.shuffle(&mut variables);
    if rng.u8(..8) == 0 {
        let call = format!("{}({})", pick(rng, &["both", "either"]), variables[..3].join(", "));
        return [call.clone(), call];
    }
    let (name, size) = FAMILIES[rng.usize(..FAMILIES.len())];
    let input = if rng.u8(..10) == 0 { "a" } else { variables[0] };
    [(); 2].map(|()| format!("{name}{}({input}, {})", rng.usize(1..=size), variables[1]))
}

/// Two bodies over `X`, `Y` and `Z` that have a fair chance of being equivalent.
pub fn rivals(rng: &mut Rng) -> [String; 2] {
    // These differ in who waits for whom, which only some contexts bring out.
    let close = [
        "atom1(X, Y), atom1(Y, Z)",
        "atom1(X, Y), atom1(X, Z)",
        "atom1(X, Y), both(X, Y, Z)",
        "atom1(X, Y), Z = Y",
        "atom1(X, H), atom1(Y, H), atom1(H, Z)",
        "atom1(X, Z), atom1(Y, Z)",
        "either(X, Y, Z)",
        "atom1(X, Z), both(X, Y, Z)",
        "atom1(X, Z), wait(Y)",
    ];
    if rng.u8(..3) == 0 {
        let group = [&close[..4], &close[4..7], &close[7..]][rng.usize(..3)];
        return [(); 2].map(|()| pick(rng, group).into());
    }
    let mut bodies = [Vec::new(), Vec::new()];
    for _ in 0..rng.usize(1..=3) {
        for (body, call) in bodies.iter_mut().zip(calls(rng, &["X", "Y", "Z", "H"])) {
            body.push(call);
        }
    }
    rng.shuffle(&mut bodies[1]);
    bodies.map(|body| body.join(", "))
}

/// A goal clause with `#` for the name of a predicate of three arguments. It may call that twice, hide, share or bind its
/// arguments, and race with it or wait for it.
pub fn context(rng: &mut Rng) -> String {
    let own = [
        pick(rng, &["A", "A", "A", "_A", "a"]),
        pick(rng, &["B", "B", "_B", "A", "a"]),
        pick(rng, &["C", "_C"]),
    ];
    let mut goals = vec![format!("#({})", own.join(", "))];
    let mut variables = vec!["D", "E", "_F"];
    for _ in 0..2 {
        variables.extend(own.iter().filter(|&&it| it != "a"));
    }
    if rng.u8(..3) == 0 {
        goals.push(format!("#(D, {}, {})", pick(rng, &variables), own[2]));
    }
    for _ in 0..rng.usize(..=2) {
        let [call, _] = calls(rng, &variables);
        goals.push(call);
    }
    rng.shuffle(&mut goals);
    goals.join(", ")
}
