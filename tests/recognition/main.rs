//! Recognition against diagrams whose lines are known, from models that share no code with it.

mod marker;
mod naming;
mod random;
mod scene;
mod shared;
