//! How a term is laid out in words. The code generator reads these same definitions.
//!
//! The low three bits of a term are its tag:
//!
//! | tag | the other bits |
//! | --- | --- |
//! | 0 | a small integer, so that sums and comparisons need no untagging |
//! | 1 | the shape of an atom |
//! | 2 | the address of a cell: a header, then fields |
//! | 3 | the address of a node: a header, then fields |
//! | 4 to 7 | the address of a node of one of the four busiest shapes, which needs no header |
//!
//! A header looks like the atom of its shape, with marks in its upper half. So the collector can scan the heap
//! word by word without knowing where objects start. Only a big integer holds raw words: its header is
//! followed by a signed count of them.
//!
//! If `cons` has tag 4 to itself and `box` has none, `box(cons(5, nil))` takes four words:
//!
//! ```text
//! the term   p | 3
//! at p       header of box    q | 4
//! at q       5 << 3           atom of nil
//! ```

use nagare_manifest::{Mark, ShapeInfo, ShapeKind, Terms, reserved};

pub const WORD: usize = 8;
pub const TAG_BITS: u32 = 3;
pub const TAG_MASK: u64 = 7;
pub const SMALL_TAG: u64 = 0;
pub const ATOM_TAG: u64 = 1;
pub const CELL_TAG: u64 = 2;
pub const NODE_TAG: u64 = 3;
pub const FIRST_OWN_TAG: u64 = 4;
pub const OWN_TAGS: usize = 4;
/// Marks sit this far up in a header.
pub const MARK_SHIFT: u32 = 32;
/// An object that starts no further than this below the heap pointer is young. Nothing else is mapped there.
pub const YOUNG_WINDOW: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Term(pub u64);

impl Term {
    pub const ZERO: Term = Term(0);

    /// `None` if the number needs more than 61 bits.
    pub fn small(number: i64) -> Option<Term> {
        number.checked_mul(1 << TAG_BITS).map(|word| Term(word as u64))
    }

    /// The atom of a shape, which is also its header.
    pub const fn atom(shape: u32) -> Term {
        Term((shape as u64) << TAG_BITS | ATOM_TAG)
    }

    pub fn pointer(object: *mut u64, tag: u64) -> Term {
        Term(object as u64 | tag)
    }

    pub fn tag(self) -> u64 {
        self.0 & TAG_MASK
    }

    pub fn as_small(self) -> Option<i64> {
        (self.tag() == SMALL_TAG).then_some(self.0 as i64 >> TAG_BITS)
    }

    pub fn is_pointer(self) -> bool {
        self.tag() >= CELL_TAG
    }

    pub fn address(self) -> *mut u64 {
        (self.0 & !TAG_MASK) as *mut u64
    }
}

/// The shape in a header or an atom.
pub fn shape_in(word: u64) -> u32 {
    word as u32 >> TAG_BITS
}

/// What comes before the digits of a big integer.
pub fn big_prefix(sign: dashu_int::Sign, digits: usize) -> [u64; 2] {
    let count = if sign == dashu_int::Sign::Negative { digits.wrapping_neg() } else { digits };
    [Term::atom(reserved::BIG).0, count as u64]
}

/// The words of a big integer, header first.
pub fn big_words(number: &dashu_int::IBig) -> impl ExactSizeIterator<Item = u64> + '_ {
    let (sign, digits) = number.as_sign_words();
    let prefix = big_prefix(sign, digits.len());
    (0..digits.len() + 2).map(move |index| if index < 2 { prefix[index] } else { digits[index - 2] })
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub tag: u64,
    /// 1 if it has a header, else 0: the word at which its fields start.
    pub first_field: usize,
    /// Its size, header included.
    pub words: usize,
}

impl Layout {
    fn with_header(shape: &ShapeInfo) -> Layout {
        let tag = match shape.kind {
            ShapeKind::Atom => ATOM_TAG,
            ShapeKind::Node => NODE_TAG,
            ShapeKind::Cell => CELL_TAG,
        };
        Layout { tag, first_field: 1, words: 1 + shape.arity as usize }
    }
}

