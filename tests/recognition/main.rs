//! Recognition against diagrams whose lines are known, from models that share no code with it.

mod adaptive;
mod anomalies;
mod faint;
mod fits;
mod marker;
mod modulated;
mod naming;
mod random;
mod scene;
mod shapes;
mod shared;
mod site;
mod zones;
