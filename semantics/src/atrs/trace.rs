//! The trace, in the paper's layout: a term, then each reduct after an arrow. The work of an annotation is indented.

use super::print::excerpt;
use super::reducer::Reducer;
use super::term::Term;

const DEEPEST_INDENT: usize = 40;

impl Reducer<'_> {
    /// Traces the step from `term` to `reduct`, unless it only found `term` to be a normal form.
    pub fn trace_step(&mut self, term: &Term, reduct: &Term) {
        if self.trace.is_some() && !term.nf() {
            self.trace_term(term);
            self.trace_line("→ ", reduct);
        }
    }

    /// Shows the term that is about to be reduced, unless it is the last one shown.
    pub fn trace_term(&mut self, term: &Term) {
        let Some(trace) = &self.trace else { return };
        if !trace.last.as_ref().is_some_and(|last| last.is(term)) {
            self.trace_line("", term);
        }
    }

    #[cold]
    fn trace_line(&mut self, arrow: &str, term: &Term) {
        let Some(trace) = &mut self.trace else { return };
        trace.last = Some(term.clone());
        let indent = 2 * trace.outer.len().min(DEEPEST_INDENT);
        self.host.trace(&format!("{:indent$}{arrow}{}", "", excerpt(self.system, term)));
    }

    pub fn indent(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.outer.push(trace.last.take());
        }
    }

    pub fn outdent(&mut self) {
        if let Some(trace) = &mut self.trace {
            trace.last = trace.outer.pop().flatten();
        }
    }
}