/// The layout of each shape of a program.
pub struct Layouts {
    pub terms: Terms,
    layouts: Vec<Layout>,
    /// The shape that has each tag to itself.
    owners: [u32; 8],
}

impl Layouts {
    pub fn new(terms: Terms) -> Layouts {
        let mut layouts: Vec<_> = terms.shapes.iter().map(Layout::with_header).collect();
        let mut owners = [0; 8];
        for (&shape, tag) in terms.tagged.iter().zip(FIRST_OWN_TAG..) {
            let first_field = usize::from(terms.marked);
            let words = first_field + terms.shapes[shape as usize].arity as usize;
            layouts[shape as usize] = Layout { tag, first_field, words };
            owners[tag as usize] = shape;
        }
        Layouts { terms, layouts, owners }
    }

    /// Adds an atom or a node that the program has read as input, and gives its shape.
    pub fn add(&mut self, shape: ShapeInfo) -> u32 {
        self.layouts.push(Layout::with_header(&shape));
        self.terms.shapes.push(shape);
        self.layouts.len() as u32 - 1
    }

    pub fn of(&self, shape: u32) -> Layout {
        self.layouts[shape as usize]
    }

    pub fn info(&self, shape: u32) -> &ShapeInfo {
        &self.terms.shapes[shape as usize]
    }

    /// The shape that has `tag` to itself.
    pub fn owner(&self, tag: u64) -> u32 {
        self.owners[tag as usize & 7]
    }

    /// Opens a term that is a pointer.
    ///
    /// # Safety
    /// The term must point to a live object, and the result must not be used after a collection.
    #[inline(always)]
    pub unsafe fn open(&self, term: Term) -> Object {
        let start = term.address();
        let shape = match term.tag() {
            tag @ FIRST_OWN_TAG.. => self.owner(tag),
            // SAFETY: an object whose tag is not its own starts with a header.
            _ => shape_in(unsafe { *start }),
        };
        let layout = self.of(shape);
        let fields = start.wrapping_add(layout.first_field).cast();
        Object { shape, start, fields, arity: layout.words - layout.first_field }
    }
}

/// A live object, until the next collection.
#[derive(Clone, Copy)]
pub struct Object {
    pub shape: u32,
    start: *mut u64,
    fields: *mut Term,
    arity: usize,
}

impl Object {
    pub fn fields(&self) -> &[Term] {
        // SAFETY: `Layouts::open` was promised a live object, whose layout gave these bounds.
        unsafe { std::slice::from_raw_parts(self.fields, self.arity) }
    }

    pub fn slot(&self, index: usize) -> *mut Term {
        assert!(index < self.arity);
        self.fields.wrapping_add(index)
    }

    /// The sign and digits of a big integer.
    pub fn big(&self) -> Option<(dashu_int::Sign, &[u64])> {
        (self.shape == reserved::BIG).then(|| {
            // SAFETY: the header of a big integer is followed by a count and that many digits.
            unsafe {
                let count = *self.start.add(1) as i64;
                let digits = std::slice::from_raw_parts(self.start.add(2), count.unsigned_abs() as usize);
                (dashu_int::Sign::from(count < 0), digits)
            }
        })
    }

    fn has_header(&self) -> bool {
        self.start != self.fields.cast()
    }

    pub fn has(&self, mark: Mark) -> bool {
        // SAFETY: the object is live, and starts with a header.
        self.has_header() && unsafe { *self.start } & (mark as u64) << MARK_SHIFT != 0
    }

    pub fn clear(&self, mark: Mark) {
        if self.has_header() {
            // SAFETY: as above.
            unsafe { *self.start &= !((mark as u64) << MARK_SHIFT) }
        }
    }

    pub fn set(&self, mark: Mark) {
        if self.has_header() && self.shape != reserved::BIG {
            // SAFETY: as above. Constants are writable, for the sake of their marks.
            unsafe { *self.start |= (mark as u64) << MARK_SHIFT }
        }
    }
}
