//! Which constants the code needs. The passes leave behind many that it does not.

use cranelift_entity::EntitySet;

use crate::{FunId, Op, Program, StaticId, Value, cfg};

impl Program {
    /// The constants that `funs` name, and the parts of those.
    pub fn used_statics(&self, funs: impl IntoIterator<Item = FunId>) -> EntitySet<StaticId> {
        let mut used = EntitySet::new();
        for id in funs {
            let fun = &self.funs[id];
            for cont in cfg::order(fun) {
                let def = &fun.conts[cont];
                used.extend(def.operands().filter_map(Value::constant));
                for stmt in &def.body {
                    if let Op::Lookup(table) = stmt.op {
                        used.insert(table);
                    }
                }
            }
        }
        // A constant comes after its parts, so one walk backwards finds them all.
        for (id, constant) in self.statics.iter().rev() {
            if used.contains(id) {
                used.extend(constant.parts().iter().filter_map(|part| part.constant()));
            }
        }
        used
    }
}
