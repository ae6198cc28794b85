//! Follows the few kinds of value that can be told from the text alone, to find wrong properties, units and roles.

use std::{
    any::TypeId,
    collections::{BTreeSet, HashMap},
    sync::LazyLock,
};

use rhai::{ASTNode, Expr, FnCallExpr, Position, Stmt};

use super::{Arities, BUILT_IN, Whole, functions, variable_name, walk, with_nearest};
use crate::{
    diagnostic::{Diagnostic, nearest},
    instruments::Class,
    script::{
        api::{AnalyzerRole, GeneratorRole, SETTINGS, UNITS},
        engine,
        program::Source,
        values,
    },
    units::{Quantity, Unit},
};

const GENERATOR: [&str; 6] = [
    "frequency",
    "level",
    "level_is_set",
    "max_level",
    "is_on",
    "role",
];
const TRANSMITTER: [&str; 7] = [
    "bandwidth",
    "frequency",
    "power",
    "max_reverse_power",
    "max_key_down",
    "rest",
    "name",
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Generator,
    Analyzer,
    Transmitter,
    /// With its value, or else 1.
    Number(f64),
    Quantity(Unit),
}

type Found = Vec<(Position, Diagnostic)>;

struct Reader<'a> {
    whole: &'a Whole<'a>,
    /// The file's own functions.
    own: Arities,
    /// Those that are given a value once, and so are the same wherever they stand.
    variables: HashMap<String, Kind>,
    errors: Found,
    doubts: Found,
}

/// The name that a chain such as `a.b.c` ends in.
pub fn last_property(chain: &Expr) -> Option<&str> {
    match chain {
        Expr::Dot(link, ..) | Expr::Index(link, ..) => last_property(&link.rhs),
        Expr::Property(names, _) => Some(&names.2),
        _ => None,
    }
}

fn follows_index(path: &[ASTNode], chain: &Expr) -> bool {
    path.iter().any(|node| matches!(node, ASTNode::Expr(Expr::Index(link, ..)) if std::ptr::eq(&link.rhs, chain)))
}

fn setting_unit(name: &str) -> Option<Unit> {
    match name {
        "frequency" | "start" | "stop" | "center" | "span" | "rbw" | "vbw" => Some(Unit::Hz),
        "level" | "max_level" | "power" | "reference_level" => Some(Unit::Dbm),
        "attenuation" => Some(Unit::Db),
        "sweep_time" => Some(Unit::Second),
        _ => None,
    }
}

