//! The source of a statement's random values. Every run of the statement draws the same ones, so a
//! run that is repeated after a conflict wants the locks that the one before it took.

use std::cell::{Cell, OnceCell};

use siphasher::sip128::SipHasher24;
use uuid::Uuid;

#[derive(Default)]
pub struct StatementRng {
    key: OnceCell<[u8; 16]>,
    has_read_clock: Cell<bool>,
}

impl StatementRng {
    /// Whether two runs on the same data must give the same result, which reading the real-time
    /// clock prevents.
    pub fn is_repeatable(&self) -> bool {
        !self.has_read_clock.get()
    }

    pub(crate) fn note_clock(&self) {
        self.has_read_clock.set(true);
    }

    /// The statement's random value with this number. It cannot be guessed from the others, since a
    /// UUID may serve as a secret.
    pub(crate) fn draw(&self, number: u64) -> u128 {
        let key = self.key.get_or_init(|| Uuid::new_v4().into_bytes());
        SipHasher24::new_with_key(key)
            .hash(&number.to_le_bytes())
            .as_u128()
    }
}
