//! Properties of values, checked on seeded random input against independent answers.

mod arithmetic;
mod json;
mod order;
mod random;
mod sort;
mod sort_key;