impl Reader<'_> {
    fn property(&mut self, owner: Kind, name: &str, position: Position) -> Option<Kind> {
        let units = || UNITS.iter().map(|(symbol, unit, _)| (*symbol, *unit));
        let (noun, known): (&str, Vec<&str>) = match owner {
            Kind::Generator => ("a generator", GENERATOR.into()),
            Kind::Analyzer => ("an analyzer", SETTINGS.into()),
            Kind::Transmitter => ("the transmitter", TRANSMITTER.into()),
            Kind::Number(_) if self.whole.natives.contains_key(&format!("get${name}")) => {
                return units()
                    .find(|(symbol, _)| *symbol == name)
                    .map(|(_, unit)| Kind::Quantity(unit));
            }
            Kind::Number(_) => ("a number", units().map(|(symbol, _)| symbol).collect()),
            Kind::Quantity(_) => return None,
        };
        if known.contains(&name) {
            return setting_unit(name).map(Kind::Quantity);
        }
        // The transmitter is a map, to which a script may add.
        if owner != Kind::Transmitter || !self.whole.keys.contains(name) {
            let error = Diagnostic::new(format!("{noun} has no property `{name}`"));
            let is_method = owner != Kind::Transmitter && self.whole.natives.contains_key(name);
            let error = if is_method {
                error.help(format!("it is a method: write `{name}()`"))
            } else if matches!(owner, Kind::Number(_)) {
                // A unit that is one letter off is another unit, so only the letter case is corrected.
                match known
                    .iter()
                    .find(|unit| unit.eq_ignore_ascii_case(name) && !["MW", "mHz"].contains(&name))
                {
                    Some(unit) => error.help(format!("did you mean `{unit}`?")),
                    None => error.help(format!("the units are: {}", known.join(", "))),
                }
            } else {
                error.suggest(name, "properties", known)
            };
            self.errors.push((position, error));
        }
        None
    }

    /// The kind at the end of the `rest` of a chain.
    fn follow(&mut self, owner: Kind, rest: &Expr) -> Option<Kind> {
        match rest {
            Expr::Property(names, position) => self.property(owner, &names.2, *position),
            Expr::Dot(link, ..) => self
                .follow(owner, &link.lhs)
                .and_then(|next| self.follow(next, &link.rhs)),
            Expr::MethodCall(call, _) if owner == Kind::Analyzer && call.name == "level_at" => {
                self.expect(call.args.first()?, Unit::Hz, "the frequency");
                Some(Kind::Quantity(Unit::Dbm))
            }
            Expr::MethodCall(call, position) => {
                self.method(owner, &call.name, *position);
                None
            }
            _ => None,
        }
    }

    /// A method that exists, but not for this instrument.
    fn method(&mut self, owner: Kind, name: &str, position: Position) {
        type Methods = LazyLock<[BTreeSet<String>; 2]>;
        static OF_GENERATOR: Methods =
            LazyLock::new(|| engine::methods_of(TypeId::of::<GeneratorRole>()));
        static OF_ANALYZER: Methods =
            LazyLock::new(|| engine::methods_of(TypeId::of::<AnalyzerRole>()));
        let (noun, [own, general]) = match owner {
            _ if !self.whole.natives.contains_key(name) || self.own.contains_key(name) => return,
            Kind::Generator => ("a generator", &*OF_GENERATOR),
            Kind::Analyzer => ("an analyzer", &*OF_ANALYZER),
            _ => return,
        };
        if !own.contains(name) && !general.contains(name) && !BUILT_IN.contains(&name) {
            let known = own
                .iter()
                .filter(|name| name.chars().all(|c| c.is_ascii_lowercase() || c == '_'));
            self.errors.push((
                position,
                Diagnostic::new(format!("{noun} has no method `{name}`"))
                    .suggest(name, "methods", known),
            ));
        }
    }

    fn expect(&mut self, value: &Expr, unit: Unit, what: &str) {
        let error = |found: &str| {
            Diagnostic::new(format!("{what} must be a {}, not a {found}", unit.noun()))
        };
        let error = match self.kind(value) {
            Some(Kind::Number(number)) => error("plain number").help(format!(
                "give it a unit, as in {}",
                values::with_unit(number, unit)
            )),
            Some(Kind::Quantity(found)) if found != unit => {
                error(found.noun()).help(format!("a {} is in {}", unit.noun(), unit.symbol()))
            }
            _ => return,
        };
        self.doubts.push((value.start_position(), error));
    }

    fn call(&mut self, call: &FnCallExpr, position: Position) -> Option<Kind> {
        match (call.name.as_str(), &call.args[..]) {
            _ if !call.namespace.path.is_empty()
                || self.whole.methods.contains_key(call.name.as_str()) =>
            {
                None
            }
            ("generator", [_]) => Some(Kind::Generator),
            ("analyzer", [_]) => Some(Kind::Analyzer),
            ("transmitter", []) => Some(Kind::Transmitter),
            ("param", [_, default, ..]) | ("-", [default]) => self.kind(default),
            ("wait", [time]) => {
                self.expect(time, Unit::Second, "the time to wait");
                None
            }
            (operator @ ("+" | "-" | "<" | ">" | "<=" | ">="), [left, right]) => {
                let (Some(Kind::Quantity(left)), Some(Kind::Quantity(right))) =
                    (self.kind(left), self.kind(right))
                else {
                    return None;
                };
                let [left, right] = [left, right].map(|unit| Quantity::new(0.0, unit));
                let outcome = match operator {
                    "+" => left.plus(right).map(Some),
                    "-" => left.minus(right).map(Some),
                    _ => left.compare(right).map(|_| None),
                };
                outcome
                    .map_err(|error| self.doubts.push((position, error.into())))
                    .ok()?
                    .map(|result| Kind::Quantity(result.unit))
            }
            _ => None,
        }
    }

    fn kind(&mut self, value: &Expr) -> Option<Kind> {
        match value {
            Expr::IntegerConstant(number, _) => Some(Kind::Number(*number as f64)),
            Expr::FloatConstant(number, _) => Some(Kind::Number(**number)),
            Expr::Variable(..) => self.variables.get(variable_name(value)?).copied(),
            Expr::FnCall(call, position) => self.call(call, *position),
            Expr::Dot(link, ..) => self
                .kind(&link.lhs)
                .and_then(|owner| self.follow(owner, &link.rhs)),
            _ => None,
        }
    }

    /// A name that the bench lacks may be for another bench. It is doubted if it is near one that it has, or is sure to be asked for.
    fn name_on_bench(&mut self, call: &FnCallExpr, is_sure: bool) {
        let (bench, Some(Expr::StringConstant(name, position))) =
            (self.whole.bench, call.args.first())
        else {
            return;
        };
        let outcome = match call.name.as_str() {
            _ if !call.namespace.path.is_empty()
                || self.whole.methods.contains_key(call.name.as_str()) =>
            {
                return;
            }
            "generator" => bench.entry_of(name, Class::Generator).map(drop),
            "analyzer" => bench.entry_of(name, Class::Analyzer).map(drop),
            "power_meter" => bench.entry_of(name, Class::PowerMeter).map(drop),
            "instrument" => bench.entry(name).map(drop),
            "action" => bench.step(name).map(drop),
            _ => return,
        };
        let Err(error) = outcome.map_err(Diagnostic::from) else {
            return;
        };
        let is_numbered = name.ends_with(|c: char| c.is_ascii_digit());
        if is_sure
            || !is_numbered
                && error
                    .help
                    .as_ref()
                    .is_some_and(|help| help.starts_with("did you mean"))
        {
            self.doubts.push((*position, error));
        }
    }

    /// A property of a value of unknown kind is doubted only if it is near a known one.
    fn any_property(&mut self, name: &str, position: Position) {
        let getters = || {
            self.whole
                .natives
                .keys()
                .filter_map(|name| name.strip_prefix("get$"))
        };
        let known: Vec<&str> = getters().chain(SETTINGS).chain(TRANSMITTER).collect();
        if name.len() > 3
            && !self.whole.loads_a_table
            && !known.contains(&name)
            && !self.whole.keys.contains(name)
            && nearest(name, &known).is_some()
            && !crate::authoring::reference::mentions(name)
        {
            self.doubts.push((
                position,
                with_nearest(
                    Diagnostic::new(format!("nothing is known to have a property `{name}`"))
                        .warning(),
                    name,
                    known,
                ),
            ));
        }
    }

    fn node(&mut self, path: &[ASTNode], is_main: bool) {
        let before = self.doubts.len();
        match path.last() {
            Some(
                ASTNode::Expr(Expr::FnCall(call, position))
                | ASTNode::Stmt(Stmt::FnCall(call, position)),
            ) => {
                self.call(call, *position);
                self.name_on_bench(
                    call,
                    is_main
                        && matches!(
                            path,
                            [ASTNode::Stmt(Stmt::FnCall(..))] | [ASTNode::Stmt(Stmt::Var(..)), _]
                        ),
                );
            }
            // In `a[0].b`, Rhai puts the index at the head of the rest of the chain.
            Some(ASTNode::Expr(chain @ Expr::Dot(..))) if !follows_index(path, chain) => {
                self.kind(chain);
            }
            Some(ASTNode::Expr(Expr::Property(names, position))) => {
                self.any_property(&names.2, *position)
            }
            Some(ASTNode::Stmt(Stmt::Assignment(assignment)))
                if !assignment.0.is_op_assignment() =>
            {
                if let (Expr::Dot(link, ..), Some(Kind::Quantity(unit))) =
                    (&assignment.1.lhs, self.kind(&assignment.1.lhs))
                    && let Expr::Property(names, _) = &link.rhs
                {
                    self.expect(&assignment.1.rhs, unit, &format!("`{}`", names.2));
                }
            }
            _ => {}
        }
        // The script may be after that very error.
        if path
            .iter()
            .any(|node| matches!(node, ASTNode::Stmt(Stmt::TryCatch(..))))
        {
            self.doubts.truncate(before);
        }
    }
}

