//! The recent past of a stream, readable as one slice.

/// The last `capacity` values of a stream. Values from before the start are the default.
pub struct History<T = f32> {
    values: Box<[T]>,
    end: usize,
}

impl<T: Copy + Default> History<T> {
    pub fn new(capacity: usize) -> Self {
        // Twice the room, so that the past is moved only once in `capacity` values.
        Self {
            values: vec![T::default(); 2 * capacity].into(),
            end: capacity,
        }
    }

    pub fn reset(&mut self) {
        self.end = self.values.len() / 2;
        self.values[..self.end].fill(T::default());
    }

    pub fn push(&mut self, value: T) {
        self.append(1)[0] = value;
    }

    /// Appends at most `capacity` values, and returns them in their new place.
    #[inline(always)]
    pub fn extend(&mut self, values: &[T]) -> &mut [T] {
        let appended = self.append(values.len());
        appended.copy_from_slice(values);
        appended
    }

    /// Appends at most `capacity` places, for the caller to fill.
    #[inline(always)]
    pub fn append(&mut self, length: usize) -> &mut [T] {
        if self.end + length > self.values.len() {
            let capacity = self.values.len() / 2;
            self.values.copy_within(self.end - capacity..self.end, 0);
            self.end = capacity;
        }
        self.end += length;
        &mut self.values[self.end - length..self.end]
    }

    /// `length` values in time order, the last of which was pushed `age` values ago.
    #[inline(always)]
    pub fn window(&self, age: usize, length: usize) -> &[T] {
        debug_assert!(age + length <= self.values.len() / 2);
        &self.values[self.end - age - length..self.end - age]
    }

    /// The last `length` values, to be changed.
    pub fn newest_mut(&mut self, length: usize) -> &mut [T] {
        &mut self.values[self.end - length..self.end]
    }

    /// As [`Self::window`], for a length known when compiling.
    pub fn array<const LENGTH: usize>(&self, age: usize) -> [T; LENGTH] {
        let window = self.window(age, LENGTH);
        std::array::from_fn(|index| window[index])
    }

    /// The value pushed `age` values ago.
    #[inline(always)]
    pub fn at(&self, age: usize) -> &T {
        &self.window(age, 1)[0]
    }
}

/// The last few items of a stream whose items are large, and so are reused in place.
pub struct Ring<T> {
    items: Box<[T]>,
    newest: usize,
}

impl<T> Ring<T> {
    pub fn new(length: usize, make: impl FnMut() -> T) -> Self {
        Self {
            items: std::iter::repeat_with(make).take(length).collect(),
            newest: 0,
        }
    }

    /// Makes the oldest item the newest, for the caller to overwrite.
    pub fn advance(&mut self) -> &mut T {
        self.newest = (self.newest + 1) % self.items.len();
        &mut self.items[self.newest]
    }

    pub fn at(&self, age: usize) -> &T {
        &self.items[(self.newest + self.items.len() - age) % self.items.len()]
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}
