//! The table of Flat GHC's built-ins. The checker, the compiler, both engines and the tools all read it.
//!
//! ```text
//! SwapSd, swap_sd = Everywhere "builtin":"swap_sd"(Awaited, Written, Stored, Written), Changes;
//! ```
//!
//! This row makes `Builtin::SwapSd`, and the function `swap_sd` of [`BuiltinGoals`], which has four arguments. The
//! runtime and the interpreter each implement that trait, so neither compiles until it has the function. Each waits
//! for the first argument before it calls the function.
//!
//! What has a syntax of its own is not here: `=`, `\=`, `:=` and the comparisons of integers.

use Argument::*;

/// What a built-in does with one of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// An input. The function is called only once this is bound, though parts of it may not be.
    Awaited,
    /// An input that may be unbound. The function does any waiting itself.
    Read,
    /// It is put into a term or a cell without being looked at.
    Stored,
    /// An output, which is unified with a result.
    Written,
}

/// How a program calls a built-in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Called {
    /// Only as `module:name`.
    Qualified,
    /// With or without its module.
    Everywhere,
    /// In a guard, with or without its module. A goal that is written there runs at once when the clause commits.
    InGuard,
}

/// What a built-in does besides binding its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing. Its outputs depend only on its inputs.
    Pure,
    /// It writes a note for debugging, which is no part of the outcome of a run.
    Logs,
    /// It makes a cell, a port or a stream that no other goal has seen yet.
    Opens,
    /// It reads or changes a cell or the world outside.
    Changes,
    /// It changes a port by adding to its stream, so a loop around it is a producer.
    Sends,
}

impl Effect {
    /// Whether the order of two such goals can change the outcome of a run.
    pub fn races(self) -> bool {
        matches!(self, Effect::Changes | Effect::Sends)
    }
}

/// One row of the table.
#[derive(Debug)]
pub struct Signature {
    pub called: Called,
    pub module: &'static str,
    /// Its name, and then any other names for it.
    pub names: &'static [&'static str],
    /// `module:name`.
    qualified: &'static str,
    pub arguments: &'static [Argument],
    pub effect: Effect,
}

impl Signature {
    /// The name in messages and traces, which has the module if a call must have it.
    pub fn name(&self) -> &'static str {
        if self.called == Called::Qualified { self.qualified } else { self.names[0] }
    }

    pub const fn arity(&self) -> usize {
        self.arguments.len()
    }

    /// The positions of the arguments that it waits for, in the order in which it does.
    pub fn awaited(&self) -> impl Iterator<Item = usize> {
        (0..self.arity()).filter(|&index| self.arguments[index] == Awaited)
    }

    /// Whether `module:name/arity` means this built-in.
    pub fn answers_to(&self, module: Option<&str>, name: &str, arity: usize) -> bool {
        let is_visible = module.map_or(self.called != Called::Qualified, |module| module == self.module);
        is_visible && arity == self.arity() && self.names.contains(&name)
    }
}

/// How many of the arguments are outputs.
const fn outputs(arguments: &[Argument]) -> usize {
    match arguments {
        [] => 0,
        [Written, rest @ ..] => 1 + outputs(rest),
        [_, rest @ ..] => outputs(rest),
    }
}

const fn inputs(arguments: &[Argument]) -> usize {
    arguments.len() - outputs(arguments)
}

const fn maximum(numbers: &[usize]) -> usize {
    let [first, rest @ ..] = numbers else { return 0 };
    let others = maximum(rest);
    if *first > others { *first } else { others }
}

