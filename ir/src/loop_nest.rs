//! The natural loops of a function, and how they nest.
//!
//! A loop is known by its *header*, the continuation that its back edges lead to. It holds whatever can reach one of
//! those edges without passing the header.

use cranelift_entity::SecondaryMap;

use crate::cfg::Cfg;
use crate::{Cont, Fun};

pub struct LoopNest {
    /// Inner loops come before the loops around them.
    pub headers: Vec<Cont>,
    /// The header of the innermost loop that each continuation is in. A header is in its own.
    pub innermost: SecondaryMap<Cont, Option<Cont>>,
    /// For each header, that of the loop around its own.
    pub parent: SecondaryMap<Cont, Option<Cont>>,
}

impl LoopNest {
    /// `None` if some loop has a second way in, as after closure conversion.
    pub fn new(cfg: &Cfg) -> Option<LoopNest> {
        let headers: Vec<Cont> =
            cfg.order.iter().rev().copied().filter(|&cont| cfg.is_loop_header(cont)).collect();
        let (mut innermost, mut parent) = (SecondaryMap::new(), SecondaryMap::new());
        // A union-find forest, in which each loop found so far has collapsed into its header.
        let mut collapsed = SecondaryMap::<Cont, Option<Cont>>::new();
        for &header in &headers {
            innermost[header] = Some(header);
            let mut pending = cfg.predecessors[header].to_vec();
            pending.retain(|&from| cfg.is_back_edge(from, header));
            while let Some(cont) = pending.pop() {
                let member = representative(&mut collapsed, cont);
                if member == header {
                    continue;
                }
                if !cfg.is_back_edge(member, header) {
                    return None;
                }
                collapsed[member] = Some(header);
                match innermost[member] {
                    Some(_) => parent[member] = Some(header),
                    None => innermost[member] = Some(header),
                }
                pending.extend(&cfg.predecessors[member]);
            }
        }
        Some(LoopNest { headers, innermost, parent })
    }

    /// For each header, the continuations of its loop that are in no inner one, in order.
    pub fn own_conts(&self, cfg: &Cfg) -> SecondaryMap<Cont, Vec<Cont>> {
        let mut own = SecondaryMap::<Cont, Vec<Cont>>::new();
        for &cont in &cfg.order {
            if let Some(header) = self.innermost[cont] {
                own[header].push(cont);
            }
        }
        own
    }
}

/// How many loops each continuation is in, apart from those that only cold code closes.
pub fn hot_loop_depths(fun: &Fun) -> SecondaryMap<Cont, u32> {
    let (cfg, mut depths) = (Cfg::hot(fun), SecondaryMap::new());
    let Some(nest) = LoopNest::new(&cfg) else { return depths };
    // A header comes before the rest of its loop.
    for &cont in &cfg.order {
        depths[cont] = match nest.innermost[cont] {
            Some(header) if header == cont => 1 + nest.parent[cont].map_or(0, |outer| depths[outer]),
            Some(header) => depths[header],
            None => 0,
        };
    }
    depths
}

fn representative(collapsed: &mut SecondaryMap<Cont, Option<Cont>>, mut cont: Cont) -> Cont {
    while let Some(outer) = collapsed[cont] {
        // Halving the path keeps a deep nest from taking quadratic time.
        collapsed[cont] = collapsed[outer].or(Some(outer));
        cont = outer;
    }
    cont
}
