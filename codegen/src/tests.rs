//! What small functions become, in Cranelift's IR.

use nagare_ir::{Program, verify};

use crate::Target;

const LISTS: &str = "shape nil atom\nshape cons node 2\n";

/// The operators of the first function of `text`, with a line for each block.
fn operators(text: &str) -> String {
    let program: Program = text.parse().unwrap();
    verify(&program).unwrap();
    let listing = crate::clif(&program, &Target::parse("x86_64-unknown-linux-gnu").unwrap()).unwrap();
    let (_, function) = listing.split_once("; nagare.main ").unwrap();
    let lines =
        function.lines().skip_while(|line| !line.starts_with("block")).take_while(|&line| line != "}");
    let mut blocks = Vec::<Vec<&str>>::new();
    for line in lines.filter(|line| !line.trim().is_empty()) {
        if line.starts_with("block") {
            blocks.push(if line.contains(" cold") { vec!["cold:"] } else { Vec::new() });
        } else {
            let code = line.split(';').next().unwrap();
            let instruction = code.split_once(" = ").map_or(code, |(_, instruction)| instruction);
            let operator = instruction.trim_start().split([' ', '.']).next().unwrap();
            blocks.last_mut().unwrap().push(operator);
        }
    }
    blocks.iter().map(|block| block.join(" ")).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_sum_of_small_terms_needs_no_untagging_and_a_product_one() {
    let text = "fun main(a: term, b: term) -> return(term)
  sum = add a, b
  product = mul sum, b
  return(product)";
    assert_eq!(operators(text), "iadd iconst sshr imul return");
}

#[test]
fn a_call_that_passes_on_the_return_continuation_is_a_tail_call() {
    assert_eq!(operators("fun main(n: int) -> return(int)\n  call main(n) -> return"), "return_call");
}

#[test]
fn a_field_of_a_node_is_one_load() {
    let text = "fun main(list: term) -> return(term)\n  tail = field cons.1 list\n  return(tail)";
    assert_eq!(operators(&format!("{LISTS}{text}")), "load return");
}

#[test]
fn forcing_a_term_that_is_no_cell_costs_nothing() {
    assert_eq!(operators("fun main(value: small|node) -> return(term)\n  force value -> return"), "return");
}

#[test]
fn allocations_in_a_row_share_one_check_of_the_heap() {
    let text = "fun main(item: term) -> return(term)
  last = construct cons item, 'nil
  list = construct cons item, last
  return(list)";
    let operators = operators(&format!("{LISTS}{text}"));
    assert_eq!(operators.matches("brif").count(), 1, "{operators}");
    assert_eq!(operators.matches("set_pinned_reg").count(), 2, "{operators}");
}

#[test]
fn only_a_write_of_a_possible_pointer_has_a_barrier() {
    let writing = |ty: &str| {
        let heading = format!("{LISTS}fun main(list: term, item: {ty}) -> return()");
        operators(&format!("{heading}\n  write cons.0 list, item\n  return()"))
    };
    assert_eq!(writing("small|atom"), "store return");
    assert!(writing("term").lines().any(|block| block.starts_with("cold:") && block.contains("call")));
}