/// Declares an enum with a variant and a [`Signature`] for each row.
macro_rules! rows {
    ($(#[$doc:meta])* $kind:ident {
        $($(#[$note:meta])* $variant:ident = $called:ident $module:literal $name:literal [$($alias:literal)*]
            ($($argument:ident),*) $effect:ident;)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind { $($(#[$note])* $variant,)* }

        impl $kind {
            /// In the order of their numbers.
            pub const ALL: &[$kind] = &[$($kind::$variant),*];

            pub fn signature(self) -> &'static Signature {
                static SIGNATURES: &[Signature] = &[$(Signature {
                    called: Called::$called,
                    module: $module,
                    names: &[$name $(, $alias)*],
                    qualified: concat!($module, ":", $name),
                    arguments: &[$($argument),*],
                    effect: Effect::$effect,
                }),*];
                &SIGNATURES[self as usize]
            }

            /// See [`Signature::name`].
            pub fn name(self) -> &'static str {
                self.signature().name()
            }

            /// The one that `module:name/arity` means.
            pub fn find(module: Option<&str>, name: &str, arity: usize) -> Option<$kind> {
                $kind::ALL.iter().copied().find(|row| row.signature().answers_to(module, name, arity))
            }
        }
    };
}

macro_rules! builtins {
    (
        goals {$(
            $(#[$goal_doc:meta])* $goal:ident, $perform:ident =
                $called:ident $module:literal : $name:literal $(| $alias:literal)* ($($argument:ident),*), $effect:ident;
        )*}
        tests {$(
            $(#[$test_doc:meta])* $test:ident, $decide:ident = $test_name:literal ($($operand:ident),*);
        )*}
    ) => {
        rows! {
            /// A built-in that runs as a goal.
            Builtin {
                $($(#[$goal_doc])* $goal = $called $module $name [$($alias)*] ($($argument),*) $effect;)*
            }
        }

        rows! {
            /// A built-in test of a guard.
            BuiltinTest {
                $($(#[$test_doc])* $test = InGuard "builtin" $test_name [] ($($operand),*) Pure;)*
            }
        }

        /// The most arguments that a [`Builtin`] has.
        pub const MAX_ARITY: usize = maximum(&[$(<[Argument]>::len(&[$($argument),*])),*]);
        /// The most inputs that a [`BuiltinTest`] has.
        pub const MAX_TEST_INPUTS: usize = maximum(&[$(inputs(&[$($operand),*])),*]);

        /// An engine's function for each [`Builtin`]. One that has to wait is called afresh when it is woken, so
        /// it must do its waiting before it changes anything.
        pub trait BuiltinGoals {
            /// How the engine refers to an argument of the running goal.
            type Argument;
            /// Why a goal stops before it is done: it waits, or has failed.
            type Pause;

            fn goal_argument(&self, index: usize) -> Self::Argument;

            $(
                $(#[$goal_doc])*
                fn $perform(
                    &mut self,
                    arguments: [Self::Argument; <[Argument]>::len(&[$($argument),*])],
                ) -> Result<(), Self::Pause>;
            )*

            /// Calls the function for `builtin`, whose awaited arguments are bound.
            fn dispatch(&mut self, builtin: Builtin) -> Result<(), Self::Pause> {
                match builtin {
                    $(Builtin::$goal => {
                        let arguments = std::array::from_fn(|index| self.goal_argument(index));
                        self.$perform(arguments)
                    })*
                }
            }
        }

        /// An engine's function for each [`BuiltinTest`]. It gets the inputs, with their bindings followed, and
        /// gives the values of the outputs. It binds nothing: the guard matches those values with its patterns.
        pub trait BuiltinTests {
            type Term: Clone;

            /// The list of these terms.
            fn list_of(&mut self, terms: &[Self::Term]) -> Self::Term;

            $(
                $(#[$test_doc])*
                fn $decide(
                    &mut self,
                    inputs: [Self::Term; inputs(&[$($operand),*])],
                ) -> Result<[Self::Term; outputs(&[$($operand),*])], Unmet<Self::Term>>;
            )*

            /// Calls the function for `test`, whose awaited inputs are bound, and gives the list of its outputs.
            fn decide(
                &mut self,
                test: BuiltinTest,
                inputs: &[Self::Term],
            ) -> Result<Self::Term, Unmet<Self::Term>> {
                match test {
                    $(BuiltinTest::$test => {
                        let outputs = self.$decide(std::array::from_fn(|index| inputs[index].clone()))?;
                        Ok(self.list_of(&outputs))
                    })*
                }
            }
        }
    };
}

/// Why a test does not succeed.
pub enum Unmet<T> {
    Fails,
    /// It cannot be decided until this variable is bound.
    Waits(T),
}

impl<T> Unmet<T> {
    /// The result of a test that has no outputs.
    pub fn unless(holds: bool) -> Result<[T; 0], Unmet<T>> {
        if holds { Ok([]) } else { Err(Unmet::Fails) }
    }
}

impl BuiltinTest {
    /// What it does with each of its arguments that is no output.
    pub fn inputs(self) -> impl Iterator<Item = Argument> {
        self.signature().arguments.iter().copied().filter(|&argument| argument != Written)
    }
}

/// Every row of the table.
pub fn signatures() -> impl Iterator<Item = &'static Signature> + Clone {
    let goals = Builtin::ALL.iter().map(|goal| goal.signature());
    goals.chain(BuiltinTest::ALL.iter().map(|test| test.signature()))
}

builtins! {
    goals {
        /// `builtin:print(Term)`.
        Print, print = Qualified "builtin":"print"(Read), Changes;
        /// `display_console(Term)`.
        Display, display_console = InGuard "builtin":"display_console"(Read), Logs;
        /// `klicio:klicio(Requests)`.
        Klicio, klicio = Qualified "klicio":"klicio"(Read), Opens;
        /// `alloc_sd(Cell)`.
        AllocSd, alloc_sd = Everywhere "builtin":"alloc_sd"(Written), Opens;
        /// `swap_sd(Cell, Old, New, Done)`.
        SwapSd, swap_sd = Everywhere "builtin":"swap_sd"(Awaited, Written, Stored, Written), Changes;
        /// `open_port(Port, Stream)`.
        OpenPort, open_port = Everywhere "builtin":"open_port" | "allocate_mutual_reference"(Written, Stored), Opens;
        /// `send(Port, Message)`.
        Send, send = Everywhere "builtin":"send"(Awaited, Stored), Sends;
        /// `stream_append(Message, Port, Done)`.
        StreamAppend, stream_append = Everywhere "builtin":"stream_append"(Stored, Awaited, Written), Sends;
    }
    tests {
        /// `wait(X)`.
        Wait, is_bound = "wait"(Awaited);
        /// `integer(X)`.
        Integer, is_integer = "integer"(Awaited);
        /// `atom(X)`. `[]` is one.
        Atom, is_atom = "atom"(Awaited);
        /// `list(X)`, which means a list cell, so not `[]`.
        List, is_list = "list"(Awaited);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A name may be both a goal and a test, since a guard and a body are told apart.
    #[test]
    fn no_row_of_the_fghc_table_hides_another() {
        for (index, row) in signatures().enumerate() {
            let in_guard = |signature: &Signature| signature.called == Called::InGuard;
            for earlier in signatures().take(index).filter(|earlier| in_guard(earlier) == in_guard(row)) {
                for name in row.names {
                    for module in [None, Some(row.module)] {
                        let both = [row, earlier].iter().all(|it| it.answers_to(module, name, row.arity()));
                        assert!(!both, "{name}/{} has two rows", row.arity());
                    }
                }
            }
        }
    }
}