/// Returns the errors, and the doubts.
pub fn examine(whole: &Whole, source: &Source) -> (Found, Found) {
    let mut given: HashMap<String, usize> = HashMap::new();
    let mut count = |name: &str, times: usize| *given.entry(name.to_owned()).or_default() += times;
    source
        .ast
        .iter_functions()
        .for_each(|function| function.params.iter().for_each(|name| count(name, 2)));
    walk(&source.ast, &mut |path| match path.last() {
        Some(ASTNode::Stmt(Stmt::Var(variable, ..))) => count(&variable.0.name, 1),
        Some(ASTNode::Stmt(Stmt::For(each, _))) => [&each.0]
            .into_iter()
            .chain(&each.1)
            .for_each(|variable| count(&variable.name, 2)),
        Some(ASTNode::Stmt(Stmt::TryCatch(attempt, _))) => variable_name(&attempt.expr)
            .into_iter()
            .for_each(|name| count(name, 2)),
        Some(ASTNode::Stmt(Stmt::Assignment(assignment))) => variable_name(&assignment.1.lhs)
            .into_iter()
            .for_each(|name| count(name, 2)),
        _ => {}
    });
    let own = functions(&source.ast, false);
    let mut reader = Reader {
        whole,
        own,
        variables: HashMap::new(),
        errors: Vec::new(),
        doubts: Vec::new(),
    };
    let is_main = source.text.name == whole.program.main.text.name;
    let ast = &source.ast;
    for (part, is_top) in [
        (ast.clone_statements_only(), true),
        (ast.clone_functions_only(), false),
    ] {
        walk(&part, &mut |path| {
            reader.node(path, is_main && is_top);
            if let Some(ASTNode::Stmt(Stmt::Var(variable, ..))) = path.last()
                && given[variable.0.name.as_str()] == 1
            {
                let known = reader.doubts.len();
                let kind = reader.kind(&variable.1);
                reader.doubts.truncate(known);
                reader
                    .variables
                    .extend(kind.map(|kind| (variable.0.name.to_string(), kind)));
            }
        });
    }
    let Reader {
        errors, mut doubts, ..
    } = reader;
    doubts.retain(|(position, _)| errors.iter().all(|(other, _)| other != position));
    (errors, doubts)
}
