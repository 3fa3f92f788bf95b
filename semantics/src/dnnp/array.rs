//! The elements of an array. A large one has memory only for the pages that have been written.

/// In elements.
const PAGE: usize = 512;

#[derive(Clone)]
pub enum Array {
    Small(Box<[u64]>),
    Large(Box<Pages>),
}

/// Up to the last page that has been written.
#[derive(Clone, Default)]
pub struct Pages(Vec<Option<Box<[u64; PAGE]>>>);

impl Array {
    pub(super) fn zeros(length: usize) -> Array {
        if length <= PAGE { Array::Small(vec![0; length].into()) } else { Array::Large(Box::default()) }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> u64 {
        match self {
            Array::Small(words) => words[index],
            Array::Large(pages) => match pages.0.get(index / PAGE) {
                Some(Some(page)) => page[index % PAGE],
                _ => 0,
            },
        }
    }

    #[inline]
    pub(super) fn set(&mut self, index: usize, word: u64) {
        match self {
            Array::Small(words) => words[index] = word,
            Array::Large(pages) => {
                if pages.0.len() <= index / PAGE {
                    pages.0.resize(index / PAGE + 1, None);
                }
                pages.0[index / PAGE].get_or_insert_with(|| Box::new([0; PAGE]))[index % PAGE] = word;
            }
        }
    }
}

impl Pages {
    /// The pages that hold anything but zeros, with their numbers.
    pub fn in_use(&self) -> impl Iterator<Item = (usize, &[u64; PAGE])> {
        let written = self.0.iter().enumerate().filter_map(|(number, page)| Some((number, page.as_deref()?)));
        written.filter(|(_, page)| page.iter().any(|&word| word != 0))
    }
}
